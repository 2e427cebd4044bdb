"""The method alone, scored against what people have marked as rain and as clutter."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from edcm_core.arrays import Doubles, Flags
from edcm_core.marks import Marked
from edcm_io.masks.marks import Marks
from edcm_io.wording import counted, percent

_KINDS = {"rain": Marked.RAIN, "clutter": Marked.CLUTTER}


@dataclass
class Score:
    """Of one kind of mark. The counters hold cubic metres by side: 0 active, 1 candidate."""

    marks: set[int] = field(default_factory=set)
    days: set[date] = field(default_factory=set)
    volumes: int = 0
    marked_m3: Counter[int] = field(default_factory=Counter)
    removed_m3: Counter[int] = field(default_factory=Counter)

    def add(self, other: "Score") -> None:
        self.marks |= other.marks
        self.days |= other.days
        self.volumes += other.volumes
        self.marked_m3.update(other.marked_m3)
        self.removed_m3.update(other.removed_m3)

    @property
    def shares(self) -> list[float | None]:
        """What each side removes; None if the marked gates hold no rainfall."""
        marked, removed = self.marked_m3, self.removed_m3
        return [removed[side] / marked[side] if marked[side] else None for side in (0, 1)]

    @property
    def basis(self) -> str:
        marks, days = counted(len(self.marks), "mark"), counted(len(self.days), "day")
        return f"{marks}, over {counted(self.volumes, 'volume')} on {days}"


@dataclass
class MarkScores:
    """`by_kind` has only the kinds that cover a stored timestep."""

    by_kind: defaultdict[str, Score] = field(default_factory=lambda: defaultdict(Score))
    volumes: int = 0
    left_out: int = 0

    def count(
        self, day: date, time: datetime, marks: Marks, sides: Sequence[tuple[Doubles, Flags]]
    ) -> None:
        """Each side gives the cubic metres in every gate, and those that the method removes."""
        self.volumes += 1
        marked, covering = marks.at(time), marks.covering(time)
        for kind in {mark.kind for mark in covering}:
            score = Score({mark.id for mark in covering if mark.kind == kind}, {day}, 1)
            gates = marked == _KINDS[kind]
            for side, (m3, removed) in enumerate(sides):
                score.marked_m3[side] = m3[gates].sum()
                score.removed_m3[side] = m3[gates & removed].sum()
            self.by_kind[kind].add(score)

    def add(self, other: "MarkScores") -> None:
        self.volumes += other.volumes
        self.left_out += other.left_out
        for kind, score in other.by_kind.items():
            self.by_kind[kind].add(score)

    @property
    def kinds(self) -> dict[str, Score]:
        """Rain first."""
        return {kind: self.by_kind[kind] for kind in _KINDS if kind in self.by_kind}

    def lines(self) -> list[str]:
        lines = []
        for kind, score in self.kinds.items():
            active, candidate = score.shares
            if active is None or candidate is None:
                lines.append(f"What is marked as {kind} ({score.basis}) holds no rainfall.")
            else:
                lines.append(
                    f"Of the rainfall marked as {kind} ({score.basis}), the method alone removes "
                    f"{percent(active)} (active) and {percent(candidate)} (candidate)."
                )
        return lines

    def document(self) -> dict[str, object]:
        return {
            kind: {
                "marks": sorted(score.marks),
                "days": len(score.days),
                "volumes": score.volumes,
                **{
                    role: {
                        "marked_m3": score.marked_m3[side],
                        "removed_m3": score.removed_m3[side],
                        "removed_share": score.shares[side],
                    }
                    for side, role in enumerate(("active", "candidate"))
                },
            }
            for kind, score in self.kinds.items()
        }
