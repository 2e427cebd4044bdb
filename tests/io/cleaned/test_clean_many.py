"""Many volumes at once, by `edcm clean` and by a `Cleaner`."""

import gzip
import logging
import tarfile
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import numpy as np
import pytest

from edcm_io import Cleaner
from edcm_io.errors import EdcmError, UsageError
from edcm_io.site import load_site
from edcm_io.store.marks import StoredMarks
from edcm_io.store.masks import StoredMasks
from edcm_io.volumes.readers import read_volume
from tests.archives import (
    JUNE,
    LOBE,
    add_volume,
    cleaned_alone,
    edcm,
    files_in,
    make_site,
    promote_lobe,
    scene,
    snapshot,
    times,
    write_site,
)
from tests.odim_files import quantities, write_scans

FIRST = "archive/2020/06/01/dkste_202006010000.vol.h5"


@pytest.fixture
def site(tmp_path):
    promote_lobe(path := make_site(tmp_path, times(2, 2)))
    return path


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def lobe_left(path):
    return np.isfinite(read_volume("out", path).sweeps[0].dbz[LOBE]).mean()


def test_a_folder_comes_out_as_it_lies_and_each_file_as_it_would_cleaned_alone(site, tmp_path):
    archive, out = tmp_path / "archive", tmp_path / "new"
    for name in (".hidden.h5", "upload.h5.part"):
        (archive / name).write_text("no volume")
    assert "Wrote 4 volumes" in edcm("clean", archive, "-o", f"{out}/", "--site", site).out
    assert len(files_in(out)) == 4
    for name in files_in(out):
        assert (out / name).read_bytes() == cleaned_alone(site, archive / name)
        assert lobe_left(out / name) < 0.5


def test_a_bad_file_is_named_and_stops_no_other(site, tmp_path, out):
    (tmp_path / "cut.h5").write_bytes((tmp_path / FIRST).read_bytes()[:3000])
    (tmp_path / "a.vol.gz").write_bytes(gzip.compress((tmp_path / FIRST).read_bytes()))
    other = add_volume(tmp_path, JUNE, "other.h5", source="NOD:dkbor", lat=55.1, lon=14.9)
    given = [tmp_path / "cut.h5", tmp_path / "absent.h5", other, tmp_path / "a.vol.gz"]
    ran = edcm("clean", *given, "-o", out, "--site", site, status=1)
    assert all(str(path) in ran.err for path in given[:3])
    assert list(files_in(out)) == ["a.vol.h5"]


def test_no_volume_is_written_over_an_input_or_another_volume(site, tmp_path, out):
    twins = [add_volume(tmp_path / str(n), time, "v.h5") for n, time in enumerate(times(1, 2))]
    ran = edcm("clean", *twins, "-o", out, "--everywhere", status=1)
    assert f"{twins[0]} is written to {out / 'v.h5'} too" in ran.err
    assert read_volume("out", out / "v.h5").time == JUNE
    before = snapshot(tmp_path / "0")
    for given in (twins[0], tmp_path / "0"):
        ran = edcm("clean", given, "-o", tmp_path / "0", "--everywhere", status=2)
        assert "never overwritten" in ran.err
    assert snapshot(tmp_path / "0") == before


def test_an_output_inside_the_input_is_not_cleaned_again(site, tmp_path):
    cleaner, out = Cleaner(site), f"{tmp_path}/archive/cleaned/"
    assert cleaner.clean(tmp_path / "archive", out) == cleaner.clean(tmp_path / "archive", out)


@pytest.mark.parametrize("with_site", [False, True])
def test_the_files_of_split_volumes_find_each_other(site, tmp_path, out, with_site):
    cycles = [JUNE + timedelta(minutes=minutes) for minutes in (0, 5, 10)]
    for time in cycles:
        write_scans(tmp_path / "scans", time, scene(time), gate_m=1000.0)
    edcm("clean", tmp_path / "scans", "-o", out, *["--site", site] * with_site, "--everywhere")
    assert [read_volume("out", out / name).time for name in files_in(out)] == cycles
    for name in files_in(out):
        assert quantities(out / name) == [["DBZH", "VRADH"]] * 6


