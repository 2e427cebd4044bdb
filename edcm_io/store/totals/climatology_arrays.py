"""The arrays of `climatology.zarr`."""

import math
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.counts import Counts
from edcm_io.site import Site
from edcm_io.store.layout import Layout
from edcm_io.store.totals.count_files import COUNTED, CountFile
from edcm_io.store.zarr_format import (
    Variable,
    compress,
    grid_coordinates,
    group_attributes,
    group_objects,
    position_coordinates,
)

_FREQUENCIES = ("echo", "low_inertia", "clutter")
_MEANINGS = {
    "measured": "volumes that measured the gate",
    "echo": "volumes with an echo",
    "low_inertia": "volumes with an echo of low inertia",
    "clutter": "volumes with evidence of clutter",
    "clutter_days": "days with evidence of clutter",
}


def frequency(counts: Counts, name: str = "clutter") -> NDArray[np.float32]:
    """A count as a share of the volumes that measured each gate; NaN where none did."""
    shares = np.full(counts.measured.shape, np.nan, np.float32)
    np.divide(getattr(counts, name), counts.measured, out=shares, where=counts.measured > 0)
    return shares


def variables(layout: Layout, prefix: str) -> list[Variable]:
    """By month without a prefix, and otherwise one of the totals."""

    def variable(name: str, dtype: str, fill: Any, meaning: str, units: str = "1") -> Variable:
        dims = ("azimuth", "range") if prefix else ("month", "azimuth", "range")
        attrs = {"long_name": meaning, "units": units}
        return Variable(prefix + name, dims, dtype, attrs, fill, chunk=0 if prefix else 1)

    rainfall = [
        variable("rainfall", "float32", 0, "rainfall in the lowest sweep, as measured", "mm"),
        variable("rainfall_removed", "float32", 0, "rainfall removed from the lowest sweep", "mm"),
    ]
    return [
        *(variable(name, "uint32", 0, _MEANINGS[name]) for name in COUNTED),
        *(
            variable(f"{name}_frequency", "float32", math.nan, f"share of {_MEANINGS[name]}")
            for name in _FREQUENCIES
        ),
        *(rainfall if layout.format > 1 else []),
    ]


def chunks(layout: Layout, prefix: str, sums: CountFile, place: int = 0) -> dict[str, bytes]:
    arrays = {name: getattr(sums.counts, name) for name in COUNTED}
    arrays |= {f"{name}_frequency": frequency(sums.counts, name) for name in _FREQUENCIES}
    arrays |= {"rainfall": sums.rainfall.measured_mm, "rainfall_removed": sums.rainfall.removed_mm}
    return {
        variable.key(place): compress(arrays[variable.name.removeprefix(prefix)], variable.dtype)
        for variable in variables(layout, prefix)
    }


def metadata(layout: Layout, site: Site, months: list[date]) -> dict[str, bytes]:
    attrs = group_attributes("Sea clutter climatology", layout.format, site.name, site.position)
    attrs |= {"season_start": site.season.start, "season_end": site.season.end}
    calendar = {
        "long_name": "first day of the month",
        "units": "days since 1970-01-01",
        "calendar": "proleptic_gregorian",
    }
    firsts = np.array(months, "datetime64[D]").astype(np.int64)
    arrays = [
        Variable("month", ("month",), "int64", calendar, chunk=1500, values=firsts),
        *grid_coordinates(site.grid),
        *(position_coordinates(layout.position) if layout.format > 1 else []),
        *(one for prefix in ("", "total_", "season_") for one in variables(layout, prefix)),
    ]
    sizes = {"month": len(months), "azimuth": site.grid.rays, "range": site.grid.gates}
    return group_objects(arrays, sizes, attrs)
