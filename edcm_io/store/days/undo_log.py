"""A copy of the timesteps that a rewrite is about to change, kept until the day is finished.

`DBZH` and `removed` are two objects, and a kill may land between their writes. With the source
gone, this copy is then the only place where the measured values are whole.
"""

import re
from collections.abc import Sequence
from datetime import date

from edcm_io.folders import Folder
from edcm_io.store.timesteps import Packed, from_parcel, to_parcel


def save(folder: Folder, day: date, packed: Sequence[Packed]) -> None:
    folder.put(_key(day), to_parcel(packed))


def load(folder: Folder, day: date) -> dict[int, Packed]:
    """The sound timesteps in the day's log, by slot."""
    return {one.step.slot: one for one in from_parcel(folder.get(_key(day))) if one.intact}


def delete(folder: Folder, day: date) -> None:
    folder.delete(_key(day))


def days(folder: Folder) -> set[date]:
    """Those with a log. A kill just after a day was finished leaves one that is not needed."""
    names = (file.name.removeprefix("undo/") for file in folder.files("undo"))
    return {date.fromisoformat(name) for name in names if re.fullmatch(r"\d{4}-\d\d-\d\d", name)}


def _key(day: date) -> str:
    return f"undo/{day}"
