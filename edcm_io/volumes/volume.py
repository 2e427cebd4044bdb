"""A radar volume as its file has it, whatever the format."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from edcm_core.geometry import Position
from edcm_io.volumes.encoding import Coding

T = TypeVar("T")
# How to take the two codes in an ODIM header.
NodataUndetect = Literal["detect", "as_written", "swapped"]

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

    @cached_property
    def measured(self) -> bool:
        """Whether any gate was measured. A few gates of different rays nearly always settle it."""
        if self.codes.dtype.kind != "f" and {*self.codes[::32, 0].tolist()} - {self.coding.nodata}:
            return True
        return not np.isnan(self.dbz).all()


@dataclass(frozen=True, eq=False)
class Volume:
    """A file's header, and the reflectivity of its lowest sweeps, ascending: at least one.

    `elevations_deg` has every distinct elevation in the file, with or without reflectivity.
    `ids` are the radar's identifiers, such as `NOD:dkste`. `warnings` say what the reader
    assumed, in words that are the same for every such file.
    """

    name: str
    time: datetime
    ids: tuple[str, ...]
    position: Position | None
    elevations_deg: tuple[float, ...]
    sweeps: tuple[Sweep, ...]
    warnings: tuple[str, ...] = ()


def same_elevation(one_deg: float, other_deg: float) -> bool:
    return abs(one_deg - other_deg) <= SAME_ELEVATION_DEG


def by_elevation(
    items: Iterable[T], elevation_deg: Callable[[T], float], within_deg: float = SAME_ELEVATION_DEG
) -> list[list[T]]:
    """Groups of the same elevation, ascending. Within a group, items keep their order."""
    listed = list(items)
    angles = [elevation_deg(item) for item in listed]
    groups: list[list[int]] = []
    for place in sorted(range(len(listed)), key=angles.__getitem__):
        if groups and angles[place] - angles[groups[-1][0]] <= within_deg:
            groups[-1].append(place)
        else:
            groups.append([place])
    return [[listed[place] for place in sorted(group)] for group in groups]


def merge(volumes: Sequence[Volume]) -> Volume:
    """Join files that each hold some sweeps. The earlier argument wins a repeated elevation."""
    sweeps: list[Sweep] = []
    for volume in volumes:
        taken = [sweep.elevation_deg for sweep in sweeps]
        sweeps += [sweep for sweep in volume.sweeps if _is_new(sweep.elevation_deg, taken)]
    elevations_deg = [sweep.elevation_deg for sweep in sweeps]
    for volume in volumes:
        elevations_deg += [e for e in volume.elevations_deg if _is_new(e, elevations_deg)]
    return Volume(
        name=volumes[0].name,
        time=min(volume.time for volume in volumes),
        ids=tuple(dict.fromkeys(one for volume in volumes for one in volume.ids)),
        position=next((volume.position for volume in volumes if volume.position), None),
        elevations_deg=tuple(sorted(elevations_deg)),
        sweeps=tuple(sorted(sweeps, key=lambda sweep: sweep.elevation_deg)),
        warnings=tuple(dict.fromkeys(one for volume in volumes for one in volume.warnings)),
    )


def _is_new(elevation_deg: float, taken_deg: Sequence[float]) -> bool:
    return not any(same_elevation(elevation_deg, other) for other in taken_deg)