def test_cycles_that_begin_at_different_elevations_are_kept_apart(tmp_path, out):
    cycles = {
        JUNE: (8.0, 3.6, 1.6, 1.0, 0.4),
        JUNE + timedelta(minutes=5): (6.0, 2.6, 1.6, 1.0, 0.4),
    }
    for time, elevations in cycles.items():
        write_scans(tmp_path / "scans", time, scene(time), elevations)
    edcm("clean", tmp_path / "scans", "-o", out, "--everywhere")
    volumes = [read_volume("out", content) for content in files_in(out).values()]
    assert [volume.elevations_deg[::-1] for volume in volumes] == list(cycles.values())


def test_a_folder_or_a_bundle_in_place_of_a_volume_is_called_that(site, tmp_path):
    with tarfile.open(tmp_path / "day.h5", "w:gz") as bundle:
        bundle.add(tmp_path / FIRST, "volume.h5")
    for given, cause in {"archive": "is a folder", "day.h5": "is a bundle"}.items():
        with pytest.raises(UsageError, match=f"{given} {cause}"):
            cleaned_alone(site, tmp_path / given)


def test_a_cleaner_gives_the_command_s_file_and_takes_up_each_promotion(site, tmp_path, caplog):
    cleaner, source, out = Cleaner(str(site)), tmp_path / FIRST, tmp_path / "out.h5"
    with caplog.at_level(logging.INFO, "edcm"):
        assert cleaner.clean([source], out) == [out]
    assert f"{out}: Removed" in caplog.text
    assert out.read_bytes() == cleaned_alone(site, source)
    left = lobe_left(out)

    promote_lobe(site, np.s_[22:27, 8:24])
    cleaner.clean(str(source), str(out))
    assert out.read_bytes() == cleaned_alone(site, source)
    assert left < lobe_left(out) < 1

    StoredMasks(load_site(site)).promote(0)
    cleaner.clean(source, out)
    assert lobe_left(out) == 1


def test_a_cleaner_may_start_before_the_first_mask(tmp_path):
    cleaner = Cleaner(site := make_site(tmp_path, [JUNE]))
    with pytest.raises(UsageError, match="no active mask"):
        cleaner.clean(tmp_path / FIRST, tmp_path / "out.h5")
    promote_lobe(site)
    assert lobe_left(*cleaner.clean(tmp_path / FIRST, tmp_path / "out.h5")) < 0.5


def test_a_cleaner_outlasts_a_bad_volume_and_serves_threads(site, tmp_path, out):
    cleaner, sources = Cleaner(site), sorted(snapshot(tmp_path / "archive"))
    (tmp_path / "bad.h5").write_bytes(b"no volume")
    with pytest.raises(EdcmError, match=r"bad\.h5"):
        cleaner.clean([tmp_path / "bad.h5", sources[0]], out)
    assert list(files_in(out)) == [sources[0].name]
    with ThreadPoolExecutor(4) as threads:
        written = list(threads.map(lambda source: cleaner.clean(source, out), sources))
    for source, (path,) in zip(sources, written, strict=True):
        assert path.read_bytes() == cleaned_alone(site, source)


def test_a_lost_file_harms_only_its_own_volume(tmp_path, out):
    cycles = [JUNE + timedelta(minutes=minutes) for minutes in (0, 5, 10, 15)]
    files = [write_scans(tmp_path / "scans", time, scene(time)) for time in cycles]
    for path in files[0][:2] + files[2][::2]:
        path.unlink()
    ran = edcm("clean", tmp_path / "scans", "-o", out, "--everywhere", status=1)
    assert all(f"{path}: it holds no reflectivity" in ran.err for path in files[2][1::2])
    first, second, fourth = (read_volume("out", one) for one in files_in(out).values())
    assert (len(first.scans), len(second.scans), len(fourth.scans)) == (5, 6, 6)
    assert (second.time, fourth.time) == (cycles[1], cycles[3])


def test_a_cleaner_follows_the_site_s_removed_as_and_takes_up_each_mark(site, tmp_path):
    cleaner = Cleaner(write_site(site, export={"removed_as": "nodata"}))
    source, out = tmp_path / FIRST, tmp_path / "out.h5"
    cleaner.clean(source, out)
    assert np.isnan(read_volume("out", out).sweeps[0].dbz[LOBE]).mean() > 0.5
    assert out.read_bytes() == cleaned_alone(site, source)
    StoredMarks(load_site(site)).add("rain", JUNE, JUNE)
    assert lobe_left(*cleaner.clean(source, out)) == 1
