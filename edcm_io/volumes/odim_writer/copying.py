"""Copying groups from one HDF5 file to another."""

from collections.abc import Container

import h5py

from edcm_io.volumes.odim_writer.elements import add_group, set_attributes


def copy_into(target: h5py.HLObject, source: h5py.HLObject, without: Container[str] = ()) -> None:
    """HDF5's own copy spoils groups from files with 4-byte addresses, which BALTRAD writes."""
    values = source.attrs.items()
    set_attributes(target, {k: v for k, v in values if not isinstance(v, h5py.Reference)})
    if isinstance(source, h5py.Group):
        for name, member in source.items():
            if member.name not in without:
                is_group = isinstance(member, h5py.Group)
                twin = add_group(target, name) if is_group else _twin(member, target, name)
                copy_into(twin, member)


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
