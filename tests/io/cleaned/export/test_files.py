"""A day's export, without Prefect: what is in each file, and what a rerun leaves alone."""

import gc
import shutil
from contextlib import nullcontext
from datetime import timedelta

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from edcm_io import Cleaner
from edcm_io.archive import source_files
from edcm_io.cleaned.export.day import Exported
from edcm_io.cleaned.options import version_to_clean_by
from edcm_io.errors import EdcmError
from edcm_io.folders.base import NeedsRestoring
from edcm_io.folders.disk import DiskFolder
from edcm_io.masks.mark_areas import sector_area
from edcm_io.site import load_site
from edcm_io.store.store import Store
from edcm_io.volumes.odim_writer.removed_as import RemovedAs
from edcm_io.volumes.readers import read_volume
from tests.archives import (
    GATE_M,
    JUNE,
    LOBE,
    add_volume,
    as_stored,
    backfilled,
    catch_up,
    cleaned_alone,
    dmi_name,
    edcm,
    exported_name,
    files_in,
    make_site,
    promote_lobe,
    scene,
    snapshot,
    stored,
    times,
    write_site,
)
from tests.bundle_files import write_bundle
from tests.io.cleaned.export.exporting import TIMES, export, split_site
from tests.odim_files import edit, quantities, write_scans


def assert_as_in_the_store(site, out):
    fields = stored(site)
    assert fields.clutter.sum() > 0
    for name, dbz in zip(files_in(out), fields.DBZH.values, strict=True):
        sweeps = read_volume("out", out / name).sweeps
        assert_array_equal(as_stored(np.array([sweep.dbz for sweep in sweeps])), dbz)


def test_each_file_is_that_of_clean_and_holds_what_the_store_does(site, out, archive):
    assert export(site) == Exported(written=4)
    assert files_in(out) == {
        exported_name(t): cleaned_alone(site, archive / dmi_name(t)) for t in TIMES
    }
    assert_as_in_the_store(site, out)


@pytest.mark.parametrize("rule", ["detect", "swapped", "as_written"])
def test_every_way_takes_swapped_codes_alike(tmp_path, out, archive, rule):
    source = add_volume(archive, JUNE)
    for number in range(1, 5):
        edit(source, f"dataset{number}/data1/what", nodata=0.0, undetect=255.0)
    site = backfilled(write_site(tmp_path / "site.toml", radar={"nodata_undetect": rule}))
    assert bool(export(site).warnings) == (rule == "detect")
    (by_cleaner,) = Cleaner(site).clean(source, tmp_path / "one.h5")
    assert (
        files_in(out)[exported_name(JUNE)] == by_cleaner.read_bytes() == cleaned_alone(site, source)
    )
    with h5py.File(by_cleaner) as file:
        flags = file["dataset1/quality1/data"][...]
    assert_array_equal(flags, stored(site).clutter[0])
    assert (flags == 1).any() == (rule != "as_written")


def test_a_rerun_reads_and_writes_only_what_is_new_or_stale(site, out, archive, reads):
    export(site)
    first = files_in(out)
    reads.clear()
    assert export(site) == Exported(current=4)
    assert not reads

    add_volume(archive, late := JUNE + timedelta(hours=5))
    add_volume(archive, TIMES[1], seed=1)
    catch_up(site)
    (out / exported_name(TIMES[2])).unlink()
    (out / exported_name(TIMES[3])).write_text("damaged")
    reads.clear()
    assert export(site) == Exported(written=4, current=1)
    assert sorted(reads) == sorted(map(dmi_name, [late, *TIMES[1:]]))
    changed = {name for name, content in files_in(out).items() if content != first.get(name)}
    assert changed == {exported_name(late), exported_name(TIMES[1])}
    assert export(site, force=True) == Exported(written=5)


