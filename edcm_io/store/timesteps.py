"""A day's arrays in `fields.zarr`, moved about as compressed chunks."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_io.folders import Folder, in_parallel
from edcm_io.store import documents
from edcm_io.store.layout import Layout
from edcm_io.store.records import Document, Gates, Timestep
from edcm_io.store.zarr_format import (
    Damaged,
    checksum,
    compress,
    decompress,
    pack_shard,
    unpack_shard,
)
from edcm_io.volumes.sweep_status import SweepStatus

# One timestep's compressed chunks, by the name of their variable.
Chunks = dict[str, bytes]
# Together they hold the sweeps as measured.
MEASURED = ("DBZH", "removed")


@dataclass(frozen=True)
class Packed:
    """A timestep as it is stored."""

    step: Timestep
    chunks: Chunks

    @property
    def intact(self) -> bool:
        return bool(self.chunks) and checksums(self.chunks) == self.step.checksums

    @property
    def holds_measured(self) -> bool:
        """Whether the sweeps as measured can be had from it, whatever else is damaged."""
        sound = all(map(self.is_sound, MEASURED))
        return sound and "DBZH" in self.chunks and not self.step.lacks_removed

    @property
    def velocity(self) -> bytes | None:
        """Its chunk, unless that is absent or damaged."""
        return self.chunks.get("velocity") if self.is_sound("velocity") else None

    def but(self, **changes: object) -> "Packed":
        """The same chunks, with these fields of its record changed."""
        return Packed(self.step.model_copy(update=changes), self.chunks)

    def is_sound(self, name: str) -> bool:
        """Whether a chunk is as it was written, or rightly absent."""
        found = checksum(self.chunks[name]) if name in self.chunks else None
        return found == self.step.checksums.get(name)


def checksums(chunks: Chunks) -> dict[str, int]:
    return {name: checksum(chunk) for name, chunk in chunks.items()}


class _Parcel(Document):
    """Each timestep, with the length of each of its chunks. They follow in this order."""

    timesteps: list[tuple[Timestep, dict[str, int]]]


def to_parcel(packed: Iterable[Packed]) -> bytes:
    """Timesteps as one object, outside the arrays: a line of JSON, and then their chunks."""
    listed = list(packed)
    lengths = [(one.step, {name: len(c) for name, c in one.chunks.items()}) for one in listed]
    header = _Parcel(timesteps=lengths).model_dump_json().encode()
    return b"".join([header, b"\n", *(chunk for one in listed for chunk in one.chunks.values())])


def from_parcel(content: bytes | None) -> list[Packed]:
    """Whatever it holds, sound or not."""
    line, _, body = (content or b"").partition(b"\n")
    header = documents.parse(_Parcel, line)
    found, start = [], 0
    for step, lengths in header.timesteps if header else []:
        chunks = {}
        for name, length in lengths.items():
            chunks[name], start = body[start : start + length], start + length
        found.append(Packed(step, chunks))
    return found


def read_chunks(
    folder: Folder, layout: Layout, day: date, only: Collection[str] = ()
) -> dict[int, Chunks]:
    """Whatever the day's shards hold, by slot. A damaged shard holds nothing."""
    found: dict[int, Chunks] = {}
    wanted = [one for one in layout.gate_variables() if not only or one.name in only]
    variables = wanted if layout.covers(day) else []
    shards = in_parallel(folder.get, [layout.key(variable, day) for variable in variables])
    for variable, shard in zip(variables, shards, strict=True):
        with suppress(Damaged):
            for slot, chunk in unpack_shard(shard, layout.slots).items():
                found.setdefault(slot, {})[variable.name] = chunk
    return found


def unpack(layout: Layout, chunks: Chunks) -> dict[str, NDArray[Any]]:
    """The arrays of those chunks that can be decoded."""
    arrays = {}
    for variable in layout.gate_variables():
        with suppress(Damaged):
            shape = layout.step_shape(variable)
            arrays[variable.name] = decompress(chunks.get(variable.name), variable.dtype, shape)
    return arrays


