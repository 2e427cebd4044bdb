"""edcm's three quality fields, under the same numbers in every sweep of a volume."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import h5py
import numpy as np
from numpy.typing import NDArray

from edcm_core.flags import Clutter, is_removed
from edcm_io.volumes.encoding import INERTIA_STEP, INERTIA_UNDECIDED
from edcm_io.volumes.odim_writer.alike import add_placeholder, shape_of
from edcm_io.volumes.odim_writer.elements import (
    add_even_image,
    add_group,
    add_image,
    members,
    numbers,
    set_groups,
)
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.hdf5 import HDF5_ERRORS
from edcm_io.volumes.volume import Sweep

_CODES = {"offset": 0.0, "nodata": 255.0, "undetect": 254.0}
_BEST_CODE = 250
_LEGEND = " ".join(f"{flag.value}:{flag.name.lower()}" for flag in Clutter)


@dataclass(frozen=True, eq=False)
class Edit:
    """`Clutter` codes and packed inertia, on a sweep's own gates."""

    sweep: Sweep
    clutter: NDArray[np.uint8]
    inertia: NDArray[np.uint8]


def add_quality(file: h5py.File, edits: Mapping[str, Edit], task_args: str) -> None:
    """`edits` are by the name of their dataset. In any other, all is kept and nothing decided."""
    datasets = members(file, "dataset")
    theirs = {
        field.name.rpartition("/")[2]: field
        for dataset in reversed(datasets)
        for field in members(dataset, "quality")
    }
    last = max((n for dataset in datasets for n in numbers(dataset, "quality")), default=0)
    for dataset in datasets:
        edit = edits.get(dataset.name[1:])
        # Damage in a sweep that is not judged is the source's own, and stops nothing.
        with suppress(*() if edit else (Unreadable, *HDF5_ERRORS)):
            for name, model in theirs.items():
                if not dataset.id.links.exists(name.encode()):
                    add_placeholder(dataset, name, model, shape_of(dataset))
            _add_fields(dataset, last + 1, edit, task_args)


def _add_fields(dataset: h5py.Group, first: int, edit: Edit | None, task_args: str) -> None:
    values: tuple[NDArray[np.uint8] | int, ...] = Clutter.KEPT, INERTIA_UNDECIDED, _BEST_CODE
    shape = edit.clutter.shape if edit else shape_of(dataset)
    if edit:
        task_args = f"quantity={edit.sweep.quantity},{task_args}"
        # As chains read a quality field: 0 to 1, with 1 best. A spared echo counts as rain.
        values = edit.clutter, edit.inertia, ~is_removed(edit.clutter) * np.uint8(_BEST_CODE)
    fields = [
        ("clutter", 1.0, f"{task_args},codes={_LEGEND}"),
        ("inertia", INERTIA_STEP, task_args),
        ("quality_index", 1 / _BEST_CODE, task_args),
    ]
    for place, ((name, gain, arguments), codes) in enumerate(zip(fields, values, strict=True)):
        quality = add_group(dataset, f"quality{first + place}")
        how = {"task": f"edcm.{name}", "task_args": arguments}
        set_groups(quality, what={"gain": gain, **_CODES}, how=how)
        if isinstance(codes, int):
            add_even_image(quality, shape, np.dtype(np.uint8), codes)
        else:
            add_image(quality, codes)
