"""Which failures a task tries again, and how it is declared."""

import errno
from typing import Any

from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from edcm_io.errors import StorageError
from edcm_io.folders.base import AccessRefused

_LASTING = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.ENOTDIR}


def may_pass(error: object) -> bool:
    """True of a network's or a neighbour's failures; false of a full disk or wrong credentials."""
    if not isinstance(error, StorageError) or isinstance(error, AccessRefused):
        return False
    return getattr(error.__cause__, "errno", None) not in _LASTING


def _worth_retrying(task: object, task_run: object, state: State[Any]) -> bool:
    return may_pass(state.data)


# The store's records are the cache: Prefect need not hash arguments or keep results.
WITH_RETRIES: dict[str, Any] = {
    "cache_policy": NO_CACHE,
    "persist_result": False,
    "retries": 4,
    "retry_delay_seconds": [1, 5, 15, 40],
    "retry_condition_fn": _worth_retrying,
}
