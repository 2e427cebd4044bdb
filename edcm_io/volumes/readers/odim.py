"""ODIM_H5 polar volumes and scans. Only the sweeps and the quantity that are needed are read."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.motion import LEAST_NYQUIST_MS
from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.readers import checks
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.hdf5 import HDF5_ERRORS, Group, most_local
from edcm_io.volumes.readers.odim_angles import azimuths
from edcm_io.volumes.readers.radar_file import Candidate, Header, RadarFile, Scan
from edcm_io.volumes.readers.velocity import (
    VELOCITIES,
    nyquist_of_pulses,
    plausible_nyquist,
)
from edcm_io.volumes.volume import Sweep

_POLAR_OBJECTS = ("PVOL", "SCAN", "AZIM")
_OTHER_OBJECTS = {"COMP": "a composite", "IMAGE": "a map", "ELEV": "a range-height scan"}
# No weather radar has shorter gates or a later first gate: such a figure is in the other unit.
_SHORTEST_GATE_M = 5
_LATEST_START_KM = 50
_SHORTEST_WAVELENGTH_CM = 0.3
_CLEANED_TASK = "edcm.clutter"
_CLOCK = r"(\d\d):?(\d\d):?(\d\d)?Z?"


def is_odim(root: Group) -> bool:
    return bool(root.numbered("dataset")) or (root.text("Conventions") or "").startswith("ODIM")


def open_odim(root: Group, *, in_place: bool = False) -> RadarFile:
    file = _File(root)
    scans = [
        Scan(d.elevation_deg, partial(file.find, d), partial(file.start, d), d.names, d.cleaned)
        for d in file.datasets
    ]
    return RadarFile(scans, file.header, names_its_codes=True, in_place=in_place)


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
        # The `data` and `what` groups of each quantity, as far as they have been looked at.
        self.fields: dict[str, tuple[Group, Group]] = {}
        self._unopened: list[str] | None = None
        self._damage: Exception | None = None

    @cached_property
    def what(self) -> Group:
        return self.root.group("what")

    def best(self, wanted: Sequence[str]) -> str | None:
        self._look_for(wanted[0])
        # The group that cannot be named may be the very one that is wanted.
        if self._damage and wanted[0] not in self.fields:
            raise self._damage
        return next((quantity for quantity in wanted if quantity in self.fields), None)

    def names(self) -> list[str]:
        self._look_for(None)
        return list(self.fields)

    def _look_for(self, quantity: str | None) -> None:
        if self._unopened is None:
            self._unopened = self.root.numbered("data")
        while self._unopened and quantity not in self.fields:
            try:
                data = self.root.group(self._unopened.pop(0))
                what = data.group("what")
                name = what.text("quantity") or self.what.text("quantity") or ""
            except (Unreadable, *HDF5_ERRORS) as error:
                self._damage = error
            else:
                self.fields.setdefault(name.upper(), (data, what))

    def cleaned(self) -> bool:
        hows = (self.root.group(name).group("how") for name in self.root.numbered("quality"))
        return any(how.text("task") == _CLEANED_TASK for how in hows)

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
        self._starts: dict[_Dataset, datetime | None] = {}

    def header(self) -> Header:
        return Header(
            self._time(),
            checks.identifiers(re.split("[,;]", self.what.text("source") or "")),
            checks.checked_position(*map(self.where.number, ("lat", "lon", "height"))),
        )

    def _time(self) -> datetime:
        time = _time(self.what, "date", "time")
        if time is None:
            starts = (_time(scan.what, "startdate", "starttime") for scan in self.datasets)
            time = min(filter(None, starts), default=None)
        if time is None:
            raise Unreadable("its header has no date and time")
        return checks.checked_time(time)

    def start(self, scan: _Dataset) -> datetime | None:
        """Only the first scan's date is read: each attribute costs, and the others follow."""
        if scan not in self._starts:
            known = next(filter(None, self._starts.values()), None)
            try:
                start = _time_near(known, scan.what, "starttime")
                self._starts[scan] = start if known else _time(scan.what, "startdate", "starttime")
            except Unreadable:
                self._starts[scan] = None
        return self._starts[scan]

    def find(self, scan: _Dataset, wanted: Sequence[str]) -> Candidate | None:
        best = scan.best(wanted)
        if best is None:
            return None
        read = partial(self._sweep, scan, best)
        return Candidate(best, scan.reach_m, read, partial(self._nyquist_ms, scan, best))

    def _sweep(self, scan: _Dataset, quantity: str) -> Sweep:
        data, what = scan.fields[quantity]
        codes = data.image("data")
        _check_claimed_shape(scan, codes.shape)
        codes, coding = _coding(codes, [what, scan.what, self.what])
        if quantity in VELOCITIES and _is_a_fraction(coding.offset):
            scale = self._nyquist_ms(scan, quantity) or 1.0
            coding = replace(coding, gain=coding.gain * scale, offset=coding.offset * scale)
        rstart = scan.where.number("rstart") or 0.0
        start = self._starts.get(scan)
        return Sweep(
            elevation_deg=scan.elevation_deg,
            quantity=quantity,
            codes=codes,
            coding=coding,
            azimuth_deg=azimuths(len(codes), self._hows(scan, data), scan.where),
            gate_m=scan.gate_m(),
            start_m=rstart if rstart >= _LATEST_START_KM else rstart * self.rstart_unit_m,
            origin=data.path,
            start=start,
            end=_time_near(start, scan.what, "endtime"),
        )

    def _hows(self, scan: _Dataset, data: Group) -> list[Group]:
        return [data.group("how"), scan.root.group("how"), self.how]

    def _nyquist_ms(self, scan: _Dataset, quantity: str) -> float | None:
        """`NI`, else by the pulse rates; and never more than the packing reaches."""
        data, what = scan.fields[quantity]
        offset = most_local([what, scan.what, self.what], "offset") or 0.0
        packed_ms = None if _is_a_fraction(offset) else plausible_nyquist(-offset)
        if packed_ms and packed_ms < LEAST_NYQUIST_MS:
            return packed_ms
        hows = self._hows(scan, data)
        if stated_ms := plausible_nyquist(most_local(hows, "NI")):
            return stated_ms
        length, *rates = (most_local(hows, n) or 0.0 for n in ("wavelength", "highprf", "lowprf"))
        # ODIM asks for centimetres, and DMI writes metres.
        wavelength_m = length if length < _SHORTEST_WAVELENGTH_CM else length / 100
        return nyquist_of_pulses(wavelength_m, max(rates), min(rates)) or packed_ms


