"""The content of an archive's files, whether they lie loose or in bundles."""

import io
import threading
from pathlib import Path
from typing import IO
from weakref import WeakValueDictionary

from edcm_io.archive.bundles import Bundle, bundle_of, unpack
from edcm_io.archive.containers import kind_of
from edcm_io.errors import BadVolume
from edcm_io.folders import Entry, open_folder
from edcm_io.folders.base import Download
from edcm_io.folders.disk import open_file
from edcm_io.folders.location import Location
from edcm_io.volumes.readers import MAX_FILE_BYTES

KEPT_BYTES = 4 << 30
_KEPT_BUNDLES = 1000
_ALWAYS_KEPT = 2

Key = tuple[Location, str, str]


class FileGone(Exception):
    """A file that was listed can no longer be had."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


class _Recent:
    """Holds on to the bundles that were last added."""

    def __init__(self) -> None:
        self._bundles: dict[Bundle, None] = {}
        self._guard = threading.Lock()

    def add(self, bundle: Bundle) -> None:
        with self._guard:
            kept = self._bundles
            kept[bundle] = kept.pop(bundle, None)
            while len(kept) > _ALWAYS_KEPT and (
                len(kept) > _KEPT_BUNDLES or sum(one.size for one in kept) > KEPT_BYTES
            ):
                del kept[next(iter(kept))]

    def clear(self) -> None:
        with self._guard:
            self._bundles.clear()


# A bundle that anything in this process still holds is not unpacked again.
_unpacked: WeakValueDictionary[Key, Bundle] = WeakValueDictionary()
_unpacking: "WeakValueDictionary[Key, threading.Lock]" = WeakValueDictionary()
_guard = threading.Lock()
# Those that other days of the run will need.
for_later = _Recent()


class SourceFiles:
    """Shared among threads. Raises `FileGone`, `BadVolume`, and the folder's `StorageError`s."""

    def __init__(self, source: Location) -> None:
        self._source = source
        self._archive = open_folder(source)
        self._recent = _Recent()

    def open(self, file: Entry) -> bytes | Path | Bundle:
        """A bundle's members are quick to open for as long as the `Bundle` is held."""
        holder = bundle_of(file.name, file.token)
        if holder is None:
            return self._open_once(file)
        try:
            bundle = self._open_once(holder)
        except (FileGone, BadVolume):
            raise FileGone(file.name) from None
        if not isinstance(bundle, Bundle):
            raise FileGone(file.name)
        self._recent.add(bundle)
        return member_content(bundle, file.name.removeprefix(f"{holder.name}/"), file.name)

    def open_start(self, file: Entry, enough_bytes: int | None) -> bytes | Path | Bundle:
        """Like `open`, for a listed file; but of a bundle only the first members are unpacked."""
        source = self._archive.source(file.name)
        if source is None:
            raise FileGone(file.name)
        remote = isinstance(source, Download)
        stream, size = _stream_of(source)
        with stream:
            if kind_of(stream):
                return unpack(stream, size, remote=remote, enough_bytes=enough_bytes)
            _check_size(file.name, size)
            return stream.read() if isinstance(source, Download) else source

    def _open_once(self, file: Entry) -> bytes | Path | Bundle:
        key = (self._source, file.name, file.token)
        with _guard:
            turn = _unpacking.setdefault(key, threading.Lock())
        with turn:
            opened = _unpacked.get(key) or self.open_start(file, None)
            if isinstance(opened, Bundle):
                _unpacked[key] = opened
            return opened


def member_content(bundle: Bundle, member: str, name: str) -> bytes:
    """`name` is what to call it in an error."""
    if member not in bundle.members:
        raise FileGone(name)
    content, cause = bundle.members[member]
    if content is None:
        raise BadVolume(name, str(cause))
    _check_size(name, content.size)
    return content.read()


def _stream_of(source: bytes | Path | Download) -> tuple[IO[bytes], int]:
    if isinstance(source, Download):
        return source
    if isinstance(source, bytes):
        return io.BytesIO(source), len(source)
    return open_file(source)


def _check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise BadVolume(name, f"it is over the limit of {MAX_FILE_BYTES >> 20} MiB")
