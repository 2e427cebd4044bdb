"""Both sides of a trial on the sampled timesteps of one day."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Codes, Flags, Floats
from edcm_core.flags import Clutter
from edcm_core.rhohv import RAIN_FROM, Looks, classify
from edcm_io.backfill.from_files import read_file
from edcm_io.backfill.from_store import in_worker
from edcm_io.backfill.packing import stored_stack, weigh_removed
from edcm_io.decide.fetch import Fetcher, FileGone, Opened
from edcm_io.decide.verdict import reach_verdict, site_stack
from edcm_io.errors import BadVolume, StorageError
from edcm_io.review.trial.result import Effect, Scene, Setup
from edcm_io.review.trial.sample import spread
from edcm_io.site import Site
from edcm_io.store.layout import Layout
from edcm_io.store.rainfall import DaySum, Rainfall, m3_per_mm, mm_by_code
from edcm_io.store.records import Timestep
from edcm_io.store.store import Store
from edcm_io.store.timesteps import MEASURED, Packed, read_chunks
from edcm_io.volumes.align import onto_grid
from edcm_io.volumes.readers import read_rhohv
from edcm_io.volumes.stack import Stack
from edcm_io.volumes.volume import Sweep, merge

_BATCH = 8
_UNREADABLE = (BadVolume, FileGone, StorageError)

# The lowest sweep as measured, and the gates that each setup removes.
Tried = tuple[NDArray[Any], list[Flags]]


@dataclass(eq=False)
class DayTrial:
    effects: list[Effect]
    tried: int = 0
    left_out: int = 0
    with_rhohv: int = 0
    # Why a volume's RHOHV could not be had.
    without_rhohv: list[str] = field(default_factory=list)
    scenes: list[Scene] = field(default_factory=list)


class OneDay:
    def __init__(self, store: Store, layout: Layout, setups: Sequence[Setup], day: date) -> None:
        self._store, self._layout, self._setups, self._day = store, layout, setups, day
        self._result = DayTrial([Effect(Rainfall.zeros(layout.grid.shape)) for _ in setups])

    def run(self, count: int, rhohv: bool) -> DayTrial:
        """The sums are made as a backfill makes them, so a whole day gives the very same."""
        result = self._result
        sums = [(DaySum(setup.site), DaySum(setup.site)) for setup in self._setups]
        for step, (codes, removed) in self._tried(count):
            result.tried += 1
            for (measured, taken), gates, effect in zip(sums, removed, result.effects, strict=True):
                measured.add(codes)
                taken.add(codes * gates)
                effect.gates += int(np.count_nonzero(gates))
            self._keep_if_notable(step, codes, removed)
            if rhohv and (looks := self._looks(step, codes)) is not None:
                self._count_looks(looks, codes, removed)
        for setup, (measured, taken), effect in zip(
            self._setups, sums, result.effects, strict=True
        ):
            effect.rainfall = Rainfall(measured.nm, taken.nm)
            effect.water = effect.rainfall.water(setup.site, setup.hot_spot_on(self._day))
        return result

    @cached_property
    def _fetcher(self) -> Fetcher:
        return Fetcher(self._store.site)

    def _tried(self, count: int) -> Iterator[tuple[Timestep, Tried]]:
        record, _ = self._store.records.read(self._day)
        steps = spread(record.timesteps if record else (), count, self._day)
        chunks = read_chunks(self._store.folder, self._layout, self._day, MEASURED)
        for first in range(0, len(steps), _BATCH):
            batch = [Packed(s, chunks.get(s.slot, {})) for s in steps[first : first + _BATCH]]
            found = [(one.step, sweeps) for one in batch if (sweeps := self._sweeps(one))]
            self._result.left_out += len(batch) - len(found)
            work = self._layout, self._setups, self._day, [sweeps for _, sweeps in found]
            tried = in_worker(self._store.site, decide_each, *work)
            yield from zip((step for step, _ in found), tried, strict=True)

    def _sweeps(self, stored: Packed) -> Packed | Stack | None:
        """As in a backfill, the source is read only where the store cannot stand in for it."""
        step, whole = stored.step, stored.holds_measured
        if step.sources and not (whole and step.exact):
            with suppress(*_UNREADABLE):
                return self._fetcher.apply(stack_of_files, step.source_files)
        return stored if whole else None

    def _keep_if_notable(self, step: Timestep, codes: NDArray[Any], removed: list[Flags]) -> None:
        """A day's scenes are much alike, so only its foremost of each kind is kept."""
        site = self._store.site
        active, candidate = (weigh_removed(site, codes, gates) for gates in removed)
        differing_m3 = weigh_removed(site, codes, removed[0] ^ removed[1]).m3
        pair, amounts = (removed[0], removed[1]), (active.m3, candidate.m3)
        scene = Scene(step.time, codes, pair, amounts, differing_m3, candidate.risk)
        scenes = [*self._result.scenes, scene]
        foremost = max(scenes, key=lambda s: s.differing_m3), max(scenes, key=lambda s: s.risk)
        self._result.scenes = list(dict.fromkeys(foremost))

    def _looks(self, step: Timestep, codes: NDArray[Any]) -> Codes | None:
        site, lowest_deg = self._store.site, step.elevations_deg[0]
        if lowest_deg is None or all(s.hot_spot_on(self._day) is None for s in self._setups):
            return None
        try:
            if not step.sources:
                raise FileGone(f"the source of {step.time:%Y-%m-%d %H:%M}")
            rhohv = self._fetcher.apply(rhohv_of_files, step.source_files, lowest_deg)
        except _UNREADABLE as error:
            cause = f"{error.name} is gone" if isinstance(error, FileGone) else str(error)
            self._result.without_rhohv.append(cause)
            return None
        dbz = site.encoding.coding.decode(codes)
        return None if rhohv is None else classify(rhohv, dbz, site.grid)

    def _count_looks(self, looks: Codes, codes: NDArray[Any], removed: list[Flags]) -> None:
        self._result.with_rhohv += 1
        for setup, gates, effect in zip(self._setups, removed, self._result.effects, strict=True):
            if (hot_spot := setup.hot_spot_on(self._day)) is not None:
                m3, kept = mm_by_code(setup.site)[codes] * m3_per_mm(setup.site), ~gates
                for kind in Looks:
                    such = (looks == kind) & (hot_spot > 0)
                    effect.removed_by_looks[kind] += m3[such & gates].sum()
                    effect.kept_in_mask_by_looks[kind] += m3[such & kept].sum()


