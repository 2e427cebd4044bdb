"""`masks/`: immutable, numbered masks, and a pointer to the one that is active."""

import json
import re
from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import UTC, date, datetime

import numpy as np

from edcm_core.flags import Level
from edcm_core.geometry import Grid, Position
from edcm_io.errors import UsageError
from edcm_io.folders import Folder, in_parallel, open_folder
from edcm_io.folders.base import Lock
from edcm_io.masks.model import MASK_FORMAT, Mask
from edcm_io.site import Site
from edcm_io.store import documents
from edcm_io.store.days.day_records import DayRecords
from edcm_io.store.groups import write_objects
from edcm_io.store.layout import flag_attributes
from edcm_io.store.records import Document
from edcm_io.store.zarr_format import (
    METADATA,
    Damaged,
    Variable,
    attributes_of,
    decompress,
    grid_coordinates,
    group_attributes,
    group_objects,
)

_ACTIVE = "masks/active.json"
# Beside `masks/`, so that it outlasts that folder.
_NUMBERS = "mask_numbers.json"
_ROOT = re.compile(r"masks/v(\d+)\.zarr/zarr\.json")


class NoSuchMask(UsageError):
    """The store never had that version, or has lost it."""


class Promotion(Document):
    version: int
    time: datetime


class _Active(Document):
    """The last promotion names the active mask. Version 0 is none, by choice."""

    promotions: tuple[Promotion, ...]


class _Numbers(Document):
    last: int


def version_in(text: str) -> int | None:
    number = re.fullmatch(r"v?([0-9]{1,9})(\.zarr)?", text.lower())
    return int(number[1]) if number else None


def _group(version: int) -> str:
    return f"masks/v{version:04}.zarr"


