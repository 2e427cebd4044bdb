"""A volume's lowest sweeps, each in its layer, on one grid and in one encoding."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.geometry import Grid
from edcm_core.motion import UNKNOWN
from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.volumes.align import onto_grid, sweep_grid
from edcm_io.volumes.encoding import NO_ECHO, Encoding
from edcm_io.volumes.recode import choose_encoding, decode_into, pack_velocity, recode
from edcm_io.volumes.scans import LOWEST_AT_MOST_DEG, NOMINAL_TOLERANCE_DEG, same_elevation
from edcm_io.volumes.sweep_status import SweepStatus
from edcm_io.volumes.volume import Sweep, Volume

__all__ = [
    "FEWEST_SWEEPS",
    "LOWEST_AT_MOST_DEG",
    "NOMINAL_TOLERANCE_DEG",
    "Stack",
    "choose_encoding",
    "native_grid",
    "native_stack",
    "stack",
]

# A higher beam passes over rain and clutter alike, and so cannot tell them apart.
JUDGED_AT_MOST_DEG = 6.2


@dataclass(frozen=True, eq=False)
class Stack:
    """`codes[layer, azimuth, range]` to store, and `dbz` of the `used` layers to judge.

    `sweeps` and `elevations_deg` have None and NaN for an empty layer. `used` is empty unless
    `status.judged`. `clipped` and `rounded` count gates that the encoding does not hold exactly.
    `motion` is the lowest sweep's packed velocity, if the volume is judged and has any to use.
    """

    codes: NDArray[Any]
    encoding: Encoding
    sweeps: tuple[Sweep | None, ...]
    elevations_deg: NDArray[np.float64]
    used: tuple[int, ...]
    dbz: NDArray[np.float32]
    status: SweepStatus
    clipped: int
    rounded: int
    motion: NDArray[np.uint8] | None = None

    @property
    def cleanable(self) -> tuple[int, ...]:
        """The layers that lose removed gates. A mark can remove some where nothing is judged."""
        low = np.flatnonzero(self.elevations_deg <= JUDGED_AT_MOST_DEG)
        return self.used or tuple(low.tolist())

    @property
    def used_elevations_deg(self) -> tuple[float, ...]:
        return tuple(float(self.elevations_deg[layer]) for layer in self.used)

    def take_out(self, removed: NDArray[np.bool_]) -> NDArray[Any]:
        """Turn the measured `removed` gates of the cleanable layers into no echo, in `codes`.

        Gives what they held, in an array like `codes` that is not measured elsewhere.
        """
        gates, not_measured = np.flatnonzero(removed), self.encoding.not_measured
        taken = np.full_like(self.codes, not_measured, order="C")
        for layer in self.cleanable:
            flat = self.codes[layer].reshape(-1)
            taken[layer].reshape(-1)[gates] = values = flat[gates]
            flat[gates[values != not_measured]] = NO_ECHO
        return taken


def stack(
    volume: Volume,
    grid: Grid,
    encoding: Encoding,
    *,
    sweeps: int,
    nominal_deg: Sequence[float] = (),
) -> Stack:
    """Put the lowest sweeps in `sweeps` layers. `nominal_deg` is the site's usual strategy."""
    layers, usual = _layers(volume, sweeps, sorted(nominal_deg)[:sweeps])
    used, status = _usable(layers, usual)
    codes = np.empty((sweeps, *grid.shape), encoding.dtype)
    dbz = np.empty((len(used), *grid.shape), np.float32)
    misfits = np.zeros(2, int)
    for layer, sweep in enumerate(layers):
        if sweep is None:
            codes[layer] = encoding.not_measured
        else:
            judged = dbz[used.index(layer)] if layer in used else None
            misfits += _fill(codes[layer], judged, sweep, grid, encoding)
    elevations_deg = np.array([sweep.elevation_deg if sweep else np.nan for sweep in layers])
    clipped, rounded = misfits.tolist()
    motion = _motion(volume, elevations_deg[0], grid) if used else None
    return Stack(
        codes, encoding, tuple(layers), elevations_deg, used, dbz, status, clipped, rounded, motion
    )


