"""The signs by which the guard tells clutter from rain. Each runs from 0 to 1."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edcm_core.arrays import Codes, Flags, Floats
from edcm_core.cells import Cells, Tally, around
from edcm_core.gates import Column
from edcm_core.regions import Labels, label, region_totals
from edcm_core.settings import GuardSettings

# Boxes round a cell, as the cells to every side: 6, 10, 26 and 50 degrees by as many km.
_CLOSE, _VOTING, _NEARBY, _WIDE = 1, 2, 6, 12
# A few lone gates prove little, so the echo in the wide box counts as this many cells more.
_FEW_CELLS = 10
# A patch is a connected region, outside rain, in which echoes fill this share of the gates.
_PATCH_FILL = 0.2
# It is joined to rain if this share of it borders on rain.
_JOINED_SHARE = 0.01
# It may be rain that the witnesses pass over, unless this share of it is shown to be shallow.
_PROVEN_SHARE = 0.1
# Sizes are azimuth times range: 100 degree-km is 175 km² at 100 km.
_SMALL_DEG_KM, _DUCT_DEG_KM, _LOBE_DEG_KM = 50.0, 350.0, 1200.0
_FIELD_OF_SHOWERS = 8
# Waves give clutter on any day. Much of it beyond this range means a duct.
_DUCT_FROM_M = 30_000.0


class EchoSigns(NamedTuple):
    """What the volume shows by itself, for each cell or range."""

    surface: Floats  # the share of the echo in the wide box that is of the surface
    size: Floats  # of the cell's patch, against that of a lobe
    seen: Floats  # the share of the echo nearby that the witnesses see
    overshot: Floats  # the witnesses pass over the patch, and show none of it to be shallow
    showers: Floats  # many such patches lie about, and the witnesses here could miss another


class MaskSigns(NamedTuple):
    """What the hot spots add, for all their cells alike or for each."""

    duct: np.float32  # shallow echo lies far out in them
    fit: Floats  # the echo fills a far hot spot, and ends where that does
    weather: np.float32  # the share of their echo that the witnesses see


class Patches(NamedTuple):
    """The number of each cell's patch or 0, and then what holds for each number."""

    labels: Labels
    size_deg_km: Floats
    small: Flags
    joined: Flags  # to rain
    shallow: Floats  # the share of its echo


@dataclass(frozen=True, eq=False)
class Scene:
    """A volume cell by cell. `echo`, `seen` and `shallow` count gates."""

    cells: Cells
    echo: Tally
    seen: Tally
    shallow: Tally
    rain: Flags
    patches: Patches
    witness_level: Floats  # along a ray: the lowest witness's height over `rain_top_m`
    signs: EchoSigns


def read_scene(
    cells: Cells, columns: Codes, witness_level: Floats, settings: GuardSettings
) -> Scene:
    """Find the rain, the patches of other echo, and the signs that need no mask."""
    bits = Column.ECHO, Column.DEEP, Column.SEEN, Column.SHALLOW, Column.SURFACE
    echo, deep, seen, shallow, surface = cells.count(columns, bits)
    cell_gates = cells.rays * cells.gates

    # Single gates fluctuate, so the echoes round a cell vote; close ones too, for small showers.
    close_echo = around(echo, _CLOSE)
    rain = around(deep, _VOTING) > settings.rain_share * around(echo, _VOTING)
    rain |= around(deep, _CLOSE) > max(settings.rain_share, 0.5) * close_echo

    filled = close_echo > _PATCH_FILL * cell_gates * (2 * _CLOSE + 1) ** 2
    patches = _patches(label(filled & ~rain), echo, shallow, rain, cells)
    unproven = np.maximum(1 - patches.shallow / _PROVEN_SHARE, 0)
    showers = np.count_nonzero((unproven > 0) & ~patches.joined & ~patches.small)
    signs = EchoSigns(
        surface=around(surface, _WIDE) / (around(echo, _WIDE) + _FEW_CELLS * cell_gates),
        size=np.minimum(patches.size_deg_km / _LOBE_DEG_KM, 1).take(patches.labels),
        seen=_ratio(around(seen, _NEARBY), around(echo, _NEARBY)),
        overshot=unproven.take(patches.labels) * np.clip(witness_level - 1, 0, 1),
        showers=np.float32(min(showers / _FIELD_OF_SHOWERS, 1)) * np.minimum(witness_level, 1),
    )
    return Scene(cells, echo, seen, shallow, rain, patches, witness_level, signs)


def _patches(labels: Labels, echo: Tally, shallow: Tally, rain: Flags, cells: Cells) -> Patches:
    bordering = echo * (around(rain.astype(np.int32), _CLOSE) > 0)
    gates, shallow_gates, bordering_gates = _totals(labels, echo, shallow, bordering)
    size_deg_km = gates * cells.gate_deg_km
    joined = bordering_gates > _JOINED_SHARE * gates
    return Patches(
        labels, size_deg_km, size_deg_km < _SMALL_DEG_KM, joined, _ratio(shallow_gates, gates)
    )


def read_mask(scene: Scene, hot_spot: Codes) -> MaskSigns:
    """A duct lights the same waters each time, while rain ignores their border."""
    inside = scene.cells.centres(hot_spot) > 0
    ducted = inside & (scene.cells.range_m > _DUCT_FROM_M) & ~scene.rain
    # Shallow echo beside echo that the witnesses see may be the edge of a layer of snow.
    lit = scene.shallow[ducted] @ np.maximum(1 - 2 * scene.signs.seen[ducted], 0)
    return MaskSigns(
        duct=np.float32(min(float(lit) * scene.cells.gate_deg_km / _DUCT_DEG_KM, 1)),
        fit=_fit(scene, inside),
        weather=np.float32(scene.seen[inside].sum() / max(scene.echo[inside].sum(), 1)),
    )


def _fit(scene: Scene, inside: Flags) -> Floats:
    """How much fuller each far hot spot is than a collar round it, one close box wide."""
    far = inside & (scene.witness_level > 1)
    if not far.any():
        return np.zeros(far.shape, np.float32)
    spots = label(around(far.astype(np.int32), 2 * _CLOSE + 1) > 0)
    fill = scene.echo.astype(np.float32) / (scene.cells.rays * scene.cells.gates)
    totals = _totals(spots, fill * (far & ~scene.rain), far, fill * ~inside, ~inside)
    contrast: Floats = np.maximum(_ratio(*totals[:2]) - _ratio(*totals[2:]), 0)
    return contrast.take(spots)


def _totals(labels: Labels, *fields: ArrayLike) -> Floats:
    return region_totals(labels, tuple(np.asarray(field, np.float32) for field in fields))


def _ratio(part: Floats, whole: Floats) -> Floats:
    """0 where both are."""
    return part / (whole + np.float32(1e-6))
