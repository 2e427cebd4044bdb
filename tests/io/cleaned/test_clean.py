"""`edcm clean`: its options, and what it refuses."""

import os
import signal
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from typer import Typer
from typer.testing import CliRunner

from edcm_cli.clean import clean
from edcm_core.flags import Clutter
from edcm_io.cleaned.one_volume import Request
from edcm_io.decide import examine
from edcm_io.errors import BadVolume, NoReflectivity, StorageError, UsageError
from edcm_io.masks.mark_areas import sector_area
from edcm_io.site import load_site
from edcm_io.store.marks import StoredMarks
from edcm_io.store.masks import StoredMasks
from edcm_io.workers.pool import Worker
from tests.archives import catch_up, clean_volume, make_site, stored
from tests.io.cleaned.scene import (
    DBZ,
    LAND,
    RAIN_ON_GRID,
    SEA,
    dbz_of,
    everywhere,
    quality,
    sea_mask,
    without,
)
from tests.odim_files import NOON, edit, write_odim

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_command(source, out):
    app = Typer()
    app.command()(clean)
    arguments = [str(source), "-o", str(out), "--everywhere", "--method", "report"]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 0
    assert "Removed 600 of the lowest sweep's 920 echo gates (method report" in result.output
    assert_array_equal(dbz_of(out), without(SEA, LAND))


def test_a_mask_confines_it(source, out, mask):
    clean_volume(Request([source], out, mask=mask))
    assert_array_equal(dbz_of(out), without(SEA))


def test_a_mask_brings_the_season(tmp_path, out, mask):
    source = write_odim(tmp_path / "in.h5", dbz=DBZ, time=datetime(2020, 1, 5, tzinfo=UTC))
    assert "outside the season" in clean_volume(Request([source], out, mask=mask))[0]
    assert_array_equal(dbz_of(out), DBZ)


def test_with_a_site_it_decides_as_the_pipeline_does(out, site):
    home = load_site(site)
    source = write_odim(site.with_name("archive") / "in.h5", dbz=DBZ)
    StoredMasks(home).add_first(sea_mask(home.grid))
    clean_volume(Request([source], out, site=site))
    catch_up(site)
    in_store = stored(site).clutter.values[0]
    flags, _ = quality(out, "dataset1", "edcm.clutter")
    assert in_store.any()
    assert_array_equal(flags[1::2, 1:50:2], in_store)
    # The site's grid ends at 25 km, and nothing is decided beyond it.
    assert_array_equal(dbz_of(out), without(np.s_[10:22, 20:50]))


def test_a_site_needs_a_mask_and_its_own_radar(source, out, site):
    with pytest.raises(UsageError, match="no active mask"):
        clean_volume(Request([source], out, site=site))
    with pytest.raises(UsageError, match="not from the radar"):
        everywhere(out, edit(source, "what", source="NOD:dkbor"), site=site)
    assert not out.exists()


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"time": NOON + timedelta(minutes=5)}, "each is a volume of its own"),
        ({"time": NOON + timedelta(hours=1), "elevations": [2.4]}, "1:00:00 apart"),
        ({"lat": 57.0, "elevations": [2.4]}, "different radars"),
    ],
)
def test_files_that_are_not_one_volume(source, out, other, cause):
    with pytest.raises(UsageError, match=cause):
        everywhere(out, source, write_odim(source.with_name("other.h5"), **other))


@pytest.mark.parametrize(
    ("oddity", "error", "cause"),
    [
        ({"elevations": [0.5]}, BadVolume, "one sweep alone"),
        ({"quantity": "RHOHV"}, NoReflectivity, "it holds no reflectivity"),
    ],
)
def test_a_refusal_leaves_an_earlier_output(tmp_path, out, oddity, error, cause):
    out.write_text("earlier")
    with pytest.raises(error, match=f"in.h5: {cause}"):
        everywhere(out, write_odim(tmp_path / "in.h5", **oddity))
    assert out.read_text() == "earlier"


@pytest.mark.parametrize("alias", ["same", "symlink", "hard link", "roundabout", "mask"])
def test_no_input_is_overwritten(source, out, mask, alias):
    if alias == "symlink":
        out.symlink_to(source)
    elif alias == "hard link":
        out.hardlink_to(source)
    else:
        out = {"same": source, "mask": mask}.get(alias, out.parent / "new" / ".." / source.name)
    before = source.read_bytes(), mask.read_bytes()
    with pytest.raises(UsageError, match="never overwritten"):
        clean_volume(Request([source], out, mask=mask))
    assert (source.read_bytes(), mask.read_bytes()) == before


def test_a_full_disk_leaves_nothing_behind(source, out, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(StorageError, match="No space left"):
        everywhere(out, source)
    assert list(out.parent.iterdir()) == [source]


def test_a_crash_in_the_reader_names_the_file():
    worker = Worker()
    with (
        pytest.raises(BadVolume, match="in: it crashes the reader"),
        examine.naming_files({"in": b""}),
    ):
        worker.call(signal.raise_signal, signal.SIGSEGV)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({}, "say where to clean"), ({"everywhere": True, "mask": "mask.h5"}, "contradict")],
)
def test_wrong_usage(source, out, options, cause):
    options |= {"mask": out.with_name("mask.h5")} if "mask" in options else {}
    with pytest.raises(UsageError, match=cause):
        clean_volume(Request([source], out, **options))


def mark(site, kind, sector, time=NOON):
    home = load_site(site)
    return StoredMarks(home).add(kind, time, time, sector_area(sector, home.grid))


def test_marks_hold_with_no_mask_out_of_season_and_in_a_volume_that_cannot_be_judged(
    tmp_path, out, site
):
    winter = NOON.replace(month=1)
    mark(site, "clutter", "250,290,0,25", winter)
    for sweeps in (4, 2):
        angles = (0.5, 0.7, 1.0, 1.5)[:sweeps]
        source = write_odim(tmp_path / "in.h5", dbz=DBZ, time=winter, elevations=angles)
        assert "Marks removed 60 gates" in clean_volume(Request([source], out, site=site))[0]
        assert_array_equal(dbz_of(out), without(RAIN_ON_GRID)[:sweeps])
        assert (
            quality(out, "dataset2", "edcm.clutter")[0][RAIN_ON_GRID] == Clutter.REMOVED_MARKED
        ).all()
        assert not quality(out, "dataset2", "edcm.quality_index")[0][RAIN_ON_GRID].any()


def test_marked_rain_is_kept_even_everywhere(source, out, site):
    mark(site, "rain", "40,120,0,25")
    everywhere(out, source, site=site)
    assert_array_equal(dbz_of(out), without(LAND))
    assert quality(out, "dataset1", "edcm.clutter")[0][15, 30] == Clutter.KEPT_MARKED_RAIN


def test_the_hint_at_a_first_mask_fits_what_the_store_has(tmp_path):
    def hint():
        with pytest.raises(UsageError, match="no active mask") as refusal:
            Request([], tmp_path, site=site).scope()
        return str(refusal.value)

    site = make_site(tmp_path, [NOON])
    assert "edcm backfill" in hint()
    catch_up(site)
    assert "edcm backfill" not in hint() and "min_days and clutter_days" in hint()
    StoredMasks(home := load_site(site)).add(sea_mask(home.grid))
    assert "edcm mask promote SITE.toml 1" in hint()


def test_a_cleaned_file_is_not_cleaned_again(source, out):
    everywhere(out, source)
    with pytest.raises(BadVolume, match="edcm has cleaned it already"):
        everywhere(out.with_name("again.h5"), out)
