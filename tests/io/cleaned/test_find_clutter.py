"""`find_clutter` makes the decision of `edcm clean`, whatever xarray has done to the codes."""

import numpy as np
import pytest
import xarray as xr
import xradar
from numpy.testing import assert_array_equal

from edcm_core.flags import Clutter
from edcm_io import find_clutter
from edcm_io.cleaned.one_volume import Request
from edcm_io.errors import EdcmError, UsageError
from edcm_io.masks.mark_areas import sector_area
from edcm_io.site import load_site
from edcm_io.store.marks import StoredMarks
from edcm_io.store.masks import StoredMasks
from tests.archives import clean_volume
from tests.io.cleaned.scene import DBZ, LAND, RAIN_ON_GRID, SEA, quality, sea_mask, timed
from tests.odim_files import NOON, edit, write_odim

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def opened(path, **options):
    with xradar.io.open_odim_datatree(path, **options) as tree:
        return tree.load()


def assert_as_clean(tree, source, out, **where):
    clean_volume(Request([source], out, everywhere=not where, **where))
    flagged = find_clutter(tree, **where)
    for n in range(4):
        flags = flagged[f"sweep_{n}"]["clutter"].sortby("azimuth")
        assert_array_equal(flags, quality(out, f"dataset{n + 1}", "edcm.clutter")[0])
    return flagged["sweep_0"]["clutter"].sortby("azimuth").values


@pytest.mark.parametrize("options", [{}, {"mask_and_scale": False}, {"first_dim": "time"}], ids=str)
def test_no_echo_is_told_from_not_measured(tmp_path, out, options):
    dbz = DBZ.copy()
    dbz[1:, 30:36] = np.nan
    source = timed(write_odim(tmp_path / "in.h5", dbz=dbz, offset=10.0 - 32, undetect=254.0))
    edit(source, "dataset1/where", a1gate=17)
    flags = assert_as_clean(opened(source, **options), source, out)
    assert (flags[SEA] == Clutter.REMOVED).all() and (flags[LAND] == Clutter.KEPT_UNDECIDED).all()


def test_the_tree_is_left_as_it_is_and_only_judged_sweeps_are_flagged(tmp_path):
    source = write_odim(tmp_path / "in.h5", dbz=[DBZ[0], *DBZ], elevations=(9, 0.5, 0.7, 1, 1.5))
    tree = opened(source)
    flagged = find_clutter(tree)
    assert tree.identical(opened(source))
    assert ["clutter" in flagged[name] for name in tree.children] == [False] + [True] * 4
    assert flagged["sweep_1"]["clutter"].flag_meanings.startswith("kept removed")
    del flagged["sweep_1"]["clutter"]
    assert flagged["sweep_1"].identical(tree["sweep_1"])


def test_a_field_that_was_computed_anew_has_lost_its_packing(source):
    tree = opened(source)
    for sweep in tree.children.values():
        with xr.set_options(keep_attrs=True):
            sweep["DBZH"] = sweep["DBZH"] + 0.3
    assert (find_clutter(tree)["sweep_0"]["clutter"] == Clutter.REMOVED).sum() == 600


def test_a_mask_or_a_site_with_its_marks_confines_it(source, out, mask, site):
    tree, home = opened(source), load_site(site)
    assert not assert_as_clean(tree, source, out, mask=mask)[LAND].any()
    with pytest.raises(UsageError, match="no active mask"):
        find_clutter(tree, site=str(site))
    StoredMasks(home).add_first(sea_mask(home.grid))
    StoredMarks(home).add("clutter", NOON, NOON, sector_area("250,290,0,25", home.grid))
    assert (
        assert_as_clean(tree, source, out, site=site)[RAIN_ON_GRID] == Clutter.REMOVED_MARKED
    ).all()


def test_what_cannot_be_judged_is_said(tmp_path):
    with pytest.warns(UserWarning, match="fewer than 3"):
        flagged = find_clutter(opened(write_odim(tmp_path / "two.h5", elevations=(0.5, 1.0))))
    assert "clutter" not in flagged["sweep_0"]
    velocity = opened(write_odim(tmp_path / "v.h5", quantity="VRADH"))
    for wrong, cause in ((velocity, "no reflectivity"), (xr.Dataset(), "not a Dataset")):
        with pytest.raises(EdcmError, match=cause):
            find_clutter(wrong)
