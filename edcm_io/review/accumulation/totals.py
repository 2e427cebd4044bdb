"""A period's rainfall at each gate, from the stored sums, and how far it can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from edcm_core.arrays import Doubles
from edcm_io.backfill.recipe import Recipe
from edcm_io.backfill.run_summary import restraint_lines
from edcm_io.errors import EdcmError
from edcm_io.period import EARLIEST, LATEST, Period
from edcm_io.site import Site
from edcm_io.store.records import Water
from edcm_io.store.store import Store
from edcm_io.store.summary import DaySummary, total_water
from edcm_io.store.timesteps import read_chunks
from edcm_io.store.zarr_format import decompress_first
from edcm_io.wording import counted, millimetres, name_days, percent

NOT_ADJUSTED = "The values are radar estimates, not adjusted to gauges."

# The sums do not tell a dry gate from an unmeasured one. The timesteps of this many days do.
_DAYS_SAMPLED = 5
_MOSTLY = 0.9


@dataclass(frozen=True, eq=False)
class Accumulation:
    """Of the lowest sweep, as [azimuth, range]; NaN where it never measured."""

    site: Site
    period: Period
    measured_mm: Doubles
    removed_mm: Doubles
    water: Water
    volumes: int
    masks: list[int]
    caveats: list[str]

    @property
    def slots(self) -> int:
        return len(self.period) * 1440 // self.site.store.slot_minutes

    @property
    def completeness(self) -> float:
        return self.volumes / self.slots

    def lines(self) -> list[str]:
        relation, most_mm = self.site.rainfall, np.nan_to_num(self.removed_mm).max()
        gaps = " Empty slots add nothing, so the sums are too low." * (self.volumes < self.slots)
        removal = (
            f"Removed as clutter: {percent(self.water.removed_share)} of the measured total, "
            f"and at most {millimetres(most_mm)} at one place."
        )
        return [
            f"Rainfall at {self.site.name}, {self.period} (UTC days), in the lowest sweep.",
            f"The period is {percent(self.completeness)} complete: "
            f"{self.volumes:,} of its {self.slots:,} slots hold a volume.{gaps}",
            *[removal] * bool(most_mm),
            f"{NOT_ADJUSTED} Z = {relation.a:g} R^{relation.b:g}, up to {relation.max_dbz:g} dBZ.",
            *self.caveats,
        ]


def accumulate(store: Store, period: Period) -> Accumulation:
    """An end that `period` leaves open is that of the stored days. Nothing is written."""
    recorded = [d for d in store.records.summaries(period).values() if d.volumes or not d.finished]
    days = [day for day in recorded if day.finished and day.water]
    if not days:
        when = "yet" if period.unbounded else "in that period"
        raise EdcmError(f"{store.folder.url} has added up no rainfall {when}: run a backfill first")
    sums = store.climatology.sum_of(days)
    share, sampled = _share_measured(store, [day.day for day in days])
    seen = (share > 0) | (sums.counts.measured > 0) | (sums.rainfall.measured_nm > 0)
    untouched = not any(day.gates.removed for day in days)
    return Accumulation(
        site=store.site,
        period=Period(
            period.first if period.first > EARLIEST else recorded[0].day,
            period.last if period.last < LATEST else recorded[-1].day,
        ),
        measured_mm=np.where(seen, sums.rainfall.measured_mm, np.nan),
        removed_mm=np.where(seen, sums.rainfall.removed_mm, np.nan),
        water=total_water(days),
        volumes=sum(day.volumes for day in days),
        masks=sorted({day.mask for day in days} - {0}),
        caveats=[
            *(restraint_lines(days, store.site.season) if untouched else []),
            *_day_caveats(store, recorded),
            *_gate_caveats(store.site, np.where(seen, share, np.nan), sampled),
        ],
    )


def _share_measured(store: Store, days: list[date]) -> tuple[Doubles, int]:
    """In what share of some days' volumes each gate was measured, and how many those are."""
    site, layout = store.site, store.axis.read()
    assert layout is not None
    places = {round(place) for place in np.linspace(0, len(days) - 1, _DAYS_SAMPLED).tolist()}
    measured, volumes = np.zeros(site.grid.shape, np.uint16), 0
    for place in places:
        for chunks in read_chunks(store.folder, layout, days[place], ["DBZH"]).values():
            codes = decompress_first(chunks["DBZH"], site.encoding.dtype, site.grid.shape)
            measured += codes != site.encoding.not_measured
            volumes += 1
    return measured / max(volumes, 1), volumes


def _day_caveats(store: Store, recorded: list[DaySummary]) -> Iterator[str]:
    recipe = Recipe.of(store)
    concerned: dict[str, list[date]] = {}
    for day in recorded:
        if not day.finished:
            what = "left out as unfinished"
        elif day.water is None:
            what = "left out, as store format 1 added up no rainfall"
        elif why := recipe.staleness(day):
            what = f"counted as last stored, though stale ({why})"
        else:
            continue
        concerned.setdefault(what, []).append(day.day)
    for what, days in concerned.items():
        yield f"{counted(len(days), 'day')} {what}: {name_days(days)}. A backfill mends that."
    if lacking := sum(day.unchangeable for day in recorded):
        yield (
            f"In {counted(lacking, 'timestep')} the removed values were not kept, so those are "
            "missing from the rainfall measured and removed."
        )


def _gate_caveats(site: Site, share_measured: Doubles, sampled: int) -> Iterator[str]:
    whole_km2 = site.grid.area_km2(np.ones(site.grid.shape, np.bool_))
    if never_km2 := site.grid.area_km2(np.isnan(share_measured)):
        yield f"{percent(never_km2 / whole_km2)} of the area was never measured, and has no value."
    if seldom_km2 := site.grid.area_km2(share_measured < _MOSTLY):
        yield (
            f"{percent(seldom_km2 / whole_km2)} of the area was measured in under "
            f"{100 * _MOSTLY:g} % of the {sampled:,} volumes checked, so its sums are too low."
        )
