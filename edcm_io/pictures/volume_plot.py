"""One volume: its lowest sweep before and after, and what the decision rested on."""

import numpy as np

from edcm_core import texture_fields
from edcm_core.decision import Judgement
from edcm_core.flags import Clutter, Evidence, is_removed
from edcm_io.pictures.fates import FATES
from edcm_io.pictures.scales import REFLECTIVITY, texture_scale
from edcm_io.pictures.sheet import Sheet
from edcm_io.pictures.subjects import Subject

_TEXTURES = {
    "entropy": "Entropy",
    "idm": "Inverse difference moment",
    "uniformity": "Uniformity",
    "inertia": "Inertia",
}


def volume_picture(
    found: Subject, *, texture_deg: int | None = None, reach_m: float | None = None
) -> bytes:
    """`texture_deg` adds the four parameters."""
    judgement, removed = found.judgement, is_removed(found.clutter)
    changed = judgement is not None or bool(removed.any())
    shape = (1, 1 + changed) if judgement is None else (2, 2) if texture_deg is None else (2, 4)
    map_in = 4.6 if changed else 6
    sheet = Sheet(
        found.grid,
        found.position,
        _title(found),
        shape=shape,
        reach_m=reach_m,
        map_in=map_in,
        dpi=130,
    )
    stack = found.stack
    layer = int(np.isfinite(stack.elevations_deg).argmax())
    before, elevation_deg = stack.encoding.decode(stack.codes[layer]), stack.elevations_deg[layer]
    sweep = f", at {elevation_deg:.1f}°" if np.isfinite(elevation_deg) else ""
    sheet.field(
        ("Before" if changed else "Unchanged") + sweep, before, REFLECTIVITY, found.hot_spot
    )
    if changed:
        sheet.field(
            f"After{sweep}", np.where(removed, -np.inf, before), REFLECTIVITY, found.hot_spot
        )
    if judgement is not None:
        _draw_grounds(sheet, found, judgement)
        if texture_deg is not None:
            _draw_textures(sheet, found, texture_deg)
    return sheet.png()


def _title(found: Subject) -> str:
    sweeps = ", ".join(f"{degrees:.1f}°" for degrees in found.stack.used_elevations_deg)
    method = f"Method: {found.settings.method}, {found.scope}. Sweeps: {sweeps}."
    return "\n".join([found.heading, *[method] * bool(found.judgement), found.account])


def _draw_grounds(sheet: Sheet, found: Subject, judgement: Judgement) -> None:
    echo = judgement.has(Evidence.ECHO)
    limit = found.settings.inertia.threshold
    scale = texture_scale(f"I / Imax (low is {limit:g} or less)", 1)
    inertia = np.where(echo, judgement.inertia, -np.inf)
    sheet.field("Vertical inertia of the echoes", inertia, scale, found.hot_spot)
    fates = {}
    for code, (words, colour) in FATES.items():
        gates = (found.clutter == code) & (echo | (code != Clutter.KEPT))
        if gates.any() or code in (Clutter.KEPT, Clutter.REMOVED):
            fates[f"{words} ({gates.sum():,})"] = colour, gates
    heading = f"What became of the gates of {found.settings.inertia.echo_dbz:g} dBZ and up"
    sheet.classes(heading, fates, found.hot_spot)


def _draw_textures(sheet: Sheet, found: Subject, direction_deg: int) -> None:
    window = found.settings.inertia
    fields = texture_fields(
        found.stack.dbz,
        direction_deg,
        window.z_th_dbz,
        window.z_min_dbz,
        window_gates=window.window_gates,
        window_rays=window.window_rays,
    )
    empty = fields.uniformity == 0
    for name, label in _TEXTURES.items():
        scale = texture_scale(label, float(np.nanmax(fields[name], initial=0)))
        values = np.where(empty, -np.inf, fields[name])
        sheet.field(f"{label} at {direction_deg}°", values, scale, found.hot_spot)
