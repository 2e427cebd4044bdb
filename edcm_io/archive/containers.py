"""Tar and zip, known by their content, as a run of members."""

import bz2
import errno
import gzip
import lzma
import os
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import IO, Any, NamedTuple

import zstandard

from edcm_io.archive.scratch import BLOCK_BYTES
from edcm_io.archive.zip_members import METHODS, ZipMember
from edcm_io.errors import StorageError

_WRAPPERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: zstandard.ZstdDecompressor().stream_reader(
        stream, read_across_frames=True, closefd=False
    ),
}
_OTHER_KINDS = {b"PK\x03\x04": "zip", b"7z\xbc\xaf\x27\x1c": "7z", b"Rar!\x1a\x07": "RAR"}
# One DataMet volume is a tar of such files.
_DATAMET_NAMES = (b"/navigation.txt\0", b"/archiviation.txt\0", b"/SCAN.dat\0")
_DATAMET_HEAD_BYTES = 64 << 10
# Both libraries take a table of contents, or a long name, into memory.
_LONGEST_READ_BYTES = 32 << 20
_LIBRARY_ERRORS = (
    *(tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, zstandard.ZstdError),
    *(ValueError, OverflowError, RuntimeError, IndexError),
)
_LINK = "it is a link or a device, not a file"


class Broken(Exception):
    """The bundle cannot be read further. The members before this point are sound."""


class Refused(Exception):
    """No member of the bundle may be used."""


class Item(NamedTuple):
    """A member as its bundle lists it, to be opened before the next is asked for; or why not."""

    name: str
    size: int
    open: Callable[[], Any]
    cause: str | None = None


def kind_of(stream: IO[bytes]) -> str | None:
    """`tar`, `zip`, `7z`, `RAR` or None. The stream is left at its start."""
    with suppress(Broken, Refused), _explained(Refused):
        try:
            plain = _unwrapped(stream)
            head = plain.read(tarfile.BLOCKSIZE)
            if plain is stream and (kind := _by_start(_OTHER_KINDS, head)):
                return str(kind)
            tarfile.TarInfo.frombuf(head, "utf-8", "replace")
            with suppress(Broken, Refused), _explained(Refused):
                head += plain.read(_DATAMET_HEAD_BYTES)
            return None if any(name in head for name in _DATAMET_NAMES) else "tar"
        finally:
            stream.seek(0)
    return None


def tar_items(stream: IO[bytes], count_bytes: Callable[[int], None]) -> Iterator[Item]:
    """Reads forward only. `count_bytes` is told of all that is inflated, and may raise."""
    plain = _unwrapped(stream)
    # A checksum at the end cannot say which member is wrong.
    damaged = Broken if plain is stream else Refused
    forward = _Forward(plain, count_bytes, damaged)
    with _explained(Broken), tarfile.TarFile(fileobj=forward, encoding="utf-8") as tar:  # type: ignore[arg-type]
        while member := tar.next():
            if not member.isdir():
                opener = partial(_open_tarred, tar, member)
                forward.header_bytes = None
                yield Item(member.name, member.size, opener, None if member.isreg() else _LINK)
            forward.header_bytes = 0
    # The library takes a header that it cannot read for the end.
    more = any(forward.last_read)
    while block := forward.read_some(BLOCK_BYTES):
        more = more or block.count(0) < len(block)
    if more:
        raise Broken("it is damaged, or several tars were joined")


def zip_items(stream: IO[bytes]) -> list[Item]:
    """In the order in which they lie."""
    try:
        with _explained(Refused):
            bundle = zipfile.ZipFile(_Bounded(stream))
    except _Damaged:
        raise Refused("it is truncated or damaged: a zip's list of members is missing") from None
    members = sorted(bundle.infolist(), key=lambda member: member.header_offset)
    # The library does not notice when one damaged entry swallows the next.
    if _stated_members(stream) not in (len(members) & 0xFFFF, 0xFFFF):
        raise Refused("its list of members is damaged")
    return [
        Item(
            member.filename,
            member.file_size,
            partial(ZipMember, bundle, member),
            _zip_cause(member),
        )
        for member in members
        if not member.filename.endswith("/")
    ]


