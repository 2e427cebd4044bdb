"""CfRadial 1 and 2, read as NetCDF: xradar leaves out variables that say where a gate lies."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from edcm_core.geometry import Position
from edcm_io.volumes.identity import same_place
from edcm_io.volumes.readers import checks, fields
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.cfradial.sweep import CfSweep, numbers
from edcm_io.volumes.readers.content import Format
from edcm_io.volumes.readers.radar_file import Header, RadarFile

_CORRECTION_GROUPS = ("/georeferencing_correction", "/georef_correction")
_CORRECTED = ("azimuth", "elevation", "range", "latitude", "longitude", "radar_altitude")
_CORRECTIONS_WARNING = "the header's geometry corrections were added to its angles and ranges"
# `open_groups` takes no notice of `decode_cf=False`.
_AS_STORED: dict[str, Any] = dict.fromkeys(
    ["mask_and_scale", "decode_times", "decode_timedelta", "concat_characters", "decode_coords"],
    False,
)
# Some writers of CfRadial 2 put the unit in the name.
_OTHER_NAMES = {"range_m": "range", "azimuth_deg": "azimuth", "elevation_deg": "elevation"}


@contextlib.contextmanager
def open_cfradial(kind: Format, content: bytes) -> Iterator[RadarFile]:
    with warnings.catch_warnings(action="ignore"), contextlib.ExitStack() as opened:
        if kind is Format.NETCDF3:
            # The NetCDF library reads zeros beyond the end of a truncated file; SciPy refuses.
            groups = {"/": xr.open_dataset(io.BytesIO(content), engine="scipy", **_AS_STORED)}
        else:
            groups = xr.open_groups(content, engine="netcdf4", **_AS_STORED)
        for group in groups.values():
            opened.enter_context(group)
        yield _radar_file(groups)


def _radar_file(groups: dict[str, xr.Dataset]) -> RadarFile:
    root = groups["/"]
    if fields.text(root, "instrument_type").lower() == "lidar":
        raise Unreadable("it is from a lidar, not a radar")
    platforms = [group for path, group in groups.items() if path.endswith(("/", "georeference"))]
    georeferenced = any((numbers(one, "georefs_applied") == 1).any() for one in platforms)
    _check_fixed(root, platforms, georeferenced)
    holder = next((groups[path] for path in _CORRECTION_GROUPS if path in groups), root)
    corrections = {
        name: 0.0 if georeferenced else float(np.nansum(numbers(holder, f"{name}_correction")[:1]))
        for name in _CORRECTED
    }
    flat = "sweep_start_ray_index" in root
    found = _sweeps_by_ray_index(root) if flat else _sweeps_by_group(groups)
    sweeps = [
        CfSweep(origin, rays, corrections)
        for origin, rays in found
        if fields.goes_round(fields.text(rays, "sweep_mode"))
    ]
    if found and not sweeps:
        raise Unreadable("it is a range-height scan or the like, not a polar volume")
    scans = [fields.scan_of(sweep.elevation_deg, sweep.find, sweep.rays) for sweep in sweeps]
    return RadarFile(scans, partial(_header, root, sweeps, corrections))


def _sweeps_by_ray_index(root: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """CfRadial 1 has the rays of all sweeps in one row. Sweeps with no rays are left out."""
    firsts, lasts = numbers(root, "sweep_start_ray_index"), numbers(root, "sweep_end_ray_index")
    checks.check_sweep_count(len(firsts))
    if "azimuth" not in root or len(lasts) != len(firsts):
        raise Unreadable("it lacks azimuth or sweep_end_ray_index, which CfRadial requires")
    sweep_dim, ray_dim = root["sweep_start_ray_index"].dims[0], root["azimuth"].dims[0]
    return [
        (f"sweep_{i}", root.isel({sweep_dim: i, ray_dim: slice(int(first), int(last) + 1)}))
        for i, (first, last) in enumerate(zip(firsts, lasts, strict=True))
        if 0 <= first <= last and first < root.sizes[ray_dim]
    ]


def _sweeps_by_group(groups: dict[str, xr.Dataset]) -> list[tuple[str, xr.Dataset]]:
    listed = [f"/{name}" for name in fields.texts(groups["/"], "sweep_group_name")]
    paths = [path for path in groups if path in listed or re.fullmatch(r"/sweep_?\d+", path)]
    checks.check_sweep_count(len(paths))
    paths.sort(key=lambda path: (len(path), path))
    found = []
    for path in paths:
        group = groups[path]
        names = {old: new for old, new in _OTHER_NAMES.items() if old in group and new not in group}
        found.append((path[1:], group.rename_vars(names)))
    return found


def _check_fixed(root: xr.Dataset, platforms: Sequence[xr.Dataset], georeferenced: bool) -> None:
    """A lorry that is parked is as good as a tower, if its angles are from north."""
    for platform in platforms:
        latitude, longitude = numbers(platform, "latitude"), numbers(platform, "longitude")
        if latitude.size > 1 and np.isfinite(latitude).any() and np.isfinite(longitude).any():
            corners = (Position(f(latitude), f(longitude)) for f in (np.nanmin, np.nanmax))
            if not same_place(*corners):
                raise Unreadable("its radar moves during the volume, as on a ship or an aircraft")
        turned = (np.abs(numbers(platform, "heading")) > 0).any()
        mobile = str(root.attrs.get("platform_is_mobile")).lower() == "true"
        if mobile and turned and not georeferenced and "georefs_applied" in platform:
            raise Unreadable("its azimuths are from the heading of a vehicle, not from north")


def _header(root: xr.Dataset, sweeps: Sequence[CfSweep], corrections: dict[str, float]) -> Header:
    def first(name: str, attribute: str, correction: str) -> float:
        values = numbers(root, name)
        known = values[np.isfinite(values)]
        value = known[0] if known.size else root.attrs.get(attribute, np.nan)
        return float(value) + corrections[correction]

    def ray_times() -> Iterator[xr.DataArray]:
        for sweep in sweeps:
            if "time" in sweep.rays:
                yield xr.decode_cf(sweep.rays[["time"]])["time"]

    return Header(
        time=fields.start_time(root, ray_times),
        ids=fields.place_ids(root.attrs.get("instrument_name", root.attrs.get("RadarName", ""))),
        position=checks.checked_position(
            first("latitude", "Latitude", "latitude"),
            first("longitude", "Longitude", "longitude"),
            first("altitude", "Height", "radar_altitude"),
        ),
        warnings=(_CORRECTIONS_WARNING,) if any(corrections.values()) else (),
    )
