"""The array types of the science, and the checks that stand before its kernels.

Kernels do not check bounds, so whatever reaches one comes through here.
"""

import math
from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Codes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile with Numba, free of the GIL and cached on disk. 0/0 gives NaN, as in NumPy."""
    jit = partial(numba.njit, nogil=True, error_model="numpy")
    try:
        return cast(F, jit(cache=True)(function))
    except RuntimeError:
        # No folder can be written, as in a read-only container: each process compiles anew.
        return cast(F, jit(cache=False)(function))


def as_volume(dbz: ArrayLike, sweeps: int | None = None) -> Floats:
    """The lowest `sweeps` of a volume, or all of them, as contiguous float32."""
    volume = unmasked(dbz, np.float32)
    if volume.ndim != 3 or volume.size == 0:
        raise ValueError(f"dbz must be [sweep, azimuth, range], not of shape {volume.shape}")
    if sweeps is not None:
        check_sizes(sweeps=sweeps)
        if sweeps > len(volume):
            raise ValueError(f"{sweeps} sweeps were asked for, but dbz has {len(volume)}")
    return np.ascontiguousarray(volume[:sweeps])


def unmasked(values: ArrayLike, dtype: type[np.floating[Any]]) -> NDArray[Any]:
    """A plain array. What a masked array hides was not measured."""
    if hasattr(values, "filled"):
        values = cast(Any, values).astype(dtype).filled(np.nan)
    return np.asarray(values, dtype=dtype)


def check_sizes(**sizes: int) -> None:
    for name, size in sizes.items():
        if not isinstance(size, Integral) or size < 1:
            raise ValueError(f"{name} must be a whole number of at least 1, not {size!r}")


def check_ramp(z_th: float, z_min: float) -> None:
    if not (math.isfinite(z_th) and math.isfinite(z_min) and z_th < z_min):
        raise ValueError(f"z_th ({z_th}) must be below z_min ({z_min}), and both finite")


def check_shape(name: str, array: NDArray[Any], shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, where {shape} is needed")
