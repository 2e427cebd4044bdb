"""The answer to a click on a gate."""

import math
from dataclasses import asdict
from datetime import date

from edcm_core.flags import Clutter, is_removed
from edcm_io.masks.geodesy import to_lonlat
from edcm_io.pictures.fates import FATES
from edcm_io.review.replay import replay
from edcm_io.review.why import GateStory, Reading, gate_story
from edcm_io.store.store import Store
from edcm_io.viewer.days import readable_marks
from edcm_io.viewer.drawings import describe_mark


def why(store: Store, day: date, slot: int, ray: int, gate: int) -> dict[str, object]:
    case, site = replay(store, day, slot), store.site
    marks, faults = readable_marks(store)
    story = gate_story(case, None if faults else marks, ray, gate)
    azimuth_deg, range_m = site.grid.azimuth_deg[ray], site.grid.range_m[gate]
    longitude, latitude = map(float, to_lonlat(site.position, azimuth_deg, range_m))
    return {
        "place": f"{azimuth_deg % 360:.1f}°, {range_m / 1000:.1f} km",
        "coordinates": f"{latitude:.3f}, {(longitude + 180) % 360 - 180:.3f}",
        "verdict": _verdict(story),
        "has_echo": any(math.isfinite(lowest.dbz) for lowest in story.readings[:1]),
        "removed": bool(is_removed(story.code)),
        "readings": [asdict(one) | {"dbz": _value(one)} for one in story.readings],
        "velocity_ms": story.velocity_ms,
        "method": asdict(story.method) if story.method else None,
        "marks": [describe_mark(mark) for mark in story.marks],
        "notes": [*story.notes, *faults],
    }


def _verdict(story: GateStory) -> str:
    lowest = story.readings[:1]
    if story.code == Clutter.KEPT and lowest and not math.isfinite(lowest[0].dbz):
        return _value(lowest[0]).capitalize()
    return FATES[story.code][0].capitalize()


def _value(reading: Reading) -> str:
    if math.isfinite(reading.dbz):
        return f"{reading.dbz:.1f} dBZ".replace("-", "\N{MINUS SIGN}")
    return "not measured" if math.isnan(reading.dbz) else "no echo"
