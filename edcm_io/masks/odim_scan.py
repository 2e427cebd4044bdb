"""A mask as an ODIM_H5 scan. Its levels are the scan's data, and again its quality field."""

from collections.abc import Mapping
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from edcm_core.flags import Level
from edcm_core.geometry import Grid, Position
from edcm_io.masks.label import (
    LEGEND,
    BadMask,
    attributes,
    caption,
    check,
    check_shape,
    labelled,
    onto,
)
from edcm_io.masks.model import Mask
from edcm_io.volumes.odim_writer.elements import add_image, add_legend, set_attributes, source_with

_TASK = "edcm.hot_spot"
_QUALITY = "dataset1/quality1"
# Level 0 is a value like the others, so `undetect` is a code that never occurs.
_CODES = {"gain": 1.0, "offset": 0.0, "nodata": 255.0, "undetect": 254.0}


def write(mask: Mask, path: Path) -> None:
    with h5py.File(path, "w") as file:
        for name, values in _header(mask).items():
            set_attributes(file.require_group(name), values)
        for name in ("dataset1/data1", _QUALITY):
            add_image(file[name], mask.hot_spot)
        add_legend(file["dataset1/data1"], {level: level.name.lower() for level in Level})


def read(file: h5py.File, position: Position, grid: Grid) -> Mask:
    if _attributes(file, f"{_QUALITY}/how").get("task") != _TASK:
        raise BadMask("it is an ODIM file, but not a mask from `edcm mask export`")
    label = _attributes(file, "how")
    check(label, position)
    data, where = file[f"{_QUALITY}/data"], _attributes(file, "dataset1/where")
    check_shape(data.shape)
    rays, gates = data.shape
    start_deg = _attributes(file, "dataset1/how")["astart"]
    source = Grid(rays, gates, where["rscale"], where["rstart"] * 1000, start_deg)
    return labelled(partial(onto, data[...], source), grid, position, label)


def _header(mask: Mask) -> dict[str, Mapping[str, Any]]:
    grid, position = mask.grid, mask.position
    made = mask.created or datetime.now(UTC)
    first, last = mask.period or (made.date(), made.date())
    place = " ".join(mask.site.replace(",", " ").replace(":", " ").split()) or "unknown"
    return {
        "/": {"Conventions": "ODIM_H5/V2_2"},
        "what": {
            "object": "SCAN",
            "version": "H5rad 2.2",
            "date": f"{made:%Y%m%d}",
            "time": f"{made:%H%M%S}",
            "source": source_with(f"PLC:{place}", mask.ids),
        },
        "where": {
            "lat": float(position.latitude),
            "lon": float(position.longitude),
            "height": float(position.height_m),
        },
        "how": {"software": "edcm", **attributes(mask)},
        "dataset1/what": {
            "product": "SCAN",
            "startdate": f"{first:%Y%m%d}",
            "starttime": "000000",
            "enddate": f"{last:%Y%m%d}",
            "endtime": "235959",
        },
        "dataset1/where": {
            "elangle": 0.0,
            "nrays": grid.rays,
            "nbins": grid.gates,
            "rscale": float(grid.gate_m),
            "rstart": grid.start_m / 1000,
            "a1gate": 0,
        },
        "dataset1/how": {
            "astart": float(grid.start_deg),
            "startazA": (grid.azimuth_deg - grid.ray_deg / 2) % 360,
            "stopazA": (grid.azimuth_deg + grid.ray_deg / 2) % 360,
        },
        "dataset1/data1/what": {"quantity": "CLASS", **_CODES},
        f"{_QUALITY}/what": {"quantity": "hot_spot", **_CODES},
        f"{_QUALITY}/how": {"task": _TASK, "task_args": f"{caption(mask)}; {LEGEND}"},
    }


def _attributes(file: h5py.File, group: str) -> dict[str, Any]:
    found = file[group].attrs.items() if group in file else ()
    return {name: v.decode() if isinstance(v, np.bytes_) else v for name, v in found}
