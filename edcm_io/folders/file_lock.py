"""A lock on a local or mounted file system."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from edcm_io.errors import StorageError
from edcm_io.folders.base import LOCK_WAIT_S, Lock, LockLost
from edcm_io.folders.disk_errors import naming, unless_stale


class _FileLock:
    def __init__(self, path: Path, descriptor: int) -> None:
        self._path = path
        self._descriptor = descriptor

    def held(self) -> bool:
        """A lock on a file that has since been deleted keeps nobody out."""
        with naming(self._path), suppress(FileNotFoundError), unless_stale():
            return os.path.samestat(os.fstat(self._descriptor), self._path.stat())
        return False

    def check(self) -> None:
        if not self.held():
            raise LockLost(f"{self._path}: the lock was taken away")


@contextmanager
def file_lock(path: Path) -> Iterator[Lock]:
    """A lock that the kernel frees the moment its holder dies."""
    deadline = time.monotonic() + LOCK_WAIT_S
    while time.monotonic() < deadline:
        with naming(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            file = path.open("ab")
        with file:
            lock = _FileLock(path, file.fileno())
            if _try_flock(path, file.fileno()) and lock.held():
                try:
                    yield lock
                finally:
                    if lock.held():
                        path.unlink()
                return
        time.sleep(0.05)
    raise StorageError(f"{path}: another run has held this lock for {LOCK_WAIT_S:.0f} s")


def _try_flock(path: Path, descriptor: int) -> bool:
    with naming(path), suppress(BlockingIOError), unless_stale():
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False
