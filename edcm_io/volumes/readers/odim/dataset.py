"""One `dataset` group of an ODIM file, opened no further than it is asked about."""

from collections.abc import Sequence
from functools import cached_property

from edcm_io.volumes.readers import checks
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.hdf5 import HDF5_ERRORS, Group

# No weather radar has shorter gates: such a figure is in kilometres.
_SHORTEST_GATE_M = 5
_CLEANED_TASK = "edcm.clutter"


class Dataset:
    def __init__(self, dataset: Group) -> None:
        self.root = dataset
        self.where = dataset.group("where")
        self.elevation_deg = checks.checked_elevation(dataset.path, self.where.need("elangle"))
        # The `data` and `what` groups of each quantity, as far as they have been looked at.
        self.fields: dict[str, tuple[Group, Group]] = {}
        self._unopened: list[str] | None = None
        self._damage: Exception | None = None

    @cached_property
    def what(self) -> Group:
        return self.root.group("what")

    def best(self, wanted: Sequence[str]) -> str | None:
        self._look_for(wanted[0])
        # The group that cannot be named may be the very one that is wanted.
        if self._damage and wanted[0] not in self.fields:
            raise self._damage
        return next((quantity for quantity in wanted if quantity in self.fields), None)

    def names(self) -> list[str]:
        self._look_for(None)
        return list(self.fields)

    def _look_for(self, quantity: str | None) -> None:
        if self._unopened is None:
            self._unopened = self.root.numbered("data")
        while self._unopened and quantity not in self.fields:
            try:
                data = self.root.group(self._unopened.pop(0))
                what = data.group("what")
                name = what.text("quantity") or self.what.text("quantity") or ""
            except (Unreadable, *HDF5_ERRORS) as error:
                self._damage = error
            else:
                self.fields.setdefault(name.upper(), (data, what))

    def cleaned(self) -> bool:
        hows = (self.root.group(name).group("how") for name in self.root.numbered("quality"))
        return any(how.text("task") == _CLEANED_TASK for how in hows)

    def gate_m(self) -> float:
        rscale = self.where.need("rscale")
        return rscale * 1000 if 0 < rscale < _SHORTEST_GATE_M else rscale

    def reach_m(self) -> float:
        return self.gate_m() * (self.where.number("nbins") or 0)
