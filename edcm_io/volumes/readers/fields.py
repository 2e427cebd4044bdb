"""Fields as NetCDF and xradar give them: their names and their geometry."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from edcm_io.volumes.readers import cf_values, checks
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.radar_file import Candidate, Scan
from edcm_io.volumes.readers.velocity import plausible_nyquist
from edcm_io.volumes.volume import Sweep, time_span

# Each ODIM quantity's other names, best first.
_NAMES = {
    "DBZH": "DBZH CORRECTED_REFLECTIVITY REFLECTIVITY_HORIZONTAL DBZHC",
    "DBZ": "DBZ REFLECTIVITY EQUIVALENT_REFLECTIVITY_FACTOR REF CZ DB_DBZC2 DB_DBZC",
    "TH": "TH DBTH DBT TOTAL_POWER UNFILTERED_REFLECTIVITY DZ",
    "DBZV": "DBZV REFLECTIVITY_VV",
    "TV": "TV DBTV",
    "VRADH": "VRADH VRAD VEL VELOCITY RADIAL_VELOCITY MEAN_DOPPLER_VELOCITY VELH VR V",
    "VRADV": "VRADV",
    "VRADDH": "VRADDH CORRECTED_VELOCITY DEALIASED_VELOCITY",
    "RHOHV": "RHOHV CROSS_CORRELATION_RATIO COPOL_CORRELATION_COEFF COPOL_COEFF RHO_HV RHO RH",
    "URHOHV": "URHOHV UNCORRECTED_CROSS_CORRELATION_RATIO",
}
_QUANTITY_OF_STANDARD_NAME = {
    "equivalent_reflectivity_factor": "DBZ",
    "radar_equivalent_reflectivity_factor": "DBZ",
    "radar_equivalent_reflectivity_factor_h": "DBZ",
    "radial_velocity_of_scatterers_away_from_instrument": "VRADH",
    "radial_velocity_of_scatterers_away_from_instrument_h": "VRADH",
    "cross_correlation_ratio_hv": "RHOHV",
    "radar_correlation_coefficient_hv": "RHOHV",
}
_NOT_ROUND = ("rhi", "elevation_surveillance", "coplane", "sunscan", "idle", "calibration")
_NO_NAME = ("", "NONE", "UNKNOWN")


def field_names(dataset: xr.Dataset) -> list[str]:
    """The variables that have a number for each gate."""
    return [
        str(name)
        for name, field in dataset.data_vars.items()
        if (field.ndim == 2 or field.dims == ("n_points",)) and field.dtype.kind in "iuf"
    ]


def find_field(dataset: xr.Dataset, wanted: Sequence[str]) -> tuple[str, str] | None:
    """The variable that holds the best of the wanted quantities, and which that is."""
    fields = {name: dataset[name] for name in field_names(dataset)}
    by_name = {name.upper(): name for name in fields}
    for quantity in wanted:
        for known in _NAMES.get(quantity, "").split():
            if known in by_name:
                return by_name[known], quantity
    for name, field in fields.items():
        standard = _QUANTITY_OF_STANDARD_NAME.get(str(field.attrs.get("standard_name")))
        if standard in wanted:
            return name, str(standard)
    return None


def _quantities(dataset: xr.Dataset) -> list[str]:
    """The names of all its fields: ODIM's, where we know them."""
    known = {name: quantity for quantity, names in _NAMES.items() for name in names.split()}
    return [known.get(name.upper(), name.upper()) for name in field_names(dataset)]


def ray_times_s(dataset: xr.Dataset) -> NDArray[np.float64] | None:
    """Each ray's time in seconds since 1970, if the sweep gives them in a way that decodes."""
    try:
        times = xr.decode_cf(dataset[["time"]])["time"].values
    except (KeyError, ValueError, OverflowError):
        return None
    if times.dtype.kind != "M":
        return None
    return np.asarray((np.ravel(times) - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


def scan_of(
    elevation_deg: float, find: Callable[[Sequence[str]], Candidate | None], rays: xr.Dataset
) -> Scan:
    return Scan(
        elevation_deg, find, lambda: time_span(ray_times_s(rays))[0], lambda: _quantities(rays)
    )


def nyquist_ms(dataset: xr.Dataset) -> float | None:
    """The least that any ray has."""
    if "nyquist_velocity" not in dataset or dataset["nyquist_velocity"].dtype.kind not in "iuf":
        return None
    speeds_ms = np.ravel(cf_values.unpacked(dataset["nyquist_velocity"])).tolist()
    return min(filter(None, map(plausible_nyquist, speeds_ms)), default=None)


def goes_round(sweep_mode: str) -> bool:
    mode = sweep_mode.lower()
    return mode != "pointing" and not any(other in mode for other in _NOT_ROUND)


def place_ids(instrument_name: object) -> tuple[str, ...]:
    place = str(instrument_name).strip("\0 ").replace(",", " ")
    return () if place.upper() in _NO_NAME else checks.identifiers([f"PLC:{place}"])


def even_gates(origin: str, range_m: NDArray[np.float64]) -> tuple[float, float]:
    """The length of a gate and the near edge of the first, from their centres."""
    gate_m = round(float(np.ptp(range_m)) / max(len(range_m) - 1, 1), 2)
    if not np.allclose(np.diff(range_m), gate_m, rtol=0.02):
        raise Unreadable(f"{origin} has gates of unequal length")
    return gate_m, round(float(range_m[0]) - gate_m / 2, 2)


def clockwise(sweep: Sweep, ray_times_s: NDArray[np.float64] | None) -> Sweep:
    """Rays from north, as ODIM has them. One with no bearing belongs nowhere."""
    rays = np.flatnonzero(np.abs(sweep.azimuth_deg) <= 720)
    if not rays.size:
        raise Unreadable(f"{sweep.origin} has no ray with an azimuth")
    azimuth_deg = sweep.azimuth_deg[rays].astype(np.float64) % 360
    order = np.argsort(azimuth_deg, kind="stable")
    turned = replace(sweep, codes=sweep.codes[rays[order]], azimuth_deg=azimuth_deg[order])
    if ray_times_s is None or len(ray_times_s) != len(sweep.codes):
        return turned
    return turned.timed(ray_times_s[rays[order]])


def texts(dataset: xr.Dataset, name: str) -> list[str]:
    """A variable's strings, be they characters in rows or strings proper; none if it is absent."""
    if name not in dataset.variables:
        return []
    values = dataset[name].values
    if values.dtype == "S1" and values.ndim:
        values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")
    decoded = (v.decode("latin-1") if isinstance(v, bytes) else str(v) for v in np.ravel(values))
    return [text.partition("\0")[0].strip() for text in decoded]


def text(dataset: xr.Dataset, name: str) -> str:
    return next(iter(texts(dataset, name)), "")


def start_time(root: xr.Dataset, ray_times: Callable[[], Iterable[xr.DataArray]]) -> datetime:
    """The start that the header gives, or else the time of the earliest ray."""
    time: object
    try:
        time = datetime.fromisoformat(text(root, "time_coverage_start"))
    except ValueError:
        firsts = [times.values.min() for times in ray_times() if times.dtype.kind == "M"]
        time = min(firsts).astype("datetime64[s]").item() if firsts else None
    if not isinstance(time, datetime):
        raise Unreadable("its header has no date and time")
    time = time.astimezone(UTC) if time.tzinfo else time
    return checks.checked_time(time.replace(tzinfo=UTC, microsecond=0))
