"""The messages of a NEXRAD Level II file: rays of both kinds, and the plan of its cuts.

Up to 2008 a ray is message 1, in a record of fixed size. Since then it is message 31, of any size.
"""

import bz2
import re
import struct
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edcm_io.volumes.readers import checks
from edcm_io.volumes.readers.causes import Unreadable

_VOLUME_HEADER_BYTES, _RECORD_BYTES = 24, 2432
# Every message has 12 bytes of padding, and then a header of 16.
_PADDING_BYTES, _BODY = 12, 28
_HEADER = struct.Struct(">12xHxB8xI")
_OLD_RAY, _PLAN, _MODEL_DATA, _NEW_RAY = 1, 5, 29, 31
# A message of this size gives its true size, in bytes, where others count their segments.
_OVERSIZE = 65535
_BZIP2_START = re.compile(rb"BZh[1-9]1AY&SY")
_DEG_PER_CODE = 360 / 65536
_MOST_BLOCKS = 16


class Packing(NamedTuple):
    """`first_m` is the centre of the first gate. A value is (code - offset) / scale."""

    first_m: int
    gate_m: int
    dtype: str
    scale: float
    offset: float


class Moment(NamedTuple):
    packing: Packing
    codes: NDArray[Any]


class Ray(NamedTuple):
    """`cut` is the number of its sweep in the plan, from 1, and `number` its own in the sweep."""

    kind: int
    time_s: float
    number: int
    azimuth_deg: float
    status: int
    cut: int
    elevation_deg: float
    body: memoryview

    def moments(self) -> dict[str, Moment]:
        """By NEXRAD's names, such as `REF`. One that overruns the ray is left out."""
        layouts = _old_layouts(self.body) if self.kind == _OLD_RAY else _new_layouts(self)
        return {
            name: Moment(packing, np.frombuffer(self.body, packing.dtype, gates, at))
            for name, at, gates, packing in layouts
            if at and gates and at + gates * np.dtype(packing.dtype).itemsize <= len(self.body)
        }

    @property
    def nyquist_ms(self) -> float | None:
        if self.kind == _OLD_RAY:
            return int.from_bytes(self.body[60:62]) / 100
        at = self.blocks().get("RRAD")
        return None if at is None else int.from_bytes(self.body[at + 16 : at + 18]) / 100

    @property
    def place(self) -> tuple[float, float, float] | None:
        """Latitude, longitude and the antenna's height. Message 1 has none."""
        at = self.blocks().get("RVOL")
        if at is None or at + 20 > len(self.body):
            return None
        latitude, longitude, ground_m, tower_m = struct.unpack_from(">ffhH", self.body, at + 8)
        # The airports' radars have given theirs in thousandths of a degree.
        unit = 1000 if abs(latitude) > 90 else 1
        return latitude / unit, longitude / unit, float(ground_m + tower_m)

    def blocks(self) -> dict[str, int]:
        if self.kind == _OLD_RAY:
            return {}
        starts = struct.unpack_from(f">{int.from_bytes(self.body[30:32])}I", self.body, 32)
        return {bytes(self.body[at : at + 4]).decode("latin-1"): at for at in starts if at}


class Messages:
    """A file's `rays` in order, and the elevation that its plan gives each cut, if it has one."""

    def __init__(self, content: bytes) -> None:
        self.rays: list[Ray] = []
        self.planned_deg: dict[int, float] = {}
        self._next_ray: re.Pattern[bytes] | None = None
        for run in _sound_runs(content):
            self._walk(run)

    def _walk(self, run: bytes) -> None:
        at, view = 0, memoryview(run)
        while at + _BODY <= len(run):
            halfwords, kind, long_bytes = _HEADER.unpack_from(run, at)
            size = _PADDING_BYTES + (long_bytes if halfwords == _OVERSIZE else 2 * halfwords)
            if halfwords != _OVERSIZE and kind not in (_NEW_RAY, _MODEL_DATA):
                size = _RECORD_BYTES
            whole = size >= _BODY and at + size <= len(run)
            body = view[at + _BODY : at + size]
            if whole and (ray := _ray(kind, body, new_only=bool(self._next_ray))):
                self.rays.append(ray)
                if kind == _NEW_RAY and not self._next_ray:
                    station = re.escape(bytes(body[:4]))
                    self._next_ray = re.compile(rb"(?=.{15}\x1f.{12}%b)" % station, re.DOTALL)
            elif self._next_ray and not (whole and halfwords == _OVERSIZE):
                # Damage may have changed its kind or its size, so neither is relied on.
                found = self._next_ray.search(run, at + 1)
                size = (found.start() if found else len(run)) - at
            elif whole and kind == _PLAN and not self.planned_deg:
                self.planned_deg = _plan(body)
            elif not whole:
                size = _RECORD_BYTES
            at += size


