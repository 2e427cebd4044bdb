"""What every reader asks of a file, and the limits."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime

from edcm_core.geometry import Position
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.volume import Sweep

MAX_FILE_BYTES = 256 << 20
MAX_RAYS = 7_200
MAX_GATES = 20_000
MAX_SWEEP_GATES = 8_000_000
MAX_SWEEPS = 500
_YEARS = range(1980, 2101)
_ID_KINDS = ("NOD", "RAD", "WMO", "PLC", "WIGOS")


def check_sweep_count(count: int) -> None:
    if count > MAX_SWEEPS:
        raise Unreadable(f"it claims {count} sweeps; the limit is {MAX_SWEEPS}")


def check_shape(origin: str, shape: Sequence[float]) -> None:
    if len(shape) != 2 or not min(shape) >= 1:
        raise Unreadable(f"{origin} is not an array of rays by gates: its shape is {tuple(shape)}")
    rays, gates = map(float, shape)
    if rays > MAX_RAYS or gates > MAX_GATES or rays * gates > MAX_SWEEP_GATES:
        raise Unreadable(
            f"{origin} claims {rays:.0f} rays of {gates:.0f} gates; the limit is {MAX_RAYS} rays, "
            f"{MAX_GATES} gates a ray and {MAX_SWEEP_GATES} gates a sweep"
        )


def checked_elevation(origin: str, elevation_deg: float) -> float:
    # Some processors log an angle just below the horizon as one just below 360.
    elevation_deg -= 360 * (350 <= elevation_deg <= 360)
    if not -10 <= elevation_deg <= 100:
        raise Unreadable(f"{origin} has an elevation of {elevation_deg:g} degrees")
    return elevation_deg


def checked_time(time: datetime) -> datetime:
    if time.year not in _YEARS:
        raise Unreadable(f"its time, {time:%Y-%m-%d %H:%M}, is not in {_YEARS[0]}-{_YEARS[-1]}")
    return time


def checked_position(
    latitude: float | None, longitude: float | None, height_m: float | None
) -> Position | None:
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None
    if math.isnan(latitude) or math.isnan(longitude):
        return None
    if not (-90 <= latitude <= 90 and -180 <= longitude <= 360):
        if _stands_for_none(latitude) or _stands_for_none(longitude):
            return None
        raise Unreadable(f"latitude {latitude:g}, longitude {longitude:g} is no place on earth")
    if height_m is None or not -500 <= height_m <= 9000:
        height_m = 0.0
    return Position(latitude, longitude - 360 * (longitude > 180), height_m)


def _stands_for_none(value: float) -> bool:
    """-999, 9999.9 and their like, the ends of 16 bits, and NetCDF's fill."""
    size = abs(value)
    return size > 1e30 or bool(re.fullmatch("9{2,}|3276[78]|65535", str(int(size))))


def identifiers(pairs: Iterable[str]) -> tuple[str, ...]:
    """Those of the `KIND:value` pairs that name one radar."""
    split = (pair.partition(":") for pair in pairs)
    named = ((kind.strip().upper(), value.strip()) for kind, _, value in split)
    kept = (f"{k}:{v}" for k, v in named if k in _ID_KINDS and not re.fullmatch("[0-]*", v))
    return tuple(dict.fromkeys(kept))


def checked_sweep(sweep: Sweep) -> Sweep:
    gain, offset = sweep.coding.gain, sweep.coding.offset
    if not (1e-9 <= abs(gain) <= 100 and abs(offset) <= 1e6):
        raise Unreadable(f"{sweep.origin} has a gain of {gain:g} and an offset of {offset:g}")
    if not (1 <= sweep.gate_m <= 20_000 and -10_000 <= sweep.start_m <= 500_000):
        raise Unreadable(
            f"{sweep.origin} has gates of {sweep.gate_m:g} m that start at {sweep.start_m:g} m"
        )
    return sweep
