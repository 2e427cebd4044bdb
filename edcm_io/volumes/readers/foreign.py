"""Formats other than ODIM, through xradar. Importing this takes seconds."""

import errno
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import xradar

from edcm_io.errors import StorageError
from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.readers import checks, repairs
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.content import Format
from edcm_io.volumes.readers.lowest_sweeps import Candidate, Scan, lowest_sweeps
from edcm_io.volumes.volume import Sweep, Volume

# Variable names, best first, and the ODIM quantity that each stands for.
_QUANTITY_OF = {
    **dict.fromkeys(["DBZH", "CORRECTED_REFLECTIVITY", "REFLECTIVITY_HORIZONTAL", "DBZHC"], "DBZH"),
    **dict.fromkeys(["DBZ", "REFLECTIVITY", "EQUIVALENT_REFLECTIVITY_FACTOR", "REF", "CZ"], "DBZ"),
    **dict.fromkeys(["TH", "DBTH", "DBT", "TOTAL_POWER", "UNFILTERED_REFLECTIVITY", "DZ"], "TH"),
    **dict.fromkeys(["DBZV", "REFLECTIVITY_VV"], "DBZV"),
    **dict.fromkeys(["TV", "DBTV"], "TV"),
}
_NOT_ROUND = ("rhi", "elevation_surveillance", "coplane", "sunscan", "idle")
_NO_NAME = ("", "NONE", "UNKNOWN")
_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.EMFILE, errno.ENFILE)


@dataclass(frozen=True)
class _Backend:
    """`repair` sets the codes for no echo and not measured, and mends what xradar gets wrong."""

    open: Callable[..., Any]
    repair: Callable[[Sweep, xr.DataArray, Path], Sweep] = repairs.zero_is_no_echo


_BACKENDS = {
    Format.RAINBOW: _Backend(xradar.io.open_rainbow_datatree),
    Format.GAMIC: _Backend(xradar.io.open_gamic_datatree),
    Format.FURUNO: _Backend(xradar.io.open_furuno_datatree),
    Format.DATAMET: _Backend(xradar.io.open_datamet_datatree),
    Format.IRIS: _Backend(xradar.io.open_iris_datatree, repairs.iris),
    Format.NEXRAD: _Backend(xradar.io.open_nexradlevel2_datatree, repairs.nexrad),
    Format.UF: _Backend(xradar.io.open_uf_datatree, repairs.fill_values),
    Format.CFRADIAL1: _Backend(xradar.io.open_cfradial1_datatree, repairs.fill_values),
    Format.CFRADIAL2: _Backend(xradar.io.open_cfradial2_datatree, repairs.fill_values),
    # The NetCDF library reads zeros beyond the end of a truncated classic file; SciPy refuses.
    Format.NETCDF3: _Backend(
        partial(xradar.io.open_cfradial1_datatree, engine="scipy"), repairs.fill_values
    ),
}


def read_foreign(name: str, kind: Format, content: bytes, count: int) -> Volume:
    """xradar wants a path, and goes by its suffix: it gets a private copy with a plain name."""
    # Nothing but the name tells the older Furuno files' scans from their range-height scans.
    suffix = ".rhi" if ".rhi" in name.lower() else ".scn"
    try:
        folder = tempfile.TemporaryDirectory(prefix="edcm-")
    except OSError as error:
        raise _no_room(name, error) from error
    with folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder.name) / f"volume{suffix}"
        try:
            path.write_bytes(content)
            with _BACKENDS[kind].open(str(path), mask_and_scale=False) as tree:
                return _volume(name, kind, tree, path, count)
        except OSError as error:
            if error.errno in _DISK_ERRORS or not path.exists():
                raise _no_room(name, error) from error
            raise


def _no_room(name: str, error: OSError) -> StorageError:
    return StorageError(f"{name}: its temporary copy failed: {error.strerror}")


