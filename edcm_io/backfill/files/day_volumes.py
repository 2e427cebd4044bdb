"""The volumes that a day's files make, by slot."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime

from edcm_io.backfill.packing import DaySettings
from edcm_io.site import Site
from edcm_io.store.records import FileNote, Timestep
from edcm_io.volumes.assembly import Assembled, Description, assemble


class DayVolumes:
    """`by_slot` has each slot's volumes, the best first. `times` has each file's volume's."""

    def __init__(
        self,
        site: Site,
        settings: DaySettings,
        notes: Mapping[str, FileNote],
        stored: Iterable[Timestep],
    ) -> None:
        self._notes = dict(notes)
        self._givers = {
            name: step
            for step in stored
            if step.reading == settings.reading
            for name in step.sources
        }
        described = [Description(n.name, n.time, n.scans) for n in notes.values() if n.time]
        self.by_slot: dict[int, list[Assembled]] = {}
        self.times: dict[str, datetime] = {}
        self._astray: list[tuple[Assembled, date]] = []
        volumes = [
            self._anchored(one) for one in assemble(described, settings.layers) if one.needed
        ]
        for volume in sorted(volumes, key=lambda one: one.rank, reverse=True):
            day, slot = site.slot_of(volume.time)
            if day == settings.day:
                self.by_slot.setdefault(slot, []).append(volume)
                self.times |= dict.fromkeys((*volume.files, *volume.duplicates), volume.time)
            else:
                self._astray.append((volume, day))

    def sources(self, volume: Assembled) -> dict[str, str]:
        """The tokens of the files that the store needs."""
        return {name: self._notes[name].token for name in volume.needed}

    def unused(
        self, steps: Mapping[int, Timestep], refusals: Mapping[int, str | None]
    ) -> dict[str, str]:
        """Causes by name, for the files with reflectivity that are no part of a stored volume."""
        causes: dict[str, str] = {}
        for slot, volumes in self.by_slot.items():
            sources = steps[slot].sources if slot in steps else {}
            stored = {name for name, token in sources.items() if self._is_unchanged(name, token)}
            taken = f"its slot is taken by {min(stored, default='a stored volume')}"
            for volume in volumes:
                is_stored = not stored.isdisjoint((*volume.files, *volume.duplicates))
                unused = {*(volume.needed if is_stored else volume.files), *volume.duplicates}
                causes |= dict.fromkeys(unused - stored, refusals.get(slot) or taken)
        for volume, day in self._astray:
            cause = f"it shares its time with another volume, but was scanned on {day}"
            causes |= dict.fromkeys((*volume.files, *volume.duplicates), cause)
        return {
            name: cause for name, cause in sorted(causes.items()) if not self._notes[name].cause
        }

    def _is_unchanged(self, name: str, token: str) -> bool:
        return name in self._notes and self._notes[name].token == token

    def _anchored(self, volume: Assembled) -> Assembled:
        """A volume's time can depend on the files round it. That these expire must not move it."""
        sources = self.sources(volume)
        step = self._givers.get(volume.needed[0])
        if step is None or not sources.items() <= step.sources.items():
            return volume
        by_own_scans = all(volume.time != self._notes[name].time for name in sources)
        return (
            volume if by_own_scans and sources == step.sources else replace(volume, time=step.time)
        )
