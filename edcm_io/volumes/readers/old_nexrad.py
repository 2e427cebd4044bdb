"""NEXRAD Level II up to 2008, with a ray in each record of fixed size (message 1).

xradar fails on files with no metadata or with a sweep that was begun twice, and takes a sweep's
elevation from its first ray, when the antenna is still rising.
"""

import bz2
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.readers import checks
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.radar_file import Candidate, Header, RadarFile, Scan
from edcm_io.volumes.volume import Sweep

_HEADER_BYTES, _RECORD_BYTES = 24, 2432
_STATION = slice(20, 24)
# Where a ray begins in its record. Its pointer to the reflectivity counts from here.
_RAY_START = 28
_RECORD = np.dtype(  # type: ignore[call-overload]
    {
        "message": ("u1", 15),
        "milliseconds": (">u4", _RAY_START),
        "day": (">u2", _RAY_START + 4),
        "azimuth": (">u2", _RAY_START + 8),
        "status": (">u2", _RAY_START + 12),
        "elevation": (">u2", _RAY_START + 14),
        "first_gate_m": (">i2", _RAY_START + 18),
        "gate_m": (">u2", _RAY_START + 22),
        "gates": (">u2", _RAY_START + 26),
        "pointer": (">u2", _RAY_START + 36),
        "octets": (f"{_RECORD_BYTES}u1", 0),
    }
)
_OLD_RAY, _NEW_RAY = 1, 31
# Metadata, if there are any, take this many records.
_METADATA_RECORDS = 134
_SWEEP_BEGINS, _SWEEP_ENDS = (0, 3, 5), (2, 4)
_DEG_PER_CODE = 360 / 65536
_DAY_ZERO = datetime(1969, 12, 31, tzinfo=UTC)
# Code 0 is below the threshold, and 1 range folded.
_CODING = Coding(0.5, -33.0, 1, 0)


def open_old_nexrad(content: bytes) -> RadarFile | None:
    """None for a file of the later kind."""
    if not content.startswith((b"ARCHIVE2", b"AR2V0001")):
        return None
    body = _inflated(content[_HEADER_BYTES:])
    records = np.frombuffer(body, _RECORD, len(body) // _RECORD_BYTES)
    if _NEW_RAY in records["message"][: _METADATA_RECORDS + 1]:
        return None
    if len(body) % _RECORD_BYTES:
        raise Unreadable("it is truncated")
    rays = records[records["message"] == _OLD_RAY]
    begun = np.split(rays, np.flatnonzero(np.isin(rays["status"], _SWEEP_BEGINS)))[1:]
    whole = [one for one in begun if one["status"][-1] in _SWEEP_ENDS]
    checks.check_sweep_count(len(whole))
    scans = [_scan(f"sweep_{number}", one) for number, one in enumerate(whole)]
    return RadarFile(scans, partial(_header, content[_STATION], rays))


def _inflated(body: bytes) -> bytes:
    """Files from the real-time feed are blocks of bzip2, each after its size."""
    if body[4:7] != b"BZh":
        return body
    plain, at = bytearray(), 0
    while at + 4 < len(body):
        size = abs(int.from_bytes(body[at : at + 4], signed=True))
        block = bz2.BZ2Decompressor()
        plain += block.decompress(body[at + 4 : at + 4 + size], checks.MAX_FILE_BYTES - len(plain))
        if not block.eof:
            limit = f"inflates beyond the limit of {checks.MAX_FILE_BYTES >> 20} MiB"
            raise Unreadable(f"it {'is truncated' if block.needs_input else limit}")
        at += 4 + size
    return bytes(plain)


def _header(station: bytes, rays: NDArray[Any]) -> Header:
    """These files do not say where the radar stands, and the oldest not which it is."""
    since = timedelta(days=int(rays["day"][0]), seconds=int(rays["milliseconds"][0]) // 1000)
    ids = checks.identifiers([f"PLC:{station.decode()}"] if station.isalpha() else [])
    return Header(checks.checked_time(_DAY_ZERO + since), ids, None)


def _scan(origin: str, rays: NDArray[Any]) -> Scan:
    elevation_deg = float(np.median(rays["elevation"])) * _DEG_PER_CODE
    elevation_deg = checks.checked_elevation(origin, elevation_deg)
    gates = np.where(rays["pointer"] > 0, rays["gates"], 0)

    def read() -> Sweep:
        checks.check_shape(origin, (len(rays), gates.max()))
        ordered = np.argsort(rays["azimuth"], kind="stable")
        codes = np.full((len(rays), gates.max()), _CODING.nodata, np.uint8)
        for row, ray, count in zip(codes, rays[ordered], gates[ordered], strict=True):
            row[:count] = ray["octets"][_RAY_START + int(ray["pointer"]) :][:count]
        longest = rays[gates.argmax()]
        gate_m = float(longest["gate_m"])
        azimuth_deg = rays["azimuth"][ordered] * _DEG_PER_CODE
        start_m = float(longest["first_gate_m"]) - gate_m / 2
        return Sweep(elevation_deg, "DBZH", codes, _CODING, azimuth_deg, gate_m, start_m, origin)

    def find(wanted: Sequence[str]) -> Candidate | None:
        if "DBZH" not in wanted or not gates.any():
            return None
        return Candidate("DBZH", lambda: float(gates.max()) * float(rays["gate_m"].max()), read)

    return Scan(elevation_deg, find)
