"""Evidence counted per gate: volumes add up to a day, and days to any period."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Codes, check_shape, kernel
from edcm_core.flags import Evidence

Tally = NDArray[np.uint32]

_COUNTED = (
    Evidence.MEASURED,
    Evidence.ECHO,
    Evidence.LOW_INERTIA,
    Evidence.CLUTTER,
    Evidence.PATCH,
)
_HOURS = 24


@dataclass(frozen=True, eq=False)
class Counts:
    """[azimuth, range] counts of volumes by `Evidence`, and of the days that had clutter."""

    measured: Tally
    echo: Tally
    low_inertia: Tally
    clutter: Tally
    clutter_days: Tally

    @classmethod
    def zeros(cls, shape: tuple[int, int]) -> Self:
        return cls(*(np.zeros(shape, np.uint32) for _ in fields(cls)))

    def __add__(self, other: Self) -> Self:
        check_shape("the other count", other.measured, self.measured.shape)
        names = [field.name for field in fields(self)]
        return type(self)(*(getattr(self, name) + getattr(other, name) for name in names))


class DayCounter:
    """Adds up one day's evidence, in any order. Threads that share one must take turns."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._tallies = np.zeros((len(_COUNTED), *shape), np.uint32)
        # Bytes stay in the processor's cache. They are carried over before they can overflow.
        self._recent = np.zeros_like(self._tallies, np.uint8)
        self._volumes = 0

    def add(self, evidence: Codes) -> None:
        check_shape("evidence", evidence, self._tallies.shape[1:])
        codes = np.ascontiguousarray(evidence, np.uint8).ravel()
        for bit, tally in zip(_COUNTED, self._recent, strict=True):
            _count(codes, np.uint8(bit), tally.ravel())
        self._volumes += 1
        if self._volumes % 255 == 0:
            self._tallies += self._recent
            self._recent[...] = 0

    def counts(self) -> Counts:
        """A day had clutter at a gate if a patch lay there in an hour's share of its volumes."""
        measured, echo, low_inertia, clutter, patch = self._tallies + self._recent
        had_clutter = (patch > 0) & (patch * _HOURS >= measured)
        return Counts(measured, echo, low_inertia, clutter, had_clutter.astype(np.uint32))


@kernel
def _count(codes: Codes, bit: np.uint8, tally: Codes) -> None:
    for gate in range(len(codes)):
        tally[gate] += (codes[gate] & bit) != 0
