"""The maps of a trial, for its page and for a mask run's artifact."""

import numpy as np
from matplotlib import colormaps

from edcm_core.arrays import Codes
from edcm_core.rhohv import CLUTTER_BELOW, RAIN_FROM, Looks
from edcm_io.pictures.maps import draw_rainfall, high_end, reach_m
from edcm_io.pictures.scales import REFLECTIVITY, Scale, difference_scale, rainfall_scale
from edcm_io.pictures.sheet import Sheet
from edcm_io.pictures.style import BLUE, VERMILION, YELLOW
from edcm_io.review.trial.result import Trial
from edcm_io.review.trial.scenes import Scene
from edcm_io.wording import counted

_GREY = "#c3ccd5"
_RHOHV = Scale(
    f"RHOHV: clutter below {CLUTTER_BELOW:g}, rain from {RAIN_FROM:g}",
    (0.2, 0.4, 0.6, 0.7, CLUTTER_BELOW, 0.87, RAIN_FROM, 0.97, 1),
    colormaps["RdYlBu"],
    "both",
    missing="no RHOHV",
)


def removed_maps(trial: Trial) -> dict[str, bytes]:
    """The rainfall that each side removes, and the difference."""
    amounts = [effect.rainfall.removed_mm for effect in trial.effects]
    scale, pictures = rainfall_scale(max(map(high_end, amounts))), {}
    for (role, setup, _), mm in zip(trial.sides, amounts, strict=True):
        sheet, heading = _sheet(trial), f"Rainfall that the {role} setup removes"
        draw_rainfall(sheet, heading, mm, scale, setup.mask.hot_spot if setup.mask else None)
        pictures[heading] = sheet.png()
    return pictures | {"The difference": difference_map(trial)}


def difference_map(trial: Trial, dpi: int = 170) -> bytes:
    active, candidate = (effect.rainfall.removed_mm for effect in trial.effects)
    more = candidate - active
    scale = difference_scale("The candidate removes less (blue) or more (red), mm", high_end(more))
    sheet = _sheet(trial, dpi=dpi)
    draw_rainfall(sheet, "The difference in rainfall removed", more, scale, _outline(trial))
    return sheet.png()


def scene_maps(trial: Trial, scene: Scene, dpi: int = 170) -> dict[str, bytes]:
    dbz, outline = trial.setups[0].site.encoding.coding.decode(scene.codes), _outline(trial)
    active, candidate = scene.removed
    fates = {
        "by the candidate only": (VERMILION, candidate & ~active),
        "by the active setup only": (BLUE, active & ~candidate),
        "by both": (YELLOW, active & candidate),
        "kept by both": (_GREY, np.isfinite(dbz) & ~active & ~candidate),
    }
    measured, removed = _sheet(trial, dpi=dpi), _sheet(trial, dpi=dpi)
    measured.field(f"As measured, {scene.time:%Y-%m-%d %H:%M} UTC", dbz, REFLECTIVITY, outline)
    removed.classes("Removed", fates, outline)
    pictures = {"As measured": measured.png(), "Removed": removed.png()}
    if scene.rhohv is None or scene.looks is None:
        return pictures
    likeness = {
        "like rain": (BLUE, candidate & (scene.looks == Looks.RAIN)),
        "like clutter": (VERMILION, candidate & (scene.looks == Looks.CLUTTER)),
        "cannot be told": (_GREY, candidate & (scene.looks == Looks.UNCLEAR)),
    }
    of_echoes = np.where(np.isfinite(scene.rhohv), scene.rhohv, np.nan)
    rhohv, looks = _sheet(trial, dpi=dpi), _sheet(trial, dpi=dpi)
    rhohv.field("RHOHV", np.where(np.isfinite(dbz), of_echoes, -np.inf), _RHOHV, outline)
    key = {
        f"{name}: {counted(int(fate[1].sum()), 'gate')}": fate for name, fate in likeness.items()
    }
    looks.classes("What the candidate removes, by RHOHV", key, outline)
    return pictures | {"RHOHV": rhohv.png(), "The removal by RHOHV": looks.png()}


def _outline(trial: Trial) -> Codes | None:
    """The candidate's mask; or the active one, where the candidate takes it off."""
    return next((setup.mask.hot_spot for setup in reversed(trial.setups) if setup.mask), None)


def _sheet(trial: Trial, dpi: int = 170) -> Sheet:
    site, masks = trial.setups[0].site, [s.mask.hot_spot for s in trial.setups if s.mask]
    reach = reach_m(site.grid, np.max(masks, axis=0) if masks else None)
    return Sheet(site.grid, site.position, "", reach_m=reach, dpi=dpi)