def test_a_promotion_or_a_setting_makes_files_stale_but_a_mask_only_in_season(tmp_path, out):
    site = backfilled(make_site(tmp_path, [JUNE.replace(month=1), JUNE]))
    export(site)
    promote_lobe(site, np.s_[22:27, 8:24])
    assert export(site) == Exported(written=1, current=1)
    catch_up(site)
    assert_as_in_the_store(site, out)
    assert export(site) == Exported(current=2)
    assert export(write_site(site, rainfall={"a": 300})) == Exported(current=2)
    assert export(write_site(site, method="report")) == Exported(written=2)
    Store(load_site(site)).masks.promote(0)
    assert export(site).written == 1
    assert np.isfinite(read_volume("out", out / exported_name(JUNE)).sweeps[0].dbz[LOBE]).all()


@pytest.mark.parametrize("backfilled_since", [False, True])
def test_timesteps_whose_source_is_gone_or_bad_are_named(site, out, archive, backfilled_since):
    gone, bad = (archive / dmi_name(time) for time in TIMES[:2])
    gone.rename(aside := site.with_name("aside"))
    bad.write_text("no volume")
    if backfilled_since:
        catch_up(site)
    for _ in range(2):
        missing = export(site).missing
        assert missing.pop("2020-06-01 00:00:00") == f"{dmi_name(JUNE)}: the source is gone"
        assert dmi_name(TIMES[1]) in missing.pop("2020-06-01 00:10:00")
        assert (missing, list(files_in(out))) == ({}, list(map(exported_name, TIMES[2:])))
    aside.rename(gone)
    assert export(site).written == 1


def test_a_corrected_time_moves_the_file_and_no_other_is_touched(site, out, archive):
    export(site)
    (theirs := out / "2020/06/01/notes.txt").write_text("theirs")
    edit(archive / dmi_name(JUNE), "what", time="030000")
    assert "another time now" in export(site, force=True).missing["2020-06-01 00:00:00"]
    catch_up(site)
    assert export(site) == Exported(written=1, current=3, deleted=1)
    moved = [*TIMES[1:], JUNE + timedelta(hours=3)]
    assert set(snapshot(out)) == {theirs, *(out / exported_name(time) for time in moved)}


def test_a_split_volume_comes_with_every_sweep_and_quantity_and_no_other_scan(
    tmp_path, out, archive
):
    cycles = [JUNE, JUNE + timedelta(minutes=5)]
    ours, _ = (write_scans(archive, time, scene(time), gate_m=GATE_M) for time in cycles)
    site = backfilled(write_site(tmp_path / "site.toml"))
    assert export(site) == Exported(written=1)
    assert files_in(out) == {exported_name(JUNE): cleaned_alone(site, *ours)}
    assert quantities(out / exported_name(JUNE)) == [["DBZH", "VRADH"]] * 6
    assert_as_in_the_store(site, out)

    ours[-1].unlink()
    assert export(site, force=True).unread == {ours[-1].name: "the source is gone"}


def test_a_volume_of_another_strategy_in_the_slot_is_not_mixed_in(tmp_path, out, archive):
    ours = add_volume(archive, JUNE)
    add_volume(archive, JUNE + timedelta(minutes=5), elevations=(0.5, 3.0, 5.0, 8.0))
    site = backfilled(write_site(tmp_path / "site.toml"))
    export(site)
    assert files_in(out) == {exported_name(JUNE): cleaned_alone(site, ours)}


def test_a_low_sweep_that_is_scanned_again_does_not_end_the_volume(tmp_path, out, archive):
    write_scans(archive, JUNE, scene(JUNE), (0.5, 0.7, 1.0, 0.5, 1.5, 4.0), gate_m=GATE_M)
    site = backfilled(write_site(tmp_path / "site.toml"))
    export(site)
    volume = read_volume("out", out / exported_name(JUNE), sweeps=9)
    assert [sweep.elevation_deg for sweep in volume.sweeps] == [0.5, 0.7, 1.0, 1.5, 4.0]
    assert_as_in_the_store(site, out)