def _is_a_fraction(velocity_offset: float) -> bool:
    """Some writers pack velocity as a share of the Nyquist speed."""
    return -1.1 < velocity_offset < -0.9


def _time_near(known: datetime | None, what: Group, name: str) -> datetime | None:
    """A time of day, on whichever date brings it nearest to the `known` time."""
    try:
        fields = known and re.fullmatch(_CLOCK, what.text(name) or "")
    except (Unreadable, *HDF5_ERRORS):
        return None
    if not (known and fields):
        return None
    hours, minutes, seconds = map(int, fields.groups("0"))
    apart_s = 3600 * (hours - known.hour) + 60 * (minutes - known.minute) + seconds - known.second
    return known + timedelta(seconds=(apart_s + 43_200) % 86_400 - 43_200)


def _time(what: Group, date_name: str, time_name: str) -> datetime | None:
    day, clock = what.text(date_name), what.text(time_name)
    if not day or not clock:
        return None
    fields = re.fullmatch(rf"(\d{{4}})-?(\d\d)-?(\d\d) {_CLOCK}", f"{day} {clock}")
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
    gain, offset = most_local(whats, "gain"), most_local(whats, "offset")
    if codes.dtype.kind != "f" and (gain is None or offset is None):
        raise Unreadable(f"{whats[0].path} has no gain and offset, so its codes have no meaning")
    nodata, undetect = most_local(whats, "nodata"), most_local(whats, "undetect")
    # Java has no unsigned bytes, so its writers label them as signed.
    if codes.dtype == np.int8 and 255 in (nodata, undetect):
        codes = codes.view(np.uint8)
    return codes, Coding(1.0 if gain is None else gain, offset or 0.0, nodata, undetect)
