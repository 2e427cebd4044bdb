"""What a folder can do, on disk or in a bucket."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple, Protocol, TypeVar

from edcm_io.errors import StorageError

A = TypeVar("A")
B = TypeVar("B")

LOCK_WAIT_S = 3600.0


class AccessRefused(StorageError):
    """The credentials, the permissions or the address are wrong: waiting will not help."""


class CredentialsRefused(AccessRefused):
    """No request at all will succeed, so nothing may be concluded about any file."""


class NeedsRestoring(AccessRefused):
    """An object is there, but cannot be had until its owner restores it or its key."""

    def __init__(self, where: str, cause: str) -> None:
        super().__init__(where, cause)
        self.where = where
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.where}: {self.cause}"


class Conflict(StorageError):
    """Another writer got there first."""


class LockLost(StorageError):
    """A lock has passed to another run."""


class Entry(NamedTuple):
    """A file, by its path within the folder. The token changes whenever the file does."""

    name: str
    token: str
    size: int


class Unreachable(NamedTuple):
    """Something in a folder that is neither a file nor a folder that can be entered."""

    name: str
    cause: str
    may_hold_files: bool = True


class Download(NamedTuple):
    """A file too large to take into memory unseen. Reading it in order costs one request."""

    stream: IO[bytes]
    size: int


class Lock(Protocol):
    def check(self) -> None:
        """Raise `LockLost` unless the lock is still ours."""


# Given a file's name: None if it is wanted, or else the name to go on listing from.
Skip = Callable[[str], str | None]


class Folder(ABC):
    """Keys are literal paths with `/` between their parts, never patterns."""

    url: str

    @abstractmethod
    def read(self, key: str) -> tuple[bytes, str] | None:
        """The content and its token, or None if there is no such file."""

    def get(self, key: str) -> bytes | None:
        found = self.read(key)
        return found[0] if found else None

    @abstractmethod
    def get_range(self, key: str, start: int, count: int) -> bytes | None:
        """Up to `count` bytes from `start`, which counts from the end if it is negative."""

    @abstractmethod
    def source(self, key: str) -> bytes | Path | Download | None:
        """The file in the form that is cheapest to hand to a reader, or None if it is gone."""

    @abstractmethod
    def put(self, key: str, content: bytes) -> None:
        """Write a file whole or not at all."""

    @abstractmethod
    def swap(self, key: str, content: bytes, token: str | None) -> str:
        """Write only over that token (None: over nothing) or raise `Conflict`; give the new one."""

    @abstractmethod
    def delete(self, key: str) -> None: ...

    @abstractmethod
    def move(self, key: str, target: str) -> None: ...

    @abstractmethod
    def children(self, key: str, skip: Skip | None = None) -> Iterator[Entry | Unreachable | str]:
        """The files directly in a folder, and the keys of its subfolders."""

    def files(self, key: str) -> Iterator[Entry]:
        """Every file below a folder."""
        for child in self.children(key):
            if isinstance(child, Entry):
                yield child
            elif isinstance(child, str):
                yield from self.files(child)

    @abstractmethod
    def lock(self, name: str) -> AbstractContextManager[Lock]:
        """Wait for a lock that frees itself when its holder dies."""

    @abstractmethod
    def prepare(self) -> None:
        """Make the folder ready to hold a store, or say why it cannot."""


def in_parallel(function: Callable[[A], B], items: Iterable[A], threads: int = 8) -> Iterator[B]:
    """`map` that overlaps the waits for storage, and holds few results at a time."""
    remaining = iter(items)
    executor = ThreadPoolExecutor(threads)
    try:
        ahead = [executor.submit(function, item) for item in islice(remaining, 2 * threads)]
        while ahead:
            result = ahead.pop(0).result()
            ahead += [executor.submit(function, item) for item in islice(remaining, 1)]
            yield result
    finally:
        executor.shutdown(cancel_futures=True)
