"""KNMI's own HDF5 volumes: a `scanN` group for each sweep, with its rays from north."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import numpy as np
from numpy.typing import NDArray

from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.readers import checks
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.hdf5 import Group
from edcm_io.volumes.readers.radar_file import Candidate, Header, RadarFile, Scan
from edcm_io.volumes.readers.velocity import plausible_nyquist
from edcm_io.volumes.scans import QUANTITIES
from edcm_io.volumes.volume import Sweep

_NAME_OF = {"DBZH": "Z", "TH": "uZ", "DBZV": "Zv", "TV": "uZv", "VRADH": "V", "RHOHV": "RhoHV"}
# The files give neither. These are as in the ODIM files of the same radars.
_IDS_AND_HEIGHT_M = {
    "NL60": (("NOD:nldbl", "RAD:NL50"), 44.0),
    "NL61": (("NOD:nldhl", "RAD:NL51"), 50.0),
    "NL62": (("NOD:nlhrw", "RAD:NL52"), 0.0),
}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def is_knmi(root: Group) -> bool:
    return root.group("overview").has("product_datetime_start")


def open_knmi(root: Group) -> RadarFile:
    groups = [root.group(name) for name in root.numbered("scan")]
    if not groups:
        raise Unreadable("it is a KNMI image, such as a composite, not a polar volume")
    checks.check_sweep_count(len(groups))
    return RadarFile([_scan(group) for group in groups], partial(_header, root))


def _header(root: Group) -> Header:
    overview, radar = root.group("overview"), root.group("radar1")
    product = re.search(r"NL\d\d", overview.text("product_group_name") or "")
    ids, height_m = _IDS_AND_HEIGHT_M.get(product[0] if product else "", ((), 0.0))
    place = re.sub("[_,]", " ", radar.text("radar_name") or "")
    location = radar.array("radar_location")
    position = None
    if location is not None and location.size == 2:
        longitude, latitude = location.tolist()
        position = checks.checked_position(latitude, longitude, height_m)
    time = _time(overview, "product_datetime_start")
    return Header(time, checks.identifiers([*ids, f"PLC:{place}"]), position)


def _time(group: Group, name: str) -> datetime:
    """From the likes of `15-AUG-2011;00:00:09.000`, whatever the locale."""
    text = group.text(name) or ""
    try:
        day, month, year, clock = re.split("[-;]", text.upper())
        time = datetime.fromisoformat(f"{year}-{_MONTHS.index(month) + 1:02}-{day:0>2}T{clock}")
    except ValueError:
        raise Unreadable(f"{group.path} has {text[:30]!r} for a date and time") from None
    return checks.checked_time(time.replace(tzinfo=UTC, microsecond=0))


def _scan(group: Group) -> Scan:
    def names() -> list[str]:
        return [q for q, name in _NAME_OF.items() if f"scan_{name}_data" in group.names()]

    return Scan(_elevation_deg(group), partial(_find, group), partial(_start, group), names)


def _start(scan: Group) -> datetime | None:
    try:
        return _time(scan, "scan_datetime")
    except Unreadable:
        return None


def _ray_times_s(scan: Group, azimuth_deg: NDArray[np.float64]) -> NDArray[np.float64] | None:
    start, speed = _start(scan), scan.number("scan_antenna_velocity") or 0.0
    if start is None or not speed > 0:
        return None
    turned_deg = (azimuth_deg - (scan.number("scan_start_azim") or 0.0)) % 360
    return start.timestamp() + turned_deg / speed


def _elevation_deg(scan: Group) -> float:
    return checks.checked_elevation(scan.path, scan.need("scan_elevation"))


def _gate_m(scan: Group) -> float:
    # Kilometres in single precision.
    return round(1000 * scan.need("scan_range_bin"), 3)


def _find(scan: Group, wanted: Sequence[str]) -> Candidate | None:
    names = scan.names()
    quantity = next((q for q in wanted if f"scan_{_NAME_OF.get(q)}_data" in names), None)
    if quantity is None:
        return None
    return Candidate(
        quantity,
        lambda: _gate_m(scan) * scan.need("scan_number_range"),
        partial(_sweep, scan, quantity),
        lambda: plausible_nyquist(-_formula(scan, quantity)[1]),
    )


def _sweep(scan: Group, quantity: str) -> Sweep:
    codes = scan.image(f"scan_{_NAME_OF[quantity]}_data")
    calibration = scan.group("calibration")
    gain, offset = _formula(scan, quantity)
    # What KNMI calls missing data is the empty sky.
    undetect = calibration.number("calibration_missing_data") or 0.0
    nodata = calibration.number("calibration_out_of_image")
    if nodata is None and codes.dtype.kind == "u" and quantity in QUANTITIES:
        nodata = float(np.iinfo(codes.dtype).max)
    ray_deg = scan.number("scan_azim_bin") or 360 / len(codes)
    if not 0 < ray_deg * len(codes) <= 361:
        raise Unreadable(f"{scan.path} has {len(codes)} rays of {ray_deg:g} degrees")
    # `scan_start_azim` only tells which ray was the first in time.
    azimuth_deg = (np.arange(len(codes), dtype=np.float64) + 0.5) * ray_deg % 360
    sweep = Sweep(
        elevation_deg=_elevation_deg(scan),
        quantity=quantity,
        codes=codes,
        coding=Coding(gain, offset, nodata, undetect),
        azimuth_deg=azimuth_deg,
        gate_m=_gate_m(scan),
        start_m=0.0,
        origin=scan.path,
    )
    return replace(sweep.timed(_ray_times_s(scan, azimuth_deg)), start=_start(scan))


def _formula(scan: Group, quantity: str) -> tuple[float, float]:
    """The gain and offset in the likes of `GEO=0.5*PV+-31.5`."""
    calibration, name = scan.group("calibration"), f"calibration_{_NAME_OF[quantity]}_formulas"
    text = (calibration.text(name) or "").replace(" ", "")
    found = re.fullmatch(rf"GEO=({_NUMBER})\*PV(?:\+?({_NUMBER}))?", text)
    if not found:
        raise Unreadable(f"{calibration.path}/{name} is not a gain and an offset: {text[:40]!r}")
    return float(found[1]), float(found[2] or 0)
