"""Each format's codes for no echo and not measured, which xradar decodes as plain dBZ."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xradar.io.backends.iris import IrisRawFile, iris_mapping
from xradar.io.backends.nexrad_level2 import NEXRADLevel2File

from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.volume import Sweep

_IRIS_ONE_BYTE = Coding(0.5, -32.0, 255, 0)
_IRIS_TWO_BYTES = Coding(0.01, -327.68, 65535, 0)
_NEXRAD_BELOW_THRESHOLD, _NEXRAD_RANGE_FOLDED = 0, 1


def zero_is_no_echo(sweep: Sweep, field: xr.DataArray, path: Path) -> Sweep:
    """Rainbow, GAMIC, Furuno and DataMet have no code for not measured."""
    return _with_codes(sweep, nodata=None, undetect=0)


def nexrad(sweep: Sweep, field: xr.DataArray, path: Path) -> Sweep:
    """xradar pads reflectivity with no echo, as far as the sweep's longest moment has gates."""
    with NEXRADLevel2File(str(path), loaddata=False) as file:
        _ = file.data_header
        file.get_sweep(_number(sweep))
        gates = file.data[_number(sweep)]["sweep_data"]["REF"]["ngates"]
    sweep = replace(sweep, codes=sweep.codes[:, :gates].copy())
    return _with_codes(sweep, nodata=_NEXRAD_RANGE_FOLDED, undetect=_NEXRAD_BELOW_THRESHOLD)


def iris(sweep: Sweep, field: xr.DataArray, path: Path) -> Sweep:
    """xradar has every moment but the first that it loads one ray away from its azimuths.

    So the wanted moment is loaded again, alone, together with its own azimuths.
    """
    number = _number(sweep) + 1
    with IrisRawFile(str(path), loaddata=False) as file:
        moments = [m for m in file.data_types if iris_mapping.get(m, m) == field.name]
        file.get_moment(number, moments[-1])
        loaded = file.data[number]["sweep_data"]
    two_bytes = moments[-1].endswith("2")
    coding = _IRIS_TWO_BYTES if two_bytes else _IRIS_ONE_BYTE
    dbz = loaded[moments[-1]]
    codes = np.rint((dbz - coding.offset) / coding.gain).astype("u2" if two_bytes else "u1")
    # High rays end early, at a set height.
    codes[np.arange(codes.shape[1]) >= loaded["rbins"][:, None]] = coding.nodata
    return replace(sweep, codes=codes, coding=coding, azimuth_deg=loaded["azimuth"] % 360)


def iris_latitude(path: Path) -> float:
    """South of the equator, xradar derives it from the longitude."""
    with IrisRawFile(str(path), loaddata=False) as file:
        angle = float(file.ingest_header["ingest_configuration"]["latitude_radar"])
    return angle - 360 * (angle > 180)


def fill_values(sweep: Sweep, field: xr.DataArray, path: Path) -> Sweep:
    """CfRadial and UF have a fill value, which writers use in two ways.

    Where another code stands for the empty sky, the fill is not measured; otherwise it is no echo.
    """
    codes = sweep.codes
    fills = [
        float(fill)
        for name in ("_FillValue", "missing_value")
        for fill in np.ravel(field.attrs.get(name, []))
    ]
    filled = np.isin(codes, np.array(fills).astype(codes.dtype)) | np.isnan(codes)
    undetect = field.attrs.get("_Undetect")
    if undetect is None:
        undetect = _empty_sky(codes[~filled], sweep.coding)
    no_echo = undetect is None and not filled.all()
    if codes.dtype.kind == "f":
        codes = np.where(filled, -np.inf if no_echo else np.nan, codes).astype(codes.dtype)
        return _with_codes(replace(sweep, codes=codes), nodata=None, undetect=undetect)
    fill = fills[0] if fills else None
    if fill is not None:
        sweep = replace(sweep, codes=np.where(filled, fill, codes).astype(codes.dtype))
    return _with_codes(sweep, nodata=fill, undetect=fill if no_echo else undetect)


def _empty_sky(codes: NDArray[Any], coding: Coding) -> float | None:
    """The lowest code, if it is the commonest by far and too weak to be rain."""
    values, counts = np.unique(codes, return_counts=True)
    if not values.size or values[0] * coding.gain + coding.offset >= 0:
        return None
    return float(values[0]) if counts[0] > 2 * counts[1:].max(initial=0) else None


def _number(sweep: Sweep) -> int:
    return int(sweep.origin.removeprefix("sweep_"))


def _with_codes(sweep: Sweep, *, nodata: float | None, undetect: float | None) -> Sweep:
    undetect = None if undetect is None else float(undetect)
    return replace(sweep, coding=replace(sweep.coding, nodata=nodata, undetect=undetect))
