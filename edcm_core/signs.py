"""The signs by which the guard tells clutter from rain. Each runs from 0 to 1."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edcm_core.arrays import Codes, Flags, Floats, kernel
from edcm_core.cells import CLOSE, NEARBY, PATCH_FILL, REGION, VOTING, WIDE, Cells, Tally, around
from edcm_core.gates import Column
from edcm_core.regions import Labels, label, region_totals
from edcm_core.settings import GuardSettings
from edcm_core.stillness import still_cells

# A few lone gates prove little, so the echo in the wide box counts as this many cells more.
_FEW_CELLS = 10
# Sizes are azimuth times range: 100 degree-km is 175 km² at 100 km.
_LOBE_DEG_KM = 1200.0
# Waves give clutter on any day. Beyond this range it takes a duct.
_DUCT_FROM_M = 30_000.0
# A duct shows as this much shallow echo. So does low snow, but none of that is of the surface.
_DUCT_SHALLOW_DEG_KM, _DUCT_SURFACE_DEG_KM = 250.0, 60.0
# Where over this share is seen, shallow echo may be the edge of a sheet, and shows no duct.
_SHEET_SHARE = 1 / 8


class Signs(NamedTuple):
    """What the volume shows by itself, for each cell. `guard.WORDS` says what each means."""

    still: Flags
    surface: Floats
    duct: Floats
    size: Floats
    seen: Floats


class Patches(NamedTuple):
    """The number of each cell's patch or 0, and then what holds for each number."""

    labels: Labels
    size_deg_km: Floats
    by_rain: Floats  # the share of its echo that borders on rain


@dataclass(frozen=True, eq=False)
class Scene:
    """A volume cell by cell. `echo` counts gates."""

    cells: Cells
    echo: Tally
    rain: Flags
    patches: Patches
    witness_level: Floats  # along a ray: the lowest witness's height over `rain_top_m`
    signs: Signs


def read_scene(
    cells: Cells,
    columns: Codes,
    velocity: Codes | None,
    witness_level: Floats,
    settings: GuardSettings,
) -> Scene:
    """Find the rain, the patches of other echo, and the signs that need no mask."""
    bits = Column.ECHO, Column.DEEP, Column.SEEN, Column.SHALLOW, Column.SURFACE
    echo, deep, seen, shallow, surface = cells.count(columns, bits)

    # Single gates fluctuate, so the echoes round a cell vote.
    rain = around(deep, VOTING) > settings.rain_share * around(echo, VOTING)
    still = np.zeros_like(rain) if velocity is None else still_cells(cells, columns, velocity, echo)
    rain &= ~still

    filled = around(echo, CLOSE) > PATCH_FILL * cells.gates_within(CLOSE)
    patches = _patches(label(filled & ~rain), echo, rain, cells)
    size = np.minimum(patches.size_deg_km / _LOBE_DEG_KM, 1).take(patches.labels)
    seen_share = _ratio(around(seen, NEARBY), around(echo, NEARBY), 1e-6)
    ducted = ~rain & (seen_share < _SHEET_SHARE) & (cells.range_m > _DUCT_FROM_M)
    signs = Signs(
        still=still,
        surface=_ratio(
            around(surface, WIDE), around(echo, WIDE), _FEW_CELLS * cells.gates_within(0)
        ),
        # A duct is no reason to take the small showers that fall near it.
        duct=_duct(shallow * ducted, surface * ducted, cells) * size,
        size=size,
        seen=seen_share,
    )
    return Scene(cells, echo, rain, patches, witness_level, signs)


def _patches(labels: Labels, echo: Tally, rain: Flags, cells: Cells) -> Patches:
    weight = echo.astype(np.float32)
    bordering = weight * (around(rain.astype(np.int32), CLOSE) > 0)
    gates, bordering_gates = region_totals(labels, (weight, bordering))
    return Patches(labels, gates * cells.gate_deg_km, _ratio(bordering_gates, gates, 1e-6))


def _duct(shallow: Tally, surface: Tally, cells: Cells) -> Floats:
    """What the region round each cell shows, but for the echo nearby, which is on trial."""
    much, low = (
        (around(gates, REGION) - around(gates, NEARBY)) * np.float32(cells.gate_deg_km / enough)
        for gates, enough in ((shallow, _DUCT_SHALLOW_DEG_KM), (surface, _DUCT_SURFACE_DEG_KM))
    )
    duct: Floats = np.minimum(np.minimum(much, low), 1)
    return duct


def fit(scene: Scene, hot_spot: Codes) -> Floats:
    """How much fuller each far hot spot is than a collar round it, one close box wide.

    A duct lights the same waters each time, while rain ignores their border. Rain does fill a
    third of a hot spot by chance, so the contrast is squared.
    """
    inside = scene.cells.centres(hot_spot) > 0
    far = inside & (scene.witness_level > 1)
    if not far.any():
        return np.zeros(far.shape, np.float32)
    spots = _with_collars(far.tobytes(), far.shape)
    contrast = _contrast(spots, scene.echo, far, inside, scene.rain) / scene.cells.gates_within(0)
    squared: Floats = np.square(np.maximum(contrast, 0), dtype=np.float32)
    return squared.take(spots)


@lru_cache(maxsize=8)
def _with_collars(far: bytes, shape: tuple[int, int]) -> Labels:
    """Numbered. They are the same for each volume of a run."""
    inside = np.frombuffer(far, np.bool_).reshape(shape).astype(np.int32)
    return label(around(inside, 2 * CLOSE + 1) > 0)


@kernel
def _contrast(spots: Labels, echo: Tally, far: Flags, inside: Flags, rain: Flags) -> Floats:
    """By spot: the echoes outside rain in a mean far cell, less those in one of its collar."""
    within, cells, outside, collar = np.zeros((4, spots.max() + 1), np.float32)
    for ray in range(len(spots)):
        for gate in range(spots.shape[1]):
            spot = spots[ray, gate]
            if far[ray, gate]:
                cells[spot] += 1
                within[spot] += 0 if rain[ray, gate] else echo[ray, gate]
            elif spot and not inside[ray, gate]:
                collar[spot] += 1
                outside[spot] += echo[ray, gate]
    return _ratio(within, cells, 1e-6) - _ratio(outside, collar, 1e-6)


@kernel
def _ratio(part: Floats, whole: Floats, more: float) -> Floats:
    return part / (whole + np.float32(more))
