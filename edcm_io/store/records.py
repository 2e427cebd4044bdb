"""What is written down about each day: its files and its timesteps."""

from datetime import date, datetime
from typing import Any

from pydantic import BaseModel, ConfigDict

from edcm_io.folders import Entry
from edcm_io.volumes.scans import ScanNote
from edcm_io.volumes.sweep_status import SweepStatus

STRENGTH_CLASS_DB = 5


class Document(BaseModel):
    model_config = ConfigDict(frozen=True)


class FileNote(Document):
    """What reading one file showed: a volume or part of one, or the cause that it was not used."""

    name: str
    token: str
    time: datetime | None = None
    # Formats 1 and 2 have none.
    scans: tuple[ScanNote, ...] = ()
    cause: str | None = None
    rejected: bool = False
    # Of a file that was rejected as from the future: its time. It is read again when that comes.
    due: datetime | None = None
    # Only a bundle has these: the days that its members belong to. Each member has a note too.
    bundle_days: tuple[date, ...] = ()

    @property
    def entry(self) -> Entry:
        """Its size is not kept."""
        return Entry(self.name, self.token, 0)


class Gates(Document):
    """Gates of the lowest sweep; `clipped` and `rounded` count those of every sweep."""

    echo: int = 0
    low_inertia: int = 0
    clutter: int = 0
    removed: int = 0
    clipped: int = 0
    rounded: int = 0


class Removed(Document):
    """The rainfall that was taken from a timestep's lowest sweep, as cubic metres of water."""

    m3: float = 0.0
    # The same, weighted by how much rain was left round it. It serves only to rank.
    risk: float = 0.0
    # By the lower edge, in dBZ, of a class of `STRENGTH_CLASS_DB`.
    m3_by_dbz: dict[int, int] = {}


class Water(Document):
    """The lowest sweep's rainfall in cubic metres, which is millimetres weighted by area."""

    measured_m3: float = 0.0
    in_mask_m3: float = 0.0
    removed_m3: float = 0.0
    # The part of that outside the mask, where a mark of clutter can reach.
    removed_outside_m3: float = 0.0
    # The most that one gate lost in one day.
    largest_removed_mm: float = 0.0

    def __add__(self, other: "Water") -> "Water":
        return Water(
            measured_m3=self.measured_m3 + other.measured_m3,
            in_mask_m3=self.in_mask_m3 + other.in_mask_m3,
            removed_m3=self.removed_m3 + other.removed_m3,
            removed_outside_m3=self.removed_outside_m3 + other.removed_outside_m3,
            largest_removed_mm=max(self.largest_removed_mm, other.largest_removed_mm),
        )

    @property
    def removed_share(self) -> float:
        return self.removed_m3 / self.measured_m3 if self.measured_m3 else 0.0

    @property
    def removed_share_in_mask(self) -> float:
        inside_m3 = self.removed_m3 - self.removed_outside_m3
        return inside_m3 / self.in_mask_m3 if self.in_mask_m3 else 0.0


class Timestep(Document):
    """Defaults are what older formats left unsaid. It is `reproducible` while its files last."""

    slot: int
    time: datetime
    status: SweepStatus
    elevations_deg: tuple[float | None, ...]
    gates: Gates
    # With every layer of the store; `status` is with those that the site file has judged.
    status_as_read: SweepStatus | None = None
    # Each layer's kind of reflectivity.
    quantities: tuple[str | None, ...] = ()
    # Whether the store has all the usable velocity that its files had, be that none.
    velocity_read: bool = False
    rules: int = 0
    faults: int = 0
    mask: int = 0
    marks: str = ""
    removed: Removed = Removed()
    recipe: str = ""
    reading: str = ""
    method_version: int = 1
    sources: dict[str, str] = {}
    # Of format 2, which has no `quantities`: the second figure is its lowest sweep's kind, negated.
    merit: tuple[int, ...] = ()
    checksums: dict[str, int] = {}
    reproducible: bool = True
    # A person has put it back from `aside/`.
    restored: bool = False
    # Gates of its sweeps that the grid has no place for, and what the reader had to assume.
    thinned_gates: int = 0
    cut_gates: int = 0
    warnings: tuple[str, ...] = ()

    @property
    def source_files(self) -> list[Entry]:
        """In the order in which they are merged. Their sizes are not kept."""
        return [Entry(name, token, 0) for name, token in self.sources.items()]

    @property
    def lacks_removed(self) -> bool:
        """Whether the values of its removed gates are not in the store, as in format 1."""
        return self.gates.removed > 0 and "removed" not in self.checksums


class DayRecord(Document):
    """Written last. `finished` is false while the day is rewritten, or once it is found damaged."""

    format: int = 1
    day: date
    finished: bool
    written: datetime
    edcm_version: str = ""
    recipe: str = ""
    reading: str = ""
    counting: str = ""
    settings: dict[str, Any] = {}
    mask: int = 0
    marks: str = ""
    files: tuple[FileNote, ...] = ()
    duplicates: dict[str, str] = {}
    # Files that must be restored first. They are not among `files`, so the day stays stale.
    unavailable: dict[str, str] = {}
    timesteps: tuple[Timestep, ...] = ()
    lost: tuple[datetime, ...] = ()
    water: Water | None = None
    counts_checksum: int | None = None
