"""One ODIM volume from files that each hold some of its sweeps or quantities."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import h5py
import numpy as np

from edcm_io.volumes.odim_writer.alike import PACKING, add_placeholder, shape_of
from edcm_io.volumes.odim_writer.copying import copy_into
from edcm_io.volumes.odim_writer.elements import (
    add_group,
    add_numbered,
    members,
    set_attributes,
    set_groups,
    stamp,
    stated,
    stated_time,
)
from edcm_io.volumes.odim_writer.rays import describe_rays_alike
from edcm_io.volumes.readers.hdf5 import HDF5_ERRORS
from edcm_io.volumes.readers.odim import rstart_unit_m
from edcm_io.volumes.scans import QUANTITIES, same_scan

_GATES = ("nrays", "nbins", "rscale", "rstart")
# What a field is called, and how many before it in its sweep are called so too.
_Key = tuple[str, int]


@dataclass
class _Scan:
    """One turn of the antenna on one set of gates, and the datasets that tell of it."""

    elevation_deg: float
    start: datetime | None
    gates: tuple[Any, ...]
    datasets: list[h5py.Group] = field(default_factory=list)
    fields: dict[str, dict[_Key, h5py.Group]] = field(default_factory=dict)

    def take(self, dataset: h5py.Group, quantities: list[h5py.Group]) -> None:
        self.datasets.append(dataset)
        for stem, found in (("data", quantities), ("quality", members(dataset, "quality"))):
            held = self.fields.setdefault(stem, {})
            for one in found:
                namesakes = [other for (name, _), other in held.items() if name == _name(one)]
                if stem == "data" or not any(_same_values(one, other) for other in namesakes):
                    held[_name(one), len(namesakes)] = one

    def holds(self, quantity: str) -> bool:
        return (quantity, 0) in self.fields["data"]


def join(
    target: h5py.File, files: Sequence[h5py.File], time: datetime, judged: Collection[h5py.Group]
) -> dict[h5py.Group, str]:
    """Fill an empty file, sweeps ascending. The first file gives the header; all are changed.

    Of a scan's quantity that comes twice, the `judged` one is taken, or else the first. Gives the
    new place of each quantity that was taken.
    """
    first = files[0]
    hows = [_attributes(file, "how") for file in files]
    shared = {
        name: value
        for name, value in hows[0].items()
        if all(np.array_equal(value, how.get(name, ())) for how in hows)
    }
    what = {name: v for name, v in _attributes(first, "what").items() if name not in PACKING}
    set_attributes(target, dict(first.attrs))
    what |= {"object": "PVOL", **stamp(time)}
    set_groups(target, what=what, where=_attributes(first, "where"), how=shared)
    datasets = []
    for file, how in zip(files, hows, strict=True):
        own = {name: value for name, value in how.items() if name not in shared}
        for dataset in members(file, "dataset"):
            _make_self_contained(dataset, own, _unit_m(file) / _unit_m(first))
            datasets.append(dataset)
    places = _write(target, _scans(datasets, judged))
    describe_rays_alike(target)
    return places


def _make_self_contained(dataset: h5py.Group, how: dict[str, Any], rstart_factor: float) -> None:
    """Write out what a sweep inherits from its file, since it moves to another."""
    _inherit(dataset, "how", how)
    what = _attributes(dataset.file, "what") | _attributes(dataset, "what")
    for data in members(dataset, "data"):
        _inherit(data, "what", {name: what[name] for name in PACKING if name in what})
    if rstart_factor != 1:
        rstart = float(stated(dataset, "rstart", "where", own=True) or 0)
        set_groups(dataset, where={"rstart": rstart * rstart_factor})


def _scans(datasets: list[h5py.Group], judged: Collection[h5py.Group]) -> list[_Scan]:
    """Ascending. Of a split cut, the half with reflectivity comes first."""
    scans: list[_Scan] = []
    holders = {data.parent for data in judged}
    for dataset in sorted(datasets, key=lambda one: one not in holders):
        gates = tuple(stated(dataset, name, "where", own=True) for name in _GATES)
        angle = float(stated(dataset, "elangle", "where"))
        new = _Scan(angle, stated_time(dataset, "start"), gates)
        # A file's own sweeps are different scans, however alike they are stamped.
        same = [
            scan
            for scan in sorted(scans, key=lambda one: abs(one.elevation_deg - angle))
            if same_scan(scan.elevation_deg, scan.start, angle, new.start)
            and all(other.file != dataset.file for other in scan.datasets)
        ]
        wanted = [
            data
            for data in members(dataset, "data")
            if data in judged or not any(scan.holds(_name(data)) for scan in same)
        ]
        if wanted:
            free = (one for one in same if not any(one.holds(_name(data)) for data in wanted))
            scan = next((one for one in free if one.gates == gates), new)
            scans += [new] * (scan is new)
            scan.take(dataset, wanted)
    return sorted(scans, key=lambda one: (one.elevation_deg, not any(map(one.holds, QUANTITIES))))


def _write(target: h5py.File, scans: list[_Scan]) -> dict[h5py.Group, str]:
    models: dict[str, dict[_Key, h5py.Group]] = {"data": {}, "quality": {}}
    for scan in scans:
        for stem, fields in scan.fields.items():
            models[stem] |= {key: one for key, one in fields.items() if key not in models[stem]}
    places = {}
    for scan in scans:
        dataset, source = add_numbered(target, "dataset"), scan.datasets[0]
        copy_into(dataset, source, {one.name for stem in models for one in members(source, stem)})
        for other in scan.datasets[1:]:
            _inherit(dataset, "how", _attributes(other, "how"))
        if time := stated_time(source, "start") or stated_time(source.file):
            _inherit(dataset, "what", stamp(time, "start") | stamp(time, "end"))
        for stem, kinds in models.items():
            for number, (key, model) in enumerate(kinds.items(), 1):
                if (own := scan.fields[stem].get(key)) is None:
                    add_placeholder(dataset, f"{stem}{number}", model, shape_of(source))
                else:
                    copy_into(twin := add_group(dataset, f"{stem}{number}"), own)
                    places[own] = twin.name[1:]
    return places


def _name(field: h5py.Group) -> str:
    quantity = stated(field, "quantity", own=True)
    return str(quantity or "").upper() or str(stated(field, "task", "how", own=True))


def _same_values(one: h5py.Group, other: h5py.Group) -> bool:
    with suppress(*HDF5_ERRORS):
        return np.array_equal(one["data"][()], other["data"][()])
    return False


def _inherit(parent: h5py.Group, group: str, values: dict[str, Any]) -> None:
    own = _attributes(parent, group)
    if missing := {name: value for name, value in values.items() if name not in own}:
        set_groups(parent, **{group: missing})


def _unit_m(file: h5py.File) -> float:
    return rstart_unit_m(stated(file, "Conventions", "."), stated(file, "version"))


def _attributes(parent: h5py.Group, group: str) -> dict[str, Any]:
    return dict(parent[group].attrs) if group in parent else {}
