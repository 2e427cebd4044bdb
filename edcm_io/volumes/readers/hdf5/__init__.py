"""HDF5 through h5py's low-level interface, never leaving the file.

The high-level one spends longer on a volume's attributes than on its data, and follows links to
other files. Chunks are inflated by libdeflate, which is faster than zlib and stops at their size.
"""

import contextlib
import io
import itertools
import math
import os
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import deflate
import h5py
import numpy as np
from h5py import h5a, h5d, h5f, h5g, h5i, h5l, h5o, h5p, h5s, h5t, h5z
from numpy.typing import NDArray

from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.checks import MAX_SWEEP_GATES, check_shape
from edcm_io.volumes.readers.hdf5.headers import Header, Headers, Read, Unusual

# h5py maps the library's failures onto all of these.
HDF5_ERRORS = (OSError, KeyError, ValueError, TypeError, RuntimeError)
_MAX_CHUNKS = 100_000
# CfRadial 1 keeps all the sweeps of a moment in one array.
_MAX_VALUES = 25 * MAX_SWEEP_GATES
_NUMBER, _TEXT = np.dtype(float), np.dtype("S1024")
_TEXT_TYPE = h5t.py_create(_TEXT)
_ACCESS = h5p.create(h5p.FILE_ACCESS)
# The plain driver, whose file descriptor `headers` reads through.
_ACCESS.set_fapl_sec2()
_ACCESS.set_fclose_degree(h5f.CLOSE_STRONG)
# Archives are read-only, and often on file systems that have no locks.
_ACCESS.set_file_locking(False, True)
# Each chunk is read once, so the library need not set up a cache for every dataset.
_ACCESS.set_cache(0, 1, 0, 0.0)


class Group:
    """A group and its attributes. One that is absent has no attributes and no members.

    It is only a path from the root, each step checked: opening a group costs more than using it.
    Its `header`, if it has the usual form, answers what it can without the library.
    """

    def __init__(
        self, root: Any, path: str = "", header: Header | None = None, *, present: bool = True
    ) -> None:
        self._root = root
        self._header = header
        self._key = path.encode("latin-1") or b"."
        self._present = present
        self.path = path

    def names(self) -> list[str]:
        members = self._members
        found = list(members or ())
        if self._present and members is None:
            self._root.links.iterate(found.append, obj_name=self._key)
        return [name.decode("latin-1") for name in found]

    def numbered(self, stem: str) -> list[str]:
        """Members such as `dataset2` and `dataset10`, by number."""
        names = (name for name in self.names() if name.startswith(stem))
        found = [name for name in names if name[len(stem) :].isdecimal()]
        return sorted(found, key=lambda name: int(name[len(stem) :]))

    def group(self, name: str) -> "Group":
        present, key = self._holds(name), name.encode("latin-1")
        header = self._header.member(key) if present and self._header and self._members else None
        return Group(self._root, self._path_of(name), header, present=present)

    def has(self, name: str) -> bool:
        if self._header:
            return self._header.has(name.encode())
        return self._present and h5a.exists(self._root, name.encode(), obj_name=self._key)

    def number(self, name: str) -> float | None:
        value = self._scalar(name, _NUMBER, h5t.NATIVE_DOUBLE)
        try:
            return None if value is None else float(value)
        except (TypeError, ValueError):
            raise Unreadable(f"{self._path_of(name)} is not a number") from None

    def need(self, name: str) -> float:
        value = self.number(name)
        if value is None:
            raise Unreadable(f"{self._path_of(name)} is missing")
        return value

    def text(self, name: str) -> str | None:
        value = self._scalar(name, _TEXT, _TEXT_TYPE)
        if value is None:
            return None
        raw = value if isinstance(value, bytes) else str(value).encode(errors="surrogateescape")
        raw = raw.partition(b"\0")[0].strip()
        try:
            return raw.decode()
        except UnicodeDecodeError:
            return raw.decode("latin-1")

    def array(self, name: str) -> NDArray[Any] | None:
        """An attribute of any shape and type, flattened."""
        if not self.has(name):
            return None
        value = h5py.Group(h5g.open(self._root, self._key)).attrs[name]
        return None if isinstance(value, h5py.Empty) else np.ravel(value)

    def image(self, name: str) -> NDArray[Any]:
        """A dataset of rays by gates, in this machine's byte order."""
        path = self._path_of(name)
        if not self._holds(name):
            raise Unreadable(f"{path} is missing")
        dataset = h5d.open(self._root, path.encode("latin-1"))
        layout = dataset.get_create_plist()
        _check_stored_inside(path, layout)
        shape, dtype = dataset.shape, dataset.dtype
        check_shape(path, shape or ())
        if dtype.kind not in "iuf" or dtype.itemsize > 8:
            raise Unreadable(f"{path} does not hold numbers")
        try:
            values = _read_image(path, dataset, layout, shape, dtype)
        except (*HDF5_ERRORS, deflate.DeflateError):
            raise Unreadable(f"{path} is damaged, or compressed in an unknown way") from None
        return values.astype(dtype.newbyteorder("="), copy=False)

    def check_self_contained(self) -> None:
        """Before a library that would follow them is given the file: no links, nothing huge."""
        links: list[tuple[bytes, int]] = []
        self._root.links.visit(lambda name, link: links.append((name, link.type)), info=True)
        for name, kind in links:
            path = name.decode("latin-1")
            if kind != h5l.TYPE_HARD:
                raise _link_refused(path)
            member = h5o.open(self._root, name)
            if isinstance(member, h5d.DatasetID):
                _check_stored_inside(path, member.get_create_plist())
                if math.prod(member.shape or ()) > _MAX_VALUES:
                    raise Unreadable(f"{path} claims more than the limit of {_MAX_VALUES} values")

    def _scalar(self, name: str, dtype: np.dtype[Any], kind: Any) -> Any:
        if not self._present:
            return None
        if self._header:
            with contextlib.suppress(Unusual):
                return self._header.value(name.encode())
        buffer = np.zeros((), dtype)
        try:
            attribute = h5a.open(self._root, name.encode(), obj_name=self._key)
            # `read` trusts the buffer to be large enough.
            if attribute.get_space().get_simple_extent_npoints() == 1:
                attribute.read(buffer, kind)
                return buffer.item()
        except HDF5_ERRORS:
            pass  # It is absent, damaged, or of a type that does not convert: find out which.
        values = self.array(name)
        if values is not None and values.size != 1:
            raise Unreadable(f"{self._path_of(name)} has {values.size} values in place of one")
        return None if values is None else values.item()

    @property
    def _members(self) -> dict[bytes, int] | None:
        try:
            return self._header.members() if self._header else None
        except Unusual:
            self._header = None
            return None

    def _holds(self, name: str) -> bool:
        if (members := self._members) is not None:
            return name.encode("latin-1") in members
        path = self._path_of(name)
        key, links = path.encode("latin-1"), self._root.links
        if not (self._present and links.exists(key)):
            return False
        if links.get_info(key).type != h5l.TYPE_HARD:
            raise _link_refused(path)
        return True

    def _path_of(self, name: str) -> str:
        return f"{self.path}/{name}" if self.path else name


