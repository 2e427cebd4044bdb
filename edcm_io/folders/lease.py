"""A lock in a bucket: a small object that its holder keeps rewriting.

A waiter takes it over once it has seen it stand still for `EXPIRY_S`, so no two clocks need agree.
"""

import json
import os
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Self

from edcm_io.errors import StorageError
from edcm_io.folders.base import LOCK_WAIT_S, Conflict, Folder, LockLost

EXPIRY_S = 40.0
# A free lock can go to another waiter first, but not time after time with no holder to be seen.
_REFUSALS_WHILE_FREE = 20
_live_owners: set[str] = set()


def _machine() -> str | None:
    """Names the space in which our process id means something."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()} {os.getuid()}"
    return None


def _known_dead(content: bytes) -> bool:
    """A holder on this machine need not be waited for once its process is gone."""
    try:
        holder = json.loads(content)
        if holder["machine"] is None or holder["machine"] != _machine():
            return False
        if holder["pid"] == os.getpid():
            return holder["owner"] not in _live_owners
        stat = Path(f"/proc/{int(holder['pid'])}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return True
    except (OSError, ValueError, KeyError, TypeError):
        return False
    return stat.rpartition(") ")[2].startswith("Z")


class Lease:
    def __init__(self, folder: Folder, key: str) -> None:
        self._folder = folder
        self._key = key
        self._owner = uuid.uuid4().hex
        self._token: str | None = None
        self._renewed = 0.0
        self._guard = threading.Lock()
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> Self:
        _live_owners.add(self._owner)
        try:
            self._acquire()
        except BaseException:
            _live_owners.discard(self._owner)
            raise
        self._heart.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        self._heart.join()
        # If this fails the lease runs out by itself.
        with suppress(StorageError):
            self.check()
            self._folder.delete(self._key)
        _live_owners.discard(self._owner)

    def check(self) -> None:
        with self._guard:
            found = self._folder.read(self._key)
            if found is None or self._owner.encode() not in found[0]:
                raise LockLost(f"{self._folder.url}/{self._key}: another run took the lock")
            self._token = found[1]
            if time.monotonic() - self._renewed > EXPIRY_S / 5:
                self._write(self._token)

    def _acquire(self) -> None:
        began = time.monotonic()
        token, still_since, free = None, began, True
        refusals = 0
        while time.monotonic() - began < LOCK_WAIT_S:
            if free:
                with suppress(Conflict):
                    return self._write(token)
                refusals += 1
                if refusals == _REFUSALS_WHILE_FREE:
                    raise StorageError(
                        f"{self._folder.url}/{self._key}: the lock is free, but the server has "
                        f"refused to write it (If-None-Match) {refusals} times in a row"
                    )
            else:
                refusals = 0
                time.sleep(min(0.1 + (time.monotonic() - began) / 10, 2))
            content, seen = self._folder.read(self._key) or (None, None)
            if seen != token:
                token, still_since = seen, time.monotonic()
            expired = time.monotonic() - still_since > EXPIRY_S
            free = content is None or expired or _known_dead(content)
        raise StorageError(
            f"{self._folder.url}/{self._key}: another run has held it for {LOCK_WAIT_S:.0f} s"
        )

    def _write(self, over: str | None) -> None:
        sent = time.monotonic()
        holder = {"owner": self._owner, "machine": _machine(), "pid": os.getpid(), "beat": sent}
        self._token = self._folder.swap(self._key, json.dumps(holder).encode(), over)
        self._renewed = sent

    def _beat(self) -> None:
        while not self._released.wait(EXPIRY_S / 4):
            # The holder learns of a failure from its own next check.
            with suppress(StorageError):
                self.check()
