"""What edcm is timed against: a plain copy, and the same job done the usual way."""

import itertools
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import h5py
import numpy as np
import xarray as xr
import xradar
import zstandard

from benchmarks.kernel import numpy_inertia

SHAPE = (4, 360, 480)
CORES = 2


def plain_copy_s(paths: list[Path]) -> float:
    """Seconds a volume to read four sweeps with h5py and compress them, on one thread.

    These volumes' Nyquist speed is too low for edcm to read their velocity, so nor does this.
    """
    compressor = zstandard.ZstdCompressor(level=3)
    began = time.perf_counter()
    for path in paths:
        with h5py.File(path) as file:
            for sweep in range(1, 5):
                compressor.compress(file[f"dataset{sweep}/data1/data"][()].tobytes())
    return (time.perf_counter() - began) / len(paths)


def usual_way_s(paths: list[Path], store: Path, *, tuned: bool) -> float:
    """Seconds a volume with xradar, the report's rule in NumPy and `to_zarr`, on a process pool.

    xradar opens all of a volume's sweeps, unless `tuned` has it told which four are needed.
    """
    blank = _dataset(np.zeros((len(paths), *SHAPE), np.float32), np.zeros((len(paths), *SHAPE[1:])))
    packing = {"dtype": "uint8", "scale_factor": 0.5, "add_offset": -32, "_FillValue": 255}
    encoding = {"DBZH": packing | {"chunks": (1, *SHAPE)}, "clutter": {"chunks": (1, *SHAPE[1:])}}
    blank.chunk(time=1).to_zarr(
        store, mode="w", compute=False, encoding=encoding, consolidated=False
    )
    clean = partial(_clean_with_xradar, store, [0, 1, 2, 3] if tuned else None)
    with ProcessPoolExecutor(CORES, get_context("spawn")) as pool:
        # Start-up and imports are left out, as they are for edcm.
        list(pool.map(clean, itertools.count(), paths[: 4 * CORES]))
        began = time.perf_counter()
        list(pool.map(clean, itertools.count(), paths))
        return (time.perf_counter() - began) / len(paths)


def _clean_with_xradar(store: Path, sweeps: list[int] | None, place: int, path: Path) -> None:
    dbz = np.full(SHAPE, np.nan, np.float32)
    warnings.filterwarnings("ignore", "xradar: Equal ODIM")
    with xradar.io.open_odim_datatree(path, sweep=sweeps) as tree:
        for layer in range(4):
            values = tree[f"sweep_{layer}"]["DBZH"].values
            dbz[layer, :, : values.shape[1]] = values
    clutter = (numpy_inertia(dbz) <= 0.1) & (dbz[0] >= -10)
    dbz[:, clutter] = -32
    region = {"time": slice(place, place + 1)}
    _dataset(dbz[None], clutter[None]).to_zarr(store, region=region, consolidated=False)


def _dataset(dbz: np.ndarray, clutter: np.ndarray) -> xr.Dataset:
    dims = ("time", "sweep", "azimuth", "range")
    return xr.Dataset({"DBZH": (dims, dbz), "clutter": (dims[:1] + dims[2:], clutter.astype("u1"))})
