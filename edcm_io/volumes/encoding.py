"""How fields are packed into numbers: as a source has it, and as a store keeps it."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

NO_ECHO = 0
# In steps of the gain. A gain written as float32 is this far from the one that was meant.
EXACT_STEPS = 0.01
INERTIA_STEP = 0.004
INERTIA_UNDECIDED = 255
# Not measured and no echo. A chain that compares a gate with NaN never finds it equal.
_FLOAT_CODES = (-9999.0, -8888.0)


@dataclass(frozen=True)
class Coding:
    """A source's packing: dBZ = code * gain + offset, but for two codes that may be absent.

    Where `nodata` equals `undetect`, the code means no echo: that is what it fills in the files
    that do so. Among floats, -inf is no echo, and NaN not measured unless it is `undetect`.
    """

    gain: float = 1.0
    offset: float = 0.0
    nodata: float | None = None
    undetect: float | None = None

    def decode(self, codes: NDArray[Any]) -> NDArray[np.float64]:
        """dBZ, with -inf for no echo and NaN for not measured."""
        with np.errstate(over="ignore", invalid="ignore"):
            dbz = codes.astype(np.float64) * self.gain + self.offset
            dbz[dbz == np.inf] = np.nan
            for code, meaning in ((self.nodata, np.nan), (self.undetect, -np.inf)):
                if code is not None:
                    dbz[_is_code(codes, code)] = meaning
        return dbz


def _is_code(codes: NDArray[Any], code: float) -> NDArray[np.bool_]:
    if codes.dtype.kind == "f":
        # The header may have the code in single precision and the data in double, or the reverse.
        return np.isclose(codes, np.float64(code), rtol=1e-6, atol=0, equal_nan=True)
    return np.equal(codes, code)  # type: ignore[no-any-return]


def free_code(codes: NDArray[Any], taken: float | None, *, lowest: bool) -> float | None:
    """The lowest or the highest integer code that no gate has, and that is not `taken`."""
    limits = np.iinfo(codes.dtype)
    used = {*np.unique(codes).tolist(), taken}
    rising = range(limits.min, limits.max + 1)
    return next((float(c) for c in (rising if lowest else reversed(rising)) if c not in used), None)


def with_both_codes(codes: NDArray[Any], coding: Coding) -> tuple[NDArray[Any], Coding]:
    """The same values, with two distinct, finite codes for no echo and not measured."""
    if codes.dtype.kind == "f":
        dbz = coding.decode(codes)
        codes = np.select([np.isnan(dbz), np.isinf(dbz)], _FLOAT_CODES, codes).astype(codes.dtype)
        return codes, replace(coding, nodata=_FLOAT_CODES[0], undetect=_FLOAT_CODES[1])
    nodata, undetect = coding.nodata, coding.undetect
    if undetect is None:
        undetect = free_code(codes, nodata, lowest=True)
    if nodata is None or nodata == undetect:
        nodata = free_code(codes, undetect, lowest=False)
    if nodata is None or undetect is None:
        return with_both_codes(codes.astype(f"{codes.dtype.kind}{2 * codes.itemsize}"), coding)
    return codes, replace(coding, nodata=nodata, undetect=undetect)


@dataclass(frozen=True)
class Encoding:
    """dBZ = code * gain + offset. The lowest code is no echo, and the highest not measured."""

    dtype: Literal["uint8", "uint16"] = "uint8"
    gain: float = 0.5
    offset: float = -32.0

    @property
    def not_measured(self) -> int:
        return 255 if self.dtype == "uint8" else 65535

    @property
    def coding(self) -> Coding:
        return Coding(self.gain, self.offset, self.not_measured, NO_ECHO)

    def decode(self, codes: NDArray[Any]) -> NDArray[np.float32]:
        """dBZ, with -inf for no echo and NaN for not measured."""
        return self.coding.decode(codes).astype(np.float32)

    def encode(
        self, dbz: NDArray[np.float64]
    ) -> tuple[NDArray[Any], NDArray[np.bool_], NDArray[np.bool_]]:
        """The nearest codes, which of them were clipped, and which others were rounded."""
        echo = np.isfinite(dbz)
        with np.errstate(over="ignore", invalid="ignore"):
            steps = np.where(echo, (dbz - self.offset) / self.gain, NO_ECHO + 1)
            nearest = np.rint(steps)
            codes = np.clip(nearest, NO_ECHO + 1, self.not_measured - 1)
            clipped = codes != nearest
            rounded = ~clipped & (np.abs(steps - nearest) > EXACT_STEPS)
        codes[~echo] = NO_ECHO
        codes[np.isnan(dbz)] = self.not_measured
        return codes.astype(self.dtype), clipped, rounded
