"""What a day's result depends on besides its files, and so when a stored day is stale."""

from datetime import date
from enum import StrEnum
from typing import Any, Self

from edcm_core.decision import METHOD_VERSION
from edcm_io.archive.clock import is_due
from edcm_io.masks.marks import Marks
from edcm_io.site import Site
from edcm_io.store.fingerprint import fingerprint
from edcm_io.store.store import Store
from edcm_io.store.summary import DaySummary
from edcm_io.volumes.readers import READER_VERSION


class Stale(StrEnum):
    NEW = "new"
    UNFINISHED = "interrupted or damaged"
    FILES = "files changed"
    UNAVAILABLE = "files to be restored"
    SETTINGS = "settings changed"
    MASK = "mask changed"
    MARKS = "marks changed"
    FORCED = "forced"


class Recipe:
    def __init__(self, site: Site, active_mask: int, marks: Marks | None = None) -> None:
        self._season = site.season
        self.active_mask = active_mask
        self.marks = marks or Marks()
        # A change to any of these needs the sources. All else is applied from the store.
        reading = {
            "reader_version": READER_VERSION,
            "radar": site.radar.model_dump(mode="json", exclude={"height_m"}),
            "early_s": site.source.early_s,
        }
        self.settings: dict[str, Any] = reading | site.settings.model_dump(mode="json")
        self.settings |= {
            "height_m": site.radar.height_m,
            "rainfall": site.rainfall.model_dump(),
            "method_version": METHOD_VERSION,
        }
        self.id = fingerprint(self.settings)
        self.reading_id = fingerprint(reading)
        counting = [reading, site.radar.height_m, site.settings.counting(), METHOD_VERSION]
        self.counting_id = fingerprint(counting)

    @classmethod
    def of(cls, store: Store) -> Self:
        """With the mask and the marks that are in force now."""
        return cls(store.site, store.masks.active_version(), store.marks.active())

    def mask_on(self, day: date) -> int:
        """Out of season no mask is applied, so a new one leaves those days as they are."""
        return self.active_mask if self._season.contains(day) else 0

    def staleness(self, stored: DaySummary | None, inputs: str | None = None) -> Stale | None:
        """Why a day has to be done. Its files are compared if their fingerprint is given."""
        if stored is None:
            return Stale.NEW
        if not stored.finished:
            return Stale.UNFINISHED
        if inputs not in (None, stored.inputs):
            return Stale.UNAVAILABLE if stored.unavailable else Stale.FILES
        if is_due(stored.due):
            return Stale.FILES
        if stored.recipe != self.id:
            return Stale.SETTINGS
        if stored.mask != self.mask_on(stored.day):
            return Stale.MASK
        return Stale.MARKS if stored.marks != self.marks.on(stored.day).id else None
