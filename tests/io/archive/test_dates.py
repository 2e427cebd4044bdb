from datetime import date

import pytest

from edcm_io.archive.dates import folder_period, is_listed, path_date
from edcm_io.period import Period

DAY = date(2016, 9, 30)


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("dkste_201609302350.vol.h5", (DAY, 1430)),
        ("nldbl_pvol_20160930T0015Z.h5", (DAY, 15)),
        ("T_PAZZ43_C_EKMI_20160930073000.h5", (DAY, 450)),
        ("2016093000100600dBZ.vol", (DAY, 10)),
        ("IDR66_2016-09-30_09:48.h5", (DAY, 588)),
        ("06177/2016/09/30/0370dfb7.h5", (DAY, None)),
        ("year=2016/month=9/day=30/x", (DAY, None)),
        ("radar/20160930/x", (DAY, None)),
        ("2016/201609/2016-09-30/x", (DAY, None)),
        ("2016/10/01/dkste_201609302359.h5", (DAY, 1439)),
        ("2020/01/01/dkste_201609302359.h5", None),
        ("2016/09/x", None),
        ("0370dfb7-f398-4984-9db6-966938577f2b.h5", None),
        ("dkste_201613450000.h5", None),
    ],
)
def test_hint(path, expected):
    assert path_date(path) == expected


@pytest.mark.parametrize(
    ("folder", "days"),
    [("2016", 366), ("2016/02", 29), ("201602", 29), ("2016/274", 366), ("2016/12/1", 1)],
)
def test_a_folder_names_a_year_a_month_or_a_day(folder, days):
    assert len(folder_period(folder)) == days


@pytest.mark.parametrize("folder", ["dump_20200101", "06177", "1234", "2016x"])
def test_other_folders_are_always_searched(folder):
    assert is_listed(f"{folder}/dkste_201609300000.h5", Period(DAY, DAY))
    assert not is_listed(f"{folder}/dkste_201609290000.h5", Period(DAY, DAY))
