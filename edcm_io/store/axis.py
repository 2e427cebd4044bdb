"""The metadata of `fields.zarr`: checking it, creating it, and growing its time axis.

Growing forward rewrites metadata alone. Zarr counts from the first day, so growing backward also
renames every day's objects; a journal lets any later run finish that.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta

from edcm_io.errors import StorageError, UsageError
from edcm_io.folders import Folder, in_parallel
from edcm_io.folders.base import Lock
from edcm_io.period import Period
from edcm_io.site import Site
from edcm_io.store import documents
from edcm_io.store.days.day_records import MOST_TRIES
from edcm_io.store.groups import damaged_objects, write_objects
from edcm_io.store.layout import FIELDS, STORE_FORMAT, TIME_CHUNK_DAYS, Layout
from edcm_io.store.records import Document
from edcm_io.store.zarr_format import (
    METADATA,
    Damaged,
    attributes_of,
    group_attributes,
    group_objects,
)

_ROOT = f"{FIELDS}/{METADATA}"
_JOURNAL = "moving.json"
# Apart from the names at c/0, so that it stays readable until the group's root has changed.
_FORMAT_2_TALLY = f"{FIELDS}/tally/c.0"
_STRIDE = timedelta(366)


class _Move(Document):
    """Days at `below` or later have been moved from the old layout to the new."""

    old: Layout
    new: Layout
    below: int


def read_layout(folder: Folder) -> Layout | None:
    """None if there is no store. A store that is not ours to read is refused."""
    where = f"{folder.url}/{_ROOT}"
    content = folder.get(_ROOT)
    if content is None:
        return None
    attrs = attributes_of(content, where)
    found = attrs.get("format_version")
    if isinstance(found, int) and found > STORE_FORMAT:
        raise UsageError(f"{folder.url}: its format, {found}, is newer than this edcm: upgrade it")
    layout = documents.parse(Layout, str(attrs.get("layout")).encode())
    if layout is None or found != layout.format:
        raise UsageError(f"{where}: this is not a store of edcm's")
    return layout


def is_moving(folder: Folder) -> bool:
    return folder.get(_JOURNAL) is not None


class Axis:
    def __init__(self, folder: Folder, site: Site) -> None:
        self._folder = folder
        self._site = site

    def read(self) -> Layout | None:
        """The layout, if the store exists and suits the site. An unused one suits any site."""
        layout = read_layout(self._folder)
        differences = layout.differences(self._site) if layout else []
        if layout and differences:
            if not layout.days and not any(any(self._folder.files(f)) for f in ("masks", "marks")):
                return None
            raise UsageError(
                f"{self._folder.url} is the store of another site or grid: {'; '.join(differences)}"
            )
        return layout

    def create(self) -> None:
        """Ready the store for writing: finish an interrupted move, and upgrade its format."""
        layout = self.read()
        if layout is None:
            self._refuse_foreign_content()
        self._folder.prepare()
        if layout is None or is_moving(self._folder) or self._outdated(layout):
            with self._locked() as (layout, lock):
                self._write(layout, layout.days, lock)

    def cover(self, day: date, expected: Period) -> None:
        """Make room for a day, and for those expected near it, so as to grow seldom."""
        with self._locked() as (old, lock):
            if old.covers(day):
                return
            first = min(day, max(expected.first, day - _STRIDE), self._site.store.first_day or day)
            last = max(day, min(expected.last, day + _STRIDE))
            if old.period and day > old.period.last:
                self._write(old.spanning(Period(old.first_day, last)), old.days, lock)
            elif old.period:
                new = old.spanning(Period(first, old.period.last))
                self._move(_Move(old=old, new=new, below=old.days), lock)
            else:
                self._write(old.spanning(Period(first, last)), 0, lock)

    @contextmanager
    def holding(self, day: date) -> Iterator[tuple[Layout, Lock]]:
        """Lock a day. While it is held, the day's objects stay where the layout says."""
        for _ in range(MOST_TRIES):
            with self._folder.lock(f"day-{day}") as lock:
                if not is_moving(self._folder) and (layout := self.read()):
                    yield layout, lock
                    return
            self.create()
        raise StorageError(f"{self._folder.url}/{FIELDS}: its time axis does not come to rest")

    def mend(self) -> list[str]:
        """Rewrite the metadata and coordinates that differ from the layout, and name them."""
        with self._locked() as (layout, lock):
            damaged = damaged_objects(self._folder, FIELDS, self._objects(layout))
            if damaged:
                self._write(layout, 0, lock)
            return damaged

    @contextmanager
    def _locked(self) -> Iterator[tuple[Layout, Lock]]:
        with self._folder.lock("axis") as lock:
            if is_moving(self._folder):
                move = documents.load(self._folder, _JOURNAL, _Move)
                if move is None:
                    raise Damaged(f"{self._folder.url}/{_JOURNAL}: cannot be read")
                self._move(move, lock)
            yield self.read() or Layout.of(self._site), lock

    def _refuse_foreign_content(self) -> None:
        # Without the root's layout, nothing says which day a stored shard belongs to.
        if any(self._folder.files(f"{FIELDS}/DBZH/c")) and self._folder.get(_ROOT) is None:
            raise Damaged(f"{self._folder.url}/{_ROOT} is missing, but data are there: restore it")
        if self._folder.get(f"{FIELDS}/.zgroup") is not None:
            raise UsageError(f"{self._folder.url}/{FIELDS}: this is not a store of edcm's")

    def _settings(self) -> str:
        return self._site.settings.model_dump_json()

    def _outdated(self, layout: Layout) -> bool:
        attrs = attributes_of(self._folder.get(_ROOT) or b"", _ROOT)
        return layout.format < STORE_FORMAT or attrs.get("settings") != self._settings()

    def _objects(self, layout: Layout) -> dict[str, bytes]:
        title = "Radar reflectivity without sea clutter"
        attrs = group_attributes(title, layout.format, layout.site, layout.position) | {
            "source": self._site.source.url,
            "layout": layout.model_dump_json(),
            "settings": self._settings(),
        }
        variables = [*layout.gate_variables(), *layout.step_variables(), *layout.coordinates()]
        return group_objects(variables, layout.sizes, attrs)

    def _write(self, layout: Layout, days_in_place: int, lock: Lock) -> None:
        """An upgrade changes metadata alone, and takes effect with the root, which goes last."""
        objects = self._objects(layout.model_copy(update={"format": STORE_FORMAT}))
        for chunk in range(days_in_place // TIME_CHUNK_DAYS):
            del objects[f"time/c/{chunk}"]
        write_objects(self._folder, FIELDS, objects, lock)
        if layout.format == 2:
            self._folder.delete(_FORMAT_2_TALLY)

    def _move(self, move: _Move, lock: Lock) -> None:
        documents.save(self._folder, _JOURNAL, move)
        # Writers that began before the journal appeared still hold their days.
        for held in list(self._folder.files("locks")):
            if held.name.startswith("locks/day-"):
                with self._folder.lock(held.name.removeprefix("locks/")):
                    pass
        stored: dict[int, list[tuple[str, str]]] = {}
        shift = move.new.index(move.old.first_day)
        for variable in (*move.old.gate_variables(), *move.old.step_variables()):
            for file in self._folder.files(f"{FIELDS}/{variable.name}/c"):
                index = int(file.name.split("/")[3])
                target = f"{FIELDS}/{variable.key(index + shift)}"
                stored.setdefault(index, []).append((file.name, target))
        for index in sorted((index for index in stored if index < move.below), reverse=True):
            lock.check()
            list(in_parallel(lambda pair: self._folder.move(*pair), stored[index]))
            documents.save(self._folder, _JOURNAL, move.model_copy(update={"below": index}))
        self._write(move.new, 0, lock)
        self._folder.delete(_JOURNAL)
