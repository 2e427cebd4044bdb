"""What an ODIM file holds, so that a fuller one is never replaced by a thinner."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from edcm_io.volumes.odim_writer.alike import PLACEHOLDER
from edcm_io.volumes.readers import hdf5
from edcm_io.volumes.scans import QUANTITIES
from edcm_io.volumes.stack import NOMINAL_TOLERANCE_DEG

# The number of gates varies a little from one volume to the next.
_AS_MANY_GATES = 0.9


class Field(NamedTuple):
    elevation_deg: float
    quantity: str
    gates: int

    def __str__(self) -> str:
        return f"{self.quantity} at {self.elevation_deg:.1f} degrees"


def fields_in(content: bytes) -> list[Field]:
    """Each quantity of each sweep, without the placeholders."""
    with hdf5.open_root(content) as root:
        return [one for name in root.numbered("dataset") for one in _fields(root.group(name))]


def lacking(new: Sequence[Field], old: Sequence[Field]) -> list[Field]:
    """Those of `old` that have no counterpart in `new`. A better kind of reflectivity is one."""
    spare, lost = list(new), list(old)
    for better in (False, True):
        for field in sorted(lost):
            if found := [one for one in spare if _stands_for(one, field, better=better)]:
                spare.remove(min(found, key=lambda one: (one.elevation_deg, one.gates)))
                lost.remove(field)
    return lost


def _fields(dataset: hdf5.Group) -> Iterator[Field]:
    where = dataset.group("where")
    elevation_deg = where.number("elangle") or 0.0
    gates = (where.number("nrays") or 0) * (where.number("nbins") or 0)
    for data in map(dataset.group, dataset.numbered("data")):
        if data.group("how").text("task") != PLACEHOLDER:
            quantity = data.group("what").text("quantity") or dataset.group("what").text("quantity")
            yield Field(elevation_deg, (quantity or "").upper(), int(gates))


def _stands_for(new: Field, old: Field, *, better: bool) -> bool:
    kinds = [old.quantity]
    if better and old.quantity in QUANTITIES:
        kinds += QUANTITIES[: QUANTITIES.index(old.quantity)]
    near = abs(new.elevation_deg - old.elevation_deg) <= NOMINAL_TOLERANCE_DEG
    return near and new.quantity in kinds and new.gates >= _AS_MANY_GATES * old.gates
