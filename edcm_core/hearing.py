"""Where each upper sweep could have heard an echo, judged from that sweep's own data.

A file says "no echo" also where the transmitter was off, a sector was blanked or a short sweep was
padded. Believed, that would make any rain look shallow. So it is taken as not measured.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Floats, kernel
from edcm_core.flags import Fault
from edcm_core.geometry import Grid

Tally = NDArray[np.int32]

# A working sweep hears something on nearly every bearing, if only at the radar's foot.
_BLANK_DEG = 3.0
# Beyond its foot, a lone gate may be the receiver's own noise, and shows no working sweep.
_FOOT_M = 10_000.0
# Weather thins out to a ray or two at its furthest. Only padding ends on an arc both this wide
# and this long.
_RING_DEG, _RING_M = 3.0, 4000.0
# The noise that a sweep's data suggest, at 1 km, is held within these. Some processors smear an
# echo's edge far below the noise, and a sweep with only ships in it shows no noise at all.
_NOISE_AT_1_KM_DBZ = (-45.0, -20.0)
# No radar is taken to cut off stronger echo than this at every range.
_HIGHEST_FLOOR_DBZ = 12.0
# A sweep is deaf if it is this much less sensitive than the lowest. Short pulses cost less.
_DEAF_DB = 8.0
# The sweeps share a receiver, so one whose noise lies this far below the lowest's reads low.
_LOW_DB = 5.0
# That holds only if the lowest shows its noise: by echo this far below the noise at mid-range.
_NOISE_SHOWN_DB = 20.0
# Clear sky is silent too, so silence is reported only where this much echo seems to be missing.
_MISSING_DEG_KM = 250.0


class Hearing(NamedTuple):
    """The sweeps, NaN where silence is not believed; and what silence can hide, by range."""

    sweeps: tuple[Floats, ...]
    noise_dbz: tuple[Floats, ...]
    faults: Fault


class _Outline(NamedTuple):
    weakest_dbz: Floats  # by range; infinite where there is no echo
    rays: Tally  # with an echo, by range
    gates: Tally  # with an echo, by ray

    @property
    def end(self) -> int:
        """The first gate beyond all echo."""
        heard = np.flatnonzero(self.rays)
        return int(heard[-1]) + 1 if heard.size else 0


def hear(dbz: Floats, grid: Grid) -> Hearing:
    """`dbz` is left as it is."""
    foot = min(round(_FOOT_M / grid.gate_m), grid.gates)
    lowest = _Outline(*_outline(dbz[0], foot))
    sweeps, noises, faults = [dbz[0]], [_noise_dbz(lowest, grid)], Fault(0)
    middle = grid.gates // 2
    shows_noise = lowest.weakest_dbz.min() < noises[0][middle] - _NOISE_SHOWN_DB
    for sweep in dbz[1:]:
        heard = _Outline(*_outline(sweep, foot))
        noise_dbz, least_dbz = _noise_dbz(heard, grid), np.full(grid.gates, -np.inf, np.float32)
        reach, found = _reach(sweep, heard, dbz[0], lowest, grid)
        duller_db = noise_dbz[middle] - noises[0][middle] if heard.gates.any() else 0
        if duller_db > _DEAF_DB:
            found, least_dbz = found | Fault.DEAF, noise_dbz
        elif duller_db < -_LOW_DB and shows_noise:
            found, sweep, noise_dbz = found | Fault.LOW, sweep - duller_db, noise_dbz - duller_db
        if Fault.DEAF in found or reach.min() < grid.gates:
            sweep = _doubt(sweep, dbz[0], reach, least_dbz)
        # Padding may begin where no echo crosses it, so beyond its last a sweep proves no fall.
        noise_dbz[heard.end :] = np.inf
        sweeps.append(sweep)
        noises.append(noise_dbz)
        faults |= found
    return Hearing(tuple(sweeps), tuple(noises), faults)


def _noise_dbz(heard: _Outline, grid: Grid) -> Floats:
    """By range: noise rises as its square, and a fixed threshold may lie above it."""
    spreading_db = _spreading_db(grid)
    at_1_km = np.sort((heard.weakest_dbz - spreading_db)[heard.rays > 0])
    # Most ranges hold no echo as weak as the noise, and a few hold stray values below it.
    level = at_1_km[len(at_1_km) // 10] if len(at_1_km) else np.inf
    level = min(max(level, _NOISE_AT_1_KM_DBZ[0]), _NOISE_AT_1_KM_DBZ[1])
    floor_dbz = min(heard.weakest_dbz.min(), _HIGHEST_FLOOR_DBZ)
    noise: Floats = np.maximum(spreading_db + np.float32(level), np.float32(floor_dbz))
    return noise


@lru_cache(maxsize=16)
def _spreading_db(grid: Grid) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(grid.range_m, 1) / 1000), np.float32)


def _reach(
    sweep: Floats, heard: _Outline, below: Floats, lowest: _Outline, grid: Grid
) -> tuple[Tally, Fault]:
    """On each ray, for how many gates silence is believed; and the faults that are worth a word."""
    much_gates = _MISSING_DEG_KM / (grid.ray_deg * grid.gate_m / 1000)
    if not heard.gates.any():
        # A sweep that says "not measured" throughout hides nothing.
        missing = lowest.gates.sum() > much_gates and (sweep == -np.inf).any()
        return np.zeros(grid.rays, np.int32), Fault.EMPTY if missing else Fault(0)
    reach, faults = np.full(grid.rays, grid.gates, np.int32), Fault(0)

    end = heard.end
    if 2 <= end < grid.gates:
        cut = (sweep[:, end - 2 : end] > -np.inf).all(axis=1) & (below[:, end] > -np.inf)
        arc_deg = np.count_nonzero(cut) * grid.ray_deg
        if arc_deg >= _RING_DEG and np.radians(arc_deg) * end * grid.gate_m >= _RING_M:
            reach[:] = end
            missing = (below[cut, end:] > -np.inf) & (sweep[cut, end:] == -np.inf)
            faults |= Fault.PADDED if np.count_nonzero(missing) > much_gates else Fault(0)

    # Some radars filter so hard that most rays are silent in every sweep. There a silent sector
    # is believed, as far out as the sweep hears on other bearings, unless it is cut out of echo.
    clean = np.count_nonzero(lowest.gates) < grid.rays / 2
    least_rays = max(round(_BLANK_DEG / grid.ray_deg), 1)
    missing_gates = _shorten(
        reach, sweep, heard.gates, lowest.gates, least_rays, end if clean else 0
    )
    return reach, faults | (Fault.BLANKED if missing_gates > much_gates else Fault(0))


@kernel
def _outline(sweep: Floats, foot: int) -> tuple[Floats, Tally, Tally]:
    weakest = np.full(sweep.shape[1], np.inf, np.float32)
    rays, gates = np.zeros(sweep.shape[1], np.int32), np.zeros(len(sweep), np.int32)
    for ray in range(len(sweep)):
        row, pairs = sweep[ray], np.int32(0)
        for gate in range(len(row)):
            dbz, least = row[gate], weakest[gate]
            rays[gate] += dbz > -np.inf
            weakest[gate] = dbz if (dbz < least) & (dbz > -np.inf) else least
        for gate in range(foot):
            pairs += row[gate] > -np.inf
        for gate in range(foot, len(row) - 1):
            pairs += (row[gate] > -np.inf) & (row[gate + 1] > -np.inf)
        gates[ray] = pairs
    return weakest, rays, gates


@kernel
def _shorten(
    reach: Tally, sweep: Floats, gates: Tally, lowest: Tally, least_rays: int, uncut_reach: int
) -> int:
    """Shorten `reach` in each silent sector. Gives the most echoes that one seems to lack."""
    rays, start = len(gates), np.argmax(gates)
    most = width = 0
    for end in range(start + 1, start + rays + 1):
        if gates[end % rays] == 0:
            width += 1
            continue
        if width >= least_rays:
            first, last = end - width, end - 1
            # Along a ray, the echo that breaks off at an edge, though the lowest sweep's goes on.
            cut = 0
            for step in range(least_rays):
                cut += max(
                    min(gates[(first - 1 - step) % rays], lowest[(first + step) % rays]),
                    min(gates[(last + 1 + step) % rays], lowest[(last - step) % rays]),
                )
            missing = 0
            for ray in range(first, end):
                reach[ray % rays] = 0 if cut else min(uncut_reach, reach[ray % rays])
                if (sweep[ray % rays] == -np.inf).any():
                    missing += min(cut // least_rays, lowest[ray % rays])
            most = max(most, missing)
        width = 0
    return most


@kernel
def _doubt(sweep: Floats, lowest: Floats, reach: Tally, least_dbz: Floats) -> Floats:
    """NaN for silence over an echo that lies beyond `reach`, or is under `least_dbz`."""
    believed = np.empty_like(sweep)
    for ray in range(len(sweep)):
        end = reach[ray]
        for gate in range(sweep.shape[1]):
            dbz, below = sweep[ray, gate], lowest[ray, gate]
            unheard = (below > -np.inf) & ((gate >= end) | (below < least_dbz[gate]))
            believed[ray, gate] = np.float32(np.nan) if unheard & (dbz == -np.inf) else dbz
    return believed
