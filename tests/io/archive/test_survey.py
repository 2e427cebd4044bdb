"""What `init` makes of an archive's whole history, and what runs say of what does not fit."""

import uuid
from datetime import timedelta

import numpy as np
import pytest

from edcm_io.site import load_site
from tests import archives as a
from tests.archives import JUNE, edcm
from tests.bundle_files import write_bundle
from tests.odim_files import edit, write_odim


def add_year(folder, year, count=3, **odim):
    times = a.times(1, count, JUNE.replace(year=year))
    return [write_odim(folder / "archive" / a.dmi_name(at), time=at, **odim) for at in times]


def init(folder, *options, status=0):
    site = folder / "site.toml"
    ran = edcm("init", folder / "archive", folder / "store", "-o", site, *options, status=status)
    return site, ran.text


def test_the_grid_holds_the_finest_and_the_longest_of_any_year(tmp_path):
    odd_years = {2007: {"rays": 72, "gate_m": 250.0}, 2013: {"gates": 60}}
    for year in range(2002, 2022):
        add_year(tmp_path, year, 2, **{"gate_m": 1000.0} | odd_years.get(year, {}))
    site, said = init(tmp_path)
    grid = load_site(site).grid
    assert (grid.rays, grid.gate_m, grid.end_m) == (72, 250, 60_000)
    assert "2007-06-01: 0.5, 0.7, 1, 1.5 degrees; 72 rays, gates of 250 m to 10 km" in said
    assert "2002-06-01 to 2021-06-01: " in said
    assert "than the grid" not in said


def test_what_does_not_fit_later_is_counted(tmp_path, prefect):
    add_year(tmp_path, 2020)
    site, _ = init(tmp_path)
    add_year(tmp_path, 2021, 1, rays=72, gates=80, gate_m=250.0)
    add_year(tmp_path, 2022, 2, gates=50)
    thinned, cut = 4 * (72 * 80 - 36 * 40), 2 * 4 * 36 * 10
    for said in (edcm("backfill", site).out, edcm("status", site).out):
        assert f"1 volume finer than the grid: {thinned:,} gates" in said
        assert f"2 volumes longer than the grid: {cut:,} gates" in said
    status = a.status_of(site)
    assert (status["thinned_gates"], status["cut_gates"]) == (thinned, cut)


@pytest.mark.parametrize("bundled", [False, True])
@pytest.mark.parametrize(
    "name",
    ["scan_{angle}_{time:%Y%m%dT%H%M}Z.h5", "{angle}/{time:%Y/%m/%d/%H%M}", "{angle}-{time:%H%M}"],
)
def test_volumes_of_one_sweep_a_file_are_sampled_whole(tmp_path, monkeypatch, name, bundled):
    monkeypatch.setattr("edcm_io.archive.sample._FILES", 20)
    folder = tmp_path / ("raw" if bundled else "archive")
    for time in a.times(days=1, per_day=16):
        for angle in (0.5, 1.0, 1.5, 2.0, 4.0):
            write_odim(folder / name.format(angle=angle, time=time), time=time, elevations=[angle])
    if bundled:
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        write_bundle(tmp_path / "archive/day.tgz", "tar.gz", files, within=folder)
    site = load_site(init(tmp_path)[0])
    assert (site.radar.elevations_deg, site.store.slot_minutes) == ((0.5, 1.0, 1.5, 2.0), 10)


def test_volumes_that_share_a_stamp_get_a_slot_each(tmp_path):
    for minute in range(0, 30, 5):
        path = write_odim(tmp_path / f"archive/{minute}.h5", time=JUNE + timedelta(minutes=minute))
        edit(path, "what", time=f"00{minute // 15 * 15:02}00")
    site, _ = init(tmp_path)
    assert load_site(site).store.slot_minutes == 5
    a.catch_up(site)
    assert a.status_of(site)["volumes"] == 6


def test_sweeps_with_random_names_still_show_the_lowest_elevations(tmp_path, monkeypatch):
    monkeypatch.setattr("edcm_io.archive.sample._FILES", 60)
    for time in a.times(days=1, per_day=16):
        for angle in range(1, 11):
            name = uuid.uuid5(uuid.NAMESPACE_OID, f"{time}{angle}")
            write_odim(tmp_path / f"archive/{name}", time=time, elevations=[angle / 2])
    assert load_site(init(tmp_path)[0]).radar.elevations_deg == (0.5, 1.0, 1.5, 2.0)


def test_the_ids_of_one_place_are_one_radar(tmp_path):
    add_year(tmp_path, 2005, source="WMO:06173")
    add_year(tmp_path, 2012, source="WMO:06177", lat=55.33)
    add_year(tmp_path, 2020)
    site, _ = init(tmp_path)
    assert {"WMO:06173", "WMO:06177", "NOD:dkste"} <= set(load_site(site).radar.ids)
    a.catch_up(site)
    assert a.status_of(site)["volumes"] == 9


def test_two_radars_at_one_place_and_time_stay_apart(tmp_path):
    add_year(tmp_path, 2020)
    for time in a.times(days=1):
        write_odim(tmp_path / f"archive/x_{time:%Y%m%d%H%M}.h5", time=time, source="NOD:dkxba")
    said = init(tmp_path, status=2)[1]
    assert "dkxba" in said and "dkste" in said


def test_a_radar_that_moved_gives_a_choice_of_places(tmp_path):
    add_year(tmp_path, 2005, lat=55.35)
    add_year(tmp_path, 2020)
    said = init(tmp_path, status=2)[1]
    assert "dkste-1" in said and "55.350 N" in said and "55.326 N" in said
    assert load_site(init(tmp_path, "--radar", "dkste-2")[0]).radar.latitude == 55.326


def test_sweeps_of_velocity_take_no_layer(tmp_path):
    elevations, quantity = (0.5, 1.0, 1.5, 2.0, 2.5, 4.0), ["DBZH", "VRADH"] * 2 + ["DBZH"] * 2
    dbz = a.scene(JUNE)
    options = {"dbz": dbz[[0, 0, 1, 1, 2, 3]], "elevations": elevations, "quantity": quantity}
    a.add_volume(tmp_path / "archive", JUNE, **options)
    site, _ = init(tmp_path)
    assert load_site(site).radar.elevations_deg == (0.5, 1.5, 2.5, 4.0)
    a.promote_lobe(site)
    a.catch_up(site)
    fields = a.stored(site)
    assert fields.status == 1 and fields.gates.sel(tally="removed") > 0
    np.testing.assert_array_equal(a.measured(fields)[0], a.as_stored(dbz))


def test_swapped_codes_are_told_of_until_the_site_file_settles_them(tmp_path, prefect):
    dbz = a.scene(JUNE)
    dbz = np.select([np.isnan(dbz), np.isneginf(dbz)], [-np.inf, np.nan], dbz)
    for time in (JUNE, JUNE + timedelta(minutes=10)):
        a.add_volume(tmp_path / "archive", time, dbz=dbz, nodata=0.0, undetect=255.0)
    site, said = init(tmp_path)
    assert "Warning, for 2 files" in said
    for command in ("backfill", "status"):
        assert "Warning, for 2 volumes" in edcm(command, site).out
    assert a.stored(site).DBZH[0, 0, 0, 0].notnull()

    site.write_text(site.read_text().replace('= "detect"', '= "as_written"'))
    assert "Warning" not in edcm("backfill", site).out
    assert a.stored(site).DBZH[0, 0, 0, 0].isnull()