def _sound_runs(content: bytes) -> Iterator[bytes]:
    """The messages, in as many pieces as damage has left. Most files are in blocks of bzip2."""
    # Each block has its size before it, but one that is wrong would lose all the rest.
    starts = [found.start() for found in _BZIP2_START.finditer(content)]
    if not starts:
        yield content[_VOLUME_HEADER_BYTES:]
    room, run = checks.MAX_FILE_BYTES, []
    for start, end in pairwise([*starts, len(content)]):
        block = bz2.BZ2Decompressor()
        try:
            plain = block.decompress(content[start:end], room + 1)
        except OSError:
            plain = b""
        if (room := room - len(plain)) < 0:
            raise Unreadable(f"it inflates beyond the limit of {checks.MAX_FILE_BYTES >> 20} MiB")
        if block.eof:
            run.append(plain)
        else:
            yield b"".join(run)
            run = []
    yield b"".join(run)


def _ray(kind: int, body: memoryview, *, new_only: bool) -> Ray | None:
    if kind == _NEW_RAY and len(body) >= 32 + 4 * _MOST_BLOCKS:
        ms, day, number, azimuth, status, cut, elevation, blocks = struct.unpack_from(
            ">4xIHHf5xBBxf2xH", body
        )
        if not 0 < blocks <= _MOST_BLOCKS:
            return None
    elif kind == _OLD_RAY and not new_only:
        ms, day, azimuth, number, status, elevation, cut = struct.unpack_from(">IH2x5H", body)
        azimuth, elevation = azimuth * _DEG_PER_CODE, elevation * _DEG_PER_CODE
    else:
        return None
    elevation -= 360 * (elevation > 180)
    if not (0 <= azimuth <= 360 and -10 <= elevation <= 100 and day):
        return None
    # Day 1 is 1 January 1970. The status has a flag in its top bit.
    time_s = (day - 1) * 86_400 + ms / 1000
    return Ray(kind, time_s, number, azimuth % 360, status & 0x7F, cut, elevation, body)


def _plan(body: memoryview) -> dict[int, float]:
    starts = range(22, len(body) - 1, 46)[: int.from_bytes(body[6:8])]
    codes = (int.from_bytes(body[at : at + 2], signed=True) for at in starts)
    return {cut: code * _DEG_PER_CODE for cut, code in enumerate(codes, 1)}


def _old_layouts(body: memoryview) -> Iterator[tuple[str, int, int, Packing]]:
    first_m, fast_first_m, gate_m, fast_gate_m, gates, fast_gates, at, fast_at, resolution = (
        struct.unpack_from(">18xhh4H6xHH2xH", body)
    )
    yield "REF", at, gates, Packing(first_m, gate_m, "u1", 2.0, 66.0)
    scale = 1.0 if resolution == 4 else 2.0
    yield "VEL", fast_at, fast_gates, Packing(fast_first_m, fast_gate_m, "u1", scale, 129.0)


def _new_layouts(ray: Ray) -> Iterator[tuple[str, int, int, Packing]]:
    for name, at in ray.blocks().items():
        if name.startswith("D") and at + 28 <= len(ray.body):
            gates, first_m, gate_m, bits, scale, offset = struct.unpack_from(
                ">8xHhH5xBff", ray.body, at
            )
            if bits in (8, 16) and scale > 0:
                packing = Packing(first_m, gate_m, f">u{bits // 8}", scale, offset)
                yield name[1:].strip(), at + 28, gates, packing
