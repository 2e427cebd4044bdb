"""Whether two files, masks or stores are of the same radar."""

from collections.abc import Iterable

from edcm_core.geometry import Position

# Headers round positions, and antennas get moved to the next tower.
SAME_PLACE_M = 2000.0
# WMO numbers and place names change more often than NOD and RAD, so they decide last.
_KINDS_BY_TRUST = ({"nod", "rad"}, {"wmo", "wigos", "plc"})


def same_ids(ours: Iterable[str], theirs: Iterable[str]) -> bool | None:
    """Compare names such as `NOD:dkste`. None if the two have no kind of name in common."""
    one, other = ({tuple(name.casefold().split(":", 1)) for name in ids} for ids in (ours, theirs))
    shared = {name[0] for name in one} & {name[0] for name in other}
    for kinds in _KINDS_BY_TRUST:
        if kinds & shared:
            return any(name[0] in kinds for name in one & other)
    return None


def same_place(one: Position | None, other: Position | None) -> bool:
    """An unknown position may be anywhere."""
    return one is None or other is None or one.distance_m(other) <= SAME_PLACE_M
