"""Taking gates out of a quantity, in its own packing."""

import math
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from edcm_io.volumes.encoding import free_code
from edcm_io.volumes.odim_writer.elements import members, set_groups, stated, write_image
from edcm_io.volumes.odim_writer.removed_as import RemovedAs
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.volume import Sweep

_FLOAT_CODES = {RemovedAs.UNDETECT: -math.inf, RemovedAs.NODATA: -9999.0}


def remove(data: h5py.Group, sweep: Sweep, gates: NDArray[np.bool_], into: RemovedAs) -> None:
    """If the file has no code of that meaning, an unused one is declared."""
    if into is RemovedAs.MEASURED or not gates.any():
        return
    codes, coding = sweep.codes.copy(), sweep.coding
    if into is RemovedAs.UNDETECT:
        code, taken = coding.undetect, coding.nodata
    else:
        # A code that both share means no echo.
        shared = _same(coding.nodata, coding.undetect)
        code, taken = None if shared else coding.nodata, coding.undetect
    if code is None or not holds(codes.dtype, code):
        code = _unused(codes, taken, into)
        set_groups(data, what={into.value: code})
    codes[gates] = code
    # The same bits, also where the file calls its unsigned bytes signed.
    image = data["data"]
    write_image(image, codes.view(image.dtype.newbyteorder("=")))


def mend_swapped_header(file: h5py.File, sweep: Sweep) -> None:
    """Where the reader took the two codes as swapped, say so for that quantity in every sweep.

    Or else a gate that is written as not measured would read as the strongest of echoes.
    """
    nodata, undetect = sweep.coding.nodata, sweep.coding.undetect
    if nodata is None or undetect is None or _same(nodata, undetect):
        return

    def is_swapped(data: h5py.Group) -> bool:
        return _same(stated(data, "nodata"), undetect) and _same(stated(data, "undetect"), nodata)

    if is_swapped(file[sweep.origin]):
        for dataset in members(file, "dataset"):
            for data in members(dataset, "data"):
                if stated(data, "quantity") == sweep.quantity and is_swapped(data):
                    set_groups(data, what={"nodata": nodata, "undetect": undetect})


def holds(dtype: np.dtype[Any], code: float) -> bool:
    if dtype.kind == "f":
        return not np.isfinite(code) or abs(code) <= float(np.finfo(dtype).max)
    return float(code).is_integer() and np.iinfo(dtype).min <= code <= np.iinfo(dtype).max


def _unused(codes: NDArray[Any], taken: float | None, meaning: RemovedAs) -> float:
    if codes.dtype.kind == "f":
        code = _FLOAT_CODES[meaning]
        return math.nan if _same(code, taken) else code
    free = free_code(codes, taken, lowest=meaning is RemovedAs.UNDETECT)
    if free is None:
        raise Unreadable(f"it uses every code for a value, which leaves none for {meaning}")
    return free


def _same(one: Any, other: float | None) -> bool:
    if one is None or other is None:
        return False
    return np.array_equal(float(one), other, equal_nan=True)