def decide_each(
    _: Site, layout: Layout, setups: Sequence[Setup], day: date, batch: Sequence[Packed | Stack]
) -> list[Tried]:
    """In a worker."""

    def decide(found: Packed | Stack, setup: Setup) -> tuple[NDArray[Any], Flags]:
        site, hot_spot = setup.site, setup.hot_spot_on(day)
        sweeps = found if isinstance(found, Stack) else stored_stack(site, layout, found)
        if hot_spot is not None:
            _, decision = reach_verdict(
                sweeps, site.grid, site.position, site.settings, hot_spot, day
            )
            if decision:
                return sweeps.codes[0], decision.clutter == Clutter.REMOVED.value
        return sweeps.codes[0], np.zeros(site.grid.shape, np.bool_)

    decided = [[decide(found, setup) for setup in setups] for found in batch]
    return [(sides[0][0], [removed for _, removed in sides]) for sides in decided]


def stack_of_files(site: Site, opened: Sequence[Opened]) -> Stack:
    return site_stack(site, merge([read_file(site, one) for one in opened]))


def rhohv_of_files(site: Site, opened: Sequence[Opened], elevation_deg: float) -> Floats | None:
    for file, source in opened:
        if sweep := read_rhohv(file.name, source, elevation_deg):
            # Some of DMI's files are packed so, and all their rain would look like clutter.
            if (most := _highest_value(sweep)) < RAIN_FROM:
                raise BadVolume(
                    file.name, f"its RHOHV is packed to end at {most:.2f}, below rain's"
                )
            values = sweep.coding.decode(sweep.codes).astype(np.float32)
            return onto_grid(values, sweep, site.grid, np.nan)
    return None


def _highest_value(sweep: Sweep) -> float:
    if sweep.codes.dtype.kind == "f":
        return np.inf
    limits, coding = np.iinfo(sweep.codes.dtype), sweep.coding
    return max(code * coding.gain + coding.offset for code in (limits.min, limits.max))
