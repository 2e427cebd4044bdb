"""An ODIM file for the reflectivity of a volume that came in another format."""

import io
import math
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from edcm_io.volumes.align import NOWHERE
from edcm_io.volumes.encoding import with_both_codes
from edcm_io.volumes.odim_writer.elements import (
    add_group,
    add_image,
    add_numbered,
    set_attributes,
    set_groups,
    stamp,
)
from edcm_io.volumes.odim_writer.position import as_where
from edcm_io.volumes.odim_writer.rays import describe_rays_alike, full_circle, ray_edges
from edcm_io.volumes.volume import Sweep, Volume


def fresh_odim(volume: Volume) -> bytes:
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        write_fresh(file, volume)
    return image.getvalue()


def write_fresh(file: h5py.File, volume: Volume) -> None:
    """Fill an empty file, with a dataset for each sweep in turn."""
    set_attributes(file, {"Conventions": "ODIM_H5/V2_2"})
    set_groups(
        file,
        what={
            "object": "PVOL",
            "version": "H5rad 2.2",
            "source": ",".join(volume.ids) or "CMT:unnamed",
            **stamp(volume.time),
        },
        where=as_where(volume.position) if volume.position else {},
        how={"software": "edcm"},
    )
    for sweep in volume.sweeps:
        _add_sweep(file, as_written(sweep)[0], volume.time)
    describe_rays_alike(file)


def as_written(sweep: Sweep) -> tuple[Sweep, NDArray[np.intp]]:
    """The sweep as a full circle with both of ODIM's codes; and each row's ray, or NOWHERE."""
    codes, coding = with_both_codes(sweep.codes, sweep.coding)
    rows, azimuth_deg = full_circle(sweep)
    times = sweep.ray_times_s
    if times is not None:
        # A ray that was lost takes its time from the one before it.
        known = np.flatnonzero(rows != NOWHERE)
        times = times[rows[known[np.searchsorted(known, np.arange(len(rows)), "right") - 1]]]
    codes = in_rows(codes, rows, coding.nodata)
    written = replace(sweep, codes=codes, coding=coding, azimuth_deg=azimuth_deg, ray_times_s=times)
    return written, rows


def in_rows(field: NDArray[Any], rows: NDArray[np.intp], lost: float | None) -> NDArray[Any]:
    placed: NDArray[Any] = field[rows]
    placed[rows == NOWHERE] = lost
    return placed


def _add_sweep(file: h5py.File, sweep: Sweep, time: datetime) -> None:
    start = sweep.start or time
    end = datetime.fromtimestamp(math.ceil((sweep.end or start).timestamp()), UTC)
    how, times = ray_edges(sweep.azimuth_deg), sweep.ray_times_s
    if times is not None:
        half_s = np.ptp(times) / len(times) / 2
        how |= {"startazT": times - half_s, "stopazT": times + half_s}
    dataset = add_numbered(file, "dataset")
    set_groups(
        dataset,
        what={"product": "SCAN", **stamp(start, "start"), **stamp(end, "end")},
        where={
            "elangle": sweep.elevation_deg,
            "nrays": len(sweep.codes),
            "nbins": sweep.gates,
            "rscale": sweep.gate_m,
            "rstart": sweep.start_m / 1000,
            "a1gate": 0 if times is None else int(times.argmin()),
        },
        how=how,
    )
    data = add_group(dataset, "data1")
    packing = {name: float(value) for name, value in asdict(sweep.coding).items()}
    set_groups(data, what={"quantity": sweep.quantity, **packing})
    add_image(data, sweep.codes)
