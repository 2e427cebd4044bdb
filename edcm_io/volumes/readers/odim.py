"""ODIM_H5 polar volumes and scans. Only the sweeps and the quantity that are needed are read."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_io.volumes.align import ray_spacing_deg
from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.readers import checks
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.hdf5 import HDF5_ERRORS, Group
from edcm_io.volumes.readers.radar_file import Candidate, Header, RadarFile, Scan
from edcm_io.volumes.volume import Sweep

_POLAR_OBJECTS = ("PVOL", "SCAN", "AZIM")
_OTHER_OBJECTS = {"COMP": "a composite", "IMAGE": "a map", "ELEV": "a range-height scan"}
# No weather radar has shorter gates or a later first gate: such a figure is in the other unit.
_SHORTEST_GATE_M = 5
_LATEST_START_KM = 50


def is_odim(root: Group) -> bool:
    return bool(root.numbered("dataset")) or (root.text("Conventions") or "").startswith("ODIM")


def open_odim(root: Group) -> RadarFile:
    file = _File(root)
    scans = [Scan(one.elevation_deg, partial(file.find, one)) for one in file.datasets]
    return RadarFile(scans, file.header, names_its_codes=True)


def rstart_unit_m(conventions: str | None, version: str | None) -> float:
    """Kilometres up to ODIM 2.3, and metres from 2.4."""
    # DMI writes `H5rad 3.0` in files of version 2.0, so `Conventions` goes first.
    minor = re.search(r"[V ]2[._](\d+)", f"{conventions}, {version}")
    return 1.0 if minor and int(minor[1]) >= 4 else 1000.0


class _Dataset:
    def __init__(self, dataset: Group) -> None:
        self.root = dataset
        self.where = dataset.group("where")
        self.elevation_deg = checks.checked_elevation(dataset.path, self.where.need("elangle"))

    def gate_m(self) -> float:
        rscale = self.where.need("rscale")
        return rscale * 1000 if 0 < rscale < _SHORTEST_GATE_M else rscale

    def reach_m(self) -> float:
        return self.gate_m() * (self.where.number("nbins") or 0)


class _File:
    def __init__(self, root: Group) -> None:
        self.what, self.where, self.how = map(root.group, ("what", "where", "how"))
        kind = (self.what.text("object") or "PVOL").upper()
        if kind not in _POLAR_OBJECTS:
            product = _OTHER_OBJECTS.get(kind, "another product")
            raise Unreadable(f"it is {product} (ODIM object {kind[:20]}), not a polar volume")
        names = root.numbered("dataset")
        checks.check_sweep_count(len(names))
        self.datasets = [_Dataset(root.group(name)) for name in names]
        self.rstart_unit_m = rstart_unit_m(root.text("Conventions"), self.what.text("version"))

    def header(self) -> Header:
        return Header(
            self._time(),
            checks.identifiers(re.split("[,;]", self.what.text("source") or "")),
            checks.checked_position(*map(self.where.number, ("lat", "lon", "height"))),
        )

    def _time(self) -> datetime:
        time = _time(self.what, "date", "time")
        if time is None:
            whats = (scan.root.group("what") for scan in self.datasets)
            starts = (_time(what, "startdate", "starttime") for what in whats)
            time = min(filter(None, starts), default=None)
        if time is None:
            raise Unreadable("its header has no date and time")
        return checks.checked_time(time)

    def find(self, scan: _Dataset, wanted: Sequence[str]) -> Candidate | None:
        found: dict[str, tuple[Group, Group]] = {}
        damage = None
        for name in scan.root.numbered("data"):
            try:
                data = scan.root.group(name)
                what = data.group("what")
                quantity = what.text("quantity") or scan.root.group("what").text("quantity")
            except (Unreadable, *HDF5_ERRORS) as error:
                damage = error
                continue
            found.setdefault((quantity or "").upper(), (data, what))
            if wanted[0] in found:
                break
        # The group that cannot be named may be the very one that is wanted.
        if damage and wanted[0] not in found:
            raise damage
        best = next((quantity for quantity in wanted if quantity in found), None)
        if best is None:
            return None
        return Candidate(best, scan.reach_m, partial(self._sweep, scan, best, *found[best]))

    def _sweep(self, scan: _Dataset, quantity: str, data: Group, what: Group) -> Sweep:
        codes = data.image("data")
        _check_claimed_shape(scan, codes.shape)
        codes, coding = _coding(codes, [what, scan.root.group("what"), self.what])
        hows = [data.group("how"), scan.root.group("how"), self.how]
        rstart = scan.where.number("rstart") or 0.0
        return Sweep(
            elevation_deg=scan.elevation_deg,
            quantity=quantity,
            codes=codes,
            coding=coding,
            azimuth_deg=_azimuths(len(codes), hows, scan.where),
            gate_m=scan.gate_m(),
            start_m=rstart if rstart >= _LATEST_START_KM else rstart * self.rstart_unit_m,
            origin=data.path,
        )


def _most_local(groups: Sequence[Group], name: str) -> float | None:
    return next((value for group in groups if (value := group.number(name)) is not None), None)


def _time(what: Group, date_name: str, time_name: str) -> datetime | None:
    day, clock = what.text(date_name), what.text(time_name)
    if not day or not clock:
        return None
    fields = re.fullmatch(r"(\d{4})-?(\d\d)-?(\d\d) (\d\d):?(\d\d):?(\d\d)?Z?", f"{day} {clock}")
    try:
        if fields:
            return datetime(*map(int, fields.groups("0")), tzinfo=UTC)  # type: ignore[arg-type,misc]
    except ValueError:
        pass
    raise Unreadable(f"{what.path} has {day[:20]!r} {clock[:20]!r} for a date and time")


def _check_claimed_shape(scan: _Dataset, shape: tuple[int, ...]) -> None:
    rays, gates = scan.where.number("nrays") or shape[0], scan.where.number("nbins") or shape[1]
    if (rays, gates) != shape:
        checks.check_shape(scan.root.path, (rays, gates))
        raise Unreadable(
            f"{scan.root.path} claims {rays:g} rays of {gates:g} gates, "
            f"but holds {shape[0]} of {shape[1]}"
        )


def _coding(codes: NDArray[Any], whats: Sequence[Group]) -> tuple[NDArray[Any], Coding]:
    gain, offset = _most_local(whats, "gain"), _most_local(whats, "offset")
    if codes.dtype.kind != "f" and (gain is None or offset is None):
        raise Unreadable(f"{whats[0].path} has no gain and offset, so its codes have no meaning")
    nodata, undetect = _most_local(whats, "nodata"), _most_local(whats, "undetect")
    # Java has no unsigned bytes, so its writers label them as signed.
    if codes.dtype == np.int8 and 255 in (nodata, undetect):
        codes = codes.view(np.uint8)
    return codes, Coding(1.0 if gain is None else gain, offset or 0.0, nodata, undetect)


def _azimuths(rays: int, hows: Sequence[Group], where: Group) -> NDArray[np.float64]:
    """Ray centres: as measured, or else evenly over the sector or from `astart`."""
    for how in hows:
        start = _ray_angles(how, "startazA", rays)
        if start is not None:
            stop = _ray_angles(how, "stopazA", rays)
            # The shorter way round, so through north and for an antenna that turns backwards.
            width = ray_spacing_deg(start) if stop is None else (stop - start + 180) % 360 - 180
            return (start + width / 2) % 360
    first_deg = _most_local([how for how in hows if how.has("astart")], "astart") or 0.0
    span_deg = 360.0
    sector_start = where.number("startaz") if where.has("startaz") else None
    if sector_start is not None and (sector_stop := where.number("stopaz")) is not None:
        # On a full turn these two only tell where the antenna began and ended.
        sector_deg = (sector_stop - sector_start) % 360
        if 5 < sector_deg < 355:
            first_deg, span_deg = sector_start, sector_deg
    if not abs(first_deg) <= 360:
        raise Unreadable(f"{where.path} has its first ray at {first_deg:g} degrees")
    return _even_azimuths(rays, first_deg, span_deg)


@lru_cache(maxsize=16)
def _even_azimuths(rays: int, first_deg: float, span_deg: float) -> NDArray[np.float64]:
    azimuth_deg = (first_deg + (np.arange(rays, dtype=np.float64) + 0.5) * (span_deg / rays)) % 360
    azimuth_deg.flags.writeable = False
    return azimuth_deg


def _ray_angles(how: Group, name: str, rays: int) -> NDArray[np.float64] | None:
    """One angle for each ray; None for a placeholder, or the angles of another sweep."""
    values = how.array(name)
    if values is None or values.size != rays or values.dtype.kind not in "iuf":
        return None
    if not (np.abs(values) <= 720).all() or len(np.unique(values)) <= rays // 2:
        return None
    return values.astype(np.float64)
