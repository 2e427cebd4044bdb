"""A sample of `benchmarks/readers.py`: readers get from a cleaned file what the source has."""

import h5py
import pytest

from benchmarks.readers import SAME, compare, compare_in_memory
from benchmarks.readers_view import tree_of
from edcm_io.volumes.readers import read_volume
from tests.io.cleaned.scene import everywhere

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(autouse=True)
def _closing():
    yield
    tree_of.cache_clear()


@pytest.mark.parametrize(
    "patterns",
    [("scans-hud*/*_[01].?_*T1846*", "scans-hud*/*_14.0_*T1847*"), ("rainbow5/2013*",)],
    ids=["velocity in a high sweep only", "converted"],
)
def test_a_joined_or_converted_volume_reads_as_its_sources(radar, out, patterns):
    sources = [path for pattern in patterns for path in radar.glob(pattern)]
    everywhere(out, *sources)
    verdicts = compare(sources, out)
    assert verdicts["xradar"] == SAME, verdicts
    assert not any(verdict.startswith("DIFFERS") for verdict in verdicts.values())


def test_a_volume_with_listed_rays_reads_as_its_source_and_a_change_is_seen(radar, out):
    source = radar / "odim-variety/volume.h5"
    everywhere(out, source)
    assert set(compare([source], out).values()) == {SAME}
    tree_of.cache_clear()
    with h5py.File(changed := out.with_name("changed.h5"), "w") as file, h5py.File(out) as ours:
        file.attrs.update(ours.attrs)
        for name in ours:
            ours.copy(name, file)
        file["dataset2/data2/what"].attrs["offset"] += 1
    verdicts = compare([source], changed)
    assert all(verdicts[name].startswith("DIFFERS") for name in ("xradar", "Py-ART", "wradlib"))


def test_find_clutter_agrees_with_clean_on_a_duct_with_velocity(shared, out):
    source = shared / "cases/lulea-duct/selul_20110815T000000Z.h5"
    assert not everywhere(out, source)[0].startswith("Removed 0")
    assert compare_in_memory(source, out) == SAME


def test_an_old_nexrad_volume_stands_where_its_station_does(radar, out):
    said = everywhere(out, radar / "nexrad/KLIX20050828_180149.gz")
    position = read_volume("out", out).position
    assert (position.latitude, position.longitude) == pytest.approx((30.337, -89.825), abs=0.002)
    assert any("list of NEXRAD sites" in line for line in said)
