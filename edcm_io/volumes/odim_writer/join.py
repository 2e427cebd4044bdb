"""One ODIM volume from files that each hold some of its sweeps or quantities."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import h5py
import numpy as np

from edcm_io.volumes.odim_writer.elements import add_numbered, members, set_attributes, set_groups
from edcm_io.volumes.odim_writer.fresh import stamp
from edcm_io.volumes.readers.odim import rstart_unit_m

_PACKING = ("quantity", "gain", "offset", "nodata", "undetect")
_SAME_SCAN = {
    "where": ("elangle", "nrays", "nbins", "rscale", "rstart", "a1gate"),
    "what": ("startdate", "starttime"),
}


def join(target: h5py.File, files: Sequence[h5py.File], time: datetime) -> None:
    """Fill an empty file, sweeps ascending. The first file gives the header; all are changed."""
    first = files[0]
    hows = [_attributes(file, "how") for file in files]
    shared = {
        name: value
        for name, value in hows[0].items()
        if all(np.array_equal(value, how.get(name, ())) for how in hows)
    }
    what = {name: v for name, v in _attributes(first, "what").items() if name not in _PACKING}
    set_attributes(target, dict(first.attrs))
    what |= {"object": "PVOL", **stamp(time)}
    set_groups(target, what=what, where=_attributes(first, "where"), how=shared)
    datasets = []
    for file, how in zip(files, hows, strict=True):
        own = {name: value for name, value in how.items() if name not in shared}
        for dataset in members(file, "dataset"):
            _make_self_contained(dataset, own, _unit_m(file) / _unit_m(first))
            datasets.append(dataset)
    by_scan: dict[tuple[Any, ...], list[h5py.Group]] = {}
    for dataset in sorted(datasets, key=lambda one: _value(one, "where", "elangle")):
        _add(target, dataset, by_scan.setdefault(_scan(dataset), []))


def _make_self_contained(dataset: h5py.Group, how: dict[str, Any], rstart_factor: float) -> None:
    """Write out what a sweep inherits from its file, since it moves to another."""
    _inherit(dataset, "how", how)
    what = _attributes(dataset.file, "what") | _attributes(dataset, "what")
    for data in members(dataset, "data"):
        _inherit(data, "what", {name: what[name] for name in _PACKING if name in what})
    if rstart_factor != 1:
        rstart = float(_value(dataset, "where", "rstart") or 0)
        set_groups(dataset, where={"rstart": rstart * rstart_factor})


def _add(target: h5py.File, dataset: h5py.Group, same_scan: list[h5py.Group]) -> None:
    for other in same_scan:
        if not _quantities(other) & _quantities(dataset):
            for stem in ("data", "quality"):
                for member in members(dataset, stem):
                    _copy(member, add_numbered(other, stem))
            _inherit(other, "how", _attributes(dataset, "how"))
            return
    same_scan.append(add_numbered(target, "dataset"))
    _copy(dataset, same_scan[-1])


def _copy(source: h5py.HLObject, target: h5py.HLObject) -> None:
    """HDF5's own copy spoils groups from files with 4-byte addresses, which BALTRAD writes."""
    values = source.attrs.items()
    set_attributes(target, {k: v for k, v in values if not isinstance(v, h5py.Reference)})
    if isinstance(source, h5py.Group):
        for name, member in source.items():
            is_group = isinstance(member, h5py.Group)
            _copy(member, target.create_group(name) if is_group else _twin(member, target, name))


def _twin(source: h5py.Dataset, parent: h5py.Group, name: str) -> h5py.Dataset:
    """Chunks are copied unopened, so that a damaged quantity stops nothing."""
    if source.chunks is None or source.dtype.hasobject:
        return parent.create_dataset(name, data=source[()], dtype=source.dtype)
    old = source.id
    layout = old.get_create_plist()
    layout.set_obj_track_times(False)
    new = h5py.h5d.create(parent.id, name.encode(), old.get_type().copy(), old.get_space(), layout)
    for index in range(old.get_num_chunks()):
        corner = old.get_chunk_info(index).chunk_offset
        skipped, packed = old.read_direct_chunk(corner)
        new.write_direct_chunk(corner, packed, skipped)
    return h5py.Dataset(new)


def _inherit(parent: h5py.Group, group: str, values: dict[str, Any]) -> None:
    own = _attributes(parent, group)
    if missing := {name: value for name, value in values.items() if name not in own}:
        set_groups(parent, **{group: missing})


def _scan(dataset: h5py.Group) -> tuple[Any, ...]:
    return tuple(_value(dataset, g, name) for g, names in _SAME_SCAN.items() for name in names)


def _quantities(dataset: h5py.Group) -> set[Any]:
    return {_value(data, "what", "quantity") for data in members(dataset, "data")}


def _unit_m(file: h5py.File) -> float:
    return rstart_unit_m(_value(file, ".", "Conventions"), _value(file, "what", "version"))


def _attributes(parent: h5py.Group, group: str) -> dict[str, Any]:
    return dict(parent[group].attrs) if group in parent else {}


def _value(parent: h5py.Group, group: str, name: str) -> Any:
    value = parent[group].attrs.get(name) if group in parent else None
    value = None if value is None else np.ravel(value)[:1].tolist()[0]
    return value.decode("latin-1") if isinstance(value, bytes) else value
