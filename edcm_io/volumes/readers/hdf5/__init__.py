"""HDF5 through h5py's low-level interface, never leaving the file.

The high-level one spends longer on a volume's attributes than on its data, and follows links to
other files.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5l, h5o, h5t
from numpy.typing import NDArray

from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.checks import MAX_SWEEP_GATES, check_shape
from edcm_io.volumes.readers.hdf5.file import HDF5_ERRORS, File, check_stored_inside
from edcm_io.volumes.readers.hdf5.headers import Header, Unusual

__all__ = ["HDF5_ERRORS", "File", "Group", "most_local", "open_root"]

# CfRadial 1 keeps all the sweeps of a moment in one array.
_MAX_VALUES = 25 * MAX_SWEEP_GATES
_NUMBER, _TEXT = np.dtype(float), np.dtype("S1024")
_TEXT_TYPE = h5t.py_create(_TEXT)


class Group:
    """A group and its attributes. One that is absent has no attributes and no members.

    It is only a path from the root, each step checked: opening a group costs more than using it.
    Its `header`, if it has the usual form, answers what it can without the library.
    """

    def __init__(
        self, file: File, path: str = "", header: Header | None = None, *, present: bool = True
    ) -> None:
        self._file = file
        self._header = header
        self._key = path.encode("latin-1") or b"."
        self._present = present
        self.path = path

    def names(self) -> list[str]:
        members = self._members
        found = list(members or ())
        if self._present and members is None:
            self._file.root.links.iterate(found.append, obj_name=self._key)
        return [name.decode("latin-1") for name in found]

    def numbered(self, stem: str) -> list[str]:
        """Members such as `dataset2` and `dataset10`, by number."""
        names = (name for name in self.names() if name.startswith(stem))
        found = [name for name in names if name[len(stem) :].isdecimal()]
        return sorted(found, key=lambda name: int(name[len(stem) :]))

    def group(self, name: str) -> "Group":
        present, key = self._holds(name), name.encode("latin-1")
        header = self._header.member(key) if present and self._header and self._members else None
        return Group(self._file, self._path_of(name), header, present=present)

    def has(self, name: str) -> bool:
        if self._header:
            return self._header.has(name.encode())
        return self._present and h5a.exists(self._file.root, name.encode(), obj_name=self._key)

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
        value = h5py.Group(h5g.open(self._file.root, self._key)).attrs[name]
        return None if isinstance(value, h5py.Empty) else np.ravel(value)

    def image(self, name: str) -> NDArray[Any]:
        """A dataset of rays by gates, in this machine's byte order."""
        path = self._path_of(name)
        if not self._holds(name):
            raise Unreadable(f"{path} is missing")
        try:
            values = self._image_by_short_cut(name)
        except (Unusual, KeyError, ValueError):
            values = self._file.image(path)
        return values.astype(values.dtype.newbyteorder("="), copy=False)

    def check_self_contained(self) -> None:
        """Before a library that would follow them is given the file: no links, nothing huge."""
        links: list[tuple[bytes, int]] = []
        self._file.root.links.visit(lambda name, link: links.append((name, link.type)), info=True)
        for name, kind in links:
            path = name.decode("latin-1")
            if kind != h5l.TYPE_HARD:
                raise _link_refused(path)
            member = h5o.open(self._file.root, name)
            if isinstance(member, h5d.DatasetID):
                check_stored_inside(path, member.get_create_plist())
                if math.prod(member.shape or ()) > _MAX_VALUES:
                    raise Unreadable(f"{path} claims more than the limit of {_MAX_VALUES} values")

    def _image_by_short_cut(self, name: str) -> NDArray[Any]:
        header = self._header and self._header.member(name.encode("latin-1"))
        if not header:
            raise Unusual
        form, chunks = header.chunks()
        check_shape(self._path_of(name), form.shape)
        return form.inflate(chunks.__getitem__)

    def _scalar(self, name: str, dtype: np.dtype[Any], kind: Any) -> Any:
        if not self._present:
            return None
        if self._header:
            with contextlib.suppress(Unusual):
                return self._header.value(name.encode())
        buffer = np.zeros((), dtype)
        try:
            attribute = h5a.open(self._file.root, name.encode(), obj_name=self._key)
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
        key, links = path.encode("latin-1"), self._file.root.links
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
    with contextlib.closing(File(source)) as file:
        yield Group(file, header=file.header())


def _link_refused(path: str) -> Unreadable:
    return Unreadable(f"{path} is a link, and links are not followed")
