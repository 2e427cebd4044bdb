"""A broken or ambiguous file is rejected by name, with the cause."""

import errno
import gzip
import os
import subprocess
import sys
import tracemalloc
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np
import pytest

from benchmarks import mutations
from edcm_io.errors import BadVolume, StorageError
from edcm_io.volumes.readers import MAX_FILE_BYTES, content, odim_content, read_volume
from tests.odim_files import edit, write_odim

DATA = "dataset1/data1/data"


@pytest.fixture
def path(tmp_path):
    return write_odim(tmp_path / "volume.h5")


def cause(path):
    """The same from disk and from memory, and the same each time."""
    causes = set()
    for source in (path, path.read_bytes()):
        with pytest.raises(BadVolume) as caught:
            read_volume("the name", source)
        assert caught.value.name == "the name"
        causes.add(caught.value.cause)
    assert len(causes) == 1
    return causes.pop()


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda b: b"", "it is empty"),
        (lambda b: b[:-100], "it is truncated"),
        (lambda b: b"<html>404</html>", "not a radar volume"),
        (lambda b: gzip.compress(b)[:-100], "its gzip stream is truncated"),
        (lambda b: gzip.compress(b)[:-8] + bytes(8), "its gzip stream is damaged"),
        (lambda b: b"\x1f\x9d\x90" + b, "packed with Unix compress"),
        (lambda b: b"IUPD01 LFPW\r\nBUFR" + b, "it is BUFR"),
        (lambda b: b"AR2V0006.001" + b[100:], "it holds no whole sweep"),
        (lambda b: b"BZh9" + b, "its bzip2 stream is damaged"),
        (lambda b: gzip.compress(b"notes"), "not a radar volume"),
        (lambda b: gzip.compress(gzip.compress(gzip.compress(b))), "more than 2 times"),
        (lambda b: b[:100] + bytes(len(b) - 100), "it is damaged"),
    ],
)
def test_spoilt_content(path, spoil, expected):
    path.write_bytes(spoil(path.read_bytes()))
    assert expected in cause(path)


@pytest.mark.parametrize(
    ("group", "attributes", "expected"),
    [
        ("what", {"object": "COMP"}, "a composite"),
        ("what", {"object": "ELEV"}, "a range-height scan"),
        ("what", {"date": "20201341"}, "'20201341' '120000' for a date and time"),
        ("where", {"lat": 6134000.0}, "no place on earth"),
        ("dataset2/where", {"elangle": None}, "dataset2/where/elangle is missing"),
        ("dataset2/where", {"elangle": np.nan}, "an elevation of nan"),
        ("dataset2/where", {"elangle": "low"}, "elangle is not a number"),
        ("dataset1/where", {"rscale": 0.0}, "gates of 0 m"),
        ("dataset1/where", {"rscale": np.ones(500)}, "500 values in place of one"),
        ("dataset1/where", {"nrays": 40, "nbins": 36}, "claims 40 rays of 36 gates, but holds"),
        ("dataset1/where", {"nbins": 2**40}, "the limit is"),
        ("dataset1/data1/what", {"gain": 0.0}, "a gain of 0"),
        ("dataset1/data1/what", {"gain": None}, "no gain and offset"),
    ],
)
def test_a_header_that_cannot_be_right(path, group, attributes, expected):
    assert expected in cause(edit(path, group, **attributes))


@pytest.mark.parametrize("year", [1970, 1979, 2101])
def test_a_clock_that_was_not_set(path, year):
    assert "not in 1980-2100" in cause(write_odim(path, time=datetime(year, 1, 1, tzinfo=UTC)))


def test_hdf5_that_is_not_radar(path):
    with h5py.File(path, "w") as file:
        file["temperature"] = np.zeros(3)
    assert cause(path) == "it is HDF5, but not a radar volume in any known format"


def test_damaged_reflectivity_is_not_replaced_by_total_power(path):
    with h5py.File(path, "r+") as file:
        file.copy("dataset1/data1", "dataset1/data2")
        file["dataset1/data2/what"].attrs["quantity"] = "TH"
        file[DATA].id.write_direct_chunk((0, 0), b"not deflate")
    assert cause(path).startswith(f"{DATA} is damaged")


def link_out(file, name, other):
    file[name] = h5py.ExternalLink(str(other), name)


def link_out_softly(file, name, other):
    file["elsewhere"] = h5py.ExternalLink(str(other), "/")
    file[name] = h5py.SoftLink(f"/elsewhere/{name}")


def store_outside(file, name, other):
    file.create_dataset(name, (36, 40), "u1", external=[(str(other), 0, 1440)])


def make_virtual(file, name, other):
    layout = h5py.VirtualLayout((36, 40), "u1")
    layout[...] = h5py.VirtualSource(str(other), DATA, (36, 40))
    file.create_virtual_dataset(name, layout)


@pytest.mark.parametrize("odim", [True, False], ids=["ODIM", "for xradar"])
@pytest.mark.parametrize(
    ("name", "point"),
    [
        *((name, link_out) for name in ("what", "dataset1", "dataset1/data1", DATA)),
        *((DATA, point) for point in (link_out_softly, store_outside, make_virtual)),
    ],
)
def test_no_other_file_is_opened(path, name, point, odim):
    other = write_odim(path.with_name("other.h5"))
    with h5py.File(path, "r+" if odim else "w") as file:
        file.create_group("scan0")
        name = name if odim else "scan0/moment_0"
        file.pop(name, None)
        point(file, name, other)
    assert cause(path).endswith(("links are not followed", "which is not opened"))


