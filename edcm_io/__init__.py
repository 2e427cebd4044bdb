"""The outside world: site files, archives, readers, stores, exports and pictures.

`open_fields` is public. The modules are edcm's own, and may change.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edcm_io.store.dataset import open_fields

__all__ = ["open_fields"]


def __getattr__(name: str) -> Any:
    # On demand, so that `edcm --help` and the worker processes start quickly.
    if name != "open_fields":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from edcm_io.store.dataset import open_fields

    return open_fields
