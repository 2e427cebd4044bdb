"""An HDF5 file, which the library opens only when the short cut cannot answer."""

import contextlib
import io
import os
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np
from h5py import h5d, h5f, h5g, h5i, h5p, h5s
from numpy.typing import NDArray

from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.checks import check_shape
from edcm_io.volumes.readers.hdf5.chunks import PLAIN_FILTERS, Chunking, Corner
from edcm_io.volumes.readers.hdf5.headers import Header, Headers, Unusual

# h5py maps the library's failures onto all of these.
HDF5_ERRORS = (OSError, KeyError, ValueError, TypeError, RuntimeError)
_ACCESS = h5p.create(h5p.FILE_ACCESS)
# The plain driver, which has a file descriptor.
_ACCESS.set_fapl_sec2()
_ACCESS.set_fclose_degree(h5f.CLOSE_STRONG)
# Archives are read-only, and often on file systems that have no locks.
_ACCESS.set_file_locking(False, True)
# Each chunk is read once, so the library need not set up a cache for every dataset.
_ACCESS.set_cache(0, 1, 0, 0.0)


class File:
    def __init__(self, source: bytes | Path) -> None:
        self._source, self._closing = source, contextlib.ExitStack()
        if isinstance(source, Path):
            self._descriptor = os.open(source, os.O_RDONLY)
            self._closing.callback(os.close, self._descriptor)

    @classmethod
    def already_open(cls, file: h5py.File) -> Self:
        """One that is being written, and so can be read only through the library."""
        wrapped = cls(b"")
        wrapped.root = file["/"].id
        return wrapped

    def close(self) -> None:
        self._closing.close()

    def header(self) -> Header | None:
        """The root's. If it has not the usual form, the library says whether the file is sound."""
        header = Headers.root(self._read)
        if header is None:
            _ = self.root
        return header

    @cached_property
    def root(self) -> Any:
        """The library's."""
        source = self._source
        if isinstance(source, Path):
            file = h5f.open(os.fsencode(source), h5f.ACC_RDONLY, _ACCESS)
        else:
            file = _open_image(source)
        # `close` would also go through every identifier in the process.
        self._closing.callback(h5i.dec_ref, file)
        if isinstance(source, Path) and not os.path.sameopenfile(
            self._descriptor, file.get_vfd_handle()
        ):
            raise OSError("it was replaced while it was being read")
        return h5g.open(file, b"/")

    def image(self, path: str) -> NDArray[Any]:
        """A dataset of rays by gates, through the library."""
        dataset = h5d.open(self.root, path.encode("latin-1"))
        layout = dataset.get_create_plist()
        check_stored_inside(path, layout)
        shape, dtype = dataset.shape, dataset.dtype
        check_shape(path, shape or ())
        if dtype.kind not in "iuf" or dtype.itemsize > 8:
            raise Unreadable(f"{path} does not hold numbers")
        try:
            return _values(path, dataset, layout)
        except HDF5_ERRORS:
            raise Unreadable(f"{path} is damaged, or compressed in an unknown way") from None

    def _read(self, size: int, address: int) -> bytes:
        if isinstance(self._source, Path):
            return os.pread(self._descriptor, size, address)
        return self._source[address : address + size]


def check_stored_inside(path: str, layout: Any) -> None:
    if layout.get_layout() == h5d.VIRTUAL or layout.get_external_count():
        raise Unreadable(f"{path} is stored in another file, which is not opened")


def _open_image(content: bytes) -> Any:
    try:
        return h5f.open_file_image(content)
    except HDF5_ERRORS:
        # That way of opening is the fastest, but only this one says why it fails.
        h5py.File(io.BytesIO(content)).close()
        raise


def _values(path: str, dataset: Any, layout: Any) -> NDArray[Any]:
    if layout.get_layout() == h5d.CHUNKED:
        filters = [layout.get_filter(i)[0] for i in range(layout.get_nfilters())]
        form = Chunking(dataset.shape, layout.get_chunk(), dataset.dtype, len(filters) == 2)
        if form.excess:
            raise Unreadable(f"{path} claims {form.excess}")
        if filters in PLAIN_FILTERS and dataset.get_num_chunks() == form.count:
            buffer = np.empty(form.most_packed_bytes, np.uint8)
            with contextlib.suppress(Unusual):
                return form.inflate(partial(_direct_chunk, dataset, buffer))
    values = np.empty(dataset.shape, dataset.dtype)
    dataset.read(h5s.ALL, h5s.ALL, values)
    return values


def _direct_chunk(dataset: Any, buffer: NDArray[np.uint8], corner: Corner) -> Any:
    skipped, packed = dataset.read_direct_chunk(corner, out=buffer)
    if skipped:
        # The writer left out a filter, which the library sorts out.
        raise Unusual
    return packed
