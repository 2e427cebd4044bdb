"""Bar charts over time."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DayLocator, date2num
from matplotlib.ticker import EngFormatter, MaxNLocator

from edcm_io.pictures.style import BLUE, FAINT, INK, MUTED, VERMILION, new_figure, to_png

_WIDTH_IN, _BODY_IN = 8.0, 3.3


def daily_removals(
    days: Sequence[date], volumes: Sequence[int], removed_m3: Sequence[float], *, title: str
) -> bytes:
    """Volumes and removed rainfall for each of the days, which may have gaps and any order."""
    figure = new_figure(_WIDTH_IN, _BODY_IN, title, dpi=100)
    top = (_BODY_IN - 0.35) / figure.get_figheight()
    frame = {"left": 0.08, "right": 0.98, "bottom": 0.13, "top": top, "hspace": 0.45}
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[2, 1], gridspec_kw=frame)
    numbers = np.array([date2num(day) for day in days], dtype=np.int64)
    _bars(upper, "Rainfall removed each day (m³ of water)", numbers, removed_m3, VERMILION)
    _bars(lower, "Volumes each day", numbers, volumes, BLUE)
    if not days:
        lower.set_xticks([])
        return to_png(figure)
    lower.set_xlim(numbers.min() - 1, numbers.max() + 1)
    locator = DayLocator() if np.ptp(numbers) < 8 else AutoDateLocator(maxticks=9)
    lower.xaxis.set_major_locator(locator)
    lower.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    return to_png(figure)


def _bars(axes: Axes, heading: str, days: np.ndarray, values: Sequence[float], colour: str) -> None:
    # One collection draws 8,800 days at once, and its edges keep a lone day in sight.
    corners = [
        [(d - 0.4, 0), (d - 0.4, v), (d + 0.4, v), (d + 0.4, 0)]
        for d, v in zip(days, values, strict=True)
        if v
    ]
    axes.add_collection(PolyCollection(corners, color=colour, linewidth=0.7))
    axes.set_ylim(0, 1.05 * max([*values, 1]))
    axes.set_title(heading, loc="left", size=9.5, color=INK)
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.yaxis.set_major_formatter(EngFormatter(usetex=False, useMathText=False))
    axes.tick_params(labelsize=8, colors=MUTED)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", color=FAINT, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "left", "right"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
