"""How far a run has come, for Prefect's UI and for whoever started it from a terminal."""

import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import cast
from uuid import UUID

from prefect.artifacts import create_progress_artifact, update_progress_artifact

# Called with what is being done, the files done, and the files in all (0 if that is not known).
listener: ContextVar[Callable[[str, int, int], None]] = ContextVar("listener")
_UPDATE_EVERY_S = 3


def announce(stage: str, done: int = 0, total: int = 0) -> None:
    if listen := listener.get(None):
        listen(stage, done, total)


class Progress:
    def __init__(self, stage: str, total: int) -> None:
        self._stage, self._done, self._total = stage, 0, max(total, 1)
        self._artifact = cast(UUID, create_progress_artifact(0.0, description=stage))
        self._updated = time.monotonic()
        announce(stage, 0, self._total)

    def advance(self, files: int, more: int = 0) -> None:
        """`more` files have turned out to need work."""
        self._done += files
        self._total += more
        announce(self._stage, self._done, self._total)
        if self._done >= self._total or time.monotonic() - self._updated > _UPDATE_EVERY_S:
            # The run's page shows only the description.
            words = f"{self._stage}: {self._done:,} of {self._total:,} files"
            update_progress_artifact(self._artifact, 100 * self._done / self._total, words)
            self._updated = time.monotonic()
