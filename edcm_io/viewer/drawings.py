"""The only changes that the page can make: marks, and masks as candidates."""

from datetime import UTC
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, NaiveDatetime

from edcm_core.flags import Level
from edcm_io.errors import UsageError
from edcm_io.masks.mark_areas import drawn_gates
from edcm_io.masks.marks import Area, Kind, Mark
from edcm_io.masks.model import Mask
from edcm_io.review.derive import describe
from edcm_io.store.marks import Unreadable
from edcm_io.store.store import Store

Kilometres = Annotated[float, Field(ge=-20_000, le=20_000)]
Corners = Annotated[list[tuple[Kilometres, Kilometres]], Field(min_length=3, max_length=5000)]


class _Drawn(BaseModel):
    model_config = ConfigDict(extra="forbid")


class DrawnMark(_Drawn):
    """Times are UTC. With no outline it covers the whole sweep."""

    kind: Kind
    first: NaiveDatetime
    last: NaiveDatetime
    outlines: list[Corners] = Field([], max_length=100)
    why: str = ""


class Patch(_Drawn):
    level: Literal["core", "fringe", "none"]
    corners: Corners


class DrawnMask(_Drawn):
    """Each patch is laid over those before it, and all of them over the mask `start_from`."""

    patches: list[Patch] = Field(min_length=1, max_length=100)
    start_from: int = Field(0, ge=0, lt=1_000_000)


def marks(store: Store) -> list[dict[str, object]]:
    return [describe_mark(mark) for mark in store.marks.history()]


def describe_mark(mark: Mark | Unreadable) -> dict[str, object]:
    if isinstance(mark, Unreadable):
        return {"id": mark.id, "fault": f"Its file {mark.cause}.", "removed": mark.removed}
    return {
        "id": mark.id,
        "kind": mark.kind,
        "first": f"{mark.first:%Y-%m-%dT%H:%M}",
        "last": f"{mark.last:%Y-%m-%dT%H:%M}",
        "area": mark.area.words,
        "why": mark.why,
        "made": f"{mark.made:%Y-%m-%d}",
        "removed": mark.removed and f"{mark.removed:%Y-%m-%d}",
    }


def add_mark(store: Store, drawn: DrawnMark) -> dict[str, object]:
    area, grid = None, store.site.grid
    if drawn.outlines:
        gates = drawn_gates(drawn.outlines, grid)
        area = Area.of(gates, f"{grid.area_km2(gates):,.0f} km² drawn in the viewer")
    first, last = (time.replace(tzinfo=UTC) for time in (drawn.first, drawn.last))
    return describe_mark(store.marks.add(drawn.kind, first, last, area, drawn.why))


def remove_mark(store: Store, number: int) -> dict[str, object]:
    return {"id": store.marks.remove(number).id}


def masks(store: Store) -> dict[str, object]:
    readable = store.masks.readable(store.masks.versions()).values()
    return {
        "active": store.masks.active_version(),
        "masks": [{"version": mask.version, "words": describe(mask)} for mask in readable],
    }


def add_mask(store: Store, drawn: DrawnMask) -> dict[str, object]:
    site, origin = store.site, "drawn in the viewer"
    hot_spot = np.zeros(site.grid.shape, np.uint8)
    if drawn.start_from:
        hot_spot[:] = store.masks.get(drawn.start_from).hot_spot
        origin += f" over mask {drawn.start_from}"
    for patch in drawn.patches:
        hot_spot[drawn_gates([patch.corners], site.grid)] = Level[patch.level.upper()]
    if not hot_spot.any():
        raise UsageError("the drawing leaves no gate in the mask")
    store.axis.create()
    mask = store.masks.add(Mask(hot_spot, site.grid, site.position, site.name, origin))
    return {"version": mask.version, "words": describe(mask)}
