"""Maps of sweeps, frequencies and masks. Every array is `[azimuth, range]`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.flags import Level
from edcm_core.geometry import Grid
from edcm_io.masks.label import attributes, caption
from edcm_io.masks.model import Mask
from edcm_io.pictures.scales import FREQUENCY, REFLECTIVITY, Scale
from edcm_io.pictures.sheet import Sheet
from edcm_io.pictures.style import BLUE, SKY, VERMILION, YELLOW

Field = NDArray[np.floating[Any]]

_LEAST_REACH_M = 60_000


def mask_map(mask: Mask) -> bytes:
    """The file's text fields name the mask as the other formats do."""
    title = f"{mask.site or 'Sea clutter'}\n{caption(mask)}"
    reach = reach_m(mask.grid, mask.hot_spot)
    sheet = Sheet(mask.grid, mask.position, title, reach_m=reach, map_in=5.4, dpi=160)
    draw_mask(sheet, "Hot spots", mask)
    return sheet.png(attributes(mask))


def mask_difference(candidate: Mask, active: Mask | None) -> bytes:
    """The candidate and, beside it, what it gains and loses. Both masks are on one grid."""
    grid, new = candidate.grid, candidate.hot_spot
    title = f"{candidate.site or 'Sea clutter'}\n{caption(candidate)}"
    if active is None:
        sheet = Sheet(grid, candidate.position, title, reach_m=reach_m(grid, new), map_in=5.4)
        draw_mask(sheet, "Hot spots", candidate)
        return sheet.png()
    old = active.hot_spot
    sheet = Sheet(grid, candidate.position, title, shape=(1, 2), reach_m=reach_m(grid, new | old))
    draw_mask(sheet, "Hot spots", candidate)
    draw_change(sheet, f"Change from mask {active.version}", active, candidate)
    return sheet.png()


def overview(
    before_dbz: Field, after_dbz: Field, frequency: Field, mask: Mask, *, title: str
) -> bytes:
    """The whole method in four maps: one sweep before and after, the frequency, and the mask."""
    reach = reach_m(mask.grid, mask.hot_spot)
    sheet = Sheet(mask.grid, mask.position, title, shape=(1, 4), reach_m=reach, map_in=3.4, dpi=130)
    sheet.field("One sweep, before", before_dbz, REFLECTIVITY)
    sheet.field("The same sweep, after", after_dbz, REFLECTIVITY, mask.hot_spot)
    draw_frequency(sheet, "How often the archive shows clutter", frequency)
    draw_mask(sheet, "The mask", mask)
    return sheet.png()


def draw_frequency(
    sheet: Sheet, heading: str, frequency: Field, hot_spot: NDArray[np.uint8] | None = None
) -> None:
    percent = 100 * frequency
    sheet.field(
        heading, np.where(percent < FREQUENCY.steps[0], -np.inf, percent), FREQUENCY, hot_spot
    )


def draw_rainfall(
    sheet: Sheet, heading: str, mm: Field, scale: Scale, hot_spot: NDArray[np.uint8] | None
) -> None:
    """Amounts that are too small for the scale, of either sign, are left blank."""
    least = min(abs(step) for step in scale.steps)
    sheet.field(heading, np.where(np.abs(mm) < least, -np.inf, mm), scale, hot_spot)


def high_end(values: Field) -> float:
    """Where a scale should end, so that a few gates of land clutter do not set it."""
    sizes = np.abs(values[values != 0])
    return float(np.quantile(sizes, 0.98)) if sizes.size else 0.0


def draw_mask(sheet: Sheet, heading: str, mask: Mask) -> None:
    levels = {
        "core": (BLUE, mask.hot_spot == Level.CORE),
        "fringe": (SKY, mask.hot_spot == Level.FRINGE),
    }
    sheet.classes(heading, _with_areas(levels, mask.grid))


def draw_change(sheet: Sheet, heading: str, earlier: Mask, later: Mask) -> None:
    old, new = earlier.hot_spot, later.hot_spot
    both = (new > 0) & (old > 0)
    changes = {
        "gained": (BLUE, (new > 0) & ~both),
        "lost": (VERMILION, (old > 0) & ~both),
        "other level": (YELLOW, both & (new != old)),
        "unchanged": ("#c3ccd5", both & (new == old)),
    }
    sheet.classes(heading, _with_areas(changes, later.grid))


def reach_m(grid: Grid, hot_spot: NDArray[np.uint8] | None) -> float:
    """How far a map must reach to show the hot spots in their surroundings."""
    if hot_spot is None or not hot_spot.any():
        return grid.end_m
    return max(1.2 * float(grid.range_m[hot_spot.any(axis=0)][-1]), _LEAST_REACH_M)


def _with_areas(
    gates: dict[str, tuple[str, NDArray[np.bool_]]], grid: Grid
) -> dict[str, tuple[str, NDArray[np.bool_]]]:
    return {
        f"{name}, {grid.area_km2(members):,.0f} km²": (colour, members)
        for name, (colour, members) in gates.items()
    }