@pytest.mark.parametrize("kind", ["tar.gz", "zip"])
def test_a_bundle_of_several_days_gives_the_same_files_and_is_unpacked_once(
    site, out, archive, tmp_path, kind, monkeypatch
):
    export(site)
    other = tmp_path / "bundled"
    volumes = sorted(snapshot(archive))
    write_bundle(other / f"archive/202006.{kind}", kind, volumes, archive)
    bundled = backfilled(write_site(other / "site.toml"))
    source_files.for_later.clear()
    gc.collect()
    unpacked, unpack = [], source_files.unpack
    monkeypatch.setattr(
        source_files, "unpack", lambda *a, **k: unpacked.append(1) or unpack(*a, **k)
    )
    assert export(bundled) == Exported(written=4)
    assert (files_in(other / "out"), len(unpacked)) == (files_in(out), 1)

    add_volume(archive, JUNE, seed=1)
    write_bundle(other / f"archive/202006.{kind}", kind, volumes, archive)
    catch_up(bundled)
    export(bundled)
    assert files_in(other / "out")[exported_name(JUNE)] == cleaned_alone(site, volumes[0])


@pytest.mark.parametrize(
    "pattern",
    [
        "radar/dmi-sindal-2024/*",
        "radar/scans-avesnes-2023/*",
        "radar/scans-hudiksvall-2011/*",
        "radar/series-helchteren-2020/*",
        "radar/nexrad/*",
        "cases/knmi-native/*",
    ],
)
def test_real_archives_come_out_as_a_cleaner_gives_them(shared, tmp_path, out, archive, pattern):
    archive.mkdir()
    for path in shared.glob(pattern):
        shutil.copy(path, archive)
    site = tmp_path / "site.toml"
    edcm(
        "init",
        archive,
        tmp_path / "store",
        "-o",
        site,
        *["--position", 30.3, 89.8] * ("nex" in pattern),
    )
    promote_lobe(site, np.s_[:, :])
    catch_up(site)
    result = export(site)
    assert (result.written, result.missing, result.unread) == (stored(site).sizes["time"], {}, {})
    # Hudiksvall also scans its lowest sweep alone, between its volumes.
    with pytest.raises(EdcmError, match="one sweep") if "hudik" in pattern else nullcontext():
        Cleaner(site).clean(archive, f"{tmp_path}/cleaner/")
    assert set(files_in(out).values()) <= set(files_in(tmp_path / "cleaner").values())


def test_a_file_in_cold_storage_is_named_at_every_export(tmp_path, monkeypatch):
    def source(folder, key):
        if key.endswith("140_VRADH.h5"):
            raise NeedsRestoring(key, "it is in cold storage")
        return on_disk(folder, key)

    on_disk = DiskFolder.source
    monkeypatch.setattr(DiskFolder, "source", source)
    site, files = split_site(tmp_path)
    for _ in range(2):
        assert export(site).unread == {files[-1].name: "it is in cold storage"}


def test_the_file_of_a_split_volume_stays_current_once_its_sources_expire(tmp_path, archive):
    site, files = split_site(tmp_path)
    add_volume(archive, TIMES[1])
    catch_up(site)
    export(site)
    for path in files:
        path.unlink()
    catch_up(site)
    assert export(site) == Exported(current=2)


def test_a_mark_needs_no_mask_and_makes_only_its_own_files_stale(tmp_path, out):
    winter = times(2, 2, JUNE.replace(month=1))
    catch_up(site := make_site(tmp_path, winter))
    marks = Store(home := load_site(site)).marks
    marks.add("clutter", winter[0], winter[0], sector_area("110,160,8,24", home.grid))
    assert export(site) == Exported(written=4)
    catch_up(site)
    assert_as_in_the_store(site, out)
    marks.remove(1)
    assert version_to_clean_by(home, Store(home).masks) == 0
    assert export(site) == Exported(written=1, current=3)
    assert np.isfinite(read_volume("out", out / exported_name(winter[0])).sweeps[0].dbz[LOBE]).all()


def test_another_code_for_removed_gates_makes_every_file_stale(site, out):
    export(site)
    first = files_in(out)
    assert export(write_site(site, export={"removed_as": "NoData"})) == Exported(written=4)
    assert np.isnan(read_volume("out", out / exported_name(JUNE)).sweeps[0].dbz[LOBE]).any()
    assert export(site) == Exported(current=4)
    assert export(site, removed_as=RemovedAs.UNDETECT) == Exported(written=4)
    assert files_in(out) == first
