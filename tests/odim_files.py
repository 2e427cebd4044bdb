"""Small ODIM_H5 files for tests."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import h5py
import numpy as np

NOON = datetime(2020, 6, 1, 12, tzinfo=UTC)
STEVNS = "WMO:06177,NOD:dkste,RAD:DN41,PLC:Stevns"


def write_odim(
    path,
    *,
    time=NOON,
    source=STEVNS,
    lat=55.326,
    lon=12.449,
    height=53.0,
    elevations=(0.5, 0.7, 1.0, 1.5),
    dbz=None,
    codes=None,
    rays=36,
    gates=40,
    gate_m=500.0,
    rstart=0.0,
    object="PVOL",
    quantity="DBZH",
    gain=0.5,
    offset=-32.0,
    nodata=255.0,
    undetect=0.0,
    dtype="uint8",
    conventions="ODIM_H5/V2_2",
    how=None,
    storage=None,
):
    """Write a volume and return its path.

    `dbz` (-inf for no echo, NaN for not measured) or `codes` has one array for each elevation;
    with neither, the sweeps are `rays` by `gates` of no echo. `gate_m`, `rstart` (as the file has
    it), `quantity`, `gain`, `offset` and `how` take one value, or a list with one for each sweep.
    An attribute that is None is left out.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    day, clock = f"{time:%Y%m%d}", f"{time:%H%M%S}"
    with h5py.File(path, "w") as file:
        put(file, ".", Conventions=conventions)
        put(file, "what", object=object, version="H5rad 2.2", date=day, time=clock, source=source)
        put(file, "where", lat=lat, lon=lon, height=height)
        for i, elevation in enumerate(elevations):
            packing = {"gain": _of(gain, i), "offset": _of(offset, i)}
            packing |= {"nodata": nodata, "undetect": undetect}
            if codes is not None:
                data = np.asarray(codes[i])
            else:
                values = np.full((rays, gates), -np.inf) if dbz is None else dbz[i]
                data = _pack(np.asarray(values, float), np.dtype(dtype), **packing)
            scan = file.create_group(f"dataset{i + 1}")
            put(scan, "what", product="SCAN", startdate=day, starttime=clock)
            put(scan, "what", enddate=day, endtime=clock)
            put(scan, "where", elangle=float(elevation), nrays=len(data), nbins=data.shape[1])
            put(scan, "where", rscale=_of(gate_m, i), rstart=_of(rstart, i), a1gate=0)
            if _of(how, i):
                put(scan, "how", **_of(how, i))
            put(scan, "data1/what", quantity=_of(quantity, i), **packing)
            layout = {"chunks": data.shape, "compression": "gzip"} if storage is None else storage
            scan.create_dataset("data1/data", data=data, **layout)
    return path


def write_scans(folder, time, dbz, elevations=(0.5, 0.7, 1.0, 1.5, 4.0, 9.0), **options):
    """A file for each sweep and quantity, 20 s apart. Sweeps above `dbz` repeat its last."""
    paths = []
    for i, elevation in enumerate(elevations):
        at, values = time + timedelta(seconds=20 * i), dbz[min(i, len(dbz) - 1)]
        for quantity in ("DBZH", "VRADH"):
            scan = {"elevations": [elevation], "quantity": quantity, "object": "SCAN"} | options
            path = Path(folder, f"scan_{at:%Y%m%d%H%M%S}_{quantity}.h5")
            paths.append(write_odim(path, time=at, dbz=[values], **scan))
    return paths


def add_velocity(path):
    with h5py.File(path, "r+") as file:
        for number in range(1, 5):
            file.copy(f"dataset{number}/data1", f"dataset{number}/data2")
            put(file, f"dataset{number}/data2/what", quantity="VRADH")
    return path


def quantities(path):
    """Those of each sweep."""
    with h5py.File(path) as file:
        sweeps = [group for name, group in file.items() if name.startswith("dataset")]
        fields = [[one for name, one in s.items() if name.startswith("data")] for s in sweeps]
        return [[one["what"].attrs["quantity"].decode() for one in sweep] for sweep in fields]


def put(parent, group, **attributes):
    """Set attributes of a group, which is made if need be. None deletes one."""
    attrs = parent.require_group(group).attrs
    for name, value in attributes.items():
        if value is None:
            attrs.pop(name, None)
        else:
            attrs[name] = np.bytes_(value.encode()) if isinstance(value, str) else value


def edit(path, group, **attributes):
    """`put`, in a file that is already written."""
    with h5py.File(path, "r+") as file:
        put(file, group, **attributes)
    return path


def in_xradar(sweep, quantity):
    """A quantity's values. From 0.13 on, xradar calls TH by its FM301 name, DBTH."""
    return sweep[quantity if quantity in sweep else f"DB{quantity}"].values


def _of(value, sweep):
    return value[sweep] if isinstance(value, list | tuple) else value


def _pack(dbz, dtype, gain, offset, nodata, undetect):
    steps = (dbz - offset) / gain
    steps = steps if dtype.kind == "f" else np.rint(steps)
    return np.select([np.isnan(dbz), dbz == -np.inf], [nodata, undetect], steps).astype(dtype)