def as_measured(layout: Layout, chunks: Chunks) -> NDArray[Any]:
    """The codes of a timestep's sweeps, with the removed gates put back."""
    shape, packing = (layout.sweeps, *layout.grid.shape), layout.encoding
    codes = decompress(chunks.get("DBZH"), packing.dtype, shape).copy()
    if "removed" in chunks:
        put_back(codes, decompress(chunks["removed"], packing.dtype, shape), packing.not_measured)
    return codes


def put_back(cleaned: NDArray[Any], removed: NDArray[Any], not_measured: int) -> None:
    np.copyto(cleaned, removed, where=removed != not_measured)


def day_objects(
    layout: Layout, day: date, packed: Sequence[Packed], stored: Sequence[Packed] | None
) -> Iterator[tuple[str, bytes]]:
    """The keys and contents that differ from the `stored` timesteps' (None: all), `status` last."""

    def by_slot(name: str, steps: Sequence[Packed]) -> dict[int, bytes]:
        return {one.step.slot: one.chunks[name] for one in steps if name in one.chunks}

    for variable in layout.gate_variables():
        chunks = by_slot(variable.name, packed)
        if stored is None or chunks != by_slot(variable.name, stored):
            yield layout.key(variable, day), pack_shard(chunks, layout.slots)
    new, old = (
        step_columns(layout, [one.step for one in steps or ()]) for steps in (packed, stored)
    )
    for variable in layout.step_variables():
        if stored is None or new[variable.name].tobytes() != old[variable.name].tobytes():
            yield layout.key(variable, day), compress(new[variable.name], variable.dtype)


def step_columns(layout: Layout, steps: Iterable[Timestep]) -> dict[str, NDArray[Any]]:
    """The day's chunk of each variable that has a value for each timestep."""
    columns = _blank_columns(layout)
    for step in steps:
        elevations = [math.nan if angle is None else angle for angle in step.elevations_deg]
        columns["scan_time"][step.slot] = step.time.timestamp()
        columns["elevation"][step.slot, : len(elevations)] = elevations
        columns["rules"][step.slot] = step.rules
        columns["gates"][step.slot] = list(vars(step.gates).values())
        columns["mask"][step.slot] = step.mask
        columns["status"][step.slot] = step.status
    return columns


def read_columns(folder: Folder, layout: Layout, day: date) -> dict[str, NDArray[Any]]:
    """Those of the day's `step_columns` that are stored and can be decoded."""
    columns = {}
    for variable in layout.step_variables():
        with suppress(Damaged):
            shape = (layout.slots, *layout.step_shape(variable))
            chunk = folder.get(layout.key(variable, day))
            columns[variable.name] = decompress(chunk, variable.dtype, shape)
    return columns


def recover_steps(folder: Folder, layout: Layout, day: date) -> list[Timestep]:
    """The timesteps that the arrays show, for a day whose record is missing or in doubt."""
    status = layout.step_variables()[-1]
    if not layout.covers(day) or folder.get(layout.key(status, day)) is None:
        return []
    columns = _blank_columns(layout) | read_columns(folder, layout, day)
    return [
        Timestep(
            slot=slot,
            time=datetime.fromtimestamp(int(columns["scan_time"][slot]), UTC),
            status=SweepStatus(int(columns["status"][slot])),
            elevations_deg=tuple(
                None if math.isnan(angle) else angle
                for angle in columns["elevation"][slot].tolist()
            ),
            rules=int(columns["rules"][slot]),
            mask=int(columns["mask"][slot]),
            gates=Gates(
                **dict(zip(Gates.model_fields, columns["gates"][slot].tolist(), strict=True))
            ),
        )
        for slot in np.flatnonzero(columns["status"]).tolist()
    ]


def _blank_columns(layout: Layout) -> dict[str, NDArray[Any]]:
    return {
        variable.name: np.full(
            (layout.slots, *layout.step_shape(variable)), variable.fill, variable.dtype
        )
        for variable in layout.step_variables()
    }
