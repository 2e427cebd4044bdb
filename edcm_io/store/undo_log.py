"""A copy of the timesteps that a rewrite is about to change, kept until the day is finished.

`DBZH` and `removed` are two objects, and a kill may land between their writes. With the source
gone, this copy is then the only place where the measured values are whole.
"""

import re
from collections.abc import Sequence
from datetime import date

from edcm_io.folders import Folder
from edcm_io.store import documents
from edcm_io.store.records import Document, Timestep
from edcm_io.store.timesteps import Packed


class _Header(Document):
    """Each timestep, with the length of each of its chunks. They follow in this order."""

    timesteps: list[tuple[Timestep, dict[str, int]]]


def save(folder: Folder, day: date, packed: Sequence[Packed]) -> None:
    entries = [(one.step, {name: len(c) for name, c in one.chunks.items()}) for one in packed]
    header = _Header(timesteps=entries).model_dump_json().encode()
    folder.put(
        _key(day), b"".join([header, b"\n", *(c for p in packed for c in p.chunks.values())])
    )


def load(folder: Folder, day: date) -> dict[int, Packed]:
    """The sound timesteps in the day's log, by slot."""
    line, _, body = (folder.get(_key(day)) or b"").partition(b"\n")
    header = documents.parse(_Header, line)
    found, start = {}, 0
    for step, lengths in header.timesteps if header else []:
        chunks = {}
        for name, length in lengths.items():
            chunks[name], start = body[start : start + length], start + length
        found[step.slot] = Packed(step, chunks)
    return {slot: one for slot, one in found.items() if one.intact}


def delete(folder: Folder, day: date) -> None:
    folder.delete(_key(day))


def days(folder: Folder) -> set[date]:
    """Those with a log. A kill just after a day was finished leaves one that is not needed."""
    names = (file.name.removeprefix("undo/") for file in folder.files("undo"))
    return {date.fromisoformat(name) for name in names if re.fullmatch(r"\d{4}-\d\d-\d\d", name)}


def _key(day: date) -> str:
    return f"undo/{day}"
