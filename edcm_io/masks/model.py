"""A hot-spot mask, with the radar it belongs to and what it was made from."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.geometry import Grid, Position

MASK_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Mask:
    """`hot_spot[azimuth, range]` holds `Level` codes. Version 0 is a mask in no store yet."""

    hot_spot: NDArray[np.uint8]
    grid: Grid
    position: Position
    site: str
    origin: str
    version: int = 0
    period: tuple[date, date] | None = None
    provisional: bool = False
    created: datetime | None = None
    details: dict[str, Any] = field(default_factory=dict)
    # The radar's identifiers, where the site is known.
    ids: tuple[str, ...] = ()
