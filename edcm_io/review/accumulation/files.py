"""An accumulation on a map about the radar, as GeoTIFF or as CF NetCDF."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pyproj
from numpy.typing import NDArray

from edcm_io.errors import UsageError
from edcm_io.folders.atomic import replacing
from edcm_io.masks.geodesy import Plane
from edcm_io.review.accumulation.totals import NOT_ADJUSTED, Accumulation
from edcm_io.version import VERSION

_GEOTIFF, _NETCDF = (".tif", ".tiff"), (".nc", ".nc4")
_MEANINGS = {
    "measured": "rainfall as measured, not adjusted to gauges",
    "cleaned": "rainfall after cleaning, not adjusted to gauges",
    "removed": "rainfall removed as sea clutter",
}
_PIXELS_TO_EDGE = 1000

Images = dict[str, NDArray[np.float32]]


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in _GEOTIFF + _NETCDF:
        raise UsageError(f"{path}: the output's name must end in .tif or .nc")


def write_accumulation(total: Accumulation, path: Path) -> None:
    """The whole file or none of it. Each pixel has the value of the gate at its centre."""
    check_suffix(path)
    grid = total.site.grid
    pixel_m = grid.gate_m / 2 if 2 * grid.gates <= _PIXELS_TO_EDGE else grid.gate_m
    plane = Plane(total.site.position, grid, pixel_m)
    fields = [total.measured_mm, total.measured_mm - total.removed_mm, total.removed_mm]
    images = dict(zip(_MEANINGS, plane.images(np.array(fields, np.float32), np.nan), strict=True))
    with replacing(path) as partial:
        write = _write_geotiff if path.suffix.lower() in _GEOTIFF else _write_netcdf
        write(total, plane, images, partial)


def _attributes(total: Accumulation) -> dict[str, str | int | float]:
    title, *rest = total.lines()
    site = total.site
    return {
        "title": title,
        "comment": " ".join(rest),
        "source": f"edcm {VERSION}",
        "site": site.name,
        "period_start": str(total.period.first),
        "period_end": str(total.period.last),
        "volumes": total.volumes,
        "slots": total.slots,
        "completeness": total.completeness,
        "gauge_adjustment": f"none. {NOT_ADJUSTED}",
        "mask_versions": " ".join(map(str, total.masks)) or "none",
        **{f"rainfall_{name}": value for name, value in site.rainfall},
    }


def _write_geotiff(total: Accumulation, plane: Plane, images: Images, path: Path) -> None:
    from edcm_io.masks.geotiff import new_raster

    with new_raster(path, plane, count=len(images), dtype="float32", nodata=np.nan) as raster:
        for band, (name, image) in enumerate(images.items(), start=1):
            raster.write(image, band)
            raster.set_band_description(band, name)
            raster.set_band_unit(band, "mm")
            raster.update_tags(band, long_name=_MEANINGS[name])
        raster.update_tags(TIFFTAG_IMAGEDESCRIPTION=" ".join(total.lines()), **_attributes(total))


def _write_netcdf(total: Accumulation, plane: Plane, images: Images, path: Path) -> None:
    import xarray as xr

    def axis(name: str, metres: NDArray[np.float64]) -> xr.Variable:
        attrs = {"standard_name": f"projection_{name}_coordinate", "axis": name.upper()}
        return xr.Variable(name, metres, attrs | {"units": "m"}, {"_FillValue": None})

    def amount(name: str) -> xr.Variable:
        attrs = {"long_name": _MEANINGS[name], "units": "mm", "cell_methods": "time: sum"}
        if name != "removed":
            attrs["standard_name"] = "lwe_thickness_of_precipitation_amount"
        attrs["grid_mapping"] = "crs"
        return xr.Variable(("y", "x"), images[name], attrs, {"zlib": True, "complevel": 2})

    ends = np.array([total.period.first, total.period.last + timedelta(1)], "datetime64[s]")
    in_days = {"units": "days since 1970-01-01", "dtype": "int32"}
    time = xr.Variable((), ends[1], {"standard_name": "time", "bounds": "time_bounds"}, in_days)
    variables = {name: amount(name) for name in images} | {
        "crs": xr.Variable((), np.int32(0), pyproj.CRS(plane.crs).to_cf(), {"coordinates": None}),
        "time_bounds": xr.Variable("ends", ends, encoding=in_days | {"coordinates": None}),
    }
    coordinates = {"x": axis("x", plane.east_m), "y": axis("y", plane.north_m), "time": time}
    dataset = xr.Dataset(variables, coordinates, {"Conventions": "CF-1.10", **_attributes(total)})
    # GDAL reads text attributes best as netCDF's own library writes them.
    dataset.to_netcdf(path, engine="netcdf4")
