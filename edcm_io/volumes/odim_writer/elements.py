"""The pieces of an ODIM file, in the types that the standard asks for."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import deflate
import h5py
import numpy as np
from numpy.typing import NDArray

from edcm_io.volumes.readers.checks import identifiers

_DEFLATE_LEVEL = 4
_REQUIRED_IDS = ("NOD:", "RAD:", "WMO:", "WIGOS:")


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
    layout = {"chunks": values.shape, "compression": "gzip", "compression_opts": _DEFLATE_LEVEL}
    data = group.create_dataset("data", values.shape, values.dtype, **layout)
    write_image(data, values)
    if values.dtype == np.uint8:
        set_attributes(data, {"CLASS": "IMAGE", "IMAGE_VERSION": "1.2"})


def write_image(data: h5py.Dataset, values: NDArray[Any]) -> None:
    """Deflating takes most of the time that a volume takes, and libdeflate is the faster."""
    layout = data.id.get_create_plist()
    filters = [layout.get_filter(i)[0] for i in range(layout.get_nfilters())]
    if filters != [h5py.h5z.FILTER_DEFLATE] or data.chunks != values.shape:
        data[...] = values
        return
    stored = np.ascontiguousarray(values, data.dtype)
    data.id.write_direct_chunk((0, 0), bytes(deflate.zlib_compress(stored, _DEFLATE_LEVEL)))


def source_with(source: str, ids: Sequence[str]) -> str:
    """`what/source`, led by the radar's identifiers if it has none that the standard accepts."""
    parts = [part.strip() for part in re.split("[,;]", source)]
    if any(one.startswith(_REQUIRED_IDS) for one in identifiers(parts)):
        return source
    known = identifiers(ids)
    kinds = [[one for one in known if one.startswith(kind)] for kind in _REQUIRED_IDS]
    # Where a kind has a past and a present value, nothing says which is which.
    added = [one[0] for one in kinds if len(one) == 1] or [one[0] for one in kinds if one]
    stated = [part for part in parts if part and not part.startswith(_REQUIRED_IDS)]
    return ",".join(added + stated) if added else source


def _numbers(parent: h5py.Group, stem: str) -> list[str]:
    names = (name for name in parent if isinstance(name, str) and name.startswith(stem))
    return [name[len(stem) :] for name in names if name[len(stem) :].isdecimal()]
