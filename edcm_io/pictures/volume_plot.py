"""One volume: its lowest sweep before and after, and what the decision rested on."""

import numpy as np

from edcm_core import texture_fields
from edcm_core.decision import Decision, Judgement
from edcm_core.flags import Clutter, Evidence, Outcome
from edcm_io.decide.examine import Examination
from edcm_io.pictures.scales import REFLECTIVITY, texture_scale
from edcm_io.pictures.sheet import Sheet
from edcm_io.pictures.style import BLUE, GREEN, INK, PINK, SKY, VERMILION, YELLOW
from edcm_io.volumes.recode import decode_into

_SPARED_COLOURS = (YELLOW, GREEN, BLUE, SKY, INK, PINK)
_TEXTURES = {
    "entropy": "Entropy",
    "idm": "Inverse difference moment",
    "uniformity": "Uniformity",
    "inertia": "Inertia",
}


def volume_picture(
    found: Examination, *, scope: str, texture_deg: int | None = None, reach_m: float | None = None
) -> bytes:
    """`scope` says in words where clutter was removed. `texture_deg` adds the four parameters."""
    judgement, decision = found.judgement, found.decision
    shape = (1, 1) if judgement is None else (2, 2) if texture_deg is None else (2, 4)
    title = _title(found, scope)
    map_in = 6 if judgement is None else 4.6
    sheet = Sheet(
        found.grid, found.position, title, shape=shape, reach_m=reach_m, map_in=map_in, dpi=130
    )
    if judgement is None or decision is None:
        _draw_unjudged(sheet, found)
        return sheet.png()
    before, sweep = found.stack.dbz[0], f"{found.stack.used_elevations_deg[0]:.1f}°"
    after = np.where(decision.clutter == Clutter.REMOVED, -np.inf, before)
    sheet.field(f"Before, at {sweep}", before, REFLECTIVITY, found.hot_spot)
    sheet.field(f"After, at {sweep}", after, REFLECTIVITY, found.hot_spot)
    _draw_grounds(sheet, found, judgement, decision)
    if texture_deg is not None:
        _draw_textures(sheet, found, texture_deg)
    return sheet.png()


def _title(found: Examination, scope: str) -> str:
    name = found.volume.name.rpartition("/")[2]
    lines = [f"{found.volume.time:%Y-%m-%d %H:%M} UTC, {name}"]
    if found.decision is None:
        lines.append(f"Not judged: {_words(found.stack.status.name)}")
        return "\n".join(lines)
    sweeps = ", ".join(f"{degrees:.1f}°" for degrees in found.stack.used_elevations_deg)
    lines.append(f"Method: {found.settings.method}, {scope}. Sweeps: {sweeps}.")
    if found.hot_spot is not None:
        lines[-1] += f" {_rules(found.decision.outcome)}."
    return "\n".join(lines)


def _rules(outcome: Outcome) -> str:
    if Outcome.IN_SEASON not in outcome:
        return "Out of season"
    held = [str(rule.name)[-1].lower() for rule in outcome & ~Outcome.IN_SEASON]
    return f"Rules that held: {', '.join(held) or 'none'}"


def _draw_unjudged(sheet: Sheet, found: Examination) -> None:
    stack = found.stack
    layer = next((number for number, sweep in enumerate(stack.sweeps) if sweep), 0)
    dbz = np.empty(found.grid.shape, np.float32)
    decode_into(dbz, stack.codes[layer], stack.encoding.coding)
    sweep = stack.sweeps[layer]
    heading = f"Unchanged, at {sweep.elevation_deg:.1f}°" if sweep else "Nothing was measured"
    sheet.field(heading, dbz, REFLECTIVITY, found.hot_spot)


def _draw_grounds(
    sheet: Sheet, found: Examination, judgement: Judgement, decision: Decision
) -> None:
    echo = judgement.has(Evidence.ECHO)
    limit = found.settings.inertia.threshold
    scale = texture_scale(f"I / Imax (low is {limit:g} or less)", 1)
    inertia = np.where(echo, judgement.inertia, -np.inf)
    sheet.field("Vertical inertia of the echoes", inertia, scale, found.hot_spot)
    codes = decision.clutter
    fates = {
        "kept": ("#c3ccd5", echo & (codes == Clutter.KEPT)),
        "removed": (VERMILION, codes == Clutter.REMOVED),
    }
    spared = [code for code in Clutter if code > Clutter.REMOVED]
    for code, colour in zip(spared, _SPARED_COLOURS, strict=False):
        if (codes == code).any():
            fates[_words(code.name).replace("kept", "spared:")] = colour, codes == code
    counted = {f"{name} ({fate[1].sum():,})": fate for name, fate in fates.items()}
    heading = f"What became of the gates of {found.settings.inertia.echo_dbz:g} dBZ and up"
    sheet.classes(heading, counted, found.hot_spot)


def _draw_textures(sheet: Sheet, found: Examination, direction_deg: int) -> None:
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


def _words(name: str) -> str:
    return name.lower().replace("_", " ")