def native_grid(volume: Volume) -> Grid:
    """The grid of the lowest sweep that has reflectivity."""
    return sweep_grid(volume.sweeps[0])


def native_stack(volume: Volume, *, sweeps: int) -> Stack:
    """The stack of a volume that belongs to no site."""
    return stack(volume, native_grid(volume), choose_encoding([volume]), sweeps=sweeps)


def _layers(
    volume: Volume, count: int, nominal_deg: list[float]
) -> tuple[list[Sweep | None], bool]:
    """Each layer's sweep, and whether the volume follows the usual strategy."""
    sweeps: list[Sweep | None] = list(volume.sweeps)
    matched = _match(volume.sweeps, nominal_deg) if nominal_deg else None
    # Sweeps of velocity alone take no layer. But nothing may pass for a lowest sweep that has
    # no reflectivity, unless the site says that this is its usual strategy.
    if not same_elevation(volume.elevations_deg[0], volume.sweeps[0].elevation_deg):
        sweeps.insert(0, None)
    chosen = dict(enumerate(sweeps)) if matched is None else matched
    layers = [sweep if (sweep := chosen.get(i)) and sweep.measured else None for i in range(count)]
    return layers, matched is not None or not nominal_deg


def _match(sweeps: Sequence[Sweep], nominal_deg: list[float]) -> dict[int, Sweep] | None:
    """Each nominal layer's sweep; None if the volume has a low one that fits no layer."""
    matched: dict[int, Sweep] = {}
    for sweep in sweeps:
        elevation_deg = sweep.elevation_deg
        layer = min(range(len(nominal_deg)), key=lambda i: abs(nominal_deg[i] - elevation_deg))
        nominal = nominal_deg[layer]
        halfway = [0.49 * abs(other - nominal) for other in nominal_deg if other != nominal]
        fits = abs(elevation_deg - nominal) <= min([NOMINAL_TOLERANCE_DEG, *halfway])
        if fits and layer not in matched:
            matched[layer] = sweep
        elif elevation_deg > nominal_deg[-1]:
            break
        else:
            return None
    return matched


def _usable(layers: list[Sweep | None], usual: bool) -> tuple[tuple[int, ...], SweepStatus]:
    if layers[0] is None or layers[0].elevation_deg > LOWEST_AT_MOST_DEG:
        return (), SweepStatus.NO_LOW_SWEEP
    used = tuple(i for i, s in enumerate(layers) if s and s.elevation_deg <= JUDGED_AT_MOST_DEG)
    if len(used) < FEWEST_SWEEPS:
        return (), SweepStatus.TOO_FEW_SWEEPS
    if not usual:
        return used, SweepStatus.OTHER_SWEEPS
    return used, SweepStatus.USUAL_SWEEPS if len(used) == len(layers) else SweepStatus.FEWER_SWEEPS


def _motion(volume: Volume, elevation_deg: float, grid: Grid) -> NDArray[np.uint8] | None:
    for sweep in volume.velocities:
        if same_elevation(sweep.elevation_deg, elevation_deg):
            return onto_grid(pack_velocity(sweep), sweep, grid, UNKNOWN)
    return None


def _fill(
    codes: NDArray[Any],
    dbz: NDArray[np.float32] | None,
    sweep: Sweep,
    grid: Grid,
    encoding: Encoding,
) -> list[int]:
    """Write one layer, and count its clipped and rounded gates."""
    recoded = recode(sweep, encoding)
    onto_grid(recoded.codes, sweep, grid, encoding.not_measured, out=codes)
    misfits = [
        0 if flags is None else int(np.count_nonzero(onto_grid(flags, sweep, grid, False)))
        for flags in (recoded.clipped, recoded.rounded)
    ]
    if dbz is not None and any(misfits):
        own = np.empty(sweep.codes.shape, np.float32)
        decode_into(own, sweep.codes, sweep.coding)
        onto_grid(own, sweep, grid, np.nan, out=dbz)
    elif dbz is not None:
        decode_into(dbz, codes, encoding.coding)
    return misfits