class StoredMasks:
    def __init__(self, site: Site, folder: Folder | None = None) -> None:
        self._folder = folder or open_folder(site.store)

    def versions(self) -> list[int]:
        names = (_ROOT.fullmatch(file.name) for file in self._folder.files("masks"))
        return sorted(int(name[1]) for name in names if name)

    def readable(self, versions: Iterable[int]) -> dict[int, Mask]:
        """Those of them that are neither lost nor damaged, in the order given."""
        return {mask.version: mask for mask in in_parallel(self._sound, versions) if mask}

    def promotions(self) -> tuple[Promotion, ...]:
        """Oldest first."""
        content = self._folder.get(_ACTIVE)
        active = documents.parse(_Active, content)
        if content is not None and active is None:
            raise Damaged(
                f"{self._folder.url}/{_ACTIVE} is damaged: `edcm mask promote` writes a new one"
            )
        return active.promotions if active else ()

    def active_version(self) -> int:
        """0 if no mask is active."""
        promotions = self.promotions()
        return promotions[-1].version if promotions else 0

    def active(self) -> Mask | None:
        version = self.active_version()
        try:
            return self.get(version) if version else None
        except NoSuchMask:
            raise Damaged(
                f"{self._folder.url}/{_group(version)}, the active mask, is missing: "
                "restore it, or promote another mask"
            ) from None

    def get(self, version: int) -> Mask:
        where = f"{self._folder.url}/{_group(version)}"
        metadata = self._folder.get(f"{_group(version)}/{METADATA}")
        if metadata is None:
            known = ", ".join(map(str, self.versions())) or "none"
            raise NoSuchMask(f"{self._folder.url} has no mask {version} (it has: {known})")
        attrs = attributes_of(metadata, where)
        if attrs.get("format_version", 0) > MASK_FORMAT:
            raise UsageError(f"{where}: its format is newer than this edcm: upgrade it")
        try:
            grid = Grid(**json.loads(attrs["grid"]))
            chunk = self._folder.get(f"{_group(version)}/hot_spot/c/0/0")
            days = [date.fromisoformat(day) for day in attrs["period"].split("/") if day]
            return Mask(
                hot_spot=decompress(chunk, "uint8", grid.shape).copy(),
                grid=grid,
                position=Position(attrs["latitude"], attrs["longitude"], attrs["height_m"]),
                site=attrs["site"],
                origin=attrs["origin"],
                version=version,
                period=(days[0], days[1]) if days else None,
                provisional=bool(attrs["provisional"]),
                created=datetime.fromisoformat(attrs["created"]),
                details=json.loads(attrs["details"]),
            )
        except (KeyError, ValueError, TypeError, Damaged):
            raise Damaged(f"{where} is damaged: restore it, or promote another mask") from None

    def named(self, text: str) -> Mask:
        """By its version, as a user types it."""
        if (version := version_in(text)) is None:
            raise UsageError(f"{text!r} is not a mask's version: `edcm mask list` shows them")
        return self.get(version)

    def add(self, mask: Mask) -> Mask:
        """Store a mask under the next version, unless it is the newest one over again."""
        with self._folder.lock("masks") as lock:
            return self._add(mask, lock)

    def add_first(self, mask: Mask) -> Mask | None:
        """Store and activate a mask, unless any was ever promoted. Gives the active one."""
        with self._folder.lock("masks") as lock:
            if not self.promotions():
                self._activate(self._add(mask, lock).version, lock)
            return self.active()

    def promote(self, version: int) -> Mask | None:
        """Version 0 takes the mask off."""
        mask = self.get(version) if version else None
        with self._folder.lock("masks") as lock:
            self._activate(version, lock)
        return mask

    def _add(self, mask: Mask, lock: Lock) -> Mask:
        last = self._last_number()
        stored = self._twin(last, mask) or self._write(mask, last + 1, lock)
        documents.save(self._folder, _NUMBERS, _Numbers(last=stored.version))
        return stored

    def _last_number(self) -> int:
        """By every trace of one. Days and exports know a mask by its number alone."""
        noted = documents.load(self._folder, _NUMBERS, _Numbers) or _Numbers(last=0)
        active = documents.load(self._folder, _ACTIVE, _Active) or _Active(promotions=())
        promoted = (promotion.version for promotion in active.promotions)
        applied = (day.mask for day in DayRecords(self._folder).summaries().values())
        return max([noted.last, *self.versions(), *promoted, *applied])

    def _sound(self, version: int) -> Mask | None:
        try:
            return self.get(version)
        except (NoSuchMask, Damaged):
            return None

    def _twin(self, version: int, mask: Mask) -> Mask | None:
        if (stored := self._sound(version)) is None:
            return None
        made_alike = all(
            getattr(stored, name) == getattr(mask, name) for name in ("origin", "period", "details")
        )
        return stored if made_alike and np.array_equal(stored.hot_spot, mask.hot_spot) else None

    def _activate(self, version: int, lock: Lock) -> None:
        active = documents.load(self._folder, _ACTIVE, _Active)
        past = active.promotions if active else ()
        if not past or past[-1].version != version:
            lock.check()
            promotion = Promotion(version=version, time=datetime.now(UTC))
            documents.save(self._folder, _ACTIVE, _Active(promotions=(*past, promotion)))

    def _write(self, mask: Mask, version: int, lock: Lock) -> Mask:
        created = datetime.now(UTC).replace(microsecond=0)
        attrs = group_attributes("Sea clutter hot spots", MASK_FORMAT, mask.site, mask.position) | {
            "mask_version": version,
            "origin": mask.origin,
            "period": "/".join(map(str, mask.period or ())),
            "provisional": int(mask.provisional),
            "created": created.isoformat(),
            "grid": json.dumps(asdict(mask.grid)),
            "details": json.dumps(mask.details),
        }
        levels = flag_attributes("sea clutter hot spot", Level)
        hot_spot = Variable("hot_spot", ("azimuth", "range"), "uint8", levels, values=mask.hot_spot)
        sizes = {"azimuth": mask.grid.rays, "range": mask.grid.gates}
        objects = group_objects([hot_spot, *grid_coordinates(mask.grid)], sizes, attrs)
        write_objects(self._folder, _group(version), objects, lock)
        return replace(mask, version=version, created=created)
