"""Colour scales in steps, all of which can be read with colour blindness."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from cmweather.cm_colorblind import HomeyerRainbow
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap
from matplotlib.ticker import MaxNLocator

from edcm_io.pictures.style import INK, MUTED


@dataclass(frozen=True)
class Scale:
    label: str
    steps: Sequence[float]
    colours: Colormap
    open_ends: Literal["neither", "both", "max"] = "neither"
    missing: str = "not measured"

    def norm(self) -> BoundaryNorm:
        return BoundaryNorm(self.steps, self.colours.N, extend=self.open_ends)

    def draw_key(self, axes: Axes) -> None:
        letters = len(self.steps) * max(len(f"{step:g}") for step in self.steps)
        ticks = self.steps[:: 2 if letters > 50 else 1]
        key = Colorbar(axes, cmap=self.colours, norm=self.norm(), orientation="horizontal")
        key.set_ticks(ticks, labels=[f"{tick:g}".replace("-", "\u2212") for tick in ticks])
        key.set_label(self.label, size=8, color=INK, labelpad=2)
        axes.minorticks_off()
        axes.tick_params(labelsize=7.5, length=2, pad=2, colors=MUTED)
        axes.spines[:].set_visible(False)


def _part(name: str, start: float, stop: float) -> Colormap:
    return ListedColormap(colormaps[name](np.linspace(start, stop, 256)))


def texture_scale(label: str, highest: float) -> Scale:
    steps = MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(0, highest or 1)
    return Scale(label, list(steps), colormaps["viridis"], missing="too little measured")


def _round_steps(highest: float, count: int) -> list[float]:
    """1, 2, 5, 10 and so on, ending at the first that reaches `highest`."""
    steps = [digit * 10.0**power for power in range(-9, 9) for digit in (1, 2, 5)]
    last = min(max(bisect_left(steps, highest or 1), count - 1), len(steps) - 1)
    return steps[last - count + 1 : last + 1]


def rainfall_scale(highest_mm: float) -> Scale:
    return Scale("Rainfall (mm)", _round_steps(highest_mm, 9), _part("YlGnBu", 0.08, 1), "max")


def difference_scale(label: str, highest: float) -> Scale:
    steps = _round_steps(highest, 5)
    return Scale(label, [*(-step for step in reversed(steps)), *steps], colormaps["RdBu_r"], "both")


REFLECTIVITY = Scale("Reflectivity (dBZ)", range(-20, 61, 5), HomeyerRainbow, "both")
FREQUENCY = Scale(
    "Share of volumes (%)",
    (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100),
    _part("magma", 0.98, 0.12),
)
