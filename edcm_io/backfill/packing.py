"""A timestep's chunks and figures, from its sweeps as measured. This runs in the workers."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Codes, Flags
from edcm_core.decision import METHOD_VERSION
from edcm_core.flags import Clutter, Evidence, Outcome
from edcm_core.rainfall import RAIN_FROM_DBZ, rain_nearby
from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.decide.verdict import reach_verdict
from edcm_io.site import Site
from edcm_io.store.layout import Layout
from edcm_io.store.rainfall import m3_per_mm, mm_by_code
from edcm_io.store.records import STRENGTH_CLASS_DB, Removed, Timestep
from edcm_io.store.timesteps import MEASURED, Chunks, Packed, as_measured, checksums
from edcm_io.store.zarr_format import compress
from edcm_io.volumes.recode import decode_into, pack_inertia
from edcm_io.volumes.stack import JUDGED_AT_MOST_DEG, Stack
from edcm_io.volumes.sweep_status import SweepStatus


@dataclass(frozen=True)
class DaySettings:
    """How to clean the volumes of one day."""

    day: date
    recipe: str
    reading: str
    mask: int
    hot_spot: Codes | None
    layers: int


def clean_stored(
    site: Site, layout: Layout, batch: Sequence[Packed], settings: DaySettings
) -> list[Packed]:
    """Clean timesteps anew from what the store holds of them."""
    return [
        clean_sweeps(site, stored_stack(site, layout, old), old.step, settings, old)
        for old in batch
    ]


def stored_stack(site: Site, layout: Layout, stored: Packed) -> Stack:
    """The sweeps as measured, of a timestep that `holds_measured`."""
    codes, step = as_measured(layout, stored.chunks), stored.step
    elevations_deg = np.array(step.elevations_deg, float)
    low = np.flatnonzero(elevations_deg[: site.inertia.sweeps] <= JUDGED_AT_MOST_DEG)
    status = step.status
    if status.judged and len(low) < FEWEST_SWEEPS:
        status = SweepStatus.TOO_FEW_SWEEPS
    used = tuple(low.tolist()) if status.judged else ()
    dbz = np.empty((len(used), *layout.grid.shape), np.float32)
    for values, layer in zip(dbz, used, strict=True):
        decode_into(values, codes[layer], layout.encoding.coding)
    misfits = step.gates.clipped, step.gates.rounded
    return Stack(codes, layout.encoding, (), elevations_deg, used, dbz, status, *misfits)


def clean_sweeps(
    site: Site, sweeps: Stack, step: Timestep, settings: DaySettings, old: Packed | None = None
) -> Packed:
    """Uses up `sweeps`; `step` says where they came from. Chunks of `old` that hold are kept."""
    judgement, decision = reach_verdict(
        sweeps, site.grid, site.position, site.settings, settings.hot_spot, settings.day
    )
    if judgement is None or decision is None:
        clutter = evidence = np.zeros(site.grid.shape, np.uint8)
        outcome = Outcome.IN_SEASON if site.season.contains(settings.day) else Outcome(0)
    else:
        clutter, evidence, outcome = decision.clutter, judgement.evidence, decision.outcome
    removed = clutter == Clutter.REMOVED.value
    gates, weighed = {"removed": _count(removed)}, weigh_removed(site, sweeps.codes[0], removed)
    chunks = _reflectivity(sweeps, removed, old) | {"clutter": _compress(clutter)}
    if old and old.step.recipe == settings.recipe and old.intact:
        chunks |= {name: old.chunks[name] for name in ("inertia", "evidence") if name in old.chunks}
    else:
        if judgement:
            chunks["inertia"] = _compress(pack_inertia(judgement.inertia))
        chunks["evidence"] = _compress(evidence)
        for kind in (Evidence.ECHO, Evidence.LOW_INERTIA, Evidence.CLUTTER):
            gates[str(kind.name).lower()] = _count(evidence & kind.value)
    update = {
        "status": sweeps.status,
        "rules": outcome.value,
        "mask": settings.mask,
        "gates": step.gates.model_copy(update=gates),
        "removed": weighed,
        "recipe": settings.recipe,
        "method_version": METHOD_VERSION,
        "checksums": checksums(chunks),
    }
    return Packed(step.model_copy(update=update), chunks)


def weigh_removed(site: Site, lowest: NDArray[Any], removed: Flags) -> Removed:
    """The rainfall in the `removed` gates of the lowest sweep, given as measured."""
    gates = np.flatnonzero(removed)
    if not gates.size:
        return Removed()
    packing, codes = site.encoding, lowest.ravel()[gates]
    m3 = mm_by_code(site)[codes] * m3_per_mm(site)[gates % site.grid.gates]
    # Half a step up, so that rounding never tips a value that lies on a class's edge.
    classes = (((codes + 0.5) * packing.gain + packing.offset) // STRENGTH_CLASS_DB).astype(int)
    by_class = np.bincount(classes - classes.min(), m3)
    rain_code = max(int(np.ceil((RAIN_FROM_DBZ - packing.offset) / packing.gain)), 1)
    kept_rain = (lowest >= rain_code) & (lowest != packing.not_measured) & ~removed
    return Removed(
        m3=round(m3.sum(), 1),
        risk=round((m3 * rain_nearby(kept_rain, removed, site.grid) ** 2).sum(), 1),
        m3_by_dbz={
            int(classes.min() + place) * STRENGTH_CLASS_DB: round(amount)
            for place, amount in enumerate(by_class.tolist())
            if amount >= 1
        },
    )


def _reflectivity(sweeps: Stack, removed: Flags, old: Packed | None) -> Chunks:
    """`DBZH`; and `removed`, if any gate is."""
    chunks = {"removed": _compress(sweeps.take_out(removed))} if removed.any() else {}
    if old and old.chunks.get("removed") == chunks.get("removed"):
        return {name: old.chunks[name] for name in MEASURED if name in old.chunks}
    return {"DBZH": _compress(sweeps.codes), **chunks}


def _compress(values: NDArray[Any]) -> bytes:
    return compress(values, values.dtype)


def _count(gates: NDArray[Any]) -> int:
    return int(np.count_nonzero(gates))
