"""An ODIM file for the reflectivity of a volume that came in another format."""

import io
from dataclasses import asdict
from datetime import datetime

import h5py

from edcm_core.geometry import Position
from edcm_io.volumes.align import ray_spacing_deg
from edcm_io.volumes.encoding import with_both_codes
from edcm_io.volumes.odim_writer.elements import (
    add_image,
    add_numbered,
    set_attributes,
    set_groups,
)
from edcm_io.volumes.volume import Sweep, Volume


def fresh_odim(volume: Volume) -> bytes:
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        write_fresh(file, volume)
    return image.getvalue()


def write_fresh(file: h5py.File, volume: Volume) -> None:
    """Fill an empty file, with a dataset for each sweep in turn."""
    position = volume.position or Position(0.0, 0.0)
    set_attributes(file, {"Conventions": "ODIM_H5/V2_2"})
    set_groups(
        file,
        what={
            "object": "PVOL",
            "version": "H5rad 2.2",
            "source": ",".join(volume.ids) or "CMT:unnamed",
            **stamp(volume.time),
        },
        where={"lat": position.latitude, "lon": position.longitude, "height": position.height_m},
        how={"software": "edcm"},
    )
    for sweep in volume.sweeps:
        _add_sweep(file, sweep, volume.time)


def stamp(time: datetime, prefix: str = "") -> dict[str, str]:
    return {f"{prefix}date": f"{time:%Y%m%d}", f"{prefix}time": f"{time:%H%M%S}"}


def _add_sweep(file: h5py.File, sweep: Sweep, time: datetime) -> None:
    half_deg = ray_spacing_deg(sweep.azimuth_deg) / 2
    dataset = add_numbered(file, "dataset")
    set_groups(
        dataset,
        what={"product": "SCAN", **stamp(time, "start"), **stamp(time, "end")},
        where={
            "elangle": sweep.elevation_deg,
            "nrays": len(sweep.codes),
            "nbins": sweep.gates,
            "rscale": sweep.gate_m,
            "rstart": sweep.start_m / 1000,
            "a1gate": 0,
        },
        how={
            "startazA": (sweep.azimuth_deg - half_deg) % 360,
            "stopazA": (sweep.azimuth_deg + half_deg) % 360,
        },
    )
    codes, coding = with_both_codes(sweep.codes, sweep.coding)
    data = dataset.create_group("data1")
    packing = {name: float(value) for name, value in asdict(coding).items()}
    set_groups(data, what={"quantity": sweep.quantity, **packing})
    add_image(data, codes)
