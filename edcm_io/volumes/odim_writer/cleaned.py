"""A cleaned volume as ODIM. An ODIM source is edited in a copy, so the rest stays as it is."""

import contextlib
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import h5py

from edcm_core.flags import Clutter, is_removed
from edcm_core.geometry import Position
from edcm_io.volumes.encoding import INERTIA_UNDECIDED
from edcm_io.volumes.odim_writer import position as placing
from edcm_io.volumes.odim_writer.elements import set_groups, source_with
from edcm_io.volumes.odim_writer.fresh import as_written, fresh_odim, in_rows
from edcm_io.volumes.odim_writer.join import join
from edcm_io.volumes.odim_writer.quality import Edit, add_quality
from edcm_io.volumes.odim_writer.rays import loses_rays
from edcm_io.volumes.odim_writer.removal import mend_swapped_header, remove
from edcm_io.volumes.odim_writer.removed_as import RemovedAs
from edcm_io.volumes.readers import hdf5, odim_content, read_volume
from edcm_io.volumes.readers.causes import Unreadable, rejecting
from edcm_io.volumes.readers.checks import MAX_SWEEPS, checked_position, identifiers

__all__ = ["Edit", "SourceFile", "cleaned_odim"]

_CONVERTED = "the source is not ODIM, so only its reflectivity is carried over"
_RAYS_LEFT_OUT = "where a sweep has more rays than fit the circle, the surplus is left out"
# An ODIM file, and the edits to it.
_Image = tuple[bytes, Sequence[Edit]]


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
    removed_as: RemovedAs = RemovedAs.UNDETECT,
) -> tuple[bytes, tuple[str, ...]]:
    """The new file, and warnings of what it lacks or assumes.

    `ids` and `position` are the radar's, for a file that does not give them.
    """
    images: list[_Image] = []
    warnings: list[str] = []
    for part in parts:
        content = odim_content(part.name, part.source)
        with rejecting(part.name):
            if content is None:
                warnings.append(_CONVERTED)
                images += [_converted(part, warnings)] if part.has_reflectivity else []
                continue
            if len(parts) > 1:
                with hdf5.open_root(content) as root:
                    root.check_self_contained()
            images.append((content, part.edits))
    with rejecting(parts[0].name):
        content, edits = images[0] if len(images) == 1 else _joined(images, time)
        untouched = len(images) == 1 and not (edits or warnings)
        header = _header(content, ids, position, warnings, untouched=untouched)
        if edits or header:
            image = io.BytesIO(content)
            with h5py.File(image, "r+") as file:
                set_groups(file, **header)
                _edit(file, edits, task_args, removed_as)
            content = image.getvalue()
    return content, tuple(dict.fromkeys(warnings))


def _converted(part: SourceFile, warnings: list[str]) -> _Image:
    """The part as ODIM, and its edits with each sweep as it lies and is packed there."""
    volume = read_volume(part.name, part.source, sweeps=MAX_SWEEPS)
    warnings += [_RAYS_LEFT_OUT] * any(map(loses_rays, volume.sweeps))
    number = {sweep.origin: n for n, sweep in enumerate(volume.sweeps, 1)}
    edits = []
    for edit in part.edits:
        sweep, rows = as_written(edit.sweep)
        sweep = replace(sweep, origin=f"dataset{number[sweep.origin]}/data1")
        clutter = in_rows(edit.clutter, rows, Clutter.KEPT)
        edits.append(Edit(sweep, clutter, in_rows(edit.inertia, rows, INERTIA_UNDECIDED)))
    return fresh_odim(volume), edits


def _joined(images: Sequence[_Image], time: datetime) -> _Image:
    joined = io.BytesIO()
    with contextlib.ExitStack() as opened:
        files = [opened.enter_context(h5py.File(io.BytesIO(one), "r+")) for one, _ in images]
        judged = {
            file[edit.sweep.origin]: edit
            for file, (_, edits) in zip(files, images, strict=True)
            for edit in edits
        }
        places = join(opened.enter_context(h5py.File(joined, "w")), files, time, judged)
        moved = [replace(e, sweep=replace(e.sweep, origin=places[at])) for at, e in judged.items()]
    return joined.getvalue(), moved


def _header(
    content: bytes,
    ids: Sequence[str],
    position: Position | None,
    warnings: list[str],
    *,
    untouched: bool,
) -> dict[str, dict[str, object]]:
    """What the file's header lacks, by group. Only a mere copy may go on stating no position."""
    with hdf5.open_root(content) as root:
        source = root.group("what").text("source") or ""
        stated = [root.group("where").number(name) for name in ("lat", "lon", "height")]
    header: dict[str, dict[str, object]] = {}
    if (named := source_with(source, ids)) != source:
        header["what"] = {"source": named}
    if checked_position(*stated):
        return header
    if not position and (position := placing.listed_position(identifiers(source.split(",")))):
        warnings.append(placing.FROM_LIST)
    if position:
        return header | {"where": dict(placing.as_where(position))}
    if not untouched or stated[:2] != [None, None]:
        raise Unreadable(placing.NO_POSITION)
    warnings.append(placing.STILL_UNPLACED)
    return header


def _edit(file: h5py.File, edits: Sequence[Edit], task_args: str, removed_as: RemovedAs) -> None:
    for edit in edits:
        if removed_as is RemovedAs.NODATA:
            mend_swapped_header(file, edit.sweep)
        remove(file[edit.sweep.origin], edit.sweep, is_removed(edit.clutter), removed_as)
    if edits:
        add_quality(file, {edit.sweep.origin.partition("/")[0]: edit for edit in edits}, task_args)
