"""Blocks of gates, about 2 degrees by 2 km on any radar, in which the guard weighs its evidence."""

from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Codes, Doubles, Floats, kernel
from edcm_core.geometry import Grid

T = TypeVar("T", bound=np.generic)

_CELL_DEG = 2.0
_CELL_M = 2000.0


@dataclass(frozen=True)
class Cells:
    """Blocks of `rays` by `gates`. The last in either direction may be cut short."""

    grid: Grid
    rays: int
    gates: int

    @classmethod
    def on(cls, grid: Grid) -> Self:
        rays = max(round(_CELL_DEG / grid.ray_deg), 1)
        return cls(grid, rays, min(max(round(_CELL_M / grid.gate_m), 1), grid.gates))

    @property
    def range_m(self) -> Doubles:
        """The centre of each cell along a ray."""
        return self.grid.range_m[:: self.gates] + (self.gates - 1) / 2 * self.grid.gate_m

    @property
    def size_deg_km(self) -> float:
        return self.rays * self.grid.ray_deg * self.gates * self.grid.gate_m / 1000

    def share(self, codes: Codes, bits: int) -> Floats:
        """The share of each cell's gates that have any of these bits."""
        return _share(codes, np.uint8(bits), self.rays, self.gates)

    def spread(self, values: NDArray[T]) -> NDArray[T]:
        """Give each gate the value of its cell."""
        along = np.repeat(values, self.gates, axis=1)[:, : self.grid.gates]
        return np.repeat(along, self.rays, axis=0)[: self.grid.rays]


@kernel
def _share(codes: Codes, bits: np.uint8, cell_rays: int, cell_gates: int) -> Floats:
    rays, gates = codes.shape
    share = np.zeros((-(-rays // cell_rays), -(-gates // cell_gates)), np.float32)
    across = np.empty(share.shape[1] * cell_gates, np.int32)
    for row in range(len(share)):
        across[:] = 0
        for ray in range(row * cell_rays, min((row + 1) * cell_rays, rays)):
            for gate in range(gates):
                across[gate] += (codes[ray, gate] & bits) != 0
        for step in range(cell_gates):
            counts = across[step::cell_gates]
            for column in range(len(counts)):
                share[row, column] += np.float32(counts[column])
    share /= np.float32(cell_rays * cell_gates)
    return share
