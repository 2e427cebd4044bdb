"""The outside world: site files, archives, readers, stores, exports and pictures.

The names in `__all__` are public. The modules are edcm's own, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edcm_io.cleaned.cleaner import Cleaner
    from edcm_io.cleaned.in_memory import find_clutter
    from edcm_io.store.opening.dataset import open_fields
    from edcm_io.store.opening.datatree import open_volume

__all__ = ["Cleaner", "find_clutter", "open_fields", "open_volume"]

_MODULES = {
    "Cleaner": "edcm_io.cleaned.cleaner",
    "find_clutter": "edcm_io.cleaned.in_memory",
    "open_fields": "edcm_io.store.opening.dataset",
    "open_volume": "edcm_io.store.opening.datatree",
}


def __getattr__(name: str) -> Any:
    # On demand, so that `edcm --help` and the worker processes start quickly.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
