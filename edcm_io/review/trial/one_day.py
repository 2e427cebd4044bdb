"""Both sides of a trial on one day: on its sampled timesteps, and on all its marked ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Codes, Flags, Floats
from edcm_core.decision import Decision
from edcm_core.flags import Clutter, Outcome, is_removed
from edcm_core.rhohv import Looks, classify
from edcm_io.backfill.from_store import in_worker
from edcm_io.backfill.packing import stored_stack
from edcm_io.decide.verdict import reach_verdict
from edcm_io.masks.marks import Marks
from edcm_io.review.trial.mark_scores import MarkScores
from edcm_io.review.trial.result import Effect, Setup
from edcm_io.review.trial.rhohv_sources import RhohvSources
from edcm_io.review.trial.sample import spread
from edcm_io.review.trial.scenes import RANKINGS, Scene
from edcm_io.site import Site
from edcm_io.store.layout import Layout
from edcm_io.store.records import Timestep
from edcm_io.store.store import Store
from edcm_io.store.timesteps import MEASURED, Packed, read_chunks
from edcm_io.store.totals.rainfall import DaySum, Rainfall, weigh_removed

_BATCH = 8

# The lowest sweep as measured, and each setup's decision.
Tried = tuple[NDArray[Any], list[Decision]]


@dataclass(eq=False)
class DayTrial:
    effects: list[Effect]
    marked: MarkScores = field(default_factory=MarkScores)
    tried: int = 0
    left_out: int = 0
    velocity_unread: int = 0
    with_rhohv: int = 0
    # Why a volume's RHOHV could not be had.
    without_rhohv: list[str] = field(default_factory=list)
    scenes: list[Scene] = field(default_factory=list)


class OneDay:
    def __init__(self, store: Store, layout: Layout, setups: Sequence[Setup], day: date) -> None:
        self._site, self._layout, self._setups, self._day = store.site, layout, setups, day
        self._result = DayTrial([Effect(Rainfall.zeros(layout.grid.shape)) for _ in setups])
        record, _ = store.records.read(day)
        self._steps = record.timesteps if record else ()
        self._chunks = read_chunks(store.folder, layout, day, (*MEASURED, "velocity"))

    def run(self, count: int, marks: Marks, rhohv: bool) -> DayTrial:
        masked = any(setup.hot_spot_on(self._day) is not None for setup in self._setups)
        sources = RhohvSources(self._site) if rhohv and masked else None
        self._try_sample(spread(self._steps, count, self._day), marks, sources)
        self._result.without_rhohv = sources.causes if sources else []
        self._score([step for step in self._steps if marks.covering(step.time)], marks)
        return self._result

    def _try_sample(
        self, steps: list[Timestep], marks: Marks, sources: RhohvSources | None
    ) -> None:
        """The sums are made as a backfill makes them, so a whole day gives the very same."""
        result = self._result
        sums = [(DaySum(setup.site), DaySum(setup.site)) for setup in self._setups]
        for step, (codes, decisions) in self._decided(steps, marks):
            result.tried += 1
            result.velocity_unread += step.status.judged and not step.velocity_read
            for (measured, taken), decision, effect in zip(
                sums, decisions, result.effects, strict=True
            ):
                gates = is_removed(decision.clutter)
                effect.rules |= decision.outcome
                measured.add(codes)
                taken.add(codes * gates)
                effect.gates += int(np.count_nonzero(gates))
            self._look_at(step, codes, decisions, sources.of(step) if sources else None)
        result.left_out = len(steps) - result.tried
        for setup, (measured, taken), effect in zip(
            self._setups, sums, result.effects, strict=True
        ):
            effect.rainfall = Rainfall(measured.nm, taken.nm)
            effect.water = effect.rainfall.water(setup.site, setup.hot_spot_on(self._day))

    def _score(self, steps: list[Timestep], marks: Marks) -> None:
        scores = self._result.marked
        for step, (codes, decisions) in self._decided(steps, Marks()):
            sides = zip(self._setups, decisions, strict=True)
            scores.count(
                self._day,
                step.time,
                marks,
                [(s.m3(codes), is_removed(f.clutter)) for s, f in sides],
            )
        scores.left_out = len(steps) - scores.volumes

    def _decided(self, steps: list[Timestep], marks: Marks) -> Iterator[tuple[Timestep, Tried]]:
        """Those of them whose measured values are in the store."""
        stored = (Packed(step, self._chunks.get(step.slot, {})) for step in steps)
        whole = [one for one in stored if one.holds_measured]
        for first in range(0, len(whole), _BATCH):
            batch = whole[first : first + _BATCH]
            work = self._layout, self._setups, self._day, marks, batch
            tried = in_worker(self._site, decide_each, *work)
            yield from zip((one.step for one in batch), tried, strict=True)

    def _look_at(
        self, step: Timestep, codes: NDArray[Any], decisions: list[Decision], rhohv: Floats | None
    ) -> None:
        """A day's scenes are much alike, so only its foremost of each kind is kept."""
        site, (active, candidate) = (
            self._site,
            (is_removed(decision.clutter) for decision in decisions),
        )
        by_method = decisions[1].clutter == Clutter.REMOVED.value
        weighed = weigh_removed(site, codes, candidate, by_method)
        looks, like_rain_m3 = None, 0.0
        if rhohv is not None:
            looks = classify(rhohv, site.encoding.coding.decode(codes), site.grid)
            self._count_looks(looks, codes, [active, candidate])
            like_rain_m3 = self._setups[1].m3(codes)[candidate & (looks == Looks.RAIN)].sum()
        scene = Scene(
            time=step.time,
            codes=codes,
            removed=(active, candidate),
            removed_m3=(weigh_removed(site, codes, active).m3, weighed.m3),
            differing_m3=weigh_removed(site, codes, active ^ candidate).m3,
            risk=weighed.risk,
            rhohv=rhohv,
            looks=looks,
            like_rain_m3=round(float(like_rain_m3), 1),
        )
        scenes = [*self._result.scenes, scene]
        foremost = (max(scenes, key=ranking.measure) for ranking in RANKINGS)
        self._result.scenes = list(dict.fromkeys(foremost))

    def _count_looks(self, looks: Codes, codes: NDArray[Any], removed: list[Flags]) -> None:
        self._result.with_rhohv += 1
        for setup, gates, effect in zip(self._setups, removed, self._result.effects, strict=True):
            if (hot_spot := setup.hot_spot_on(self._day)) is not None:
                m3, kept = setup.m3(codes), ~gates
                for kind in Looks:
                    such = (looks == kind) & (hot_spot > 0)
                    effect.removed_by_looks[kind] += m3[such & gates].sum()
                    effect.kept_in_mask_by_looks[kind] += m3[such & kept].sum()


def decide_each(
    _: Site,
    layout: Layout,
    setups: Sequence[Setup],
    day: date,
    marks: Marks,
    batch: Sequence[Packed],
) -> list[Tried]:
    """In a worker."""

    def decide(stored: Packed, setup: Setup) -> tuple[NDArray[Any], Decision]:
        site, hot_spot, marked = setup.site, setup.hot_spot_on(day), marks.at(stored.step.time)
        sweeps, decision = stored_stack(site, layout, stored), None
        if hot_spot is not None or marked is not None:
            _, decision = reach_verdict(
                sweeps, site.grid, site.position, site.settings, hot_spot, day, marked=marked
            )
        return sweeps.codes[0], decision or Decision(np.zeros(site.grid.shape, "u1"), Outcome(0))

    decided = [[decide(stored, setup) for setup in setups] for stored in batch]
    return [(sides[0][0], [decision for _, decision in sides]) for sides in decided]
