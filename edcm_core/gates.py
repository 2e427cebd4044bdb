"""The passes over every gate: what its own column shows, and at last what becomes of it."""

from enum import IntFlag

import numpy as np

from edcm_core.arrays import Codes, Flags, Floats, kernel
from edcm_core.flags import Clutter, Evidence
from edcm_core.hearing import Hearing
from edcm_core.settings import Settings
from edcm_core.witnesses import Witnesses


class Column(IntFlag):
    """What the sweeps above a gate show. Unless DEEP, SEEN, SHALLOW or SURFACE, it is nothing."""

    MEASURED = Evidence.MEASURED.value
    ECHO = Evidence.ECHO.value
    LOW_INERTIA = Evidence.LOW_INERTIA.value
    DEEP = 8  # it falls as little as rain does
    SEEN = 16  # it is deep, or falls less than twice as much and is not of the surface
    SHALLOW = 32  # its top is below `rain_top_m`
    SURFACE = 64  # its top is below half of that
    FALLS = 128  # it falls in some witness by `drop_db`, and as a layer twice that high does


# In place of a `Clutter` code: the gate's own column does not settle it, so its cell does.
OPEN = 255

_MEASURED, _ECHO, _LOW, _DEEP, _SEEN, _SHALLOW, _SURFACE, _FALLS = (bit.value for bit in Column)
_CLUTTER, _PATCH, _STEEP = Evidence.CLUTTER.value, Evidence.PATCH.value, Evidence.STEEP.value
_KEPT, _UNDECIDED = Clutter.KEPT.value, Clutter.KEPT_UNDECIDED.value
_NO_DROP = Clutter.KEPT_NO_DROP.value


def survey(
    hearing: Hearing, inertia: Floats, witnesses: Witnesses, settings: Settings
) -> tuple[Codes, Codes]:
    """Each gate's `Column` bits, and its own `Clutter` code or `OPEN`."""
    limits = settings.guard.drop_db, settings.inertia.echo_dbz, settings.inertia.threshold
    # The compiler knows the length of a tuple, so it unrolls the loop over the witnesses.
    return _survey(
        hearing.sweeps[0],
        hearing.sweeps[witnesses.first :],
        tuple(witnesses.rain_db),
        tuple(witnesses.shallow_db),
        tuple(witnesses.surface_db),
        tuple(witnesses.ducted_db),
        hearing.noise_dbz[witnesses.first :],
        inertia,
        *np.array(limits, np.float32),
    )


@kernel
def _survey(
    lowest: Floats,
    uppers: tuple[Floats, ...],
    rain_db: tuple[np.float32, ...],
    shallow_db: tuple[Floats, ...],
    surface_db: tuple[Floats, ...],
    ducted_db: tuple[Floats, ...],
    noise_dbz: tuple[Floats, ...],
    inertia: Floats,
    full_drop_db: np.float32,
    echo_dbz: np.float32,
    threshold: np.float32,
) -> tuple[Codes, Codes]:
    columns, own = np.empty(lowest.shape, np.uint8), np.empty(lowest.shape, np.uint8)
    for ray in range(len(lowest)):
        for gate in range(lowest.shape[1]):
            dbz, ratio = lowest[ray, gate], inertia[ray, gate]
            heard = no_drop = part_drop = deep = seen = shallow = surface = falls = False
            for index in range(len(uppers)):
                upper = uppers[index][ray, gate]
                fall_db = dbz - upper
                heard |= not np.isnan(upper)
                no_drop |= fall_db <= 0
                part_drop |= fall_db < full_drop_db
                deep |= fall_db < rain_db[index]
                seen |= fall_db < rain_db[index] + rain_db[index]
                # A silent witness shows only that the echo fell as far as the noise.
                proven_db = dbz - noise_dbz[index][gate] if upper == -np.inf else fall_db
                shallow |= proven_db >= shallow_db[index][gate]
                surface |= proven_db >= surface_db[index][gate]
                falls |= proven_db >= ducted_db[index][gate]
            high = ratio > threshold
            # Echo of high inertia must show the full drop in every witness, as strong clutter does.
            deep |= high & part_drop
            column = _ECHO | _LOW * (ratio <= threshold)  # equation 3
            column |= _SEEN * (seen & (not surface)) | _SHALLOW * shallow | _SURFACE * surface
            column = column & (_ECHO | _LOW) | _DEEP | _SEEN if deep else column
            column |= _FALLS * falls
            code = _NO_DROP if no_drop else OPEN
            code = _UNDECIDED if np.isnan(ratio) | (not heard) else code
            code = _KEPT if high & (deep | (not heard)) else code
            echo = dbz >= echo_dbz
            columns[ray, gate] = column * echo | _MEASURED * (not np.isnan(dbz))
            own[ray, gate] = code * echo
    return columns, own


def reopen(own: Codes, columns: Codes, where: Flags) -> None:
    """Let their cells settle the echoes `where`, in `own` itself, whatever their columns show."""
    own[where & ((columns & _ECHO) != 0) & (own != _UNDECIDED)] = OPEN


@kernel
def settle(own: Codes, of_cell: Codes) -> Codes:
    """Each gate's `Clutter` code: its own, or else its cell's."""
    codes, others = own.ravel(), of_cell.ravel()
    settled = np.empty(len(codes), np.uint8)
    for gate in range(len(codes)):
        code, other = codes[gate], others[gate]
        settled[gate] = other if code == OPEN else code
    return settled.reshape(own.shape)


@kernel
def evidence(columns: Codes, own: Codes, of_cell: Codes) -> Codes:
    """Each gate's `Evidence`, given that of its cell."""
    bits, codes, others = columns.ravel(), own.ravel(), of_cell.ravel()
    found = np.empty(len(bits), np.uint8)
    for gate in range(len(bits)):
        column, code = bits[gate], codes[gate]
        heard = ((column & _MEASURED) != 0) & (code != _UNDECIDED)
        allowed = _CLUTTER * (code == OPEN) | _PATCH * heard
        steep = _STEEP * ((code == OPEN) & ((column & _LOW) == 0))
        found[gate] = column & (_MEASURED | _ECHO | _LOW) | others[gate] & allowed | steep
    return found.reshape(columns.shape)
