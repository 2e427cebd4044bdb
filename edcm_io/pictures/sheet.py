"""A sheet of radar maps: north up, with coast, graticule and range rings, and a key under each."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from edcm_core.flags import Level
from edcm_core.geometry import Grid, Position
from edcm_io.masks import coast
from edcm_io.pictures.graticule import RIM, draw_graticule
from edcm_io.pictures.scales import Scale
from edcm_io.pictures.style import INK, MARGIN_IN, MUTED, new_figure, to_png

_SEA, _LAND, _SHORE, _MISSING = "#ffffff", "#efece4", "#7d786c", "#c9ccd1"
_HEADING_IN, _KEY_IN, _FOOT_IN = 0.34, 0.62, 0.2
_KEY_POINTS = 33
# Lines and labels must show on dark echoes as well as on white sea.
_HALO: list[AbstractPathEffect] = [withStroke(linewidth=2.2, foreground="white")]
_THIN_HALO: list[AbstractPathEffect] = [withStroke(linewidth=1.1, foreground="white", alpha=0.7)]


class Sheet:
    """Maps fill it row by row. With no position there is no coast or graticule.

    A `thumbnail` has no key, headings or credit: the page that shows it gives those.
    """

    def __init__(
        self,
        grid: Grid,
        position: Position | None,
        title: str,
        *,
        shape: tuple[int, int] = (1, 1),
        reach_m: float | None = None,
        map_in: float = 4.2,
        dpi: int = 110,
        thumbnail: bool = False,
    ) -> None:
        self._grid = grid
        self._position = position
        self._reach_m = min(reach_m or grid.end_m, grid.end_m)
        self._map_in = map_in
        self._thumbnail = thumbnail
        rows, columns = shape
        heading_in, key_in, foot_in = (0, 0, 0) if thumbnail else (_HEADING_IN, _KEY_IN, _FOOT_IN)
        across_in, down_in = map_in + 2 * MARGIN_IN, heading_in + map_in + key_in
        self._figure = new_figure(columns * across_in, rows * down_in + foot_in, title, dpi)
        self._free_corners_in = [
            (column * across_in + MARGIN_IN, row * down_in + key_in + foot_in)
            for row in reversed(range(rows))
            for column in range(columns)
        ]
        self._shores, self._foot = [], "The volume gives no position, so no coast is drawn"
        if position is not None:
            self._shores = coast.shores(position, self._reach_m, self._reach_m / 600)
            self._foot = coast.CREDIT

    def field(
        self,
        heading: str,
        values: NDArray[np.floating[Any]],
        scale: Scale,
        hot_spot: NDArray[np.uint8] | None = None,
    ) -> None:
        """A map of `values[azimuth, range]`: blank where -inf, and grey where NaN."""
        axes = self._next_map(heading, hot_spot)
        missing = np.isnan(values)
        grey = self._paint(axes, np.ma.array(missing, mask=~missing), ListedColormap([_MISSING]))
        self._paint(axes, np.ma.masked_invalid(values), scale.colours, norm=scale.norm())
        if self._thumbnail:
            return
        if grey:
            axes.text(1, 0, f"grey:\n{scale.missing}", ha="right", **_small(axes))
        scale.draw_key(axes.inset_axes((0.08, -0.2 / self._map_in, 0.84, 0.11 / self._map_in)))

    def classes(
        self,
        heading: str,
        gates: Mapping[str, tuple[str, NDArray[np.bool_]]],
        hot_spot: NDArray[np.uint8] | None = None,
    ) -> None:
        """A map of named sets of gates, each given with its colour."""
        axes = self._next_map(heading, hot_spot)
        for colour, members in gates.values():
            self._paint(axes, np.ma.array(members, mask=~members), ListedColormap([colour]))
        patches = [Patch(color=colour, label=name) for name, (colour, _) in gates.items()]
        layout: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "ncols": 2,
            "frameon": False,
            "borderpad": 0,
        }
        axes.legend(
            handles=patches,
            # A long key must not run into what stands below it.
            fontsize=min(8, _KEY_POINTS / math.ceil(len(patches) / 2)),
            labelcolor=INK,
            handlelength=1.2,
            labelspacing=0.25,
            **layout,
        )

    def png(self, notes: Mapping[str, object] | None = None) -> bytes:
        width_in, height_in = self._figure.get_size_inches()
        corner = 1 - MARGIN_IN / width_in, 0.07 / height_in
        if not self._thumbnail:
            self._figure.text(*corner, self._foot, ha="right", size=6.5, color=MUTED)
        return to_png(self._figure, notes)

    def _next_map(self, heading: str, hot_spot: NDArray[np.uint8] | None) -> Axes:
        left_in, bottom_in = self._free_corners_in.pop(0)
        width_in, height_in = self._figure.get_size_inches()
        size = self._map_in / width_in, self._map_in / height_in
        axes = self._figure.add_axes((left_in / width_in, bottom_in / height_in, *size))
        edge_m = self._reach_m * (1.005 if self._thumbnail else RIM)
        axes.set(xlim=(-edge_m, edge_m), ylim=(-edge_m, edge_m))
        axes.set_axis_off()
        axes.set_title(heading, loc="left", size=10, color=INK, parse_math=False)
        axes.text(1, 0.94, "N ↑", ha="right", **_small(axes))
        axes.add_artist(Circle((0, 0), self._reach_m, color=_SEA, zorder=0))
        self._draw_coast(axes)
        self._draw_rings(axes)
        if self._position and not self._thumbnail:
            draw_graticule(axes, self._position, self._reach_m)
        if hot_spot is not None and hot_spot.any():
            self._draw_outline(axes, hot_spot)
        return axes

    def _draw_coast(self, axes: Axes) -> None:
        path = Path.make_compound_path(*(Path(ring, closed=True) for ring in self._shores))
        land = PathPatch(path, facecolor=_LAND, linewidth=0, zorder=0.5)
        shore = PathPatch(path, fill=False, edgecolor=_SHORE, linewidth=0.45, zorder=2)
        shore.set_path_effects(_THIN_HALO)
        for patch in (land, shore):
            axes.add_artist(patch).set_clip_path(self._disc(axes))

    def _draw_rings(self, axes: Axes) -> None:
        thin: dict[str, Any] = {"fill": False, "color": MUTED, "zorder": 3}
        axes.add_artist(Circle((0, 0), self._reach_m, linewidth=0.7, **thin))
        axes.plot(0, 0, "+", color=INK, markersize=5, markeredgewidth=0.8, zorder=5)
        label: dict[str, Any] = {"ha": "center", "va": "center", "size": 7, "color": INK}
        rings = MaxNLocator(3 if self._thumbnail else 5, steps=[1, 2, 2.5, 5, 10])
        for ring_m in rings.tick_values(0, self._reach_m):
            if 0 < ring_m < 0.93 * self._reach_m:
                axes.add_artist(
                    Circle((0, 0), ring_m, linewidth=0.4, linestyle=(0, (4, 4)), **thin)
                )
                axes.text(0, ring_m, f"{ring_m / 1000:g} km", path_effects=_HALO, zorder=5, **label)

    def _draw_outline(self, axes: Axes, hot_spot: NDArray[np.uint8]) -> None:
        grid = self._grid
        # The first ray again closes the circle, and an empty gate at each end closes the lines.
        levels = np.pad(np.vstack([hot_spot, hot_spot[:1]]), ((0, 0), (1, 1)))
        range_m = grid.start_m + (np.arange(grid.gates + 2) - 0.5) * grid.gate_m
        places = _east_north(np.append(grid.azimuth_deg, grid.azimuth_deg[0]), range_m.clip(0))
        for level, dashes in ((Level.FRINGE, [(0, (2.5, 1.5))]), (Level.CORE, "solid")):
            if (hot_spot == level).any():
                line: dict[str, Any] = {
                    "colors": INK,
                    "linewidths": 0.9,
                    "linestyles": dashes,
                    "zorder": 4,
                }
                outline = axes.contour(*places, 1.0 * (levels >= level), [0.5], **line)
                outline.set(clip_path=self._disc(axes), path_effects=_HALO)
        axes.text(0, 0, "— core\n- - fringe", **_small(axes))

    def _paint(
        self, axes: Axes, values: np.ma.MaskedArray[Any, Any], colours: Any, **style: Any
    ) -> bool:
        """Whether there was anything in view to paint."""
        grid = self._grid
        in_view = values[:, grid.range_m - grid.gate_m / 2 < self._reach_m]
        if not in_view.count():
            return False
        azimuth_deg = grid.start_deg + np.arange(grid.rays + 1) * grid.ray_deg
        range_m = grid.start_m + np.arange(in_view.shape[1] + 1) * grid.gate_m
        corners = _east_north(azimuth_deg, range_m.clip(0, self._reach_m))
        axes.pcolormesh(*corners, in_view, cmap=colours, zorder=1, **style)
        return True

    def _disc(self, axes: Axes) -> Circle:
        return Circle((0, 0), self._reach_m, transform=axes.transData)


def _small(axes: Axes) -> dict[str, Any]:
    return {"transform": axes.transAxes, "size": 7, "color": MUTED, "va": "bottom"}


def _east_north(
    azimuth_deg: NDArray[Any], range_m: NDArray[Any]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    azimuth = np.radians(azimuth_deg)[:, None]
    return range_m * np.sin(azimuth), range_m * np.cos(azimuth)
