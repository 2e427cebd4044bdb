"""Days of weather over the simulated radar: which echoes each has, and its volumes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

import numpy as np

from edcm_core.arrays import Flags, Floats
from edcm_core.rainfall import RAIN_FROM_DBZ
from edcm_io.demo import rain, surface
from edcm_io.demo.faults import RadarFault
from edcm_io.demo.radar import Radar, linear

# What counts as clutter, as in the scoring of real volumes.
CLUTTER_DBZ = -10.0

# Warm air over a cold sea makes ducts: January to December.
_DUCT_CHANCE = (0, 0, 0.05, 0.45, 0.7, 0.7, 0.6, 0.55, 0.35, 0.05, 0, 0)
_FAR_DUCT_CHANCE = 0.7
# Settled weather brings ducts, so rain is rarer with one.
_RAIN_CHANCE = 0.7
_RAIN_WITH_DUCT_CHANCE = 0.4
_RAIN_TYPES = (rain.FRONT, rain.FRONT, rain.SHALLOW_SHOWERS, rain.SHOWER_FIELD, rain.DEEP_SHOWERS)
# A duct bends the upper beams down too, and leaves this share of the sea's fall in dB.
_DUCTED_FALL = (0.8, 1.0)
_SPOKE_CHANCE = 0.3
_SPOKE_DEG = 75.0
_MINUTES = (0, 10, 720, 730)


@dataclass(frozen=True, eq=False)
class Scan:
    """A simulated volume, and the gates of its lowest sweep that truly hold rain or sea clutter.

    Rain under clutter is rain. Sea clutter is where no rain could have been seen.
    """

    time: datetime
    dbz: Floats
    rain: Flags
    sea_clutter: Flags
    rain_dbz: Floats  # the lowest sweep as rain alone would have left it


def simulate(
    radar: Radar, days: Iterable[date], seed: int, fault: RadarFault | None = None
) -> Iterator[Scan]:
    """Four volumes a day: two pairs, twelve hours apart. A `fault` is in all of them."""
    ground = surface.ground(radar, np.random.default_rng(seed))
    filling = rain.beam_filling(radar)
    for day in days:
        rng = np.random.default_rng([seed, day.toordinal()])
        for scan in _day(radar, day, ground, filling, rng):
            yield replace(scan, dbz=fault(scan.dbz, radar.grid)) if fault else scan


def _day(
    radar: Radar, day: date, ground: Floats, filling: Floats, rng: np.random.Generator
) -> Iterator[Scan]:
    lobes = []
    if rng.random() < _DUCT_CHANCE[day.month - 1]:
        lobes = [surface.NEAR_LOBE] + [surface.FAR_LOBE] * (rng.random() < _FAR_DUCT_CHANCE)
    weather = None
    if rng.random() < (_RAIN_WITH_DUCT_CHANCE if lobes else _RAIN_CHANCE):
        weather = rain.Rain(_RAIN_TYPES[rng.integers(len(_RAIN_TYPES))], rng)

    mean_sea = surface.waves(radar, rng.normal(0, 6))
    other = ground + surface.spoke(radar, _SPOKE_DEG) * (rng.random() < _SPOKE_CHANCE)
    for lobe in lobes:
        ducted = linear(lobe.on_a_day(rng).dbz(radar))
        mean_sea += ducted * ~radar.land
        other += ducted * radar.land

    gain = radar.surface_gain ** np.float32(rng.uniform(*_DUCTED_FALL) if lobes else 1)

    start = datetime(day.year, day.month, day.day, int(rng.integers(12)), tzinfo=UTC)
    for minute in _MINUTES:
        sea = mean_sea * surface.speckle(radar, rng)
        power = (sea + other) * gain
        wet = weather.power(radar, filling, minute / 60) if weather else np.zeros_like(power)
        dbz = radar.measure(power + wet, rng)
        seen, noise = dbz[0] >= CLUTTER_DBZ, linear(radar.noise_dbz)
        is_clutter = seen & (sea > np.maximum(other, noise)) & (wet[0] < noise)
        with np.errstate(divide="ignore"):
            rain_dbz = 10 * np.log10(wet[0])
        is_rain = seen & (rain_dbz >= RAIN_FROM_DBZ)
        yield Scan(start + timedelta(minutes=minute), dbz, is_rain, is_clutter, rain_dbz)