def most_local(groups: Sequence[Group], name: str) -> float | None:
    """The number from the first group that has it."""
    return next((value for group in groups if (value := group.number(name)) is not None), None)


@contextlib.contextmanager
def open_root(source: bytes | Path) -> Iterator[Group]:
    if isinstance(source, Path):
        file = h5f.open(os.fsencode(source), h5f.ACC_RDONLY, _ACCESS)
    else:
        try:
            file = h5f.open_file_image(source)
        except HDF5_ERRORS:
            # That way of opening is the fastest, but only this one says why it fails.
            h5py.File(io.BytesIO(source)).close()
            raise
    try:
        yield Group(h5g.open(file, b"/"), header=Headers.root(_reader(source, file)))
    finally:
        # `close` would also go through every identifier in the process.
        h5i.dec_ref(file)


def _reader(source: bytes | Path, file: Any) -> Read:
    if isinstance(source, Path):
        return partial(os.pread, file.get_vfd_handle())
    return lambda size, address: source[address : address + size]


def _link_refused(path: str) -> Unreadable:
    return Unreadable(f"{path} is a link, and links are not followed")


def _check_stored_inside(path: str, layout: Any) -> None:
    if layout.get_layout() == h5d.VIRTUAL or layout.get_external_count():
        raise Unreadable(f"{path} is stored in another file, which is not opened")


def _read_image(
    path: str, dataset: Any, layout: Any, shape: tuple[int, int], dtype: np.dtype[Any]
) -> NDArray[Any]:
    if layout.get_layout() == h5d.CHUNKED:
        chunk = layout.get_chunk()
        count = math.prod(-(-size // step) for size, step in zip(shape, chunk, strict=True))
        # Chunks that overhang a sweep's edges can double it each way, and no sound file does more.
        if count * math.prod(chunk) > 4 * MAX_SWEEP_GATES or count > _MAX_CHUNKS:
            raise Unreadable(
                f"{path} claims {count} chunks of {chunk[0]} by {chunk[1]} gates; "
                f"the limit is {_MAX_CHUNKS} chunks, of {4 * MAX_SWEEP_GATES} gates together"
            )
        filters = [layout.get_filter(i)[0] for i in range(layout.get_nfilters())]
        plain = filters in ([h5z.FILTER_DEFLATE], [h5z.FILTER_SHUFFLE, h5z.FILTER_DEFLATE])
        if plain and dataset.get_num_chunks() == count:
            values = _inflate(dataset, shape, chunk, dtype, shuffled=len(filters) == 2)
            if values is not None:
                return values
    values = np.empty(shape, dtype)
    dataset.read(h5s.ALL, h5s.ALL, values)
    return values


def _inflate(
    dataset: Any,
    shape: tuple[int, int],
    chunk: tuple[int, int],
    dtype: np.dtype[Any],
    *,
    shuffled: bool,
) -> NDArray[Any] | None:
    """The whole array; None if the writer skipped a filter, which the library then sorts out."""
    size = math.prod(chunk) * dtype.itemsize
    buffer = np.empty(2 * size + 1024, np.uint8)
    corners = range(0, shape[0], chunk[0]), range(0, shape[1], chunk[1])
    raw = bytearray()
    for corner in itertools.product(*corners):
        skipped, packed = dataset.read_direct_chunk(corner, out=buffer)
        if skipped:
            return None
        inflated = deflate.zlib_decompress(packed, size)
        if len(inflated) != size:
            raise ValueError("a chunk is short")
        raw += inflated
    octets = np.frombuffer(raw, np.uint8)
    if shuffled:
        octets = octets.reshape(-1, dtype.itemsize, size // dtype.itemsize).swapaxes(1, 2).ravel()
    tiles = octets.view(dtype).reshape(*map(len, corners), *chunk)
    values = tiles.swapaxes(1, 2).reshape(len(tiles) * chunk[0], -1)
    return np.ascontiguousarray(values[: shape[0], : shape[1]])
