"""A sweep from its deflated chunks. libdeflate is faster than zlib, and stops at their size."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import deflate
import numpy as np
from h5py import h5z
from numpy.typing import NDArray

from edcm_io.volumes.readers.checks import MAX_SWEEP_GATES

Corner = tuple[int, int]

PLAIN_FILTERS = ([h5z.FILTER_DEFLATE], [h5z.FILTER_SHUFFLE, h5z.FILTER_DEFLATE])
_MAX_CHUNKS = 100_000
# Chunks that overhang a sweep's edges can double it each way, and no sound file does more.
_MAX_CHUNKED_GATES = 4 * MAX_SWEEP_GATES


@dataclass(frozen=True)
class Chunking:
    shape: tuple[int, int]
    chunk: tuple[int, int]
    dtype: np.dtype[Any]
    shuffled: bool

    @cached_property
    def count(self) -> int:
        (rays, gates), (chunk_rays, chunk_gates) = self.shape, self.chunk
        return -(-rays // chunk_rays) * -(-gates // chunk_gates)

    @property
    def excess(self) -> str | None:
        """In words, if the chunks are more or larger than is allowed."""
        if self.count <= _MAX_CHUNKS and self.count * math.prod(self.chunk) <= _MAX_CHUNKED_GATES:
            return None
        return (
            f"{self.count} chunks of {self.chunk[0]} by {self.chunk[1]} gates; "
            f"the limit is {_MAX_CHUNKS} chunks, of {_MAX_CHUNKED_GATES} gates together"
        )

    @cached_property
    def chunk_bytes(self) -> int:
        return math.prod(self.chunk) * self.dtype.itemsize

    @cached_property
    def most_packed_bytes(self) -> int:
        return 2 * self.chunk_bytes + 1024

    def inflate(self, packed_at: Callable[[Corner], Any]) -> NDArray[Any]:
        """Raises ValueError for a damaged chunk."""
        if self.chunk == self.shape:
            return self._tile(packed_at((0, 0)))
        (rays, gates), (chunk_rays, chunk_gates) = self.shape, self.chunk
        corners = range(0, rays, chunk_rays), range(0, gates, chunk_gates)
        values = np.empty(self.shape, self.dtype)
        for ray, gate in itertools.product(*corners):
            tile = self._tile(packed_at((ray, gate)))
            inside = tile[: rays - ray, : gates - gate]
            values[ray : ray + chunk_rays, gate : gate + chunk_gates] = inside
        return values

    def _tile(self, packed: bytes) -> NDArray[Any]:
        try:
            octets = np.frombuffer(deflate.zlib_decompress(packed, self.chunk_bytes), np.uint8)
        except deflate.DeflateError as error:
            raise ValueError("a chunk is damaged") from error
        if octets.size != self.chunk_bytes:
            raise ValueError("a chunk is short")
        if self.shuffled:
            octets = octets.reshape(self.dtype.itemsize, -1).T.flatten()
        return np.ndarray(self.chunk, self.dtype, octets)
