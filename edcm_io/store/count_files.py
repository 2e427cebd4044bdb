"""Counts as single objects, each of which says what it is the sum of.

Days add up to months, and months to totals. Nothing is ever incremented, so nothing counts twice.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import date

import numpy as np

from edcm_core.counts import Counts, DayCounter
from edcm_core.geometry import Grid
from edcm_io.folders import Folder
from edcm_io.store.fingerprint import fingerprint
from edcm_io.store.zarr_format import Damaged, checksum, compress, decompress

COUNTED = [field.name for field in fields(Counts)]


@dataclass(frozen=True)
class CountFile:
    """`terms` holds the fingerprint of each part that was added up, by key."""

    counts: Counts
    terms: dict[str, str]

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.terms)


def day_key(day: date) -> str:
    return f"counts/{day:%Y/%m}/{day}.counts"


def count_day(evidence_chunks: Iterable[bytes], grid: Grid) -> CountFile:
    counter = DayCounter(grid.shape)
    for chunk in evidence_chunks:
        counter.add(decompress(chunk, "uint8", grid.shape))
    return CountFile(counter.counts(), {})


def pack(part: CountFile) -> bytes:
    """A line of JSON, then the arrays in the narrowest type that holds them."""
    arrays = np.stack([getattr(part.counts, name) for name in COUNTED])
    dtype = np.min_scalar_type(arrays.max())
    header = {"arrays": COUNTED, "dtype": dtype.name, "terms": part.terms}
    return json.dumps(header, sort_keys=True).encode() + b"\n" + compress(arrays, dtype)


def read(folder: Folder, key: str, grid: Grid) -> tuple[CountFile, int]:
    """The part, and the checksum of its object."""
    content = folder.get(key) or b""
    line, _, chunk = content.partition(b"\n")
    try:
        header = json.loads(line)
        arrays = decompress(chunk, header["dtype"], (len(header["arrays"]), *grid.shape))
        counts = Counts(**dict(zip(header["arrays"], arrays.astype(np.uint32), strict=True)))
        return CountFile(counts, dict(header["terms"])), checksum(content)
    except (ValueError, KeyError, TypeError, Damaged):
        raise Damaged(
            f"{folder.url}/{key} is missing or damaged: run `edcm verify`, then `edcm backfill`"
        ) from None


def same(one: Counts, other: Counts) -> bool:
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in COUNTED)