@contextmanager
def reading_member() -> Iterator[None]:
    """Turns what the libraries raise for a bad member into `Broken`."""
    with _explained(Broken):
        yield


class _Damaged(Refused):
    pass


@contextmanager
def _explained(damaged: type[Exception]) -> Iterator[None]:
    # Made only when raised: held in this frame, it would keep the bundle's scratch space in use.
    damage = partial(_Damaged if damaged is Refused else damaged, "it is damaged")
    try:
        yield
    except EOFError:
        raise Broken("it is truncated") from None
    except _LIBRARY_ERRORS:
        raise damage() from None
    except OSError as error:
        if str(error).startswith("Not a gzipped file"):
            raise Broken("what follows its end is not gzip") from None
        if error.errno in (None, errno.EINVAL):
            raise damage() from None
        raise StorageError(f"a bundle cannot be read: {error.strerror}") from error


def _by_start(table: dict[bytes, Any], head: bytes) -> Any:
    return next((value for start, value in table.items() if head.startswith(start)), None)


def _unwrapped(stream: IO[bytes]) -> IO[bytes]:
    wrapper = _by_start(_WRAPPERS, stream.read(8))
    stream.seek(0)
    return wrapper(stream) if wrapper else stream


def _stated_members(stream: IO[bytes]) -> int:
    """The count in a zip's last record, which a comment of up to 64 KiB may follow."""
    with _explained(Refused):
        stream.seek(max(stream.seek(0, os.SEEK_END) - (65 << 10), 0))
        record = stream.read().rpartition(b"PK\x05\x06")[2]
    return int.from_bytes(record[6:8], "little")


def _open_tarred(tar: tarfile.TarFile, member: tarfile.TarInfo) -> Any:
    """The library's own file copies each block twice, and is needed only to fill in holes."""
    if member.issparse():
        return tar.extractfile(member)
    tar.fileobj.seek(member.offset_data)
    return tar.fileobj


def _zip_cause(member: zipfile.ZipInfo) -> str | None:
    if member.flag_bits & 1:
        return "it is encrypted"
    if member.compress_type not in METHODS:
        return f"it is packed by zip's method {member.compress_type}: pack it again with deflate"
    return _LINK if stat.S_ISLNK(member.external_attr >> 16) else None


def _check_read(size: int) -> None:
    if size > _LONGEST_READ_BYTES:
        raise Refused(f"its list of members is over the limit of {_LONGEST_READ_BYTES >> 20} MiB")


class _Bounded:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.seek, self.tell, self.seekable = stream.seek, stream.tell, stream.seekable

    def read(self, size: int = -1) -> bytes:
        _check_read(size)
        return self._stream.read(size)


class _Forward:
    """What `tarfile` needs of a file, from a stream that cannot go back."""

    def __init__(
        self, plain: IO[bytes], count_bytes: Callable[[int], None], damaged: type[Exception]
    ) -> None:
        self._plain, self._count_bytes, self._damaged = plain, count_bytes, damaged
        self._position = 0
        self.last_read = b""
        # What has been read of a member's headers, in however many reads; None during its content.
        self.header_bytes: int | None = 0

    def read_some(self, size: int) -> bytes:
        with _explained(self._damaged):
            block = self._plain.read(size)
        self._position += len(block)
        self._count_bytes(len(block))
        return block

    def read(self, size: int) -> bytes:
        if self.header_bytes is not None:
            self.header_bytes += max(size, 0)
        _check_read(self.header_bytes or size)
        return self._read_all(size)

    def _read_all(self, size: int) -> bytes:
        self.last_read = self.read_some(max(size, 0))
        if len(self.last_read) < size:
            raise Broken("it is truncated")
        return self.last_read

    def tell(self) -> int:
        return self._position

    def seekable(self) -> bool:
        return True

    def seek(self, position: int) -> None:
        if position < self._position:
            raise Broken("it is damaged")
        while self._position < position:
            self._read_all(min(position - self._position, BLOCK_BYTES))
