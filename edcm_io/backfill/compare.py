"""Two timesteps side by side, gate by gate."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from edcm_core import motion
from edcm_core.flags import is_removed
from edcm_io.backfill.settle import Comparison
from edcm_io.store.layout import Layout
from edcm_io.store.timesteps import MEASURED, Packed, as_measured, unpack
from edcm_io.store.zarr_format import decompress
from edcm_io.volumes.encoding import NO_ECHO
from edcm_io.volumes.scans import QUANTITIES
from edcm_io.volumes.stack import NOMINAL_TOLERANCE_DEG

# Any two scans lose other rays. So one that measured this share of another's gates is as good.
_NEARLY_ALL = 0.95


@dataclass(frozen=True, eq=False)
class _Sweep:
    """`known` are the gates whose measured value is in `codes`. A lower `kind` is better."""

    layer: int
    elevation_deg: float
    kind: int | None
    codes: NDArray[Any]
    known: NDArray[np.bool_]

    @property
    def has_echo(self) -> bool:
        return bool((self.known & (self.codes != NO_ECHO)).any())

    def holds(self, other: Self) -> bool:
        return not ((self.codes != other.codes) & other.known).any()

    def is_as_good_as(self, other: Self) -> bool:
        if self.kind is not None and other.kind is not None and self.kind > other.kind:
            return False
        if self.holds(other):
            return True
        # The same scan with gates missing, or one that heard nothing at all.
        if other.holds(self) or (other.has_echo and not self.has_echo):
            return False
        return bool(self.known.sum() >= _NEARLY_ALL * other.known.sum())


@dataclass(frozen=True, eq=False)
class _Values:
    sweeps: list[_Sweep]
    velocity: NDArray[Any] | None

    def hold(self, other: Self) -> bool:
        """In any layer, since a lower sweep that comes late moves the others up."""
        held = all(any(ours.holds(theirs) for ours in self.sweeps) for theirs in other.sweeps)
        if other.velocity is None or not held:
            return held
        known = other.velocity != motion.UNKNOWN
        return self.velocity is not None and not (self.velocity != other.velocity)[known].any()

    def are_as_good_as(self, other: Self) -> bool:
        if self.velocity is None and other.velocity is not None:
            return False
        pairs = ((self._counterpart(theirs), theirs) for theirs in other.sweeps)
        return all(ours is not None and ours.is_as_good_as(theirs) for ours, theirs in pairs)

    def _counterpart(self, other: _Sweep) -> _Sweep | None:
        """At that elevation; or else a lower one that has taken its layer."""

        def gap_deg(sweep: _Sweep) -> float:
            return abs(sweep.elevation_deg - other.elevation_deg)

        near = (sweep for sweep in self.sweeps if gap_deg(sweep) <= NOMINAL_TOLERANCE_DEG)
        lower = (s for s in self.sweeps if s.elevation_deg < other.elevation_deg)
        instead = next((sweep for sweep in lower if sweep.layer == other.layer), None)
        return min(near, key=gap_deg, default=instead)


def compare(layout: Layout, stored: Packed, new: Packed) -> Comparison:
    """Both must have a `DBZH` that can be decoded."""
    alike = all(stored.chunks.get(name) == new.chunks.get(name) for name in (*MEASURED, "velocity"))
    if alike and stored.step.quantities == new.step.quantities:
        return Comparison(holds_all=True, as_good=True, better=False)
    old, offered = _values(layout, stored), _values(layout, new)
    as_good = offered.are_as_good_as(old)
    return Comparison(offered.hold(old), as_good, as_good and not old.are_as_good_as(offered))


def is_same_volume(layout: Layout, stored: Packed, new: Packed) -> bool:
    """Two volumes of a clear sky are equal, and yet not the same."""
    old = _values(layout, stored)
    return any(sweep.has_echo for sweep in old.sweeps) and _values(layout, new).hold(old)


def _values(layout: Layout, packed: Packed) -> _Values:
    step, codes = packed.step, as_measured(layout, packed.chunks)
    known = codes != layout.encoding.not_measured
    if not packed.holds_measured:
        clutter = unpack(layout, packed.chunks).get("clutter")
        known &= (codes != NO_ECHO) | (clutter is not None and ~is_removed(clutter))
    kinds = {layer: QUANTITIES.index(q) for layer, q in enumerate(step.quantities) if q}
    if not kinds and step.merit:
        kinds = {0: -step.merit[1]}
    sweeps = [
        _Sweep(layer, elevation_deg, kinds.get(layer), codes[layer], known[layer])
        for layer, elevation_deg in enumerate(step.elevations_deg)
        if elevation_deg is not None
    ]
    velocity = packed.velocity
    return _Values(sweeps, decompress(velocity, "uint8", layout.grid.shape) if velocity else None)
