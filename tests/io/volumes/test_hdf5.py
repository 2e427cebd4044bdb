"""The short cut through HDF5's headers gives what the library gives."""

import io
import zlib
from random import Random

import h5py
import numpy as np
import pytest

from edcm_io.volumes.readers import hdf5
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.hdf5.headers import Headers, Unusual
from tests.odim_files import write_odim

ATTRIBUTES = {
    **{
        f"as {kind}": np.array(100, kind)
        for kind in ("u1", ">u2", "<u8", ">f4", "<f4", ">f8", "f2")
    },
    **{f"negative {kind}": np.array(-3, kind) for kind in ("i1", ">i4", "<i8", "f8")},
    "one of one": np.array([[2.5]]),
    "two": np.array([1.0, 2.0]),
    "none": np.zeros(0),
    "null": h5py.Empty("f"),
    "fixed": np.bytes_("Røst ".encode()),
    "padded": np.array(b"0.5", "S12"),
    "long": np.bytes_(b"x" * 2000),
    "variable": "DBZH",
    "true": np.True_,
}


def answer(ask, *arguments):
    try:
        return repr(ask(*arguments))
    except Unreadable as error:
        return f"refused: {error}"


def everything(group, model):
    """All that can be asked of a group, by the names that h5py finds in it."""
    found = [group.names(), group.has("absent"), group.number("absent"), group.group("no").names()]
    for name in model.attrs:
        found += [group.has(name), answer(group.number, name), answer(group.text, name)]
    for name in model:
        if not isinstance(model.get(name, getlink=True), h5py.HardLink):
            found.append(answer(group.group, name))
        elif isinstance(model[name], h5py.Group):
            found.append(everything(group.group(name), model[name]))
        elif name == "data":
            found.append(answer(lambda: digest(group.image("data"))))
    return found


def digest(values):
    return values.dtype, values.shape, zlib.crc32(values)


def assert_same_as_the_library(path, monkeypatch):
    with h5py.File(io.BytesIO(path.read_bytes())) as model:
        with monkeypatch.context() as patch, hdf5.open_root(path) as root:
            patch.setattr(root, "_header", None)
            expected = everything(root, model)
        for source in (path, path.read_bytes()):
            with hdf5.open_root(source) as root:
                assert everything(root, model) == expected, path


def root_of(content):
    return Headers.root(lambda size, address: content[address : address + size])


@pytest.mark.parametrize("layout", ["earliest", "latest"])
def test_every_kind_of_attribute_and_member(tmp_path, monkeypatch, layout):
    with h5py.File(path := tmp_path / "kinds.h5", "w", libver=layout) as file:
        for group in (file, file.create_group("a/b"), file.create_group("t", track_order=True)):
            group.attrs.update(ATTRIBUTES)
        for number in range(300):
            file.create_group(f"many/dataset{number}")
        file["a/soft"], file["a/b/far"] = h5py.SoftLink("/t"), h5py.ExternalLink("other.h5", "/")
    assert_same_as_the_library(path, monkeypatch)
    root = root_of(path.read_bytes())
    if layout == "earliest":
        assert (root.value(b"as >f4"), root.value(b"negative i1")) == (100, -3)
        assert len(root.member(b"many").members()) == 300
    else:
        assert root is None


@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "<i4", "<f4", ">f8", "f2"])
@pytest.mark.parametrize(
    ("options", "usual"),
    [
        ({"chunks": (36, 50)}, True),
        ({"chunks": (7, 9), "shuffle": True}, True),
        ({"chunks": (2, 3)}, True),
        ({"chunks": (64, 64), "maxshape": (None, None)}, True),
        ({"fletcher32": True}, False),
        ({"compression": None}, False),
    ],
    ids=["whole", "overhanging", "a deep tree", "larger", "checksummed", "contiguous"],
)
def test_every_kind_of_sweep(tmp_path, dtype, options, usual):
    values = np.random.default_rng(0).integers(0, 100, (36, 50)).astype(dtype)
    with h5py.File(path := tmp_path / "sweep.h5", "w") as file:
        file.create_dataset("data", data=values, **{"compression": "gzip"} | options)
    for source in (path, path.read_bytes()):
        with hdf5.open_root(source) as root:
            np.testing.assert_array_equal(root.image("data"), values)
            assert ("root" not in vars(root._file)) == (usual and dtype != "f2")


def test_chunks_that_were_never_written_or_not_deflated_are_left_to_the_library(tmp_path):
    with h5py.File(path := tmp_path / "sweep.h5", "w") as file:
        for name in ("sparse", "plain"):
            file.create_dataset(name, (4, 6), "u1", chunks=(2, 6), compression="gzip", fillvalue=9)
            file[name][:2] = 1
        file["plain"].id.write_direct_chunk((2, 0), bytes([9] * 12), filter_mask=1)
    with hdf5.open_root(path) as root:
        for name in ("sparse", "plain"):
            assert root.image(name).tolist() == [[code] * 6 for code in (1, 1, 9, 9)]


def test_a_file_that_is_replaced_in_mid_read_is_not_mixed_with_the_new_one(tmp_path):
    with hdf5.open_root(path := write_odim(tmp_path / "volume.h5")) as root:
        write_odim(tmp_path / "new.h5").replace(path)
        with pytest.raises(OSError, match="replaced"):
            root.group("where").array("lat")


def test_one_real_file_of_each_folder(radar, monkeypatch):
    files = {path.parent: path for path in sorted(radar.rglob("*.h5")) if h5py.is_hdf5(path)}
    assert sum(root_of(path.read_bytes()) is not None for path in files.values()) > 5
    for path in files.values():
        assert_same_as_the_library(path, monkeypatch)


def test_damage_is_left_to_the_library(tmp_path):
    sound, random, left = write_odim(tmp_path / "volume.h5").read_bytes(), Random(0), 0

    def walk(header, depth):
        for name in (b"elangle", b"quantity", b"date"):
            header.value(name)
        for name in header.members() if depth else ():
            if member := header.member(name):
                member.chunks() if name == b"data" else walk(member, depth - 1)

    for _ in range(300):
        damaged = bytearray(sound)
        for _ in range(30):
            damaged[random.randrange(len(sound))] = random.choice([0, 1, 255])
        try:
            if root := root_of(bytes(damaged)):
                walk(root, 4)
        except Unusual:
            left += 1
    assert left
