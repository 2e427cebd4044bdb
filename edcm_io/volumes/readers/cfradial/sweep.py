"""One sweep of a CfRadial file, with the optional variables that change what its data mean."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.readers import cf_values, checks, fields
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.radar_file import Candidate
from edcm_io.volumes.volume import Sweep

_TO_METRES_OR_DEGREES = {
    **dict.fromkeys(["km", "kilometer", "kilometers", "kilometre", "kilometres"], 1000.0),
    **dict.fromkeys(["rad", "radian", "radians"], math.degrees(1)),
}


def numbers(dataset: xr.Dataset, name: str) -> NDArray[np.float64]:
    """A variable in a row, in metres or degrees and with NaN for its fill; empty if absent."""
    if name not in dataset.variables or dataset[name].dtype.kind not in "iuf":
        return np.empty(0)
    units = str(dataset[name].attrs.get("units")).strip().lower()
    return np.ravel(cf_values.unpacked(dataset[name])) * _TO_METRES_OR_DEGREES.get(units, 1.0)


def _is_blank(codes: NDArray[Any], coding: Coding) -> bool:
    return bool(np.isnan(coding.decode(codes)).all())


class CfSweep:
    """`rays` holds this sweep's rays alone. `corrections` are added to what they name."""

    def __init__(self, origin: str, rays: xr.Dataset, corrections: Mapping[str, float]) -> None:
        self.rays = rays
        self._origin = origin
        self._corrections = corrections
        angles = (numbers(rays, name) for name in ("sweep_fixed_angle", "fixed_angle", "elevation"))
        known = next((one for one in angles if np.isfinite(one).any()), np.array([np.nan]))
        elevation_deg = float(np.nanmedian(known)) + corrections["elevation"]
        self.elevation_deg = checks.checked_elevation(origin, elevation_deg)

    def find(self, wanted: Sequence[str]) -> Candidate | None:
        found = fields.find_field(self.rays, wanted)
        if found is None:
            return None
        stored = self._stored(found[0])
        if _is_blank(*stored) and self._measured_only_others(wanted):
            return None
        return Candidate(
            found[1],
            partial(self._reach_m, *stored),
            partial(self._sweep, found[1], *stored),
            partial(fields.nyquist_ms, self.rays),
        )

    def _measured_only_others(self, wanted: Sequence[str]) -> bool:
        """In CfRadial 1 every sweep has every field: one that was not scanned is all fill."""
        ours = {found[0] for one in wanted if (found := fields.find_field(self.rays, [one]))}
        names = fields.field_names(self.rays)
        measured = {name for name in names if not _is_blank(*self._stored(name))}
        return bool(measured) and not measured & ours

    def _sweep(self, quantity: str, codes: NDArray[Any], coding: Coding) -> Sweep:
        azimuth_deg = numbers(self.rays, "azimuth") + self._corrections["azimuth"]
        if len(azimuth_deg) != len(codes):
            raise Unreadable(f"{self._origin} has {len(codes)} rays, but not an azimuth for each")
        azimuth_deg[self._in_transition(len(codes))] = np.nan
        gate_m, start_m = self._gates(codes.shape[1])
        sweep = Sweep(
            self.elevation_deg, quantity, codes, coding, azimuth_deg, gate_m, start_m, self._origin
        )
        return fields.clockwise(sweep, fields.ray_times_s(self.rays))

    def _reach_m(self, codes: NDArray[Any], _: Coding) -> float:
        return self._gates(codes.shape[1])[0] * int(codes.shape[1])

    def _in_transition(self, rays: int) -> NDArray[np.bool_]:
        """Rays on the way from one elevation to the next. A flag on every ray says nothing."""
        moving = numbers(self.rays, "antenna_transition") == 1
        return moving if len(moving) == rays and not moving.all() else np.zeros(rays, bool)

    def _stored(self, name: str) -> tuple[NDArray[Any], Coding]:
        field, absent = self.rays[name], None
        if field.ndim == 1:
            stored, absent = self._ragged(field)
        else:
            checks.check_shape(self._origin, field.shape)
            stored = field.values.T if field.dims[0] == "range" else field.values
        codes, coding = cf_values.with_special_values(stored, field.attrs, absent)
        if str(field.attrs.get("units")).replace("^", "").lower().startswith("mm6"):
            with np.errstate(divide="ignore"):
                linear = np.maximum(coding.decode(codes), 0)
                return (10 * np.log10(linear)).astype(np.float32), Coding()
        return codes, coding

    def _ragged(self, field: xr.DataArray) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """With `n_gates_vary`, rays of any length lie end to end. Gives the absent gates too."""
        firsts, counts = (
            np.nan_to_num(numbers(self.rays, name)).astype(np.int64)
            for name in ("ray_start_index", "ray_n_gates")
        )
        if not counts.size or firsts.size != counts.size:
            raise Unreadable(f"{field.name} lacks ray_start_index or ray_n_gates")
        checks.check_shape(self._origin, (len(counts), counts.max()))
        low, high = int(firsts.min()), int((firsts + counts).max())
        if low < 0 or high > field.size:
            raise Unreadable(f"the rays of {self._origin} reach beyond the end of {field.name}")
        gates = np.arange(counts.max())
        absent = gates >= counts[:, None]
        return field[low:high].values[np.where(absent, 0, firsts[:, None] - low + gates)], absent

    def _gates(self, count: int) -> tuple[float, float]:
        """The length of a gate and the near edge of the first. Each ray's own figures win."""
        gate_m, first_m = (self._of_all_rays(n) for n in ("ray_gate_spacing", "ray_start_range"))
        if not gate_m or first_m is None:
            range_m = numbers(self.rays, "range")[:count]
            range_m = range_m[np.isfinite(range_m)]
            if not range_m.size:
                raise Unreadable(f"{self._origin} does not give the range of its gates")
            gate_m = gate_m or fields.even_gates(self._origin, range_m)[0]
            first_m = float(range_m[0]) if first_m is None else first_m
        return round(gate_m, 2), round(first_m - gate_m / 2 + self._corrections["range"], 2)

    def _of_all_rays(self, name: str) -> float | None:
        values = numbers(self.rays, name)
        # Some writers leave these at -9999 and declare no fill.
        values = values[~self._in_transition(len(values)) & (values > -9000)]
        if values.size and np.ptp(values) > 0.5:
            raise Unreadable(
                f"the rays of {self._origin} differ in {name}, "
                f"from {values.min():g} to {values.max():g} m"
            )
        return float(values[0]) if values.size else None
