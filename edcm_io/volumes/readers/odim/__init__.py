"""ODIM_H5 polar volumes and scans. Only the sweeps and the quantities that are needed are read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.motion import LEAST_NYQUIST_MS
from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.readers import checks
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.hdf5 import HDF5_ERRORS, Group, most_local
from edcm_io.volumes.readers.odim.angles import azimuths
from edcm_io.volumes.readers.odim.dataset import Dataset
from edcm_io.volumes.readers.odim.times import time_near, time_of
from edcm_io.volumes.readers.radar_file import Candidate, Header, RadarFile, Scan
from edcm_io.volumes.readers.velocity import VELOCITIES, nyquist_of_pulses, plausible_nyquist
from edcm_io.volumes.volume import Sweep

_POLAR_OBJECTS = ("PVOL", "SCAN", "AZIM")
_OTHER_OBJECTS = {"COMP": "a composite", "IMAGE": "a map", "ELEV": "a range-height scan"}
# No weather radar has a later first gate or shorter waves: such a figure is in the other unit.
_LATEST_START_KM = 50
_SHORTEST_WAVELENGTH_CM = 0.3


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


class _File:
    def __init__(self, root: Group) -> None:
        self.what, self.where, self.how = map(root.group, ("what", "where", "how"))
        kind = (self.what.text("object") or "PVOL").upper()
        if kind not in _POLAR_OBJECTS:
            product = _OTHER_OBJECTS.get(kind, "another product")
            raise Unreadable(f"it is {product} (ODIM object {kind[:20]}), not a polar volume")
        names = root.numbered("dataset")
        checks.check_sweep_count(len(names))
        self.datasets = [Dataset(root.group(name)) for name in names]
        self.rstart_unit_m = rstart_unit_m(root.text("Conventions"), self.what.text("version"))
        self._starts: dict[Dataset, datetime | None] = {}

    def header(self) -> Header:
        return Header(
            self._time(),
            checks.identifiers(re.split("[,;]", self.what.text("source") or "")),
            checks.checked_position(*map(self.where.number, ("lat", "lon", "height"))),
        )

    def _time(self) -> datetime:
        time = time_of(self.what, "date", "time")
        if time is None:
            starts = (time_of(scan.what, "startdate", "starttime") for scan in self.datasets)
            time = min(filter(None, starts), default=None)
        if time is None:
            raise Unreadable("its header has no date and time")
        return checks.checked_time(time)

    def start(self, scan: Dataset) -> datetime | None:
        """Only the first scan's date is read: each attribute costs, and the others follow."""
        with suppress(Unreadable):
            if known := next(filter(None, self._starts.values()), None):
                self._starts[scan] = time_near(known, scan.what, "starttime")
            else:
                self._starts[scan] = time_of(scan.what, "startdate", "starttime")
        return self._starts.get(scan)

    def find(self, scan: Dataset, wanted: Sequence[str]) -> Candidate | None:
        best = scan.best(wanted)
        if best is None:
            return None
        read = partial(self._sweep, scan, best)
        return Candidate(best, scan.reach_m, read, partial(self._nyquist_ms, scan, best))

    def _sweep(self, scan: Dataset, quantity: str) -> Sweep:
        data, what = scan.fields[quantity]
        codes = data.image("data")
        _check_claimed_shape(scan, codes.shape)
        codes, coding = _coding(codes, [what, scan.what, self.what])
        if quantity in VELOCITIES and _is_a_fraction(coding.offset):
            scale = self._nyquist_ms(scan, quantity) or 1.0
            coding = replace(coding, gain=coding.gain * scale, offset=coding.offset * scale)
        rstart = scan.where.number("rstart") or 0.0
        start, end = self._starts.get(scan), None
        with suppress(Unreadable, *HDF5_ERRORS):
            end = time_near(start, scan.what, "endtime") if start else None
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
            end=end,
        )

    def _hows(self, scan: Dataset, data: Group) -> list[Group]:
        return [data.group("how"), scan.root.group("how"), self.how]

    def _nyquist_ms(self, scan: Dataset, quantity: str) -> float | None:
        """`NI`, else by the pulse rates, else by the packing. A narrow packing settles it first."""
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


def _check_claimed_shape(scan: Dataset, shape: tuple[int, ...]) -> None:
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
