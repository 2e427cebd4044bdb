"""Meridians and parallels on a round map, with their labels outside its rim."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from edcm_core.geometry import Position
from edcm_io.masks.geodesy import east_north, to_lonlat
from edcm_io.pictures.style import MUTED

# The room that the labels need, as a multiple of the map's radius.
RIM = 1.07
# Meridians are named along the south, and parallels along the west: these arcs do not meet.
_SOUTH_DEG, _WEST_DEG = np.linspace(142, 218, 305), np.linspace(232, 308, 305)


def draw_graticule(axes: Axes, position: Position, reach_m: float) -> None:
    rim = to_lonlat(position, np.arange(360), reach_m)
    longitudes, latitudes = (np.linspace(side.min(), side.max(), 40) for side in rim)
    rounded = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values
    meridians, parallels = (rounded(side.min(), side.max()) for side in rim)
    lines = [
        *(east_north(position, longitude, latitudes) for longitude in meridians),
        *(east_north(position, longitudes, latitude) for latitude in parallels),
    ]
    drawn = LineCollection(lines, colors=MUTED, linewidths=0.3, alpha=0.6, zorder=2.5)
    axes.add_collection(drawn, autolim=False)
    drawn.set_clip_path(Circle((0, 0), reach_m, transform=axes.transData))
    along_south = to_lonlat(position, _SOUTH_DEG, reach_m)[0]
    along_west = to_lonlat(position, _WEST_DEG, reach_m)[1]
    for values, crossed, arc_deg, signs, upright_deg in (
        (meridians, along_south, _SOUTH_DEG, "EW", 180),
        (parallels, along_west, _WEST_DEG, "NS", 0),
    ):
        for value in values:
            if crossed.min() <= value <= crossed.max():
                bearing_deg = arc_deg[np.abs(crossed - value).argmin()]
                _label(axes, _name(value, signs), bearing_deg, reach_m, upright_deg)


def _name(degrees: float, signs: str) -> str:
    degrees = round((degrees + 180) % 360 - 180, 6)
    return f"{abs(degrees):g}°{signs[int(degrees < 0)]}"


def _label(axes: Axes, text: str, bearing_deg: float, reach_m: float, upright_deg: float) -> None:
    bearing, radius_m = np.radians(bearing_deg), reach_m * (1 + RIM) / 2
    style: dict[str, Any] = {"size": 6.5, "color": MUTED, "ha": "center", "va": "center"}
    place = radius_m * np.sin(bearing), radius_m * np.cos(bearing)
    axes.text(*place, text, rotation=upright_deg - bearing_deg, rotation_mode="anchor", **style)
