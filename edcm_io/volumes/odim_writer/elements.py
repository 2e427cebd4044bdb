"""The pieces of an ODIM file, in the types that the standard asks for."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray


def set_attributes(target: h5py.HLObject, values: Mapping[str, Any]) -> None:
    """Strings are fixed-length and null-terminated, and numbers 64-bit."""
    for name, value in values.items():
        if isinstance(value, str | bytes):
            text = value.encode(errors="replace") if isinstance(value, str) else bytes(value)
            kind = h5py.h5t.C_S1.copy()
            kind.set_size(len(text) + 1)
            target.attrs.create(name, text, dtype=h5py.Datatype(kind))
        else:
            wide = {"i": np.int64, "u": np.int64, "f": np.float64}.get(np.asarray(value).dtype.kind)
            target.attrs[name] = np.asarray(value, wide) if wide else value


def set_groups(parent: h5py.Group, **groups: Mapping[str, Any]) -> None:
    """Set attributes of a group's `what`, `where` and `how`."""
    for name, values in groups.items():
        set_attributes(parent.require_group(name), values)


def add_numbered(parent: h5py.Group, stem: str) -> h5py.Group:
    """A new group, numbered after those that are there."""
    return parent.create_group(f"{stem}{max(map(int, _numbers(parent, stem)), default=0) + 1}")


def members(parent: h5py.Group, stem: str) -> list[h5py.Group]:
    return [parent[stem + number] for number in sorted(_numbers(parent, stem), key=int)]


def add_image(group: h5py.Group, values: NDArray[Any]) -> None:
    data = group.create_dataset("data", data=values, chunks=values.shape, compression="gzip")
    if values.dtype == np.uint8:
        set_attributes(data, {"CLASS": "IMAGE", "IMAGE_VERSION": "1.2"})


def _numbers(parent: h5py.Group, stem: str) -> list[str]:
    names = (name for name in parent if isinstance(name, str) and name.startswith(stem))
    return [name[len(stem) :] for name in names if name[len(stem) :].isdecimal()]
