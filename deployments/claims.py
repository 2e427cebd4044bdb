"""Which sites are being served from one Prefect home: each has a lock file, held by its service.

The file stays when the service ends, and so tells of a site that was once served from here.
"""

import fcntl
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from edcm_io.errors import StorageError, UsageError
from edcm_io.folders.file_lock import file_lock

_PREFIX = "edcm-serve-"
# Held while claims are taken or looked into, so that no site is claimed as it is being retired.
_REGISTER = "edcm-claims.lock"


@contextmanager
def claiming(home: Path, sites: Iterable[str]) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            home.mkdir(parents=True, exist_ok=True)
            with file_lock(home / _REGISTER):
                for site in sites:
                    claim = stack.enter_context((home / f"{_PREFIX}{site}.lock").open("a"))
                    if not _take(claim):
                        raise UsageError(f"{site} is being served already, from {home}")
        except (OSError, StorageError) as error:
            cause = f"{home}: {error.strerror}" if isinstance(error, OSError) else error
            raise UsageError(f"{cause}: set PREFECT_HOME") from None
        yield


@contextmanager
def dropped_sites(home: Path) -> Iterator[list[str]]:
    """Those that were served from here and are not now. Once dealt with, they are forgotten."""
    with file_lock(home / _REGISTER):
        free = [path for path in sorted(home.glob(f"{_PREFIX}*.lock")) if _is_free(path)]
        yield [path.stem.removeprefix(_PREFIX) for path in free]
        for path in free:
            path.unlink()


def _is_free(path: Path) -> bool:
    with path.open("a") as claim:
        return _take(claim)


def _take(claim: IO[str]) -> bool:
    try:
        fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
