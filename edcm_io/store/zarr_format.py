"""Zarr v3 objects as bytes.

zarr writes the metadata. Chunks and shards are put together here, so that workers can compress
them, a rewrite can copy them untouched, and each lands in one atomic write.
"""

import json
import math
import threading
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

import google_crc32c
import numpy as np
import zstandard
from numpy.typing import ArrayLike, DTypeLike, NDArray

from edcm_core.geometry import Grid, Position
from edcm_io.errors import EdcmError
from edcm_io.version import VERSION

METADATA = "zarr.json"
_LEVEL = 1
_ABSENT = 2**64 - 1
_LARGEST_CHUNK = 1 << 30


class Damaged(EdcmError):
    """Something in the store is not as it was written."""


@dataclass(frozen=True, eq=False)
class Variable:
    """An array that is chunked along its first dimension alone; `chunk` 0 is all of it."""

    name: str
    dims: tuple[str, ...]
    dtype: str
    attrs: dict[str, Any]
    fill: Any = 0
    chunk: int = 0
    shard: int = 0
    values: NDArray[Any] | None = field(default=None, repr=False)
    separator: Literal["/", "."] = "/"

    def key(self, index: int = 0) -> str:
        return f"{self.name}/c/{index}" + "/0" * (len(self.dims) - 1)


def grid_coordinates(grid: Grid) -> list[Variable]:
    azimuth = {"long_name": "bearing of the ray's centre from true north", "units": "degrees"}
    distance = {"long_name": "range to the gate's centre", "units": "m"}
    return [
        Variable("azimuth", ("azimuth",), "float64", azimuth, math.nan, values=grid.azimuth_deg),
        Variable("range", ("range",), "float64", distance, math.nan, values=grid.range_m),
    ]


def position_coordinates(at: Position) -> list[Variable]:
    def scalar(name: str, units: str, value: float) -> Variable:
        attrs = {"standard_name": name, "long_name": f"{name} of the antenna", "units": units}
        return Variable(name, (), "float64", attrs, math.nan, values=np.array(value))

    return [
        scalar("latitude", "degrees_north", at.latitude),
        scalar("longitude", "degrees_east", at.longitude),
        scalar("altitude", "m", at.height_m),
    ]


def group_attributes(title: str, format_version: int, site: str, at: Position) -> dict[str, Any]:
    return {
        "Conventions": "CF-1.11",
        "title": title,
        "format_version": format_version,
        "site": site,
        "latitude": at.latitude,
        "longitude": at.longitude,
        "height_m": at.height_m,
        "history": f"written by edcm {VERSION}",
        "references": "R. S. Gill, DMI Scientific Report 07-01",
    }


def group_objects(
    variables: Sequence[Variable], sizes: Mapping[str, int], attrs: dict[str, Any]
) -> dict[str, bytes]:
    """A group's metadata and given values by key, in the order to write them: the root last."""
    import zarr
    from zarr.codecs import ZstdCodec

    objects: dict[str, Any] = {}
    group = zarr.create_group(objects, attributes=attrs)
    scalars = " ".join(variable.name for variable in variables if not variable.dims)
    for variable in variables:
        is_data = variable.values is None
        shape = tuple(sizes[dim] for dim in variable.dims)
        array = group.create_array(
            variable.name,
            shape=shape,
            dtype=variable.dtype,
            chunks=(variable.chunk or shape[0], *shape[1:]) if shape else (),
            chunk_key_encoding={"name": "default", "separator": variable.separator},
            shards=(variable.shard, *shape[1:]) if variable.shard else None,
            compressors=ZstdCodec(level=_LEVEL, checksum=True),
            fill_value=variable.fill,
            dimension_names=variable.dims,
            attributes=variable.attrs | ({"coordinates": scalars} if scalars and is_data else {}),
            config={"write_empty_chunks": True},
        )
        if variable.values is not None:
            array[...] = variable.values
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(objects)
    order = sorted(objects, key=lambda key: (key == METADATA, key.endswith(METADATA), key))
    return {key: objects[key].to_bytes() for key in order}


def attributes_of(metadata: bytes, where: str) -> dict[str, Any]:
    try:
        return dict(json.loads(metadata)["attributes"])
    except (ValueError, KeyError, TypeError):
        raise Damaged(f"{where}: not Zarr metadata") from None


class _Codec(threading.local):
    """zstd's contexts are slow to make, and cannot be shared between threads."""

    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(_LEVEL, write_checksum=True).compress
        decompressor = zstandard.ZstdDecompressor()
        self.decompress, self.stream_reader = decompressor.decompress, decompressor.stream_reader


_codec = _Codec()


def compress(values: ArrayLike, dtype: DTypeLike) -> bytes:
    little = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<"))
    return _codec.compress(little.data)


@cache
def compressed_zeros(shape: tuple[int, ...]) -> bytes:
    return compress(np.zeros(shape, np.uint8), np.uint8)


def inflate(chunk: bytes | None) -> bytes:
    with suppress(zstandard.ZstdError):
        # A flipped bit in the header could claim any size.
        if chunk and zstandard.frame_content_size(chunk) <= _LARGEST_CHUNK:
            return _codec.decompress(chunk, _LARGEST_CHUNK)
    raise Damaged("a chunk is missing or cannot be decoded")


def decompress(chunk: bytes | None, dtype: DTypeLike, shape: tuple[int, ...]) -> NDArray[Any]:
    little = np.dtype(dtype).newbyteorder("<")
    raw = inflate(chunk)
    if len(raw) != little.itemsize * math.prod(shape):
        raise Damaged("a chunk has the wrong size")
    return np.frombuffer(raw, little).reshape(shape)


def decompress_first(chunk: bytes, dtype: DTypeLike, shape: tuple[int, ...]) -> NDArray[Any]:
    """The first layer of a chunk that is known to be sound, without the cost of the others."""
    layer = np.empty(shape, np.dtype(dtype).newbyteorder("<"))
    with suppress(zstandard.ZstdError), _codec.stream_reader(chunk) as reader:
        if reader.readinto(layer.data.cast("B")) == layer.nbytes:
            return layer
    raise Damaged("a chunk cannot be decoded")


def checksum(content: bytes) -> int:
    return int(google_crc32c.value(content))


def pack_shard(chunks: Mapping[int, bytes], slots: int) -> bytes:
    """Chunks by slot as one object of Zarr's `sharding_indexed` codec."""
    index = np.full((slots, 2), _ABSENT, "<u8")
    order = sorted(chunks)
    offset = 0
    for slot in order:
        index[slot] = offset, len(chunks[slot])
        offset += len(chunks[slot])
    table = index.tobytes()
    return b"".join([*map(chunks.__getitem__, order), table, checksum(table).to_bytes(4, "little")])


def unpack_shard(shard: bytes | None, slots: int) -> dict[int, bytes]:
    table = (shard or b"")[-(16 * slots + 4) : -4]
    if not shard or len(table) != 16 * slots or checksum(table).to_bytes(4, "little") != shard[-4:]:
        raise Damaged("a shard is missing, or its index is damaged")
    index = np.frombuffer(table, "<u8").reshape(slots, 2).tolist()
    return {slot: shard[at : at + size] for slot, (at, size) in enumerate(index) if at != _ABSENT}
