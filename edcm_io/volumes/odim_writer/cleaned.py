"""A cleaned volume as ODIM. An ODIM source is edited in a copy, so the rest stays as it is."""

import contextlib
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from edcm_core.flags import Clutter
from edcm_io.volumes.encoding import INERTIA_STEP, free_code, with_both_codes
from edcm_io.volumes.odim_writer.elements import add_image, add_numbered, set_groups
from edcm_io.volumes.odim_writer.fresh import write_fresh
from edcm_io.volumes.odim_writer.join import join
from edcm_io.volumes.readers import hdf5, odim_content, read_volume
from edcm_io.volumes.readers.causes import Unreadable, rejecting
from edcm_io.volumes.readers.checks import MAX_SWEEPS
from edcm_io.volumes.volume import Sweep

_QUALITY_CODES = {"offset": 0.0, "nodata": 255.0, "undetect": 254.0}
_LEGEND = " ".join(f"{flag.value}:{flag.name.lower()}" for flag in Clutter)


@dataclass(frozen=True, eq=False)
class Edit:
    """`Clutter` codes and packed inertia, on a sweep's own gates."""

    sweep: Sweep
    clutter: NDArray[np.uint8]
    inertia: NDArray[np.uint8]


@dataclass(frozen=True)
class SourceFile:
    """One of a volume's files."""

    name: str
    path: Path
    has_reflectivity: bool
    edits: tuple[Edit, ...]


def cleaned_odim(
    parts: Sequence[SourceFile], time: datetime, task_args: str
) -> tuple[bytes, list[str]]:
    """The new file, and the names of the parts whose other quantities are not in it."""
    images, converted = [], []
    for part in parts:
        content = odim_content(part.name, part.path)
        if content is None:
            converted.append(part.name)
        if content is not None or part.has_reflectivity:
            with rejecting(part.name):
                images.append(_edited(part, content, task_args))
                if len(parts) > 1:
                    with hdf5.open_root(images[-1]) as root:
                        root.check_self_contained()
    if len(images) == 1:
        return images[0], converted
    joined = io.BytesIO()
    with rejecting(parts[0].name), contextlib.ExitStack() as opened:
        files = [opened.enter_context(h5py.File(io.BytesIO(image), "r+")) for image in images]
        join(opened.enter_context(h5py.File(joined, "w")), files, time)
    return joined.getvalue(), converted


def _edited(part: SourceFile, content: bytes | None, task_args: str) -> bytes:
    if content is not None and not part.edits:
        return content
    image = io.BytesIO(content or b"")
    with h5py.File(image, "r+" if content else "w") as file:
        moved = {}
        if content is None:
            moved = write_fresh(file, read_volume(part.name, part.path, sweeps=MAX_SWEEPS))
        for edit in part.edits:
            data = file[moved.get(edit.sweep.origin, edit.sweep.origin)]
            sweep = edit.sweep
            if content is None:
                codes, coding = with_both_codes(sweep.codes, sweep.coding)
                sweep = replace(sweep, codes=codes, coding=coding)
            _remove(data, sweep, edit.clutter == Clutter.REMOVED)
            _add_quality(data.parent, edit, f"quantity={edit.sweep.quantity},{task_args}")
    return image.getvalue()


def _remove(data: h5py.Group, sweep: Sweep, removed: NDArray[np.bool_]) -> None:
    if not removed.any():
        return
    codes, undetect = sweep.codes.copy(), sweep.coding.undetect
    if undetect is None or not _holds(codes.dtype, undetect):
        is_float = codes.dtype.kind == "f"
        undetect = -np.inf if is_float else free_code(codes, sweep.coding.nodata, lowest=True)
        if undetect is None:
            raise Unreadable("it uses every code for a value, which leaves none for no echo")
        set_groups(data, what={"undetect": undetect})
    codes[removed] = undetect
    # The same bits, also where the file calls its unsigned bytes signed.
    data["data"][...] = codes.view(data["data"].dtype.newbyteorder("="))


def _holds(dtype: np.dtype[Any], code: float) -> bool:
    if dtype.kind == "f":
        return not np.isfinite(code) or abs(code) <= float(np.finfo(dtype).max)
    return float(code).is_integer() and np.iinfo(dtype).min <= code <= np.iinfo(dtype).max


def _add_quality(dataset: h5py.Group, edit: Edit, task_args: str) -> None:
    fields = {
        "clutter": (edit.clutter, 1.0, f"{task_args},codes={_LEGEND}"),
        "inertia": (edit.inertia, INERTIA_STEP, task_args),
    }
    for name, (values, gain, arguments) in fields.items():
        quality = add_numbered(dataset, "quality")
        set_groups(
            quality,
            what={"gain": gain, **_QUALITY_CODES},
            how={"task": f"edcm.{name}", "task_args": arguments},
        )
        add_image(quality, values)
