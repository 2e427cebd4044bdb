"""Rainfall for each gate, as measured and as removed, in a form that adds up exactly."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Codes, Doubles, Flags
from edcm_core.rainfall import RAIN_FROM_DBZ, accumulate, rain_nearby, rain_rate
from edcm_io.site import Site
from edcm_io.site.tables import Rainfall as Relation
from edcm_io.store.records import STRENGTH_CLASS_DB, Removed, Water
from edcm_io.volumes.encoding import Encoding

_NM_PER_MM = 1e6
_M3_PER_MM_KM2 = 1000.0
# A hundred metres in one slot. Only a misread file comes near, and it must not overflow a sum.
_MOST_MM = 1e5


@dataclass(frozen=True, eq=False)
class Rainfall:
    """[azimuth, range] in whole nanometres, so that sums agree in whatever order they are taken."""

    measured_nm: NDArray[np.uint64]
    removed_nm: NDArray[np.uint64]

    @classmethod
    def zeros(cls, shape: tuple[int, int]) -> Self:
        return cls(np.zeros(shape, np.uint64), np.zeros(shape, np.uint64))

    def __add__(self, other: Self) -> Self:
        return type(self)(self.measured_nm + other.measured_nm, self.removed_nm + other.removed_nm)

    @property
    def measured_mm(self) -> Doubles:
        return self.measured_nm / _NM_PER_MM

    @property
    def removed_mm(self) -> Doubles:
        return self.removed_nm / _NM_PER_MM

    def water(self, site: Site, hot_spot: Codes | None) -> Water:
        measured_m3, removed_m3 = (
            mm * m3_per_mm(site) for mm in (self.measured_mm, self.removed_mm)
        )
        inside = np.zeros(site.grid.shape, bool) if hot_spot is None else hot_spot > 0
        return Water(
            measured_m3=measured_m3.sum(),
            in_mask_m3=measured_m3[inside].sum(),
            removed_m3=removed_m3.sum(),
            removed_outside_m3=removed_m3[~inside].sum(),
            largest_removed_mm=self.removed_mm.max(),
        )


class DaySum:
    """Adds up lowest sweeps, packed as the store has them. Each stands for its whole slot."""

    def __init__(self, site: Site) -> None:
        self._mm_by_code = mm_by_code(site)
        self._mm = np.zeros(site.grid.shape)

    def add(self, codes: NDArray[Any]) -> None:
        accumulate(self._mm, codes, self._mm_by_code)

    @property
    def nm(self) -> NDArray[np.uint64]:
        """To 16 significant bits, since the rest would cost space and say nothing."""
        bits = np.rint(self._mm * _NM_PER_MM).astype(np.float32).view(np.uint32)
        return ((bits + 0x80) & 0xFFFFFF00).view(np.float32).astype(np.uint64)


def weigh_removed(
    site: Site, lowest: NDArray[Any], removed: Flags, in_doubt: Flags | None = None
) -> Removed:
    """The rainfall in the `removed` gates of the lowest sweep, given as measured.

    Only those `in_doubt`, by default all, are a risk: a person vouches for the marked ones.
    """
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
    risk = m3 * rain_nearby(kept_rain, removed, site.grid) ** 2
    return Removed(
        m3=round(m3.sum(), 1),
        risk=round((risk if in_doubt is None else risk[in_doubt.ravel()[gates]]).sum(), 1),
        m3_by_dbz={
            int(classes.min() + place) * STRENGTH_CLASS_DB: round(amount)
            for place, amount in enumerate(by_class.tolist())
            if amount >= 1
        },
    )


def m3_per_mm(site: Site) -> Doubles:
    """Of one gate, at each range."""
    return np.abs(site.grid.gate_area_km2) * _M3_PER_MM_KM2


def mm_by_code(site: Site) -> Doubles:
    return _mm_by_code(site.encoding, site.rainfall, site.store.slot_minutes)


@lru_cache(maxsize=8)
def _mm_by_code(encoding: Encoding, relation: Relation, slot_minutes: int) -> Doubles:
    dbz = encoding.coding.decode(np.arange(encoding.not_measured + 1))
    rate = rain_rate(dbz, relation.a, relation.b, relation.max_dbz)
    mm: Doubles = np.minimum(rate * (slot_minutes / 60), _MOST_MM)
    return mm
