"""Where a radar stands and where its gates lie."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS_M = 6_371_000.0
# Standard refraction bends a beam as if the earth were a third larger.
EFFECTIVE_RADIUS_M = EARTH_RADIUS_M * 4 / 3


@dataclass(frozen=True)
class Position:
    """An antenna's place, in WGS 84 degrees and metres above sea level."""

    latitude: float
    longitude: float
    height_m: float = 0.0

    def distance_m(self, other: "Position") -> float:
        """The great-circle distance to another antenna."""
        here, there = np.radians(self.latitude), np.radians(other.latitude)
        across = np.radians(other.longitude - self.longitude)
        haversine = (
            np.sin((there - here) / 2) ** 2 + np.cos(here) * np.cos(there) * np.sin(across / 2) ** 2
        )
        return float(2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(min(haversine, 1.0))))


@dataclass(frozen=True)
class Grid:
    """Equal rays clockwise round the full circle, and equal gates along each.

    `start_m` is the near edge of the first gate, and `start_deg` the first edge of the first ray.
    """

    rays: int
    gates: int
    gate_m: float
    start_m: float = 0.0
    start_deg: float = 0.0

    @property
    def shape(self) -> tuple[int, int]:
        return self.rays, self.gates

    @property
    def ray_deg(self) -> float:
        return 360 / self.rays

    @property
    def end_m(self) -> float:
        return self.start_m + self.gates * self.gate_m

    @property
    def azimuth_deg(self) -> NDArray[np.float64]:
        """The centre of each ray."""
        return self.start_deg + (np.arange(self.rays, dtype=np.float64) + 0.5) * self.ray_deg

    @property
    def range_m(self) -> NDArray[np.float64]:
        """The centre of each gate."""
        return self.start_m + (np.arange(self.gates, dtype=np.float64) + 0.5) * self.gate_m

    @property
    def gate_area_km2(self) -> NDArray[np.float64]:
        """The ground that one gate covers, at each range."""
        area_m2: NDArray[np.float64] = self.range_m * np.radians(self.ray_deg) * self.gate_m
        return area_m2 / 1e6

    def area_km2(self, gates: NDArray[np.bool_]) -> float:
        """The ground that the chosen gates of an [azimuth, range] field cover."""
        return float((gates * self.gate_area_km2).sum())


def beam_height_m(range_m: NDArray[np.float64], elevation_deg: float) -> NDArray[np.float64]:
    """The height of the beam's axis above the antenna, under standard refraction."""
    radius = EFFECTIVE_RADIUS_M
    rise = 2 * range_m * radius * np.sin(np.radians(elevation_deg))
    height: NDArray[np.float64] = np.sqrt(range_m**2 + radius**2 + rise) - radius
    return height
