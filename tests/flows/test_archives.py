"""Archives as they come: any layout, misleading names, duplicates, split volumes, strangers."""

import gzip
import os
import uuid
from datetime import timedelta

import numpy as np
import pytest

from edcm_io.site import load_site
from tests import archives as a
from tests.archives import JUNE, edcm

pytestmark = pytest.mark.usefixtures("prefect")
MINUTE = timedelta(minutes=1)
ELEVATIONS = (0.5, 0.7, 1.0, 1.5)


def init_and_backfill(folder, *options):
    site = folder / "site.toml"
    edcm("init", folder / "archive", folder / "store", "-o", site, *options)
    return site, edcm("backfill", site)


def assert_holds(site, times):
    fields = a.stored(site)
    assert list(fields.scan_time.values) == [np.datetime64(t.replace(tzinfo=None)) for t in times]
    np.testing.assert_array_equal(fields.DBZH, [a.as_stored(a.scene(time)) for time in times])


@pytest.mark.parametrize(
    "name",
    [
        lambda time: f"dkste_{time:%Y%m%d%H%M}.vol.h5",
        lambda time: f"{uuid.uuid5(uuid.NAMESPACE_OID, str(time))}.h5",
        lambda time: f"{time:%Y/%m/%d}/{time:%H%M}",
        lambda time: f"vol [{time:%d}]*/Røst {time:%H %M} ?.H5",
        lambda time: f"{time:%Y/%m/%d}/copy_of_201609300000_{time:%M}.h5",
        lambda time: f"all_named_19990101_{time:%d_%M}.h5",
        lambda time: os.fsdecode(b"R\xf8st") + f"{time:%d-%M}.h5",
    ],
    ids=["flat", "no time", "folders only", "odd", "folder and name differ", "wrong", "latin-1"],
)
def test_every_layout_is_found_and_read_only_once(tmp_path, reads, name):
    for time in a.times():
        a.add_volume(tmp_path / "archive", time, name(time))
    site, _ = init_and_backfill(tmp_path)
    assert_holds(site, a.times())
    assert a.open_group(site).sizes["time"] == 2 * 144
    reads.clear()
    assert "0 days done" in edcm("backfill", site).out
    assert reads == []


@pytest.mark.parametrize("shift", [10 * MINUTE, -10 * MINUTE, 120 * MINUTE])
@pytest.mark.parametrize("day_by_day", [False, True])
def test_the_header_decides_the_day(tmp_path, shift, day_by_day):
    times = [JUNE + timedelta(1) + n * 10 * MINUTE for n in range(-3, 3)]
    for time in times:
        a.add_volume(tmp_path / "archive", time, a.dmi_name(time - shift))
    site = a.write_site(tmp_path / "site.toml")
    if day_by_day:
        edcm("backfill", site, "--from", "2020-06-02", "--to", "2020-06-02")
        assert_holds(site, times[3:])
        edcm("backfill", site, "--from", "2020-06-01", "--to", "2020-06-01")
    else:
        edcm("backfill", site)
    assert_holds(site, times)
    assert a.open_group(site, "climatology.zarr").total_measured[0, 0] == 6
    assert not a.status_of(site)["stale"]


def test_of_two_files_for_a_slot_the_fuller_is_used_whichever_came_first(tmp_path):
    site = a.make_site(tmp_path, [])
    a.add_volume(tmp_path / "archive", JUNE, dbz=a.scene(JUNE)[:, :, :20])
    edcm("backfill", site)
    assert a.stored(site).DBZH[..., 20:].isnull().all()
    a.add_volume(tmp_path / "archive", JUNE + 5 * MINUTE)

    out = edcm("backfill", site).out
    assert f"{a.dmi_name(JUNE)}: its slot is taken by {a.dmi_name(JUNE + 5 * MINUTE)}" in out
    assert_holds(site, [JUNE + 5 * MINUTE])


def test_volumes_split_by_sweep_and_quantity_are_put_together(tmp_path):
    def scan(time, layer, elevation, quantity="DBZH"):
        a.add_volume(
            tmp_path / "archive",
            time + timedelta(seconds=30 * layer),
            f"{quantity}_{elevation}_{time:%Y%m%d%H%M}.h5",
            dbz=a.scene(time)[layer % 4][None],
            elevations=[elevation],
            object="SCAN",
            quantity=quantity,
        )

    for time in a.times(days=1):
        for layer, elevation in enumerate((*ELEVATIONS, 4.0)):
            scan(time, layer, elevation, "VRADH")
            if (time, layer) != (JUNE, 2):
                scan(time, layer, elevation)
    site, ran = init_and_backfill(tmp_path)
    assert "Rejected" not in ran.out
    assert "Duplicates" not in ran.out
    assert list(a.stored(site).status) == [2, 1, 1]

    scan(JUNE, 2, 1.0)
    edcm("backfill", site)
    assert_holds(site, a.times(days=1))


def test_a_volume_in_two_tasks_gets_one_decision_from_the_pipeline_and_from_clean(tmp_path):
    dbz = a.scene(JUNE)
    low = a.add_volume(tmp_path / "archive", JUNE, "A.h5", dbz=dbz[:3], elevations=ELEVATIONS[:3])
    high = a.add_volume(
        tmp_path / "archive", JUNE, "B.h5", dbz=dbz[[3] * 4], elevations=[1.5, 3, 5, 9]
    )
    site = a.write_site(tmp_path / "site.toml")
    a.promote_lobe(site)
    assert not a.catch_up(site)[0].summary.duplicates
    stored = a.stored(site).isel(time=0)
    assert stored.elevation.values == pytest.approx(ELEVATIONS)
    ran = edcm("clean", high, low, "--site", site, "-o", tmp_path / "out.h5")
    assert f"Removed {int((stored.clutter == 1).sum())} of" in ran.out


