"""Where a written volume stands, if its source does not say."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from edcm_core.geometry import Position

NO_POSITION = (
    "it does not say where the radar stands: give --site, with its position in the site file"
)
FROM_LIST = "the source gives no position, so that in NOAA's list of NEXRAD sites is written"
STILL_UNPLACED = "the source gives no position, and neither does its copy"


def listed_position(ids: Sequence[str]) -> Position | None:
    """NEXRAD files from before 2008 name their radar, and no more."""
    return next((_nexrad_sites()[one] for one in ids if one in _nexrad_sites()), None)


def as_where(position: Position) -> dict[str, float]:
    values = position.latitude, position.longitude, position.height_m
    return dict(zip(("lat", "lon", "height"), map(float, values), strict=True))


@cache
def _nexrad_sites() -> dict[str, Position]:
    lines = files(__package__).joinpath("nexrad_sites.csv").read_text().splitlines()
    rows = (line.split(",") for line in lines if not line.startswith("#"))
    return {f"PLC:{name}": Position(*(float(x or 0) for x in place)) for name, *place in rows}
