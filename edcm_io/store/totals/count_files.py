"""Counts and rainfall as single objects, each of which says what it is the sum of.

Days add up to months, and months to totals. Nothing is ever incremented, so nothing counts twice.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Self

import numpy as np

from edcm_core.counts import Counts, DayCounter
from edcm_core.geometry import Grid
from edcm_io.folders import Folder
from edcm_io.site import Site
from edcm_io.store.fingerprint import fingerprint
from edcm_io.store.timesteps import Chunks
from edcm_io.store.totals.rainfall import DaySum, Rainfall
from edcm_io.store.zarr_format import Damaged, checksum, compress, decompress, decompress_first

COUNTED = [field.name for field in fields(Counts)]


@dataclass(frozen=True)
class CountFile:
    """`terms` holds the fingerprint of each file that was added up, by key."""

    counts: Counts
    rainfall: Rainfall
    terms: dict[str, str] = field(default_factory=dict)

    @classmethod
    def zeros(cls, grid: Grid) -> Self:
        return cls(Counts.zeros(grid.shape), Rainfall.zeros(grid.shape))

    def __add__(self, other: Self) -> Self:
        terms = self.terms | other.terms
        return type(self)(self.counts + other.counts, self.rainfall + other.rainfall, terms)

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.terms)


def day_key(day: date) -> str:
    return f"counts/{day:%Y/%m}/{day}.counts"


def count_day(steps: Iterable[Chunks], site: Site, known: CountFile | None = None) -> CountFile:
    """`known` is an earlier count of the same evidence and measurements, under another mask."""
    shape, packing = site.grid.shape, site.encoding
    counter, measured, removed = DayCounter(shape), DaySum(site), DaySum(site)
    for chunks in steps:
        taken = None
        if "removed" in chunks:
            taken = decompress_first(chunks["removed"], packing.dtype, shape)
            removed.add(taken)
        if known:
            continue
        if "evidence" in chunks:
            counter.add(decompress(chunks["evidence"], "uint8", shape))
        # A gate holds rain in only one of the two, so a sum does not depend on the mask.
        measured.add(decompress_first(chunks["DBZH"], packing.dtype, shape))
        if taken is not None:
            measured.add(taken)
    if known:
        return CountFile(known.counts, Rainfall(known.rainfall.measured_nm, removed.nm))
    return CountFile(counter.counts(), Rainfall(measured.nm, removed.nm))


def pack(file: CountFile) -> bytes:
    """A line of JSON, the counts in the narrowest type that holds them, and the rainfall."""
    arrays = np.stack([getattr(file.counts, name) for name in COUNTED])
    dtype = np.min_scalar_type(arrays.max())
    counts = compress(arrays, dtype)
    nm = np.stack([file.rainfall.measured_nm, file.rainfall.removed_nm])
    # A day's figures fit single precision. Like bytes go together, since they compress better so.
    exact = nm.astype("<f4") if not file.terms else nm.astype("<u8")
    header = {
        "arrays": COUNTED,
        "dtype": dtype.name,
        "terms": file.terms,
        "counts_bytes": len(counts),
        "rainfall_dtype": exact.dtype.name,
    }
    planes = exact.view(np.uint8).reshape(-1, exact.itemsize).T
    return json.dumps(header, sort_keys=True).encode() + b"\n" + counts + compress(planes, "uint8")


def read(folder: Folder, key: str, grid: Grid, *, rainfall: bool = True) -> tuple[CountFile, int]:
    """The file, and the checksum of its object. Format 1 has no rainfall, and so gives zeros."""
    content = folder.get(key) or b""
    line, _, body = content.partition(b"\n")
    try:
        header = json.loads(line)
        end = header.get("counts_bytes", len(body))
        arrays = decompress(body[:end], header["dtype"], (len(header["arrays"]), *grid.shape))
        counts = Counts(**dict(zip(header["arrays"], arrays.astype(np.uint32), strict=True)))
        rain = Rainfall.zeros(grid.shape)
        if rainfall and "rainfall_dtype" in header:
            rain = _unpack_rainfall(body[end:], header["rainfall_dtype"], grid)
        return CountFile(counts, rain, dict(header["terms"])), checksum(content)
    except (ValueError, KeyError, TypeError, AttributeError, Damaged):
        raise Damaged(
            f"{folder.url}/{key} is missing or damaged: run `edcm verify`, then `edcm backfill`"
        ) from None


def _unpack_rainfall(chunk: bytes, dtype_name: str, grid: Grid) -> Rainfall:
    dtype = np.dtype(dtype_name).newbyteorder("<")
    planes = decompress(chunk, "uint8", (dtype.itemsize, 2 * grid.rays * grid.gates))
    nm = np.stack(list(planes), axis=-1).view(dtype).astype(np.uint64)
    return Rainfall(*nm.reshape(2, *grid.shape))


def same_counts(one: Counts, other: Counts) -> bool:
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in COUNTED)
