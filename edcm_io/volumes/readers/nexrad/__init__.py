"""NEXRAD Level II, with each sweep made of the rays that say they belong to it.

xradar labels sweeps by their place in the file, and gives up at a lost ray or a strange message.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cached_property, partial
from statistics import median_low

import numpy as np

from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.readers import checks
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.nexrad.messages import Messages, Moment, Ray
from edcm_io.volumes.readers.radar_file import Candidate, Header, RadarFile, Scan
from edcm_io.volumes.readers.velocity import plausible_nyquist
from edcm_io.volumes.scans import by_elevation, same_elevation
from edcm_io.volumes.volume import Sweep

_STATION = slice(20, 24)
_QUANTITY_OF = {"REF": "DBZH", "VEL": "VRADH", "SW": "WRADH", "PHI": "PHIDP", "RHO": "RHOHV"}
_SWEEP_BEGINS, _SWEEP_ENDS = (0, 3, 5), (2, 4)
_BELOW_THRESHOLD, _RANGE_FOLDED = 0, 1
# Fewer are rays of another sweep, whose header is damaged.
_FEWEST_RAYS = 10
# A file that is cut short is of use if it has this many elevations, enough to be judged.
_FEWEST_WHOLE = 3
_RAYS_LOST = "some of its rays are lost or damaged, and count as not measured"


def open_nexrad(content: bytes) -> RadarFile:
    messages = Messages(content)
    groups = _by_cut(messages.rays)
    checks.check_sweep_count(len(groups))
    cuts = [_Cut(f"sweep_{n}", rays, messages.planned_deg) for n, rays in enumerate(groups)]
    whole = by_elevation((cut.elevation_deg for cut in cuts if cut.is_whole), float)
    if cuts and not cuts[-1].has_end and len(whole) < _FEWEST_WHOLE:
        raise Unreadable("it is truncated")
    scans = [Scan(cut.elevation_deg, cut.find, cut.start, cut.names) for cut in cuts]
    return RadarFile(scans, partial(_header, content[_STATION], cuts))


def _by_cut(rays: Sequence[Ray]) -> list[list[Ray]]:
    """In the order in which they began. Of a sweep that was begun twice, the second try."""
    cuts: list[dict[object, Ray]] = []
    latest: dict[int, dict[object, Ray]] = {}
    for ray in rays:
        cut = latest.get(ray.cut)
        if cut is None or ray.status in _SWEEP_BEGINS:
            if cut and not any(one.status in _SWEEP_ENDS for one in cut.values()):
                cut.clear()
            cuts.append(cut := {})
            latest[ray.cut] = cut
        # A block that was delivered twice brings the same rays again.
        cut.setdefault((ray.number, ray.azimuth_deg), ray)
    return [list(cut.values()) for cut in cuts if len(cut) >= _FEWEST_RAYS]


def _header(station: bytes, cuts: Sequence["_Cut"]) -> Header:
    """Files up to 2008 do not say where the radar stands, and the oldest not which it is."""
    name = station.decode() if station.isalnum() else ""
    place = next(filter(None, (ray.place for ray in cuts[0].rays)), None)
    return Header(
        time=checks.checked_time(cuts[0].start()),
        ids=checks.identifiers([f"PLC:{name}"]),
        position=checks.checked_position(*place) if place else None,
        warnings=() if all(cut.is_whole for cut in cuts) else (_RAYS_LOST,),
    )


class _Cut:
    def __init__(self, origin: str, rays: list[Ray], planned_deg: dict[int, float]) -> None:
        self._origin, self.rays = origin, rays
        self.elevation_deg = float(np.median([ray.elevation_deg for ray in rays]))
        # Where the rays bear it out, the planned angle keeps a split cut's two halves together.
        if same_elevation(planned := planned_deg.get(rays[0].cut, np.nan), self.elevation_deg):
            self.elevation_deg = planned
        self.has_end = any(ray.status in _SWEEP_ENDS for ray in rays)
        self.is_whole = self.has_end and len(rays) >= max(ray.number for ray in rays)

    def start(self) -> datetime:
        return datetime.fromtimestamp(int(self.rays[0].time_s), UTC)

    def names(self) -> list[str]:
        return list(dict.fromkeys(name for moments in self._moments for name in moments))

    def find(self, wanted: Sequence[str]) -> Candidate | None:
        names = self.names()
        quantity = next((one for one in wanted if one in names), None)
        if quantity is None:
            return None
        found = [
            (r, m[quantity]) for r, m in zip(self.rays, self._moments, strict=True) if quantity in m
        ]
        ((packing, _),) = Counter(moment.packing for _, moment in found).most_common(1)
        found = [(ray, moment) for ray, moment in found if moment.packing == packing]
        gates = max(len(moment.codes) for _, moment in found)
        read = partial(self._sweep, quantity, found, gates)
        return Candidate(quantity, lambda: gates * packing.gate_m, read, self._nyquist_ms)

    @cached_property
    def _moments(self) -> list[dict[str, Moment]]:
        return [{_QUANTITY_OF.get(n, n): m for n, m in ray.moments().items()} for ray in self.rays]

    def _nyquist_ms(self) -> float | None:
        """It may differ between three sectors, so nearly the least is taken."""
        stated = sorted(filter(None, (plausible_nyquist(ray.nyquist_ms) for ray in self.rays)))
        return median_low(stated[:_FEWEST_RAYS]) if stated else None

    def _sweep(self, quantity: str, found: list[tuple[Ray, Moment]], gates: int) -> Sweep:
        checks.check_shape(self._origin, (len(found), gates))
        found = sorted(found, key=lambda pair: pair[0].azimuth_deg)
        first_m, gate_m, dtype, scale, offset = found[0][1].packing
        codes = np.full((len(found), gates), _RANGE_FOLDED, np.dtype(dtype).newbyteorder("="))
        for row, (_, moment) in zip(codes, found, strict=True):
            row[: len(moment.codes)] = moment.codes
        return Sweep(
            elevation_deg=self.elevation_deg,
            quantity=quantity,
            codes=codes,
            coding=Coding(1 / scale, -offset / scale, _RANGE_FOLDED, _BELOW_THRESHOLD),
            azimuth_deg=np.array([ray.azimuth_deg for ray, _ in found]),
            gate_m=float(gate_m),
            start_m=first_m - gate_m / 2,
            origin=self._origin,
        ).timed(np.array([ray.time_s for ray, _ in found]))
