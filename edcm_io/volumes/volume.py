"""A radar volume as its file has it, whatever the format."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from edcm_core.geometry import Position
from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.scans import Merit, ScanNote

# How to take the two codes in an ODIM header.
NodataUndetect = Literal["detect", "as_written", "swapped"]


@dataclass(frozen=True, eq=False)
class Sweep:
    """One sweep of one quantity, as `codes[ray, gate]` in the file's own order and packing.

    `azimuth_deg` is the centre of each ray, `start_m` the near edge of the first gate, and
    `origin` the place in the file, such as `dataset3/data1`. `start` and `end` are the scan's own
    times. Formats other than ODIM give each ray's too, as `ray_times_s` since 1970.
    """

    elevation_deg: float
    quantity: str
    codes: NDArray[Any]
    coding: Coding
    azimuth_deg: NDArray[np.float64]
    gate_m: float
    start_m: float
    origin: str = ""
    start: datetime | None = None
    end: datetime | None = None
    ray_times_s: NDArray[np.float64] | None = None

    @property
    def merit(self) -> Merit:
        return Merit.of(self.quantity, self.gates * self.gate_m)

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

    def timed(self, ray_times_s: NDArray[np.float64] | None) -> "Sweep":
        """With these times of its rays, and the start and end that they give, if they are times."""
        start, end = time_span(ray_times_s)
        if start is None or ray_times_s is None or len(ray_times_s) != len(self.codes):
            return self
        return replace(self, start=start, end=end, ray_times_s=ray_times_s)

    @cached_property
    def measured(self) -> bool:
        """Whether any gate was measured. A few gates of different rays nearly always settle it."""
        if self.codes.dtype.kind != "f" and {*self.codes[::32, 0].tolist()} - {self.coding.nodata}:
            return True
        return not np.isnan(self.dbz).all()


@dataclass(frozen=True, eq=False)
class Volume:
    """A file's header, and the reflectivity of its lowest sweeps, ascending.

    `elevations_deg` has every distinct elevation in the file, with or without reflectivity.
    `ids` are the radar's identifiers, such as `NOD:dkste`. `warnings` say what the reader
    assumed, in words that are the same for every such file. `velocities` are the usable ones
    of the lowest elevation. A single file has a note of each of its `scans`, ascending. A volume
    is `cleaned` if edcm wrote it.
    """

    name: str
    time: datetime
    ids: tuple[str, ...]
    position: Position | None
    elevations_deg: tuple[float, ...]
    sweeps: tuple[Sweep, ...]
    warnings: tuple[str, ...] = ()
    velocities: tuple[Sweep, ...] = ()
    scans: tuple[ScanNote, ...] = ()
    cleaned: bool = False


def time_span(times_s: NDArray[np.float64] | None) -> tuple[datetime | None, datetime | None]:
    """The first and the last of some times in seconds since 1970, to the second."""
    if times_s is None or not times_s.size or not ((times_s > 0) & (times_s < 2**33)).all():
        return None, None
    first, last = (datetime.fromtimestamp(int(t), UTC) for t in (times_s.min(), times_s.max()))
    return first, last
