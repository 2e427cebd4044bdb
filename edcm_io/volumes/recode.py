"""From a source's packing to a store's, and which store packing loses nothing."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core import motion
from edcm_core.arrays import Floats, kernel
from edcm_io.volumes.encoding import EXACT_STEPS, INERTIA_STEP, INERTIA_UNDECIDED, Coding, Encoding
from edcm_io.volumes.volume import Sweep, Volume

# Holds every multiple of 0.01 dB, and so the usual 8-bit packings in any mixture.
FINE = Encoding("uint16", 0.01, -327.68)


@dataclass(frozen=True, eq=False)
class Recoded:
    """Codes in an encoding, and which were clipped or rounded; None where none can be."""

    codes: NDArray[Any]
    clipped: NDArray[np.bool_] | None = None
    rounded: NDArray[np.bool_] | None = None


def recode(sweep: Sweep, encoding: Encoding) -> Recoded:
    codes = sweep.codes
    if sweep.coding == encoding.coding and codes.dtype == encoding.dtype:
        return Recoded(codes)
    if not _is_short(codes.dtype):
        return Recoded(*encoding.encode(sweep.dbz))
    table, *misfits = _code_table(sweep.coding, codes.dtype, encoding)
    index = codes.view(f"u{codes.itemsize}")
    return Recoded(table.take(index), *(m.take(index) if m.any() else None for m in misfits))


def decode_into(dbz: NDArray[np.float32], codes: NDArray[Any], coding: Coding) -> None:
    """`Coding.decode` into a contiguous array of the same shape; in one pass if codes are short."""
    if not _is_short(codes.dtype):
        with np.errstate(over="ignore"):
            dbz[...] = coding.decode(codes)
    else:
        nodata, undetect = np.array([coding.nodata, coding.undetect], float)  # None is NaN
        _decode(codes.ravel(), coding.gain, coding.offset, nodata, undetect, dbz.reshape(-1))


@kernel
def _decode(
    codes: NDArray[Any], gain: float, offset: float, nodata: float, undetect: float, dbz: Floats
) -> None:
    for gate in range(len(dbz)):
        code = np.float64(codes[gate])
        value = np.nan if code == nodata else code * gain + offset
        dbz[gate] = -np.inf if code == undetect else value


@kernel
def pack_inertia(inertia: NDArray[np.float32]) -> NDArray[np.uint8]:
    """I / I_max as the nearest count of steps."""
    ratios = inertia.ravel()
    codes = np.empty(len(ratios), np.uint8)
    for gate in range(len(ratios)):
        steps = ratios[gate] * np.float32(1 / INERTIA_STEP) + np.float32(0.5)
        codes[gate] = INERTIA_UNDECIDED if np.isnan(steps) else np.int32(steps)
    return codes.reshape(inertia.shape)


def pack_velocity(sweep: Sweep) -> NDArray[np.uint8]:
    codes = sweep.codes
    if not _is_short(codes.dtype):
        return motion.pack(sweep.dbz)
    return _velocity_table(sweep.coding, codes.dtype).take(codes.view(f"u{codes.itemsize}"))


def choose_encoding(volumes: Iterable[Volume]) -> Encoding:
    """The smallest encoding that holds every value these volumes' packings can; else `FINE`."""
    packings = {(sweep.coding, sweep.codes.dtype) for volume in volumes for sweep in volume.sweeps}
    if not packings or not all(_is_short(dtype) for _, dtype in packings):
        return FINE
    values = np.concatenate([coding.decode(_every_code(dtype)) for coding, dtype in packings])
    values = values[np.isfinite(values)]
    gain = min(abs(coding.gain) for coding, _ in packings)
    offset = float(values.min()) - gain
    # Keep a source's own figure, not one that differs from it in the last digit.
    own = sorted(c.offset for c, _ in packings if abs(c.offset - offset) < gain * EXACT_STEPS)
    offset = own[0] if own else offset
    for encoding in (Encoding("uint8", gain, offset), Encoding("uint16", gain, offset)):
        _, clipped, rounded = encoding.encode(values)
        # A 16-bit source with one special code has one value too many: its highest, never met.
        spare = encoding.dtype == "uint16" and len(packings) == 1
        if not rounded.any() and clipped.sum() <= 2 * spare:
            return encoding
    return FINE


def _is_short(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "iu" and dtype.itemsize <= 2


def _every_code(dtype: np.dtype[Any]) -> NDArray[Any]:
    return np.arange(256**dtype.itemsize, dtype=f"u{dtype.itemsize}").view(dtype)


@lru_cache(maxsize=16)
def _velocity_table(coding: Coding, dtype: np.dtype[Any]) -> NDArray[np.uint8]:
    return motion.pack(coding.decode(_every_code(dtype)))


@lru_cache(maxsize=16)
def _code_table(
    coding: Coding, dtype: np.dtype[Any], encoding: Encoding
) -> tuple[NDArray[Any], NDArray[np.bool_], NDArray[np.bool_]]:
    return encoding.encode(coding.decode(_every_code(dtype)))
