"""Filling in a page's template, and writing it whole."""

import base64
from calendar import month_name
from datetime import UTC, datetime
from pathlib import Path

import jinja2
import numpy as np

from edcm_core.flags import Level
from edcm_io.folders.atomic import replacing
from edcm_io.masks import coast
from edcm_io.masks.label import provenance
from edcm_io.version import VERSION
from edcm_io.wording import counted, percent


def write_page(template: str, path: Path | str, **values: object) -> None:
    footer = {"made": datetime.now(UTC), "edcm_version": VERSION, "credit": coast.CREDIT}
    page = _environment().get_template(template).render(footer | values)
    with replacing(Path(path)) as partial:
        # A file's name may hold bytes that are no text.
        partial.write_text(page, encoding="utf-8", errors="replace")


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("edcm_io", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        base64=lambda png: base64.b64encode(png).decode(),
        number=_number,
        month_day=lambda text: f"{int(text[3:])} {month_name[int(text[:2])]}",
        counted=counted,
        provenance=provenance,
        percent=lambda share: percent(share).replace(" ", "\N{NO-BREAK SPACE}"),
        km2=lambda mask, level: round(mask.grid.area_km2(mask.hot_spot == Level[level])),
    )
    return environment


def _number(value: float) -> str:
    """Whole from a hundred to a million, and otherwise to three figures."""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if value >= size:
            return f"{_number(value / size)} {word}"
    if value >= 100:
        return f"{value:,.0f}"
    return np.format_float_positional(float(value), 3, fractional=False, trim="-")
