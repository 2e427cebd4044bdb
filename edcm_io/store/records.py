"""What is written down about each day: its record, and the summary drawn from that."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime
from typing import Any

from pydantic import BaseModel, ConfigDict

from edcm_core.flags import Outcome
from edcm_io.folders import Entry
from edcm_io.store.fingerprint import fingerprint
from edcm_io.volumes.sweep_status import SweepStatus


class Document(BaseModel):
    model_config = ConfigDict(frozen=True)


class FileNote(Document):
    """What reading one file showed: a volume or part of one, or the cause that it was not used."""

    name: str
    token: str
    time: datetime | None = None
    elevations_deg: tuple[float, ...] = ()
    # Higher is better: the kind of reflectivity, then how far the lowest sweep reaches.
    merit: tuple[int, int] = (0, 0)
    cause: str | None = None
    rejected: bool = False


class Gates(Document):
    """Gates of the lowest sweep; `clipped` and `rounded` count those of every sweep."""

    echo: int = 0
    low_inertia: int = 0
    clutter: int = 0
    removed: int = 0
    clipped: int = 0
    rounded: int = 0


class Timestep(Document):
    slot: int
    time: datetime
    status: SweepStatus
    elevations_deg: tuple[float | None, ...]
    rules: int
    mask: int
    gates: Gates
    recipe: str = ""
    sources: dict[str, str] = {}
    merit: tuple[int, ...] = ()
    checksums: dict[str, int] = {}
    reproducible: bool = True


class DayRecord(Document):
    """Written last. `finished` is false while the day is rewritten, or once it is found damaged."""

    format: int = 1
    day: date
    finished: bool
    written: datetime
    edcm_version: str = ""
    recipe: str = ""
    counting: str = ""
    settings: dict[str, Any] = {}
    mask: int = 0
    files: tuple[FileNote, ...] = ()
    duplicates: dict[str, str] = {}
    timesteps: tuple[Timestep, ...] = ()
    lost: tuple[datetime, ...] = ()
    counts_checksum: int | None = None


def inputs_fingerprint(files: Iterable[Entry | FileNote]) -> str:
    return fingerprint(sorted((file.name, file.token) for file in files))


class Removal(Document):
    """The timestep of a day that lost the most gates."""

    slot: int
    time: datetime
    gates: int


class DaySummary(Document):
    """A day in a few numbers: enough to plan a run, and for `status` and the report."""

    day: date
    finished: bool
    inputs: str = ""
    recipe: str = ""
    counting: str = ""
    mask: int = 0
    counts_checksum: int | None = None
    files: int = 0
    volumes: int = 0
    judged: int = 0
    newest: datetime | None = None
    gates: Gates = Gates()
    # Timesteps by the lower-case name of an `Outcome` that held, and of their `SweepStatus`.
    rules: dict[str, int] = {}
    statuses: dict[str, int] = {}
    # For each UTC hour: judged volumes, and their gates of clutter evidence.
    hourly_volumes: tuple[int, ...] = (0,) * 24
    hourly_clutter: tuple[int, ...] = (0,) * 24
    largest: Removal | None = None
    # Causes by file name.
    rejected: dict[str, str] = {}
    duplicates: dict[str, str] = {}
    passed_over: int = 0
    not_reproducible: int = 0
    lost: int = 0


def total_gates(counted: Iterable[Gates]) -> Gates:
    total: Counter[str] = Counter()
    for gates in counted:
        total.update(dict(gates))
    return Gates(**total)


def summarise(record: DayRecord) -> DaySummary:
    steps = record.timesteps
    judged = [step for step in steps if step.status.judged]
    hours = [[step for step in judged if step.time.hour == hour] for hour in range(24)]
    removals = [Removal(slot=s.slot, time=s.time, gates=s.gates.removed) for s in steps]
    return DaySummary(
        day=record.day,
        finished=record.finished,
        inputs=inputs_fingerprint(record.files),
        recipe=record.recipe,
        counting=record.counting,
        mask=record.mask,
        counts_checksum=record.counts_checksum,
        files=len(record.files),
        volumes=len(steps),
        judged=len(judged),
        newest=max((step.time for step in steps), default=None),
        gates=total_gates(step.gates for step in steps),
        rules={
            str(rule.name).lower(): sum(bool(step.rules & rule.value) for step in steps)
            for rule in Outcome
        },
        statuses=Counter(step.status.name.lower() for step in steps),
        hourly_volumes=tuple(map(len, hours)),
        hourly_clutter=tuple(sum(step.gates.clutter for step in hour) for hour in hours),
        largest=max((r for r in removals if r.gates), key=lambda r: r.gates, default=None),
        rejected={file.name: file.cause or "" for file in record.files if file.rejected},
        duplicates=record.duplicates,
        passed_over=sum(file.time is None and not file.rejected for file in record.files),
        not_reproducible=sum(not step.reproducible for step in steps),
        lost=len(record.lost),
    )
