"""What the page needs to know of a radar, whatever it shows: its grid, its coast and the keys."""

from dataclasses import asdict

import numpy as np
from matplotlib.colors import to_hex

from edcm_core.flags import is_removed
from edcm_io.masks import coast
from edcm_io.pictures.fates import FATES
from edcm_io.pictures.scales import FREQUENCY, REFLECTIVITY, Scale
from edcm_io.site import Site
from edcm_io.site.restraint import season_words
from edcm_io.viewer.frames import SHOWN

_COAST_DETAIL_M = 150


def describe(site: Site) -> dict[str, object]:
    return {
        "name": site.name,
        "grid": asdict(site.grid),
        "slot_minutes": site.store.slot_minutes,
        "season": {**site.season.model_dump(), "words": season_words(site.season)},
        "encoding": asdict(SHOWN),
        "reflectivity": _key(REFLECTIVITY),
        "frequency": _key(FREQUENCY),
        "fates": [
            {"code": code, "words": words, "colour": colour, "removed": bool(is_removed(code))}
            for code, (words, colour) in FATES.items()
        ],
        "credit": coast.CREDIT,
    }


def shores(site: Site) -> list[list[list[float]]]:
    """Rings round the land, in kilometres east and north of the radar."""
    rings = coast.shores(site.position, site.grid.end_m, _COAST_DETAIL_M)
    return [(ring / 1000).round(2).tolist() for ring in rings]


def _key(scale: Scale) -> dict[str, object]:
    """A colour for each span between steps, and for below the first and above the last."""
    steps = np.array(scale.steps, float)
    samples = [steps[0] - 1, *(steps[:-1] + steps[1:]) / 2, steps[-1] + 1]
    colours = np.asarray(scale.colours(scale.norm()(samples)))
    return {
        "label": scale.label,
        "steps": steps.tolist(),
        "colours": [to_hex(tuple(rgba)) for rgba in colours.tolist()],
    }
