"""A day's record in a few numbers, so that 24 years of them can be held at once."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime

from edcm_core.flags import Fault, Outcome
from edcm_io.archive.bundles import bundle_of
from edcm_io.folders import Entry
from edcm_io.store.fingerprint import fingerprint
from edcm_io.store.records import DayRecord, Document, FileNote, Gates, Water


def inputs_fingerprint(files: Iterable[Entry | FileNote]) -> str:
    """Of what a listing shows: bundles, and not their members."""
    pairs = ((file.name, file.token) for file in files)
    return fingerprint(sorted(pair for pair in pairs if bundle_of(*pair) is None))


class Removal(Document):
    """A timestep that lost gates, and is worth a look."""

    slot: int
    time: datetime
    gates: int
    m3: float = 0.0
    risk: float = 0.0


class OffGridCount(Document):
    volumes: int = 0
    gates: int = 0

    @classmethod
    def of(cls, gates: list[int]) -> "OffGridCount":
        return cls(volumes=sum(map(bool, gates)), gates=sum(gates))


class DaySummary(Document):
    """A day in a few numbers: enough to plan a run, and for `status` and the report."""

    day: date
    finished: bool
    inputs: str = ""
    recipe: str = ""
    counting: str = ""
    mask: int = 0
    marks: str = ""
    counts_checksum: int | None = None
    files: int = 0
    volumes: int = 0
    judged: int = 0
    newest: datetime | None = None
    due: datetime | None = None
    gates: Gates = Gates()
    # Timesteps by the lower-case name of an `Outcome` that held, and of their `SweepStatus`.
    rules: dict[str, int] = {}
    statuses: dict[str, int] = {}
    # For each UTC hour: judged volumes, and their gates of clutter evidence.
    hourly_volumes: tuple[int, ...] = (0,) * 24
    hourly_clutter: tuple[int, ...] = (0,) * 24
    largest: Removal | None = None
    riskiest: Removal | None = None
    # None for a day that was last done in format 1.
    water: Water | None = None
    removed_m3_by_dbz: dict[int, int] = {}
    method_versions: tuple[int, ...] = (1,)
    # Causes by file name.
    rejected: dict[str, str] = {}
    duplicates: dict[str, str] = {}
    unavailable: dict[str, str] = {}
    passed_over: int = 0
    # Higher sweeps of split volumes.
    not_needed: int = 0
    # Bundles that serve other days too.
    shared_bundles: tuple[FileNote, ...] = ()
    thinned: OffGridCount = OffGridCount()
    cut: OffGridCount = OffGridCount()
    # Timesteps by what their reader had to assume.
    warnings: dict[str, int] = {}
    # Timesteps with any `Fault` of an upper sweep; and those with each, by its lower-case name.
    faulty: int = 0
    faults: dict[str, int] = {}
    with_velocity: int = 0
    # Judged without it, since the store never had it and the source is gone.
    velocity_lost: int = 0
    not_reproducible: int = 0
    # Those of them that cannot be cleaned anew, since their removed values are gone too.
    unchangeable: int = 0
    lost: int = 0


def total_gates(counted: Iterable[Gates]) -> Gates:
    total: Counter[str] = Counter()
    for gates in counted:
        total.update(vars(gates))
    return Gates(**total)


def total_water(days: Iterable[DaySummary]) -> Water:
    return sum((day.water for day in days if day.water), Water())


def summarise(record: DayRecord) -> DaySummary:
    steps = record.timesteps
    judged = [step for step in steps if step.status.judged]
    hours = [[step for step in judged if step.time.hour == hour] for hour in range(24)]
    removals = [
        Removal(
            slot=s.slot, time=s.time, gates=s.gates.removed, m3=s.removed.m3, risk=s.removed.risk
        )
        for s in steps
        if s.gates.removed
    ]
    strengths: Counter[int] = Counter()
    for step in steps:
        strengths.update(step.removed.m3_by_dbz)
    files = [file for file in record.files if file.rejected or not file.bundle_days]
    accounted = {*record.duplicates, *(name for step in steps for name in step.sources)}
    spare = [file for file in files if not file.rejected and file.name not in accounted]
    return DaySummary(
        day=record.day,
        finished=record.finished,
        inputs=inputs_fingerprint(record.files),
        recipe=record.recipe,
        counting=record.counting,
        mask=record.mask,
        marks=record.marks,
        counts_checksum=record.counts_checksum,
        files=len(files),
        volumes=len(steps),
        judged=len(judged),
        newest=max((step.time for step in steps), default=None),
        due=min((file.due for file in record.files if file.due), default=None),
        gates=total_gates(step.gates for step in steps),
        rules={
            str(rule.name).lower(): sum(bool(step.rules & rule.value) for step in steps)
            for rule in Outcome
        },
        statuses=Counter(step.status.name.lower() for step in steps),
        hourly_volumes=tuple(map(len, hours)),
        hourly_clutter=tuple(sum(step.gates.clutter for step in hour) for hour in hours),
        largest=max(removals, key=lambda r: (r.m3, r.gates), default=None),
        riskiest=max((r for r in removals if r.risk), key=lambda r: r.risk, default=None),
        water=record.water,
        removed_m3_by_dbz=strengths,
        method_versions=tuple(sorted({step.method_version for step in judged})),
        rejected={file.name: file.cause or "" for file in record.files if file.rejected},
        duplicates=record.duplicates,
        passed_over=sum(file.cause is not None for file in spare),
        unavailable=record.unavailable,
        not_needed=sum(file.cause is None for file in spare),
        shared_bundles=tuple(file for file in record.files if len(file.bundle_days) > 1),
        thinned=OffGridCount.of([step.thinned_gates for step in steps]),
        cut=OffGridCount.of([step.cut_gates for step in steps]),
        warnings=Counter(warning for step in steps for warning in step.warnings),
        faulty=sum(bool(step.faults) for step in steps),
        faults=Counter(str(one.name).lower() for step in steps for one in Fault(step.faults)),
        with_velocity=sum("velocity" in step.checksums for step in steps),
        velocity_lost=sum(not (step.velocity_read or step.reproducible) for step in judged),
        not_reproducible=sum(not step.reproducible for step in steps),
        unchangeable=sum(step.lacks_removed and not step.reproducible for step in steps),
        lost=len(record.lost),
    )
