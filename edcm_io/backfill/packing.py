"""A timestep's chunks and figures, from its sweeps as measured. This runs in the workers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Codes
from edcm_core.decision import METHOD_VERSION
from edcm_core.flags import Clutter, Evidence, Outcome, is_removed
from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.decide.verdict import decode_layers, reach_verdict
from edcm_io.masks.marks import Marks
from edcm_io.site import Site
from edcm_io.store.layout import Layout
from edcm_io.store.records import Removed, Timestep
from edcm_io.store.timesteps import MEASURED, Chunks, Packed, as_measured, checksums
from edcm_io.store.totals.rainfall import weigh_removed
from edcm_io.store.zarr_format import compress, compressed_zeros, decompress
from edcm_io.volumes.recode import pack_inertia
from edcm_io.volumes.stack import JUDGED_AT_MOST_DEG, Stack
from edcm_io.volumes.sweep_status import SweepStatus


@dataclass(frozen=True)
class DaySettings:
    """How to clean the volumes of one day. The store keeps `layers` sweeps of each."""

    day: date
    recipe: str
    reading: str
    mask: int
    hot_spot: Codes | None
    layers: int
    marks: Marks = field(default_factory=Marks)

    def are_applied_to(self, step: Timestep) -> bool:
        marks = self.marks.covering(step.time).id
        return (step.recipe, step.mask, step.marks) == (self.recipe, self.mask, marks)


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
    codes, step, velocity = as_measured(layout, stored.chunks), stored.step, stored.velocity
    used, status = layers_to_judge(step, site.inertia.sweeps)
    return Stack(
        codes=codes,
        encoding=layout.encoding,
        sweeps=(),
        elevations_deg=np.array(step.elevations_deg, float),
        used=used,
        dbz=decode_layers(codes, used, layout.encoding),
        status=status,
        clipped=step.gates.clipped,
        rounded=step.gates.rounded,
        motion=decompress(velocity, "uint8", layout.grid.shape) if velocity else None,
    )


def layers_to_judge(step: Timestep, sweeps: int) -> tuple[tuple[int, ...], SweepStatus]:
    """Among the lowest `sweeps`, which may be fewer than the store keeps."""
    status = step.status_as_read or step.status
    angles_deg = np.array(step.elevations_deg[:sweeps], float)
    used = tuple(np.flatnonzero(angles_deg <= JUDGED_AT_MOST_DEG).tolist())
    if not status.judged:
        return (), status
    if len(used) < FEWEST_SWEEPS:
        return (), SweepStatus.TOO_FEW_SWEEPS
    if status is not SweepStatus.OTHER_SWEEPS:
        status = SweepStatus.USUAL_SWEEPS if len(used) == sweeps else SweepStatus.FEWER_SWEEPS
    return used, status


def clean_new(site: Site, sweeps: Stack, step: Timestep, settings: DaySettings) -> Packed:
    """For sweeps that were just read, with every layer that the store keeps."""
    used, status = layers_to_judge(step, site.inertia.sweeps)
    judged = replace(sweeps, used=used, dbz=sweeps.dbz[: len(used)], status=status)
    return clean_sweeps(site, judged, step, settings)


def clean_sweeps(
    site: Site, sweeps: Stack, step: Timestep, settings: DaySettings, old: Packed | None = None
) -> Packed:
    """Uses up `sweeps`; `step` says where they came from. Chunks of `old` that hold are kept."""
    marks, grid, day = settings.marks.covering(step.time), site.grid, settings.day
    judgement, decision = reach_verdict(
        sweeps,
        grid,
        site.position,
        site.settings,
        settings.hot_spot,
        day,
        marked=marks.at(step.time),
    )
    outcome = decision.outcome if judgement and decision else season_outcome(site, day)
    clutter = decision.clutter if decision and decision.clutter.any() else None
    gates, weighed, taken = {"removed": 0}, Removed(), None
    if clutter is not None and (removed := is_removed(clutter)).any():
        gates["removed"] = _count(removed)
        by_method = clutter == Clutter.REMOVED.value if marks else None
        weighed = weigh_removed(site, sweeps.codes[0], removed, by_method)
        taken = sweeps.take_out(removed)
    chunks = _measured(sweeps, taken, old)
    chunks["clutter"] = compressed_zeros(grid.shape) if clutter is None else _compress(clutter)
    if old and old.step.recipe == settings.recipe and old.intact:
        chunks |= {name: old.chunks[name] for name in ("inertia", "evidence") if name in old.chunks}
    else:
        if judgement:
            chunks["inertia"] = _compress(pack_inertia(judgement.inertia))
        evidence = judgement.evidence if judgement else np.zeros(grid.shape, np.uint8)
        chunks["evidence"] = _compress(evidence)
        for kind in (Evidence.ECHO, Evidence.LOW_INERTIA, Evidence.CLUTTER):
            gates[str(kind.name).lower()] = _count(evidence & kind.value)
    update = {
        "status": sweeps.status,
        "status_as_read": step.status_as_read or step.status,
        "rules": outcome.value,
        "faults": judgement.faults.value if judgement else 0,
        "mask": settings.mask,
        "marks": marks.id,
        "gates": step.gates.model_copy(update=gates),
        "removed": weighed,
        "velocity_read": step.velocity_read and (not old or old.is_sound("velocity")),
        "recipe": settings.recipe,
        "method_version": METHOD_VERSION,
        "checksums": checksums(chunks),
    }
    return Packed(step.model_copy(update=update), chunks)


def _measured(sweeps: Stack, taken: NDArray[Any] | None, old: Packed | None) -> Chunks:
    """`DBZH`; and `removed` and `velocity`, where there is any."""
    chunks = {} if taken is None else {"removed": _compress(taken)}
    if old and old.chunks.get("removed") == chunks.get("removed"):
        chunks = {name: old.chunks[name] for name in MEASURED if name in old.chunks}
    else:
        chunks["DBZH"] = _compress(sweeps.codes)
    if sweeps.motion is not None:
        chunks["velocity"] = (old and old.velocity) or _compress(sweeps.motion)
    return chunks


def season_outcome(site: Site, day: date) -> Outcome:
    """That of a timestep in which no scene rule holds."""
    return Outcome.IN_SEASON if site.season.contains(day) else Outcome(0)


def _compress(values: NDArray[Any]) -> bytes:
    return compress(values, values.dtype)


def _count(gates: NDArray[Any]) -> int:
    return int(np.count_nonzero(gates))
