"""Where each upper sweep could have heard an echo, judged from that sweep's own data.

A file says "no echo" also where the transmitter was off, a sector was blanked or a short sweep was
padded. Believed, that would make any rain look shallow. So it is taken as not measured.
"""

from typing import NamedTuple

import numpy as np

from edcm_core.arrays import Flags, Floats, kernel
from edcm_core.cells import Tally
from edcm_core.flags import Fault
from edcm_core.geometry import Grid
from edcm_core.outline import Outline, foot_gates, outline_of

# A working sweep hears something in any sector this wide, if only at the radar's foot.
_BLANK_DEG = 3.0
# Weather thins out to a ray or two at its furthest. Only padding ends on an arc both this wide
# and this long.
_RING_DEG, _RING_M = 3.0, 4000.0
# Clear sky is silent too, so silence is reported only where this much echo seems to be missing.
_MISSING_DEG_KM = 250.0
# A sweep is deaf if it is this much less sensitive than the lowest. Short pulses cost less.
_DEAF_DB = 8.0
# The sweeps share a receiver, so one whose noise lies this far below the lowest's reads low.
_LOW_DB = 5.0
# That holds only if the lowest shows its noise: by echo this far below the noise at mid-range.
_NOISE_SHOWN_DB = 20.0
# A lone patch ends within this range, and lies on at most this share of the bearings.
_LONE_PATCH_M, _LONE_PATCH_SHARE = 50_000.0, 1 / 6

_NONE, _DOUBTED = Fault(0), np.float32(np.nan)


class Hearing(NamedTuple):
    """The sweeps, NaN where silence is not believed; and by range, what silence can hide."""

    sweeps: tuple[Floats, ...]
    noise_dbz: tuple[Floats, ...]
    faults: Fault


def hear(dbz: Floats, grid: Grid) -> Hearing:
    """`dbz` is left as it is."""
    lowest, middle = outline_of(dbz[0], grid), grid.gates // 2
    if _is_lone_patch(lowest, grid) and not np.isfinite(dbz[1:]).any():
        return Hearing(tuple(dbz), (lowest.noise_dbz,) * len(dbz), _NONE)
    shows_noise = lowest.weakest_dbz < lowest.noise_dbz[middle] - _NOISE_SHOWN_DB
    sweeps, noises, faults = [lowest.dbz], [lowest.noise_dbz], _NONE
    for sweep in dbz[1:]:
        upper = outline_of(sweep, grid)
        reach, found = _reach(upper, lowest, grid)
        noise_dbz = upper.noise_dbz
        duller_db = noise_dbz[middle] - lowest.noise_dbz[middle] if reach.any() else 0
        deaf = bool(duller_db > _DEAF_DB)
        if duller_db < -_LOW_DB and shows_noise:
            found, sweep, noise_dbz = found | Fault.LOW, sweep - duller_db, noise_dbz - duller_db
        if deaf:
            sweep = np.where(_is_unheard(sweep, lowest.dbz, noise_dbz), _DOUBTED, sweep)
        if reach.min() < grid.gates:
            sweep = _doubt(sweep.copy(), lowest.dbz, reach)
        # Padding may begin where no echo crosses it, so beyond its last a sweep proves no fall.
        noise_dbz[upper.end :] = np.inf
        sweeps.append(sweep)
        noises.append(noise_dbz)
        faults |= found | Fault.DEAF if deaf else found
    return Hearing(tuple(sweeps), tuple(noises), faults)


def _is_lone_patch(lowest: Outline, grid: Grid) -> bool:
    """Whether the sweep is blank, even at the radar's foot, but for one near sector.

    Such a radar filters all else out, so its upper sweeps are empty on any clear day. A shower with
    no other echo in sight, just as the transmitter fails, is far rarer than that.
    """
    if lowest.end * grid.gate_m > _LONE_PATCH_M:
        return False
    rays = np.isfinite(lowest.dbz).any(axis=1)
    sectors = np.count_nonzero(rays & ~np.roll(rays, 1))
    blank_foot = (lowest.dbz[:, : foot_gates(grid)] == -np.inf).all()
    return bool(blank_foot and sectors == 1 and rays.mean() <= _LONE_PATCH_SHARE)


