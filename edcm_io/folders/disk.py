"""A folder on a local or mounted file system."""

import codecs
import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from stat import S_ISDIR, S_ISREG

from edcm_io.folders.atomic import write_bytes
from edcm_io.folders.base import (
    Conflict,
    Download,
    Entry,
    Folder,
    Lock,
    Skip,
    Unreachable,
)
from edcm_io.folders.disk_errors import explain, naming, unless_stale
from edcm_io.folders.file_lock import file_lock
from edcm_io.folders.ranges import open_ranges

_SCRATCH = "tmp"
_ABANDONED_S = 3600


def _token(size: int, mtime: float) -> str:
    return f"{size}-{mtime:.6f}"


def open_file(path: Path) -> Download:
    """A stream whose failures are `StorageError`s: parsers would take an `OSError` for damage."""
    with naming(path):
        size = path.stat().st_size
        file = path.open("rb", buffering=0)

    def read(start: int, count: int) -> bytes:
        with naming(path):
            return os.pread(file.fileno(), count, start)

    return Download(open_ranges(read, size, close=file.close), size)


def _read(path: Path) -> tuple[bytes, str] | None:
    with suppress(FileNotFoundError), path.open("rb") as file:
        stat = os.fstat(file.fileno())
        return file.read(), _token(stat.st_size, stat.st_mtime)
    return None


class DiskFolder(Folder):
    def __init__(self, root: Path) -> None:
        self.url = str(root)
        self._root = root

    def read(self, key: str) -> tuple[bytes, str] | None:
        path = self._root / key
        with naming(path):
            with unless_stale():
                return _read(path)
            return _read(path)

    def get_range(self, key: str, start: int, count: int) -> bytes | None:
        path = self._root / key
        with naming(path), suppress(FileNotFoundError), path.open("rb") as file:
            file.seek(start if start >= 0 else max(file.seek(0, os.SEEK_END) + start, 0))
            return file.read(count)
        return None

    def source(self, key: str) -> Path | None:
        path = self._path(key)
        with naming(path), suppress(FileNotFoundError), path.open("rb"):
            return path
        return None

    def put(self, key: str, content: bytes) -> None:
        write_bytes(self._root / key, content, scratch=self._root / _SCRATCH)

    def swap(self, key: str, content: bytes, token: str | None) -> str:
        # Not atomic, and need not be: callers hold a lock that the kernel keeps for them.
        if self._token_of(key) != token:
            raise Conflict(f"{self._root / key}: another run has changed it")
        self.put(key, content)
        return self._token_of(key) or ""

    def delete(self, key: str) -> None:
        with naming(self._root / key):
            (self._root / key).unlink(missing_ok=True)

    def move(self, key: str, target: str) -> None:
        with naming(self._root / key):
            (self._root / target).parent.mkdir(parents=True, exist_ok=True)
            (self._root / key).replace(self._root / target)

    def children(self, key: str, skip: Skip | None = None) -> Iterator[Entry | Unreachable | str]:
        folder = self._path(key)
        with naming(folder):
            try:
                with os.scandir(folder) as scan:
                    found = list(scan)
            except FileNotFoundError:
                yield Unreachable(key, "there is no such folder: is its disk mounted?")
                return
        for one in found:
            # A name that is not UTF-8 is escaped, so that it can be stored and shown.
            name = os.fsencode(one.name).decode(errors="backslashreplace")
            # A name without a suffix may be a folder's, which only a look can tell.
            if skip and "." in name and skip(name):
                continue
            if child := _child(Path(one.path), f"{key}/{name}" if key else name):
                yield child

    @contextmanager
    def lock(self, name: str) -> Iterator[Lock]:
        with file_lock(self._root / "locks" / name) as lock:
            yield lock

    def prepare(self) -> None:
        with naming(self._root):
            (self._root / _SCRATCH).mkdir(parents=True, exist_ok=True)
            for left in (self._root / _SCRATCH).glob(".*.part*"):
                with suppress(FileNotFoundError):
                    if time.time() - left.stat().st_mtime > _ABANDONED_S:
                        left.unlink()

    def _token_of(self, key: str) -> str | None:
        with naming(self._root / key), suppress(FileNotFoundError):
            stat = (self._root / key).stat()
            return _token(stat.st_size, stat.st_mtime)
        return None

    def _path(self, key: str) -> Path:
        """Undoes the escapes of a listed name that is not UTF-8."""
        path = self._root / key
        if "\\x" in key and not os.path.exists(path):  # noqa: PTH110 (Path's can raise)
            return self._root / os.fsdecode(codecs.escape_decode(key.encode())[0])
        return path


def _child(path: Path, key: str) -> Entry | Unreachable | str | None:
    """None for a file that has just gone."""
    try:
        status = path.stat()
    except OSError as error:
        if os.path.islink(path):  # noqa: PTH114 (Path's raises where this says no)
            cause = f"it is a link to {os.fsencode(path.readlink()).decode(errors='replace')}"
            if error.errno == errno.ELOOP:
                return Unreachable(key, f"{cause}, which leads in a circle", may_hold_files=False)
            return Unreachable(key, f"{cause}, which leads nowhere ({error.strerror})")
        if error.errno in (errno.ESTALE, errno.ENOTCONN, errno.EHOSTDOWN, errno.ENODEV):
            return Unreachable(key, f"its disk does not answer ({error.strerror})")
        if error.errno == errno.ENOENT:
            return None
        raise explain(path, error) from error
    if S_ISREG(status.st_mode):
        return Entry(key, _token(status.st_size, status.st_mtime), status.st_size)
    if not S_ISDIR(status.st_mode):
        return Unreachable(key, "it is a pipe, a socket or a device", may_hold_files=False)
    if path.is_symlink() and any(
        above.resolve().is_relative_to(path.resolve())
        for above in path.parents[: key.count("/") + 1]
    ):
        return Unreachable(key, "it is a link to a folder above it", may_hold_files=False)
    return key
