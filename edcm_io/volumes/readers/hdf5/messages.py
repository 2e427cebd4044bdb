"""What HDF5's messages say of types, shapes and filters. A radar repeats them for years."""

import struct
from functools import lru_cache

import numpy as np

from edcm_io.volumes.readers.hdf5.chunks import PLAIN_FILTERS, Chunking

INTEGERS = {1: "B", 2: "H", 4: "I", 8: "Q"}
# What a datatype message says of an IEEE number, after its byte order.
_FLOATS = {
    bytes.fromhex("1f00 04000000 0000 2000 17 08 00 17 7f000000"): "f",
    bytes.fromhex("3f00 08000000 0000 4000 34 0b 00 34 ff030000"): "d",
}
_INTEGER, _FLOAT, _STRING = 0x10, 0x11, 0x13


@lru_cache(maxsize=256)
def attribute_form(datatype: bytes, dataspace: bytes, width: int) -> struct.Struct | None:
    """How to unpack an attribute, if it is one plain value."""
    shape = _shape(dataspace, width)
    if len(datatype) < 8 or shape is None or set(shape) - {1}:
        return None
    kind, size = struct.unpack_from("<B3xI", datatype)
    form = f"{size}s" if kind == _STRING and size < 1024 else _number(datatype)
    return struct.Struct(form) if form else None


@lru_cache(maxsize=64)
def chunking(
    dataspace: bytes, datatype: bytes, pipeline: bytes, sizes: bytes, width: int
) -> Chunking | None:
    """If the dataset is a sweep of plain numbers, deflated."""
    shape, number, filters = _shape(dataspace, width), _number(datatype), _filters(pipeline)
    rays, gates, value_bytes = struct.unpack("<3I", sizes)
    if not (shape and len(shape) == 2 and number and filters in PLAIN_FILTERS and rays and gates):
        return None
    form = Chunking((shape[0], shape[1]), (rays, gates), np.dtype(number), len(filters) == 2)
    return form if not form.excess and value_bytes == form.dtype.itemsize else None


def _shape(dataspace: bytes, width: int) -> tuple[int, ...] | None:
    if len(dataspace) < 8 or dataspace[0] != 1 or len(dataspace) < 8 + dataspace[1] * width:
        return None
    return struct.unpack_from(f"<{dataspace[1]}{INTEGERS[width]}", dataspace, 8)


def _number(datatype: bytes) -> str | None:
    """Its type, as both `struct` and NumPy write it."""
    kind, bits, size = struct.unpack_from("<BB2xI", datatype)
    order = ">" if bits & 1 else "<"
    if kind == _FLOAT and bits & ~1 == 0x20 and (letter := _FLOATS.get(datatype[2:20])):
        return order + letter
    if kind == _INTEGER and size in INTEGERS and datatype[8:12] == struct.pack("<HH", 0, 8 * size):
        return order + (INTEGERS[size].lower() if bits & 8 else INTEGERS[size])
    return None


def _filters(pipeline: bytes) -> list[int]:
    version, count = struct.unpack_from("<BB", pipeline)
    filters, at = [], 8
    for _ in range(count if version == 1 else 0):
        number, name_size, _, values = struct.unpack_from("<4H", pipeline, at)
        filters.append(number)
        at += 8 + name_size + (4 * values + 7 & -8)
    return filters
