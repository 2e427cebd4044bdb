"""Where and when each row of a sweep was measured, said so that every reader finds it."""

from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from edcm_io.volumes.align import NOWHERE, onto_grid, ray_spacing_deg, sweep_grid
from edcm_io.volumes.odim_writer.alike import shape_of
from edcm_io.volumes.odim_writer.elements import members, set_groups, stated, stated_time
from edcm_io.volumes.readers import hdf5
from edcm_io.volumes.readers.odim.angles import azimuths
from edcm_io.volumes.volume import Sweep

Angles = NDArray[np.float64]
# In rays: how far a row may lie from where ODIM's rule for a full circle puts it.
_ASTRAY_RAYS = 2.5
_FINEST_DEG = 0.05


def full_circle(sweep: Sweep) -> tuple[NDArray[np.intp], Angles]:
    """For each row of a circle from north: the sweep's ray or NOWHERE, and the azimuth.

    Rays that were lost or never scanned get a row too. Only where the antenna overlapped its start
    or changed its pace are rays given up, for the nearest to each even step.
    """
    rays = np.argsort(sweep.azimuth_deg % 360, kind="stable")
    centres = sweep.azimuth_deg[rays] % 360
    steps = np.diff(centres, append=centres[0] + 360)
    usual = steps[np.abs(steps / ray_spacing_deg(centres) - 1) < 0.4]
    usual_deg = max(usual.mean() if usual.size else ray_spacing_deg(centres), _FINEST_DEG)
    counts = np.maximum(np.rint(steps / usual_deg), 1).astype(int)
    within = np.concatenate([np.arange(count) for count in counts])
    rows = np.where(within == 0, rays.repeat(counts), NOWHERE)
    centres = (centres.repeat(counts) + within * (steps / counts).repeat(counts)) % 360
    order = np.argsort(centres, kind="stable")
    rows, centres = rows[order], centres[order]
    astray = np.abs(centres * len(rows) / 360 - np.arange(len(rows)) - 0.5).max()
    if astray <= _ASTRAY_RAYS:
        return rows, centres
    grid = replace(sweep_grid(sweep), rays=round(360 / usual_deg), start_deg=0.0)
    numbered = np.broadcast_to(np.arange(len(rays))[:, None], sweep.codes.shape)
    rows = onto_grid(numbered, sweep, grid, NOWHERE)[:, 0]
    not_its_own = (rows == NOWHERE) | (rows == np.roll(rows, 1))
    return rows, np.where(not_its_own, grid.azimuth_deg, sweep.azimuth_deg[rows]) % 360


def loses_rays(sweep: Sweep) -> bool:
    return len(set(full_circle(sweep)[0].tolist()) - {NOWHERE}) < len(sweep.codes)


def ray_edges(azimuth_deg: Angles) -> dict[str, Angles]:
    half_deg = ray_spacing_deg(azimuth_deg) / 2
    return {"startazA": (azimuth_deg - half_deg) % 360, "stopazA": (azimuth_deg + half_deg) % 360}


def describe_rays_alike(file: h5py.File) -> None:
    """If one sweep lists its rays' angles or times, let all: Py-ART asks only the first."""
    datasets = members(file, "dataset")
    listed = {name for one in datasets if "how" in one for name in one["how"].attrs}
    if any(stated(one, "startaz", "where", own=True) is not None for one in datasets):
        listed.add("startazA")
    root = hdf5.Group(hdf5.File.already_open(file))
    for dataset in datasets:
        own = set(dataset["how"].attrs) if "how" in dataset else set()
        how: dict[str, Any] = {}
        if "startazA" in listed and not {"startazA", "stopazA"} <= own:
            scan = root.group(dataset.name[1:])
            hows = [scan.group("how"), root.group("how")]
            how |= ray_edges(azimuths(shape_of(dataset)[0], hows, scan.group("where")))
        if "elangles" in listed - own:
            how["elangles"] = np.full(shape_of(dataset)[0], stated(dataset, "elangle", "where"))
        if "startazT" in listed - own:
            how |= _even_times(dataset)
        if how:
            set_groups(dataset, how=how)


def _even_times(dataset: h5py.Group) -> dict[str, NDArray[np.float64]]:
    start, end = stated_time(dataset, "start"), stated_time(dataset, "end")
    if start is None:
        return {}
    edges = np.linspace(start.timestamp(), (end or start).timestamp(), shape_of(dataset)[0] + 1)
    first = int(stated(dataset, "a1gate", "where", own=True) or 0)
    return {"startazT": np.roll(edges[:-1], first), "stopazT": np.roll(edges[1:], first)}
