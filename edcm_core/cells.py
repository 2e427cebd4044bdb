"""Blocks of gates, about 2 degrees by 2 km on any radar, in which the guard weighs its signs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Codes, Doubles, Floats, kernel
from edcm_core.geometry import Grid

T = TypeVar("T", bound=np.generic)
Tally = NDArray[np.int32]

_CELL_DEG = 2.0
_CELL_M = 2000.0
# Boxes round a cell, as the cells to every side: 6, 10, 26, 50 and 102 degrees by as many km.
CLOSE, VOTING, NEARBY, WIDE, REGION = 1, 2, 6, 12, 25
# Echo is coherent where it fills this share of a box's gates.
PATCH_FILL = 0.2
# Five counts are added up at once, side by side in one 64-bit number.
_COUNT_BITS = 12
_MOST_GATES = 2**_COUNT_BITS - 1


@dataclass(frozen=True)
class Cells:
    """Blocks of `rays` by `gates`. The last in either direction may be cut short."""

    grid: Grid
    rays: int
    gates: int

    @classmethod
    def on(cls, grid: Grid) -> Self:
        rays = min(max(round(_CELL_DEG / grid.ray_deg), 1), _MOST_GATES)
        gates = min(max(round(_CELL_M / grid.gate_m), 1), grid.gates, _MOST_GATES // rays)
        return cls(grid, rays, gates)

    @property
    def range_m(self) -> Doubles:
        """The centre of each cell along a ray."""
        return self.grid.range_m[:: self.gates] + (self.gates - 1) / 2 * self.grid.gate_m

    @property
    def gate_deg_km(self) -> float:
        """The size of one gate, as azimuth times range."""
        return self.grid.ray_deg * self.grid.gate_m / 1000

    def gates_within(self, half: int) -> int:
        """How many gates a box of `half` cells to every side holds."""
        return self.rays * self.gates * (2 * half + 1) ** 2

    def count(self, codes: Codes, bits: Sequence[int]) -> Tally:
        """[bit, azimuth, range]: how many of each cell's gates have each of up to five bits."""
        has_bit = (np.arange(256)[:, None] & np.array(bits)) != 0
        ones = has_bit @ (1 << _COUNT_BITS * np.arange(len(bits), dtype=np.int64))
        return _count(codes, ones, len(bits), self.rays, self.gates)

    def centres(self, values: NDArray[T]) -> NDArray[T]:
        """Give each cell the value of its middle gate."""
        rays, gates = (
            np.minimum(np.arange(0, size, step) + step // 2, size - 1)
            for size, step in zip(self.grid.shape, (self.rays, self.gates), strict=True)
        )
        return values.take(rays, axis=0).take(gates, axis=1)

    def spread(self, codes: NDArray[T]) -> NDArray[T]:
        """Give each gate the code of its cell."""
        along = np.repeat(codes, self.gates, axis=1)[:, : self.grid.gates]
        return np.repeat(along, self.rays, axis=0)[: self.grid.rays]


@kernel
def _count(
    codes: Codes, ones: NDArray[np.int64], bits: int, cell_rays: int, cell_gates: int
) -> Tally:
    rays, gates = codes.shape
    counts = np.empty((bits, -(-rays // cell_rays), -(-gates // cell_gates)), np.int32)
    packed = np.empty(counts.shape[2], np.int64)
    for row in range(counts.shape[1]):
        packed[:] = 0
        for ray in range(row * cell_rays, min((row + 1) * cell_rays, rays)):
            for step in range(cell_gates):
                _add_ones(codes[ray, step::cell_gates], ones, packed)
        for bit in range(bits):
            for column in range(len(packed)):
                counts[bit, row, column] = packed[column] >> _COUNT_BITS * bit & _MOST_GATES
    return counts


@kernel
def _add_ones(codes: Codes, ones: NDArray[np.int64], packed: NDArray[np.int64]) -> None:
    for column in range(len(codes)):
        packed[column] += ones[codes[column]]


@kernel
def around(counts: Tally, half: int) -> Floats:
    """The sum over `half` cells to every side, through north. As `box_sum`, at any size as fast."""
    rays, gates = counts.shape
    sums = np.empty((rays, gates), np.float32)
    across = np.zeros(gates, np.int32)
    running = np.zeros(gates + 2 * half + 1, np.int32)
    own, ahead = running[half + 1 :], running[2 * half + 1 :]
    for ray in range(-half - 1, half):
        across += counts[ray % rays]
    for ray in range(rays):
        entering, leaving = counts[(ray + half) % rays], counts[(ray - half - 1) % rays]
        for gate in range(gates):
            across[gate] += entering[gate] - leaving[gate]
        total = 0
        for gate in range(gates):
            total += across[gate]
            own[gate] = total
        own[gates:] = total
        for gate in range(gates):
            sums[ray, gate] = np.int32(ahead[gate] - running[gate])
    return sums
