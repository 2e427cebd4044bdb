"""What xradar leaves to us: each format's codes for no echo and not measured, and some faults."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr
from xradar.io.backends.iris import PRODUCT_DATA_TYPE_CODES, IrisRawFile, iris_mapping
from xradar.io.backends.rainbow import RainbowFile

from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.readers import cf_values
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.velocity import VELOCITIES, plausible_nyquist
from edcm_io.volumes.scans import QUANTITIES
from edcm_io.volumes.volume import Sweep

_IRIS_ONE_BYTE = Coding(0.5, -32.0, 255, 0)
_IRIS_TWO_BYTES = Coding(0.01, -327.68, 65535, 0)
_IRIS_PRODUCT_TYPE = slice(24, 26)


def zero_is_no_echo(sweep: Sweep, field: xr.DataArray, path: Path) -> Sweep:
    """Rainbow, GAMIC, Furuno and DataMet have no code for not measured."""
    return replace(sweep, coding=replace(sweep.coding, undetect=0.0))


def fill_values(sweep: Sweep, field: xr.DataArray, path: Path) -> Sweep:
    """Universal Format has one fill value, as CfRadial has."""
    codes, coding = cf_values.with_special_values(sweep.codes, field.attrs)
    return replace(sweep, codes=codes, coding=coding)


def rainbow(sweep: Sweep, field: xr.DataArray, path: Path) -> Sweep:
    """xradar 0.12 knows the first gate's range only by its older name, `startrange`."""
    with RainbowFile(str(path), loaddata=False) as file:
        settings = {**file.pargroup, **file.slices[_number(sweep)]}
    if settings.get("start_range") is not None:
        sweep = replace(sweep, start_m=round(1000 * float(settings["start_range"]), 2))
    return zero_is_no_echo(sweep, field, path)


def packed_nyquist_ms(field: xr.DataArray, path: Path) -> float | None:
    """Rainbow and GAMIC pack velocity from minus to plus the Nyquist speed."""
    coding = cf_values.packing(field.attrs)
    return plausible_nyquist(-coding.offset - coding.gain) if coding.offset else None


def iris_nyquist_ms(field: xr.DataArray, path: Path) -> float | None:
    with IrisRawFile(str(path), loaddata=False) as file:
        product = file.product_hdr["product_end"]
        mode = file.ingest_header["task_configuration"]["task_dsp_info"]["multi_prf_mode_flag"]
    # The wavelength is in hundredths of a centimetre. Modes 1 to 3 are rates of 2:3, 3:4 and 4:5.
    return plausible_nyquist(product["wavelength"] / 10_000 * product["prf"] / 4 * (mode + 1))


def check_iris_is_raw(content: bytes) -> None:
    """IRIS's maps and profiles begin just as its volumes do."""
    code = int.from_bytes(content[_IRIS_PRODUCT_TYPE], "little")
    product = PRODUCT_DATA_TYPE_CODES.get(code, {}).get("name", f"type {code}")
    if product != "RAW":
        raise Unreadable(f"it is an IRIS product file ({product}), not a volume: only RAW is read")


def iris(sweep: Sweep, field: xr.DataArray, path: Path) -> Sweep:
    """xradar 0.12 has every moment but the first that it loads one ray away from its azimuths.

    So the wanted moment is loaded again, alone, together with its own azimuths.
    """
    number = _number(sweep) + 1
    with IrisRawFile(str(path), loaddata=False) as file:
        moment = [m for m in file.data_types if iris_mapping.get(m, m) == field.name][-1]
        file.get_moment(number, moment)
        loaded = file.data[number]["sweep_data"]
    # From 0.13 on, xradar masks the gates that have no echo.
    values = np.ma.filled(loaded[moment].astype(np.float64), np.nan)
    # High rays end early, at a set height.
    beyond = np.arange(values.shape[1]) >= np.asarray(loaded["rbins"])[:, None]
    if sweep.quantity in QUANTITIES:
        two_bytes = moment.endswith("2")
        coding = _IRIS_TWO_BYTES if two_bytes else _IRIS_ONE_BYTE
        steps = np.nan_to_num(np.rint((values - coding.offset) / coding.gain))
        codes = np.where(beyond, float(coding.nodata or 0), steps).astype(f"u{1 + two_bytes}")
    elif sweep.quantity in VELOCITIES:
        # Code 0 is no value, and decodes to just beyond the Nyquist speed.
        fastest_ms = 1.004 * (iris_nyquist_ms(field, path) or 0) if moment == "DB_VEL" else 327
        coding, codes = Coding(), np.where(beyond | (np.abs(values) > fastest_ms), np.nan, values)
    else:
        # RHOHV is packed by its square, and its two special codes decode to outside 0-1.
        coding, codes = Coding(), np.where(beyond | (values < 0) | (values > 1), np.nan, values)
    azimuth_deg = np.asarray(loaded["azimuth"])
    times_s = sweep.ray_times_s
    if times_s is not None:
        apart_deg = np.abs((azimuth_deg[:, None] - sweep.azimuth_deg + 180) % 360 - 180)
        times_s = times_s[apart_deg.argmin(axis=1)]
    return replace(sweep, codes=codes, coding=coding, azimuth_deg=azimuth_deg, ray_times_s=times_s)


def iris_latitude(path: Path) -> float:
    """South of the equator, xradar derives it from the longitude."""
    with IrisRawFile(str(path), loaddata=False) as file:
        angle = float(file.ingest_header["ingest_configuration"]["latitude_radar"])
    return angle - 360 * (angle > 180)


def _number(sweep: Sweep) -> int:
    return int(sweep.origin.removeprefix("sweep_"))
