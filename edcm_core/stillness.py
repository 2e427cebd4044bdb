"""Doppler evidence: echo that lies still across bearings on which the wind would show.

A duct that traps the upper beams makes the sea look deep. But waves move slowly on every bearing,
while rain seems to do so only in a band across the wind, the narrower the stronger the wind is.
"""

import numpy as np
from numpy.typing import NDArray

from edcm_core import motion
from edcm_core.arrays import Codes, Flags, Floats, kernel
from edcm_core.cells import NEARBY, PATCH_FILL, VOTING, Cells, Tally, around
from edcm_core.gates import Column
from edcm_core.regions import label, region_totals

# The sea moves more slowly than this, in this share of its gates.
STILL_MS, _STILL_SHARE = 4.0, 0.7
# In rain's band the wind shows by `STILL_MS` at most, so this leaves a margin.
_SHOWN_MS = 6.0
# Calm rain fills the beams. This share of the echo nearby must fall as no deep rain does.
_FALLING_SHARE = 1 / 3
# Some processors write their greatest speed for "unknown", which passes for a gale. Under it, any
# small piece would do.
_LEAST_DEG_KM = 400.0

_ECHO, _FALLS = Column.ECHO.value, Column.FALLS.value
_AT_REST, _STILL_STEPS = round(-motion.OFFSET_MS / motion.GAIN_MS), round(STILL_MS / motion.GAIN_MS)
_UNKNOWN = motion.UNKNOWN


def still_cells(cells: Cells, columns: Codes, velocity: Codes, echo: Tally) -> Flags:
    """The cells of the sea under a duct. `velocity` is packed, and `echo` counts gates."""
    known, still, steps, falling = _count(columns, velocity, cells.rays, cells.gates)
    voters = around(known, VOTING)
    filled = voters > PATCH_FILL * cells.gates_within(VOTING)
    calm = filled & (around(still, VOTING) > _STILL_SHARE * voters)
    # Noise cancels in a mean. The wind changes with height, so it is read at the same range.
    wind_ms = motion.GAIN_MS * (filled * np.abs(around(steps, VOTING)) / (voters + 1)).max(axis=0)
    if wind_ms.max() <= _SHOWN_MS:
        return np.zeros_like(calm)
    pieces = label(calm & (around(falling, NEARBY) > _FALLING_SHARE * around(echo, NEARBY)))
    weight = known.astype(np.float32)
    gates, shown = region_totals(pieces, (weight, weight * _shown_ms(calm, wind_ms)))
    sea: Flags = (shown > _SHOWN_MS * gates) & (gates * cells.gate_deg_km > _LEAST_DEG_KM)
    return sea.take(pieces)


@kernel
def _shown_ms(calm: Flags, wind_ms: Floats) -> Floats:
    """The least speed that the wind would give rain at the ends of each calm arc."""
    rays, gates = calm.shape
    shown = np.zeros((rays, gates), np.float32)
    for gate in range(gates):
        start, width = np.argmin(calm[:, gate]), 0
        for end in range(start, start + rays + 1):
            if end < start + rays and calm[end if end < rays else end - rays, gate]:
                width += 1
            elif width:
                speed_ms = wind_ms[gate] * np.sin(np.pi * min(width / rays, 0.5))
                for ray in range(end - width, end):
                    shown[ray if ray < rays else ray - rays, gate] = speed_ms
                width = 0
    return shown


@kernel
def _count(columns: Codes, velocity: Codes, cell_rays: int, cell_gates: int) -> NDArray[np.int32]:
    """By cell: echoes of known speed, still ones, their velocities' sum in steps, falling ones."""
    rays, gates = columns.shape
    counts = np.zeros((4, -(-rays // cell_rays), -(-gates // cell_gates)), np.int32)
    # Across the rays first, which the compiler can do for many gates at once.
    band = np.empty((4, counts.shape[2] * cell_gates), np.int32)
    known, still, steps, falling = band[0], band[1], band[2], band[3]
    for row in range(counts.shape[1]):
        band[:] = 0
        for ray in range(row * cell_rays, min((row + 1) * cell_rays, rays)):
            bits, codes = columns[ray], velocity[ray]
            for gate in range(gates):
                has = np.int32(((bits[gate] & _ECHO) != 0) & (codes[gate] != _UNKNOWN))
                step = np.int32(np.int32(codes[gate]) - np.int32(_AT_REST))
                known[gate] += has
                still[gate] += has & np.int32((step < _STILL_STEPS) & (step > -_STILL_STEPS))
                steps[gate] += np.int32(has * step)
                falling[gate] += np.int32((bits[gate] & _FALLS) != 0)
        for kind in range(4):
            sums, along = counts[kind, row], band[kind]
            for offset in range(cell_gates):
                for column in range(len(sums)):
                    sums[column] += along[column * cell_gates + offset]
    return counts


def is_moving(velocity: Codes) -> Flags:
    """The gates that are known to move faster than the sea does."""
    fast = (velocity >= _AT_REST + _STILL_STEPS) | (velocity <= _AT_REST - _STILL_STEPS)
    moving: Flags = fast & (velocity != _UNKNOWN)
    return moving
