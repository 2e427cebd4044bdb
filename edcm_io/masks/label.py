"""What every exported mask says about itself, under the same names in every format."""

import json
import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, astuple, replace
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.flags import Level
from edcm_core.geometry import Grid, Position
from edcm_io.masks.geodesy import values_at
from edcm_io.masks.model import MASK_FORMAT, Mask
from edcm_io.period import Period
from edcm_io.volumes.identity import same_place

FORMAT_KEY = "edcm_mask_format"
LEGEND = "0 none, 1 fringe, 2 core"

# In the details of an import from an earlier release, which exported no checksum.
UNCHECKED_KEY = "exported_without_checksum"
_EDITED_KEY = "edited_from_version"
_MOST_GATES = 50_000_000


class BadMask(ValueError):
    """The cause of a refusal, which `read_mask` puts after the file's name."""


def attributes(mask: Mask) -> dict[str, str | int | float]:
    """Flat values, as every format can hold those. What is unknown is left out."""
    values: dict[str, str | int | float] = {
        FORMAT_KEY: MASK_FORMAT,
        "site": mask.site,
        "mask_version": mask.version,
        "origin": mask.origin,
        "provisional": int(mask.provisional),
        **{f"radar_{name}": float(value) for name, value in asdict(mask.position).items()},
        "grid": " ".join(map(str, astuple(mask.grid))),
        "checksum": _checksum(mask.hot_spot),
    }
    if mask.period:
        values["period_start"], values["period_end"] = (day.isoformat() for day in mask.period)
    if mask.created:
        values["created"] = mask.created.isoformat()
    if mask.details:
        values["details"] = json.dumps(mask.details, default=str)
    return {name: value for name, value in values.items() if value != ""}


def caption(mask: Mask) -> str:
    """The version and the period, in words."""
    words = [f"Mask {mask.version}" if mask.version else "Unnumbered mask"]
    if mask.period:
        words.append(f"{mask.period[0]} to {mask.period[1]}")
    if mask.provisional:
        words.append("provisional")
    return ", ".join(words)


def provenance(mask: Mask) -> str:
    """How it was made, in words."""
    if _EDITED_KEY in mask.details:
        return f"{mask.origin}, an edited copy of mask {mask.details[_EDITED_KEY]}"
    if mask.period is None:
        return mask.origin
    derived = "" if mask.origin == "derived" else f"{mask.origin}, "
    return f"{derived}derived from {Period(*mask.period)}"


def check(values: Mapping[str, Any], position: Position) -> None:
    """Refuse a mask of a newer format, or one that names a radar elsewhere."""
    found = int(values.get(FORMAT_KEY, MASK_FORMAT))
    if found > MASK_FORMAT:
        raise BadMask(f"it has mask format {found}, but this edcm reads {MASK_FORMAT}: upgrade it")
    if values.get("radar_latitude") is None:
        return
    other = Position(float(values["radar_latitude"]), float(values["radar_longitude"]))
    if not same_place(position, other):
        apart_m = position.distance_m(other)
        raise BadMask(
            f"it is the mask of another site: {values.get('site') or 'a radar'} at "
            f"{other.latitude:.3f}, {other.longitude:.3f}, {apart_m / 1000:.0f} km from this radar"
        )


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or not 0 < math.prod(shape) <= _MOST_GATES:
        raise BadMask(f"its mask has the shape {shape}, which is no radar's azimuth and range")


def onto(levels: NDArray[Any], source: Grid, grid: Grid) -> NDArray[np.uint8]:
    """A file's levels, by nearest gate. Beyond the source's range there is no hot spot."""
    if not np.isin(levels, list(Level)).all():
        raise BadMask(f"its mask holds other values than {LEGEND}")
    gates = grid.azimuth_deg[:, None], grid.range_m
    return values_at(levels.astype(np.uint8), source, *gates, Level.NONE)


def labelled(
    lay_on: Callable[[Grid], NDArray[np.uint8]],
    grid: Grid,
    position: Position,
    values: Mapping[str, Any],
) -> Mask:
    """The inverse of `attributes`. A file's version belongs to the store it came from."""
    period = None
    if values.get("period_start") and values.get("period_end"):
        period = _day(values["period_start"]), _day(values["period_end"])
    details = values.get("details") or {}
    details = dict(json.loads(details) if isinstance(details, str) else details)
    details.pop(UNCHECKED_KEY, None)
    if values.get("mask_version"):
        details["exported_version"] = int(values["mask_version"])
    mask = Mask(
        lay_on(grid),
        grid,
        position,
        site=str(values.get("site") or ""),
        origin="imported",
        period=period,
        provisional=bool(int(values.get("provisional") or 0)),
        details=details,
    )
    if not (values.get("grid") and values.get("checksum")):
        return replace(mask, details=details | {UNCHECKED_KEY: True}) if period else mask
    as_exported = _checksum(lay_on(_grid(values["grid"]))) == values["checksum"]
    return mask if as_exported else edited(mask)


def edited(mask: Mask) -> Mask:
    """An import whose gates are not those that were exported. What it said of those is void."""
    details = {_EDITED_KEY: mask.details.get("exported_version", 0)}
    return replace(mask, period=None, provisional=False, details=details)


def _checksum(hot_spot: NDArray[np.uint8]) -> str:
    # With a name in front, no GIS takes it for a number.
    return f"crc32:{zlib.crc32(hot_spot.astype(np.uint8).tobytes()):08x}"


def _grid(text: str) -> Grid:
    rays, gates, *lengths = text.split()
    grid = Grid(int(rays), int(gates), *map(float, lengths))
    check_shape(grid.shape)
    return grid


def _day(text: str) -> date:
    # A GIS may save a date with slashes, or with a time.
    return datetime.fromisoformat(text.replace("/", "-")).date()
