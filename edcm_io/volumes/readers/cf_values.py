"""What a NetCDF variable's numbers mean, by the attributes of the CF conventions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from edcm_io.volumes.encoding import Coding, with_both_codes

_NO_ECHO_FLAGS = ("undetect", "no_echo", "below")


def packing(attrs: Mapping[Any, Any]) -> Coding:
    gain, offset = attrs.get("scale_factor", 1), attrs.get("add_offset", 0)
    return Coding(float(np.ravel(gain)[0]), float(np.ravel(offset)[0]))


def unpacked(variable: xr.DataArray) -> NDArray[np.float64]:
    """A coordinate's values, with NaN for its fill."""
    codes, coding = variable.values, packing(variable.attrs)
    codes = _as_meant(codes, codes.dtype, variable.attrs)
    values = codes.astype(np.float64) * coding.gain + coding.offset
    return np.where(_filled(codes, variable.dtype, variable.attrs), np.nan, values)


def with_special_values(
    stored: NDArray[Any], attrs: Mapping[Any, Any], absent: NDArray[np.bool_] | None = None
) -> tuple[NDArray[Any], Coding]:
    """A field by the CF conventions. `absent` marks the gates beyond the ends of short rays.

    Writers use the fill in two ways. Where another value stands for the empty sky, it is not
    measured; otherwise it is no echo.
    """
    codes, coding = _as_meant(stored, stored.dtype, attrs), packing(attrs)
    absent = np.zeros(codes.shape, bool) if absent is None else absent
    filled = _filled(codes, stored.dtype, attrs) & ~absent
    sky = _attribute(attrs, "_Undetect", stored.dtype).tolist()
    meanings = str(attrs.get("flag_meanings", "")).lower().split()
    flags = _attribute(attrs, "flag_values", stored.dtype).tolist()
    for code, meaning in zip(flags, meanings, strict=False):
        if any(word in meaning for word in _NO_ECHO_FLAGS):
            sky.append(code)
        else:
            absent = absent | (codes == code)
    sky = sky or _empty_sky(codes[~filled & ~absent], coding)
    no_echo = np.isin(codes, sky) if sky or (filled | absent).all() else filled
    too_low, too_high = _out_of_range(codes, coding, stored.dtype, attrs)
    not_measured = absent | ((filled | too_high) & ~no_echo)
    no_echo = (no_echo | too_low) & ~not_measured
    fills = _fills(stored.dtype, attrs).tolist()[:1]
    undetect = next(iter(sky or fills), None)
    nodata = next((fill for fill in fills if fill != undetect), None)
    return _marked(codes, replace(coding, nodata=nodata, undetect=undetect), no_echo, not_measured)


def _marked(
    codes: NDArray[Any], coding: Coding, no_echo: NDArray[np.bool_], not_measured: NDArray[np.bool_]
) -> tuple[NDArray[Any], Coding]:
    """One code for each of the two kinds of gate."""
    if codes.dtype.kind == "f":
        codes = np.select([not_measured, no_echo], [np.nan, -np.inf], codes).astype(codes.dtype)
        return codes, replace(coding, nodata=None, undetect=None)
    if (no_echo.any() and coding.undetect is None) or (
        not_measured.any() and coding.nodata is None
    ):
        codes, coding = with_both_codes(codes, coding)
    codes = codes.copy()
    for code, gates in ((coding.undetect, no_echo), (coding.nodata, not_measured)):
        if code is not None:
            codes[gates] = code
    return codes, coding


def _as_meant(values: Any, stored: np.dtype[Any], attrs: Mapping[Any, Any]) -> NDArray[Any]:
    """Classic NetCDF has no unsigned integers, so `_Unsigned` says how to take the bits."""
    kind = {"true": "u", "false": "i"}.get(str(attrs.get("_Unsigned")).lower(), stored.kind)
    meant = stored.newbyteorder("=") if stored.kind == "f" else f"{kind}{stored.itemsize}"
    return np.asarray(values).astype(meant)


def _attribute(attrs: Mapping[Any, Any], name: str, stored: np.dtype[Any]) -> NDArray[Any]:
    """The codes that an attribute names. One that the field's type cannot hold names none."""
    values = np.ravel(attrs.get(name, []))
    if values.dtype.kind not in "iuf":
        values = np.empty(0)
    if stored.kind != "f":
        bits = 8 * stored.itemsize
        values = values[(values >= -(2 ** (bits - 1))) & (values < 2**bits)].astype(np.int64)
    return _as_meant(values, stored, attrs)


def _fills(stored: np.dtype[Any], attrs: Mapping[Any, Any]) -> NDArray[Any]:
    named = [_attribute(attrs, name, stored) for name in ("_FillValue", "missing_value")]
    return np.concatenate(named)


def _filled(
    codes: NDArray[Any], stored: np.dtype[Any], attrs: Mapping[Any, Any]
) -> NDArray[np.bool_]:
    # NetCDF's own fill, for floats that were never written, is 9.97e36.
    unwritten = np.isnan(codes) | (codes > 1e36) if codes.dtype.kind == "f" else False
    return np.isin(codes, _fills(stored, attrs)) | unwritten


def _out_of_range(
    codes: NDArray[Any], coding: Coding, stored: np.dtype[Any], attrs: Mapping[Any, Any]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Limits of the field's own type are in codes, and floats on an integer field in its units."""
    limits = [*np.ravel(attrs.get("valid_range", []))[:2], None, None]
    found = []
    for limit, beyond in (
        (attrs.get("valid_min", limits[0]), np.less),
        (attrs.get("valid_max", limits[1]), np.greater),
    ):
        kind = np.asarray(limit).dtype.kind
        if kind == "f" and stored.kind != "f":
            found.append(beyond(codes * coding.gain + coding.offset, limit))
        elif kind in "iuf":
            same_type = np.asarray(limit).itemsize == stored.itemsize
            found.append(beyond(codes, _as_meant(limit, stored, attrs) if same_type else limit))
        else:
            found.append(np.zeros(codes.shape, bool))
    return found[0], found[1]


def _empty_sky(codes: NDArray[Any], coding: Coding) -> list[float]:
    """The lowest code, if it is the commonest by far and too weak to be rain."""
    values, counts = np.unique(codes, return_counts=True)
    if not values.size or values[0] * coding.gain + coding.offset >= 0:
        return []
    return [float(values[0])] if counts[0] > 2 * counts[1:].max(initial=0) else []