def _reach(upper: Outline, lowest: Outline, grid: Grid) -> tuple[Tally, Fault]:
    """On each ray, for how many gates silence is believed; and the faults that are worth a word."""
    much = _MISSING_DEG_KM / (grid.ray_deg * grid.gate_m / 1000)
    if not upper.echoes.any():
        # A sweep that says "not measured" throughout hides nothing.
        missing = lowest.echoes.sum() > much and (upper.dbz == -np.inf).any()
        return np.zeros(grid.rays, np.int32), Fault.EMPTY if missing else _NONE
    reach, faults = np.full(grid.rays, grid.gates, np.int32), _NONE

    rays, missing = _ring(upper.dbz, lowest.dbz, upper.end)
    arc_deg = rays * grid.ray_deg
    if arc_deg >= max(_RING_DEG, np.degrees(_RING_M / (upper.end * grid.gate_m))):
        reach[:], faults = upper.end, Fault.PADDED if missing > much else _NONE

    # Some radars filter so hard that most rays are silent in every sweep. There a silent sector
    # is believed, as far out as the sweep hears on other bearings, unless it is cut out of echo.
    uncut_reach = upper.end if np.count_nonzero(lowest.echoes) < grid.rays / 2 else 0
    least_rays = max(round(_BLANK_DEG / grid.ray_deg), 1)
    missing = _shorten(reach, upper.dbz, upper.echoes, lowest.echoes, least_rays, uncut_reach)
    return reach, faults | Fault.BLANKED if missing > much else faults


@kernel
def _ring(sweep: Floats, lowest: Floats, end: int) -> tuple[int, int]:
    """The rays whose echo breaks off at `end` though the lowest's goes on, and what they lack."""
    rays = missing = 0
    if 2 <= end < sweep.shape[1]:
        for upper, below in zip(sweep, lowest):  # noqa: B905 (Numba's zip takes no keyword)
            if upper[end - 2] > -np.inf and upper[end - 1] > -np.inf and below[end] > -np.inf:
                rays += 1
                for gate in range(end, len(upper)):
                    missing += (below[gate] > -np.inf) & (upper[gate] == -np.inf)
    return rays, missing


@kernel
def _shorten(
    reach: Tally, sweep: Floats, echoes: Tally, lowest: Tally, least_rays: int, uncut_reach: int
) -> int:
    """Shorten `reach` in each silent sector. Gives the most echoes that one seems to lack."""
    rays, start = len(echoes), np.argmax(echoes)
    most = width = 0
    for end in range(start + 1, start + rays + 1):
        if echoes[end % rays] == 0:
            width += 1
            continue
        if width >= least_rays:
            cut = abrupt = missing = 0
            for inner, outward in ((end - width, -1), (end - 1, 1)):
                # The echoes that break off at this edge, though the lowest sweep's go on.
                edge = min(echoes[(inner + outward) % rays], lowest[inner % rays])
                # Weather tapers towards a gap, and so would have come to nothing in it.
                taper = echoes[(inner + 3 * outward) % rays] - echoes[(inner + outward) % rays]
                cut, abrupt = max(cut, edge), max(abrupt, edge - max(taper, 0))
            for ray in range(end - width, end):
                reach[ray % rays] = 0 if cut else min(uncut_reach, reach[ray % rays])
                if abrupt and (sweep[ray % rays] == -np.inf).any():
                    missing += min(abrupt, lowest[ray % rays])
            most = max(most, missing)
        width = 0
    return most


def _is_unheard(sweep: Floats, lowest: Floats, noise_dbz: Floats) -> Flags:
    """Silence over an echo that is weaker than the sweep's noise."""
    unheard: Flags = (sweep == -np.inf) & (lowest > -np.inf) & (lowest < noise_dbz)
    return unheard


@kernel
def _doubt(sweep: Floats, lowest: Floats, reach: Tally) -> Floats:
    """Put NaN, in `sweep` itself, for silence over an echo that lies beyond `reach`."""
    for ray in range(len(sweep)):
        upper, below = sweep[ray, reach[ray] :], lowest[ray, reach[ray] :]
        for gate in range(len(upper)):
            unheard = (below[gate] > -np.inf) & (upper[gate] == -np.inf)
            upper[gate] = _DOUBTED if unheard else upper[gate]
    return sweep
