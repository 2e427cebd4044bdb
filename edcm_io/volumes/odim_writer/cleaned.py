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
from edcm_core.geometry import Position
from edcm_io.volumes.encoding import INERTIA_STEP, free_code, with_both_codes
from edcm_io.volumes.odim_writer.elements import (
    add_image,
    add_numbered,
    set_groups,
    source_with,
    write_image,
)
from edcm_io.volumes.odim_writer.fresh import fresh_odim
from edcm_io.volumes.odim_writer.join import join
from edcm_io.volumes.readers import hdf5, odim_content, read_volume
from edcm_io.volumes.readers.causes import Unreadable, rejecting
from edcm_io.volumes.readers.checks import MAX_SWEEPS
from edcm_io.volumes.volume import Sweep

_QUALITY_CODES = {"offset": 0.0, "nodata": 255.0, "undetect": 254.0}
_BEST_CODE = np.uint8(250)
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
    source: bytes | Path
    has_reflectivity: bool
    edits: tuple[Edit, ...]


def cleaned_odim(
    parts: Sequence[SourceFile],
    time: datetime,
    task_args: str,
    ids: Sequence[str] = (),
    position: Position | None = None,
) -> tuple[bytes, bool]:
    """The new file, and whether a part was in another format and so lost its other quantities.

    `ids` and `position` are the radar's, for a file that does not give them.
    """
    images, converted = [], False
    for part in parts:
        content = odim_content(part.name, part.source)
        converted |= content is None
        if content is not None or part.has_reflectivity:
            with rejecting(part.name):
                edits = part.edits
                if content is None:
                    content, edits = _converted(part, position)
                images.append(_edited(content, edits, task_args, ids))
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


def _converted(part: SourceFile, position: Position | None) -> tuple[bytes, tuple[Edit, ...]]:
    """The part as ODIM, and its edits with each sweep as it lies and is packed there."""
    volume = read_volume(part.name, part.source, sweeps=MAX_SWEEPS)
    content = fresh_odim(replace(volume, position=volume.position or position))
    number = {sweep.origin: n for n, sweep in enumerate(volume.sweeps, 1)}
    edits = []
    for edit in part.edits:
        codes, coding = with_both_codes(edit.sweep.codes, edit.sweep.coding)
        origin = f"dataset{number[edit.sweep.origin]}/data1"
        sweep = replace(edit.sweep, codes=codes, coding=coding, origin=origin)
        edits.append(replace(edit, sweep=sweep))
    return content, tuple(edits)


def _edited(content: bytes, edits: Sequence[Edit], task_args: str, ids: Sequence[str]) -> bytes:
    with hdf5.open_root(content) as root:
        source = root.group("what").text("source") or ""
    named = source_with(source, ids)
    if not edits and named == source:
        return content
    image = io.BytesIO(content)
    with h5py.File(image, "r+") as file:
        if named != source:
            set_groups(file, what={"source": named})
        for edit in edits:
            data = file[edit.sweep.origin]
            _remove(data, edit.sweep, edit.clutter == Clutter.REMOVED)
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
    image = data["data"]
    write_image(image, codes.view(image.dtype.newbyteorder("=")))


def _holds(dtype: np.dtype[Any], code: float) -> bool:
    if dtype.kind == "f":
        return not np.isfinite(code) or abs(code) <= float(np.finfo(dtype).max)
    return float(code).is_integer() and np.iinfo(dtype).min <= code <= np.iinfo(dtype).max


def _add_quality(dataset: h5py.Group, edit: Edit, task_args: str) -> None:
    fields = {
        "clutter": (edit.clutter, 1.0, f"{task_args},codes={_LEGEND}"),
        "inertia": (edit.inertia, INERTIA_STEP, task_args),
        # As chains read a quality field: 0 to 1, with 1 best. A spared echo counts as rain.
        "quality_index": (
            (edit.clutter != Clutter.REMOVED) * _BEST_CODE,
            1 / int(_BEST_CODE),
            task_args,
        ),
    }
    for name, (values, gain, arguments) in fields.items():
        quality = add_numbered(dataset, "quality")
        set_groups(
            quality,
            what={"gain": gain, **_QUALITY_CODES},
            how={"task": f"edcm.{name}", "task_args": arguments},
        )
        add_image(quality, values)
