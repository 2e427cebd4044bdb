"""A site's store, as its parts."""

from functools import cached_property
from typing import TYPE_CHECKING

from edcm_io.folders import open_folder
from edcm_io.site import Site
from edcm_io.store.axis import Axis
from edcm_io.store.days.aside import Aside
from edcm_io.store.days.day_records import DayRecords
from edcm_io.store.marks import StoredMarks
from edcm_io.store.masks import StoredMasks

if TYPE_CHECKING:
    from edcm_io.store.totals.climatology import Climatology


class Store:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.folder = open_folder(site.store)
        self.axis = Axis(self.folder, site)
        self.records = DayRecords(self.folder)
        self.masks = StoredMasks(site, self.folder)
        self.aside = Aside(self.folder)
        self.marks = StoredMarks(site, self.folder)

    @classmethod
    def open(cls, site: Site) -> "Store":
        """For reading: refuses another site's store, and writes nothing. It may be empty."""
        store = cls(site)
        store.axis.read()
        return store

    @classmethod
    def create(cls, site: Site) -> "Store":
        """For writing: like `open`, but makes the store if there is none."""
        store = cls(site)
        store.axis.create()
        return store

    @cached_property
    def climatology(self) -> "Climatology":
        # Counts bring in Numba, which most commands can do without.
        from edcm_io.store.totals.climatology import Climatology

        return Climatology(self.folder, self.site, self.axis, self.records)
