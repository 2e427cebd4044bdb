"""The science on arrays: no files and no Prefect.

Reflectivity is in dBZ, as [sweep, azimuth, range] with the lowest sweep first. `-inf` is no echo
and NaN is not measured.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edcm_core.matrix import Texture, cooccurrence, texture, texture_fields
    from edcm_core.vertical import inertia

__all__ = ["Texture", "cooccurrence", "inertia", "texture", "texture_fields"]


def __getattr__(name: str) -> Any:
    # Numba is slow to import, and reading a site file or a mask needs none of it.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".vertical" if name == "inertia" else ".matrix", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
