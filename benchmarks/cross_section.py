"""Draw the manual's cross-section from the guard's own thresholds, for Stevns.

python -m benchmarks.cross_section docs/cross-section.png
"""

import argparse
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from edcm_core.geometry import beam_height_m
from edcm_core.settings import GuardSettings
from edcm_core.witnesses import witnesses_of
from edcm_io.demo.simulated_archive import ELEVATIONS_DEG, GRID, STEVNS

_GUARD = GuardSettings()
_WITNESSES = witnesses_of(ELEVATIONS_DEG, GRID, STEVNS.height_m, _GUARD)
_KM = GRID.range_m / 1000
_RAIN, _SHALLOW, _SEA, _BEAM = "#b7dcb0", "#f8dca8", "#eea58c", "#1f5f99"


def _beams(axes: Axes) -> None:
    top_km = _GUARD.rain_top_m / 1000
    axes.fill_between([14, 32], 0, 3.6, color=_RAIN)
    axes.text(23, 2.6, "Deep rain\nfills every\nbeam", ha="center")
    axes.fill_between([116, 140], 0, top_km * 1.2, color=_RAIN)
    axes.text(128, 0.15, "A far, shallow\nshower is under\nthe witnesses", ha="center")
    axes.fill_between([45, 105], 0, 0.08, color=_SEA)
    axes.text(80, 0.14, "The sea is at the lowest beam's edge", ha="center")
    for index, elevation_deg in enumerate(ELEVATIONS_DEG):
        low, axis, high = (
            (beam_height_m(GRID.range_m, elevation_deg + offset) + STEVNS.height_m) / 1000
            for offset in (-0.5, 0, 0.5)
        )
        is_witness = index >= _WITNESSES.first
        axes.plot(_KM, axis, color="black" if is_witness else _BEAM, linewidth=1)
        at = int(axis.searchsorted(3.3 if is_witness else 2.4))
        label = f"{elevation_deg}°" + " witness" * is_witness
        axes.text(_KM[at] - 3, axis[at], label, ha="right")
        if index == 0:
            axes.fill_between(_KM, low, high, color=_BEAM, alpha=0.1, linewidth=0)
    axes.axhline(top_km, color="grey", linestyle=":")
    axes.text(158, top_km + 0.05, "rain_top_m", ha="right", family="monospace")
    axes.set(ylim=(0, 3.6), ylabel="Height above the sea (km)")


def _falls(axes: Axes) -> None:
    rain, shallow, surface = (one[0] for one in _WITNESSES[1:4])
    axes.fill_between(_KM, 0, rain, color=_RAIN)
    axes.fill_between(_KM, shallow, surface, color=_SHALLOW)
    axes.fill_between(_KM, surface, 99, color=_SEA)
    axes.text(80, 2.5, "Deep: it falls as little as rain does", ha="center")
    axes.text(138, 9, "Unproven: shallow\nrain falls as much", ha="center")
    axes.text(100, 16, "Shallow", ha="center")
    axes.text(35, 19, "Surface: it falls more than\na layer of half rain_top_m", ha="center")
    label = f"Fall from {ELEVATIONS_DEG[0]}° to {ELEVATIONS_DEG[_WITNESSES.first]}° (dB)"
    axes.set(ylim=(0, 30), ylabel=label, xlim=(0, 160), xlabel="Range (km)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    figure = Figure(figsize=(9, 6.4), layout="constrained")
    above = figure.add_subplot(2, 1, 1)
    _beams(above)
    _falls(figure.add_subplot(2, 1, 2, sharex=above))
    figure.savefig(parser.parse_args().out, dpi=100)


if __name__ == "__main__":
    main()