def peak_bytes(path, expected):
    tracemalloc.start()
    try:
        assert expected in cause(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "layout",
    [
        {"shape": (100_000, 100_000), "chunks": True},
        {"shape": (5000, 5000), "chunks": True},
        {"shape": (36, 40), "chunks": (30_000, 30_000), "maxshape": (None, None)},
    ],
)
def test_a_huge_sweep_is_refused_before_memory_is_taken(path, layout):
    with h5py.File(path, "r+") as file:
        del file[DATA]
        file.create_dataset(DATA, dtype="u1", compression="gzip", **layout)
    assert peak_bytes(path, "claims") < 2 << 20


def test_a_chunk_inflates_no_further_than_its_size(path):
    with h5py.File(path, "r+") as file:
        file[DATA].id.write_direct_chunk((0, 0), gzip.zlib.compress(bytes(3 << 20)))
    assert peak_bytes(path, "damaged") < 2 << 20


def test_an_endless_wrapper_stops_at_the_limit(path, monkeypatch):
    monkeypatch.setattr(content, "MAX_FILE_BYTES", 4 << 20)
    zeros = gzip.compress(bytes(1 << 20)) * 1000
    sound = gzip.compress(path.read_bytes())
    path.write_bytes(sound + zeros)
    assert peak_bytes(path, "inflates beyond the limit") < 20 << 20
    path.write_bytes(zeros)
    assert peak_bytes(path, "not a radar volume") < 10 << 20


def test_a_huge_file_is_not_read(path):
    os.truncate(path, MAX_FILE_BYTES + 1)
    with pytest.raises(BadVolume, match="larger than the limit of 256 MiB"):
        read_volume("v", path)


def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(BadVolume, match="not an ordinary file"):
        read_volume("v", tmp_path / "pipe")


def test_a_failing_disk_is_not_a_bad_file(path, monkeypatch):
    with pytest.raises(StorageError, match="v: No such file"):
        read_volume("v", path.with_name("gone.h5"))

    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(Path, "open", fail)
    with pytest.raises(StorageError, match="Input/output error"):
        read_volume("v", path)


def test_a_rejected_file_is_closed_and_can_be_mended(path):
    before = h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE)
    with pytest.raises(BadVolume) as held:
        read_volume("v", edit(path, "dataset1/where", rscale=0.0))
    assert h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE) == before, held
    assert read_volume("v", edit(path, "dataset1/where", rscale=250.0)).sweeps[0].gate_m == 250


def test_reading_odim_loads_no_heavy_library(path):
    script = (
        "import sys, pathlib, edcm_io.volumes.odim_writer.cleaned, edcm_io.volumes.readers as r;"
        "r.read_volume('v', pathlib.Path(sys.argv[1]));"
        "print(*{'numba', 'xradar', 'xarray', 'scipy', 'pydantic'} & set(sys.modules))"
    )
    root = Path(__file__).parents[3]
    assert subprocess.check_output([sys.executable, "-c", script, path], cwd=root).split() == []


def test_mutants_are_read_or_rejected_by_name():
    results = list(mutations.run(range(300)))
    assert [result for result in results if result.outcome == "FAULT"] == []
    outcomes = Counter(result.outcome for result in results)
    assert outcomes["read"] > 30 and outcomes["rejected"] > 150


HEADING = b"PAGZ41 LZIB 011200\r\r\n"


def bulletin(content, heading=HEADING):
    return b"\x01\r\r\n123 \r\r\n" + heading + content + b"\r\r\n\x03"


def by_ftp(content):
    return b"%08d00%b" % (len(bulletin(content)), bulletin(content))


@pytest.mark.parametrize(
    "deliver",
    [
        bulletin,
        by_ftp,
        lambda content: HEADING + content,
        lambda content: b"PAGZ41 LZIB 011200 RRA\n" + content,
        lambda content: bulletin(content, b"SDUS54 KLIX 011200\r\r\nL2DLIX\r\r\n"),
        lambda content: bulletin(gzip.compress(content)),
        lambda content: gzip.compress(bulletin(content)),
    ],
)
def test_a_volume_in_a_wmo_bulletin_is_that_volume(path, deliver):
    plain = path.read_bytes()
    path.write_bytes(deliver(plain))
    assert read_volume("v", path).elevations_deg == (0.5, 0.7, 1.0, 1.5)
    assert odim_content("v", path) == plain


def test_a_bulletin_of_something_else_is_called_that(path):
    for delivered, expected in {
        by_ftp(path.read_bytes()) * 2: "several WMO bulletins",
        bulletin(bytes(200), b"SDUS54 KLIX 011200\r\r\nN0QLIX\r\r\n"): "Level III",
        bulletin(b"BUFR" + bytes(200)): "it is BUFR",
        HEADING: "it is empty",
    }.items():
        path.write_bytes(delivered)
        assert expected in cause(path)
