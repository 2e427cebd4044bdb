"""`open_volume`: which timestep it finds, what it holds, and what it reads."""

from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pytest

from edcm_io import open_fields, open_volume
from edcm_io.errors import StorageError, UsageError
from edcm_io.site import load_site
from edcm_io.store.opening.reading import StoreReader
from edcm_io.store.store import Store
from tests import archives as a
from tests.archives import JUNE

# The third is stamped in the second's slot, and the fourth on the day before its own.
LATE, NEXT, EARLY, EVE = (JUNE + timedelta(seconds=s) for s in (43_225, 43_800, 44_380, 86_390))
AUTUMN = datetime(2020, 10, 1, 6, tzinfo=UTC)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("volumes")
    sparse = {"dbz": a.scene(AUTUMN)[[1, 3]], "elevations": (0.7, 1.5)}
    a.add_volume(folder / "archive", AUTUMN, **sparse)
    a.add_volume(folder / "archive", EVE, name=a.dmi_name(JUNE + timedelta(1)))
    site = a.make_site(folder, [LATE, NEXT, EARLY], source_table={"early_s": 30})
    a.promote_lobe(site)
    a.catch_up(site)
    return site


def sweeps(volume):
    return np.array([volume[name].DBZH for name in volume.sweep_group_name.values])


def test_no_echo_not_measured_and_removed_gates_are_told_apart(site):
    expected = a.scene(LATE)
    np.testing.assert_array_equal(sweeps(open_volume(site, LATE, cleaned=False)), expected)
    expected[0][a.LOBE] = -np.inf
    volume = open_volume(site.with_name("store"), LATE)
    np.testing.assert_array_equal(sweeps(volume), expected)
    assert volume.sweep_fixed_angle.values.tolist() == [0.5, 0.7, 1.0, 1.5]
    assert (volume.latitude, volume.longitude, volume.altitude) == (55.326, 12.449, 53)
    assert volume.mask_version == 1


def test_empty_layers_are_left_out(site):
    volume = open_volume(site, AUTUMN)
    found = {n: (s.sweep_number, s.sweep_fixed_angle) for n, s in volume.children.items()}
    assert found == {"sweep_0": (0, 0.7), "sweep_1": (1, 1.5)}
    np.testing.assert_array_equal(sweeps(volume), a.scene(AUTUMN)[[1, 3]])


@pytest.mark.parametrize(
    ("time", "scanned"),
    [
        ("2020-06-01T12:00", LATE),
        ("2020-06-01 12:09:59.9", LATE),
        ("2020-06-01T12:00:25Z", LATE),
        ("2020-06-01T14:10+02:00", NEXT),
        (NEXT.replace(tzinfo=None), NEXT),
        (NEXT.astimezone(timezone(timedelta(hours=-13))), NEXT),
        (np.datetime64("2020-06-01T12:15", "ns"), NEXT),
        ("2020-06-01T12:19:41", NEXT),
        ("2020-06-01T12:19:40", EARLY),
        ("2020-06-01T12:20", EARLY),
        ("2020-06-01T23:59:50", EVE),
        (np.datetime64("2020-06-02"), EVE),
    ],
)
def test_a_time_finds_its_volume(site, time, scanned):
    assert open_volume(site, time).time_coverage_start == f"{scanned:%Y-%m-%dT%H:%M:%SZ}"


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("2020-06-01T12:30", "no volume at 2020-06-01T12:30:00 UTC; the nearest is at .*01T12:20"),
        ("2020-06-01T23:00", "nearest is at 2020-06-02T00:00"),
        ("2020-07-31", "nearest is at 2020-06-02T00:00"),
        ("2020-08-02", "nearest is at 2020-10-01T06:00"),
        ("0001-01-01", "nearest is at 2020-06-01T12:00"),
        ("9999-12-31T23:59", "nearest is at 2020-10-01T06:00"),
        ("noon", "'noon' is not a time"),
        (np.datetime64("NaT", "s"), "is not a time"),
        (None, "is not a time"),
    ],
)
def test_a_time_without_a_volume_is_refused(site, time, message):
    with pytest.raises(UsageError, match=message):
        open_volume(site, time)


def test_a_day_that_a_run_is_changing_is_refused(tmp_path, monkeypatch):
    site = a.make_site(tmp_path, [JUNE])
    a.catch_up(site)
    read = StoreReader.cleaned

    def overtaken(reader, place):
        Store.open(load_site(site)).records.reopen(date(2020, 6, 1))
        return read(reader, place)

    monkeypatch.setattr(StoreReader, "cleaned", overtaken)
    with pytest.raises(StorageError, match="a run changed 2020-06-01 as it was read"):
        open_volume(site, JUNE)
    with pytest.raises(StorageError, match="2020-06-01 is not finished"):
        open_volume(site, JUNE)
    with pytest.raises(UsageError, match="it has no finished day"):
        open_volume(site, "2020-06-05")


def test_on_s3_it_reads_one_day_and_lists_nothing(site, s3, proxy, tmp_path):
    bucket = s3.bucket()
    s3.upload(site.with_name("store"), bucket, "store")
    remote = a.write_site(
        tmp_path / "site.toml", store=f"s3://{bucket}/store", endpoint=proxy.endpoint
    )
    np.testing.assert_array_equal(sweeps(open_volume(remote, LATE, cleaned=False)), a.scene(LATE))
    assert not proxy.keys("LIST")
    assert set(proxy.keys("GET", "days/")) == {"store/days/2020/06/2020-06-01.json"}
    assert {key.split("/")[2] for key in proxy.keys("GET", "/c/")} == {"DBZH", "removed"}

    fields = open_fields(remote, cleaned=False, chunks="day")
    np.testing.assert_array_equal(fields.DBZH[0], a.as_stored(a.scene(LATE)))
