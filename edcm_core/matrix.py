"""The elevation-dependent co-occurrence matrix and its texture: the report's chapter 2."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from edcm_core.arrays import Doubles, as_volume, check_ramp, check_sizes, kernel, unmasked

T = TypeVar("T")

_HORIZONTAL = 0
# For each sweep that a pair climbs, its upper gate lies this many gates further out.
_LEAN = {_HORIZONTAL: 0, 45: 1, 90: 0, 135: -1}


@dataclass(frozen=True)
class Texture(Generic[T]):
    """The four parameters of equation 2, by attribute or by name."""

    entropy: T
    idm: T
    uniformity: T
    inertia: T

    def __getitem__(self, name: str) -> T:
        value: T = vars(self)[name]
        return value


def cooccurrence(
    window: ArrayLike, direction: int = 90, z_th: float = 0.0, z_min: float = 10.0
) -> Doubles:
    """The matrix N_ij of one window in dBZ: [sweep, range], or [sweep, azimuth, range].

    An entry is the mean over its measured pairs, and NaN if none of them was measured.
    """
    dbz = unmasked(window, np.float64)
    if dbz.ndim not in (2, 3) or dbz.size == 0:
        raise ValueError(f"window must be [sweep, range], not of shape {dbz.shape}")
    weight = _weights(dbz.reshape(len(dbz), -1, dbz.shape[-1]), z_th, z_min)
    _, rays, gates = weight.shape
    matrix = np.empty((len(dbz), len(dbz)))
    _fill_matrix(weight, (0, rays), (0, gates), _geometry(direction), matrix)
    return matrix


def texture(matrix: ArrayLike) -> Texture[float]:
    """Entropy, inverse difference moment, uniformity and inertia of a matrix (equation 2)."""
    square = np.array(matrix, dtype=np.float64, order="C")
    if square.ndim != 2 or square.shape[0] != square.shape[1]:
        raise ValueError(f"matrix must be square, not of shape {square.shape}")
    return Texture(*_parameters(square))


def texture_fields(
    dbz: ArrayLike,
    direction: int = 90,
    z_th: float = 0.0,
    z_min: float = 10.0,
    *,
    window_gates: int = 3,
    window_rays: int = 1,
    sweeps: int | None = None,
) -> Texture[Doubles]:
    """The texture round every gate of dbz[sweep, azimuth, range], as [azimuth, range] fields.

    The window is W_R = `window_gates` by W_A = `window_rays` by the lowest W_phi = `sweeps`
    (default: all). It wraps through north and is cut short at both ends of a ray. A field is NaN
    where a sweep was not measured anywhere in the window.
    """
    check_sizes(window_gates=window_gates, window_rays=window_rays)
    weight = _weights(as_volume(dbz, sweeps).astype(np.float64), z_th, z_min)
    return Texture(*_fields(weight, int(window_rays), int(window_gates), _geometry(direction)))


def _weights(dbz: Doubles, z_th: float, z_min: float) -> Doubles:
    """Equation 1, in the form that stays within 0..1 for any Z_th."""
    check_ramp(z_th, z_min)
    return np.ascontiguousarray(np.clip((dbz - z_th) / (z_min - z_th), 0.0, 1.0))


def _geometry(direction: int) -> tuple[bool, int]:
    """Whether pairs lie within one sweep, and how they lean. Opposite directions are the same."""
    if direction % 180 not in _LEAN:
        raise ValueError(f"direction must be 0, 45, 90 or 135 degrees, not {direction!r}")
    return bool(direction % 180 == _HORIZONTAL), _LEAN[direction % 180]


@kernel
def _fields(
    weight: Doubles, window_rays: int, window_gates: int, geometry: tuple[bool, int]
) -> Doubles:
    sweeps, rays, gates = weight.shape
    fields = np.empty((4, rays, gates))
    matrix = np.empty((sweeps, sweeps))
    for ray in range(rays):
        across = (ray - window_rays // 2, ray - window_rays // 2 + window_rays)
        for gate in range(gates):
            near = gate - window_gates // 2
            along = (max(near, 0), min(near + window_gates, gates))
            _fill_matrix(weight, across, along, geometry, matrix)
            for index, value in enumerate(_parameters(matrix)):
                fields[index, ray, gate] = value
    return fields


@kernel
def _fill_matrix(
    weight: Doubles,
    across: tuple[int, int],
    along: tuple[int, int],
    geometry: tuple[bool, int],
    matrix: Doubles,
) -> None:
    horizontal, lean = geometry
    width = along[1] - along[0]
    for i in range(len(matrix)):
        for j in range(i, len(matrix)):
            shift = lean * (j - i)
            if (horizontal and i != j) or abs(shift) >= width:
                entry = 0.0
            else:
                shifts = (1 - width, width) if horizontal else (shift, shift + 1)
                entry = _mean_of_pairs(weight, i, j, across, along, shifts)
            matrix[i, j] = matrix[j, i] = entry


@kernel
def _mean_of_pairs(
    weight: Doubles,
    i: int,
    j: int,
    across: tuple[int, int],
    along: tuple[int, int],
    shifts: tuple[int, int],
) -> float:
    """The mean of the lesser weight, over gates of sweep i and those of j `shifts` further out."""
    total, pairs = 0.0, 0.0
    for unwrapped in range(across[0], across[1]):
        ray = unwrapped % weight.shape[1]
        for shift in range(shifts[0], shifts[1]):
            for gate in range(along[0] + max(-shift, 0), along[1] - max(shift, 0)):
                lower, upper = weight[i, ray, gate], weight[j, ray, gate + shift]
                if not np.isnan(lower + upper):
                    total += min(lower, upper)
                    pairs += 1.0
    return total / pairs


@kernel
def _parameters(matrix: Doubles) -> tuple[float, float, float, float]:
    entropy = idm = uniformity = inertia = 0.0
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            entry = matrix[i, j]
            if entry != 0.0:
                entropy -= entry * np.log(entry)
                idm += entry / (1 + (i - j) ** 2)
                uniformity += entry**2
                inertia += entry * (i - j) ** 2
    return entropy, idm, uniformity, inertia