def test_compressed_files_and_uploads_in_progress(tmp_path):
    for time in a.times(days=1):
        path = a.add_volume(tmp_path / "archive", time)
        path.with_suffix(".GZ").write_bytes(gzip.compress(path.read_bytes()))
        path.rename(f"{path}.part")
    (tmp_path / "archive/.DS_Store").write_text("x")
    (tmp_path / "archive/knot").symlink_to("knot")
    (tmp_path / "archive/loop").symlink_to(tmp_path / "archive")
    site, ran = init_and_backfill(tmp_path)
    assert_holds(site, a.times(days=1))
    assert "Rejected" not in ran.out
    assert "Duplicates" not in ran.out


def test_init_asks_which_radar_and_only_that_one_is_stored(tmp_path):
    sindal = {"source": "NOD:dksin,PLC:Sindal", "lat": 57.489, "lon": 10.136, "seed": 1}
    for time in a.times():
        a.add_volume(tmp_path / "archive", time)
        a.add_volume(tmp_path / "archive", time, a.dmi_name(time).replace("ste", "sin"), **sindal)
    asked = edcm("init", tmp_path / "archive", tmp_path / "store", "-o", tmp_path / "x", status=2)
    assert "dkste" in asked.err
    assert "dksin" in asked.err

    site, ran = init_and_backfill(tmp_path, "--radar", "Stevns")
    assert_holds(site, a.times())
    assert "6 files passed over" in ran.out


def test_a_radar_keeps_its_volumes_through_new_ids_and_a_new_strategy(tmp_path):
    old, short, other = a.times(days=3, per_day=1)
    archive = tmp_path / "archive"
    a.add_volume(archive, old, source="WMO:06173,RAD:DN41")
    a.add_volume(archive, short, elevations=(0.5, 1.0, 1.5, 2.4))
    a.add_volume(archive, other, elevations=(0.3, 0.9, 1.8, 2.6))
    site = a.write_site(tmp_path / "site.toml", radar={"ids": ["RAD:DN41", "WMO:06177"]})
    edcm("backfill", site)

    fields = a.stored(site)
    assert list(fields.status) == [1, 2, 3]
    expected = [ELEVATIONS, (0.5, np.nan, 1.0, 1.5), (0.3, 0.9, 1.8, 2.6)]
    np.testing.assert_allclose(fields.elevation, expected, rtol=1e-6)


def test_two_sweeps_are_passed_through_with_the_reason(tmp_path):
    site = a.make_site(tmp_path, [])
    a.add_volume(tmp_path / "archive", JUNE, elevations=(0.5, 0.7))
    a.promote_lobe(site)
    assert "1 volume stored unchanged: they have fewer" in edcm("backfill", site).out
    np.testing.assert_array_equal(a.stored(site).DBZH[0, :2], a.as_stored(a.scene(JUNE))[:2])


def test_values_beyond_the_encoding_are_not_clipped_in_silence(tmp_path):
    site = a.make_site(tmp_path, [])
    dbz = a.scene(JUNE)
    dbz[0, 0, :2] = -45
    a.add_volume(tmp_path / "archive", JUNE, dbz=dbz, offset=-50.0)
    assert "2 gates clipped" in edcm("backfill", site).out
    assert a.stored(site).gates.sel(tally="clipped") == 2


def test_swapped_coordinates_are_named_and_can_be_put_right(tmp_path):
    site = a.make_site(tmp_path, radar={"latitude": 12.449, "longitude": 55.326})
    assert "swapped" in edcm("backfill", site, status=1).out
    edcm("backfill", a.write_site(site))
    assert_holds(site, a.times())


def test_a_store_inside_the_archive_is_not_read_as_volumes(tmp_path):
    site = a.make_site(tmp_path, store="archive/clean")
    edcm("backfill", site)
    assert "Rejected" not in edcm("backfill", site).out


@pytest.mark.parametrize(
    ("seconds", "slot_minutes", "early_s"),
    [
        ([0], 5, 0),
        ([0, 600, 1201, 1803], 10, 0),
        ([0, 600, 660, 1200, 1800, 2400], 5, 0),
        ([612, 1512, 2412], 15, 0),
        ([2, 598, 1201, 1799], 10, 30),
        ([0, 600, 1200, 1500, 1800], 5, 0),
        ([0, 120, 240, 360], 2, 0),
        ([0, 7200, 14400], 5, 0),
    ],
)
def test_init_finds_a_slot_that_keeps_the_volumes_apart(tmp_path, seconds, slot_minutes, early_s):
    for second in seconds:
        a.add_volume(tmp_path / "archive", JUNE + timedelta(seconds=second), f"{second}.h5")
    edcm("init", tmp_path / "archive", tmp_path / "store", "-o", tmp_path / "site.toml")
    site = load_site(tmp_path / "site.toml")
    assert (site.store.slot_minutes, site.source.early_s) == (slot_minutes, early_s)
