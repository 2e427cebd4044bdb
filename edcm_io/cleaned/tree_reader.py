"""xradar's DataTree as a radar file, so that it is read by the rules that files are."""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from edcm_io.volumes.encoding import EXACT_STEPS, Coding
from edcm_io.volumes.readers import cf_values, checks, fields
from edcm_io.volumes.readers.radar_file import Candidate, Header, RadarFile, Scan
from edcm_io.volumes.readers.velocity import plausible_nyquist
from edcm_io.volumes.volume import Sweep

_SHORTEST_GATE_M = 5
_PACKING = ("scale_factor", "add_offset", "_FillValue", "_Undetect")
# Below the threshold, and range folded. xradar decodes both as values.
_NEXRAD_CODES = {"_Undetect": 0, "_FillValue": 1}


def open_tree(tree: xr.DataTree) -> RadarFile:
    """A sweep's `origin` is its node and its field, such as `sweep_0/DBZH`."""
    nodes = {key: node.to_dataset() for key, node in tree.children.items()}
    sweeps = {
        key: scan
        for key, scan in nodes.items()
        if "sweep_fixed_angle" in scan and fields.goes_round(fields.text(scan, "sweep_mode"))
    }

    def header() -> Header:
        root = tree.to_dataset()
        holders = [root, *sweeps.values()]
        place = (_number(holders, name) for name in ("latitude", "longitude", "altitude"))
        time = fields.start_time(root, lambda: (scan["time"] for scan in sweeps.values()))
        return Header(time, (), checks.checked_position(*place))

    scans = [
        Scan(_elevation_deg(key, scan), partial(_find, key, scan), partial(_start, scan))
        for key, scan in sweeps.items()
    ]
    named = ("_Undetect" in field.attrs for scan in sweeps.values() for field in scan.values())
    return RadarFile(scans, header, names_its_codes=any(named))


def aimed_rays(scan: xr.Dataset) -> NDArray[np.intp]:
    """The rays that are read: one with no bearing belongs nowhere."""
    return np.flatnonzero(np.isfinite(scan["azimuth"].values))


def _find(key: str, scan: xr.Dataset, wanted: Sequence[str]) -> Candidate | None:
    if not (best := fields.find_field(scan, wanted)):
        return None
    name, quantity = best

    def read() -> Sweep:
        field, rays = scan[name].transpose(..., "range"), aimed_rays(scan)
        checks.check_shape(key, field.shape)
        gate_m, start_m = _gates_m(key, cf_values.unpacked(scan["range"]))
        codes, coding = _as_in_its_file(field, scan.encoding.get("engine"))
        azimuth_deg = cf_values.unpacked(scan["azimuth"])[rays] % 360
        angle, origin = _elevation_deg(key, scan), f"{key}/{name}"
        return Sweep(angle, quantity, codes[rays], coding, azimuth_deg, gate_m, start_m, origin)

    nyquist_ms = plausible_nyquist(_number([scan], "nyquist_velocity"))
    return Candidate(quantity, lambda: float(scan["range"].max()), read, lambda: nyquist_ms)


def _gates_m(key: str, range_m: NDArray[np.float64]) -> tuple[float, float]:
    """Some ODIM files give the gate's length in kilometres, which xradar takes for metres."""
    gate_m, start_m = fields.even_gates(key, range_m)
    if 0 < gate_m < _SHORTEST_GATE_M:
        return round(1000 * float(np.diff(range_m).mean())), start_m
    return gate_m, start_m


def _as_in_its_file(field: xr.DataArray, engine: str | None) -> tuple[NDArray[Any], Coding]:
    """Undo xarray's decoding, which makes a value of `undetect`, as far as the field tells how."""
    values, told = np.asarray(field.values), {**field.encoding, **field.attrs}
    if values.dtype.kind == "f" and np.isneginf(values).any():
        return values, Coding()
    packing = {name: told[name] for name in _PACKING if told.get(name) is not None}
    packing |= _NEXRAD_CODES if engine == "nexradlevel2" else {}
    is_raw = values.dtype.kind != "f" or not field.attrs.keys().isdisjoint(_PACKING[:3])
    codes = values if is_raw else _packed(values, packing, told.get("dtype"))
    if codes is None:
        # It was computed anew. As in CfRadial, its commonest lowest value, or NaN, is no echo.
        return cf_values.with_special_values(values, {})
    if "_Undetect" not in packing:
        return cf_values.with_special_values(codes, packing)
    scale, nodata = cf_values.packing(packing), packing.get("_FillValue")
    special = (None if c is None else float(np.ravel(c)[0]) for c in (nodata, packing["_Undetect"]))
    return codes, Coding(scale.gain, scale.offset, *special)


def _packed(values: NDArray[Any], packing: dict[str, Any], dtype: Any) -> NDArray[Any] | None:
    """The codes that these values were decoded from; None if they were not."""
    if dtype is None:
        return None
    scale, fill = cf_values.packing(packing), np.ravel(packing.get("_FillValue", np.nan))[0]
    codes = (values.astype(np.float64) - scale.offset) / scale.gain
    codes[np.isnan(values)] = fill
    if np.dtype(dtype).kind == "f":
        return codes
    whole, limits = np.rint(codes), np.iinfo(dtype)
    fits = (np.abs(codes - whole) <= EXACT_STEPS) & (limits.min <= whole) & (whole <= limits.max)
    return whole.astype(np.dtype(dtype).newbyteorder("=")) if fits.all() else None


def _elevation_deg(key: str, scan: xr.Dataset) -> float:
    return checks.checked_elevation(key, float(np.ravel(scan["sweep_fixed_angle"].values)[0]))


def _start(scan: xr.Dataset) -> datetime | None:
    first = scan["time"].min().values.astype("datetime64[s]").item()
    return first.replace(tzinfo=UTC) if isinstance(first, datetime) else None


def _number(holders: Sequence[xr.Dataset], name: str) -> float | None:
    found = (np.ravel(one[name].values)[0] for one in holders if name in one.variables)
    return next((float(value) for value in found if value is not None), None)
