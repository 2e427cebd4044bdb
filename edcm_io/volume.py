"""A radar volume as its file has it, whatever the format."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from edcm_core.geometry import Position
from edcm_io.encoding import Coding

T = TypeVar("T")

# Best first: corrected before total power, horizontal before vertical.
QUANTITIES = ("DBZH", "DBZ", "TH", "DBZV", "TV")
# De Bilt scans both 0.3 and 0.4 degrees, while NEXRAD's split cuts are logged 0.088 apart.
SAME_ELEVATION_DEG = 0.09


@dataclass(frozen=True, eq=False)
class Sweep:
    """One sweep's reflectivity, as `codes[ray, gate]` in the file's own order and packing.

    `azimuth_deg` is the centre of each ray, `start_m` the near edge of the first gate, and
    `origin` the place in the file, such as `dataset3/data1`.
    """

    elevation_deg: float
    quantity: str
    codes: NDArray[Any]
    coding: Coding
    azimuth_deg: NDArray[np.float64]
    gate_m: float
    start_m: float
    origin: str = ""

    @property
    def gates(self) -> int:
        return int(self.codes.shape[1])

    @property
    def range_m(self) -> NDArray[np.float64]:
        """The centre of each gate."""
        return self.start_m + (np.arange(self.gates, dtype=np.float64) + 0.5) * self.gate_m

    @property
    def dbz(self) -> NDArray[np.float64]:
        """With -inf for no echo and NaN for not measured."""
        return self.coding.decode(self.codes)

    @property
    def measured(self) -> bool:
        """Whether any gate was measured. The first ray nearly always settles it."""
        parts = (self.codes[:1], self.codes)
        return any(not np.isnan(self.coding.decode(part)).all() for part in parts)


@dataclass(frozen=True, eq=False)
class Volume:
    """A file's header, and the reflectivity of its lowest sweeps, ascending.

    `elevations_deg` has every distinct elevation in the file, with or without reflectivity.
    `ids` are the radar's identifiers, such as `NOD:dkste`.
    """

    name: str
    time: datetime
    ids: tuple[str, ...]
    position: Position | None
    elevations_deg: tuple[float, ...]
    sweeps: tuple[Sweep, ...]


def same_elevation(one_deg: float, other_deg: float) -> bool:
    return abs(one_deg - other_deg) <= SAME_ELEVATION_DEG


def by_elevation(items: Iterable[T], elevation_deg: Callable[[T], float]) -> list[list[T]]:
    """Groups of the same elevation, ascending. Within a group, items keep their order."""
    groups: list[list[tuple[int, T]]] = []
    for place, item in sorted(enumerate(items), key=lambda pair: elevation_deg(pair[1])):
        if groups and same_elevation(elevation_deg(groups[-1][0][1]), elevation_deg(item)):
            groups[-1].append((place, item))
        else:
            groups.append([(place, item)])
    return [[item for _, item in sorted(group, key=lambda pair: pair[0])] for group in groups]


def merge(volumes: Sequence[Volume]) -> Volume:
    """Join files that each hold some sweeps. The earlier argument wins a repeated elevation."""
    if len(volumes) == 1:
        return volumes[0]
    found: list[tuple[float, Sweep | None]] = [
        *((sweep.elevation_deg, sweep) for volume in volumes for sweep in volume.sweeps),
        *((elevation, None) for volume in volumes for elevation in volume.elevations_deg),
    ]
    winners = [group[0] for group in by_elevation(found, lambda pair: pair[0])]
    return Volume(
        name=volumes[0].name,
        time=min(volume.time for volume in volumes),
        ids=tuple(dict.fromkeys(one for volume in volumes for one in volume.ids)),
        position=next((volume.position for volume in volumes if volume.position), None),
        elevations_deg=tuple(elevation for elevation, _ in winners),
        sweeps=tuple(sweep for _, sweep in winners if sweep),
    )