def _volume(name: str, kind: Format, tree: xr.DataTree, path: Path, count: int) -> Volume:
    found = {key: node.dataset for key, node in tree.children.items() if key.startswith("sweep_")}
    checks.check_sweep_count(len(found))
    round_ones = [key for key, scan in found.items() if _goes_round(scan)]
    if found and not round_ones:
        raise Unreadable("it is a range-height scan or the like, not a polar volume")

    def reflectivity(key: str) -> Candidate | None:
        scan = found[key]
        variable, quantity = _best_variable(scan)

        def read() -> Sweep:
            field = scan[variable]
            sweep = _sweep(key, quantity, scan, field)
            return _clockwise(_BACKENDS[kind].repair(sweep, field, path))

        return Candidate(quantity, lambda: float(scan["range"].max()), read) if variable else None

    scans = [
        Scan(_elevation_deg(key, found[key]), partial(reflectivity, key)) for key in round_ones
    ]
    elevations_deg, sweeps = lowest_sweeps(name, scans, count)
    root = tree.dataset
    latitude, longitude, height_m = (_first(root, n) for n in ("latitude", "longitude", "altitude"))
    if kind is Format.IRIS:
        latitude = repairs.iris_latitude(path)
    place = str(tree.attrs.get("instrument_name", "")).strip("\0 ").replace(",", " ")
    return Volume(
        name=name,
        time=checks.checked_time(_start(root, [found[key] for key in round_ones])),
        ids=() if place.upper() in _NO_NAME else checks.identifiers([f"PLC:{place}"]),
        position=checks.checked_position(latitude, longitude, height_m),
        elevations_deg=elevations_deg,
        sweeps=sweeps,
    )


def _first(dataset: xr.Dataset, name: str) -> float:
    return float(np.ravel(dataset[name].values)[0]) if name in dataset.variables else np.nan


def _text(dataset: xr.Dataset, name: str) -> str:
    value = np.ravel(dataset[name].values)[0] if name in dataset.variables else ""
    return (value.decode("latin-1") if isinstance(value, bytes) else str(value)).strip("\0 ")


def _elevation_deg(key: str, scan: xr.Dataset) -> float:
    return checks.checked_elevation(key, _first(scan, "sweep_fixed_angle"))


def _goes_round(scan: xr.Dataset) -> bool:
    return not any(mode in _text(scan, "sweep_mode").lower() for mode in _NOT_ROUND)


def _start(root: xr.Dataset, scans: list[xr.Dataset]) -> datetime:
    try:
        time = datetime.fromisoformat(_text(root, "time_coverage_start"))
    except ValueError:
        time = min(scan["time"].values.min() for scan in scans).astype("datetime64[s]").item()
    return (time.astimezone(UTC) if time.tzinfo else time).replace(tzinfo=UTC, microsecond=0)


def _best_variable(scan: xr.Dataset) -> tuple[str, str]:
    fields = {str(name): field for name, field in scan.data_vars.items() if field.ndim == 2}
    by_name = {name.upper(): name for name in fields}
    for known, quantity in _QUANTITY_OF.items():
        if known in by_name:
            return by_name[known], quantity
    for name, field in fields.items():
        if field.attrs.get("standard_name") == "equivalent_reflectivity_factor":
            return name, "DBZ"
    return "", ""


def _sweep(key: str, quantity: str, scan: xr.Dataset, field: xr.DataArray) -> Sweep:
    field = field.transpose(..., "range")
    checks.check_shape(key, field.shape)
    range_m, azimuth_deg = (scan[name].values.astype(np.float64) for name in ("range", "azimuth"))
    gate_m = round(float(np.ptp(range_m)) / max(len(range_m) - 1, 1), 2)
    if not np.allclose(np.diff(range_m), gate_m, rtol=0.02):
        raise Unreadable(f"{key} has gates of unequal length")
    codes = field.values
    return Sweep(
        elevation_deg=_elevation_deg(key, scan),
        quantity=quantity,
        codes=codes.astype(codes.dtype.newbyteorder("=")),
        coding=Coding(
            float(field.attrs.get("scale_factor", 1)), float(field.attrs.get("add_offset", 0))
        ),
        azimuth_deg=np.where(np.abs(azimuth_deg) <= 720, azimuth_deg % 360, np.nan),
        gate_m=gate_m,
        start_m=round(float(range_m[0]) - gate_m / 2, 2),
        origin=key,
    )


def _clockwise(sweep: Sweep) -> Sweep:
    """Rays from north, as ODIM has them. One with no bearing belongs nowhere."""
    order = np.argsort(sweep.azimuth_deg, kind="stable")
    order = order[np.isfinite(sweep.azimuth_deg[order])]
    checks.check_shape(sweep.origin, (len(order), sweep.gates))
    return replace(sweep, codes=sweep.codes[order], azimuth_deg=sweep.azimuth_deg[order])
