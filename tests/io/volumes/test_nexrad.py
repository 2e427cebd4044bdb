"""NEXRAD Level II of today, made ray by ray. Every gate of cut n has the code 100 + n."""

import bz2
import struct
from datetime import timedelta
from functools import cache
from itertools import accumulate

import numpy as np
import pytest

from edcm_io.errors import BadVolume
from edcm_io.volumes.readers import read_volume
from tests.odim_files import NOON

DAY = int(NOON.timestamp()) // 86_400 + 1
PLAN = (0.5, 0.5, 0.9, 1.3, 1.8, 2.4, 3.1)
DOPPLER, RAYS = 1, 90
WHOLE = {0.5: 0, 0.9: 2, 1.3: 3, 1.8: 4, 2.4: 5, 3.1: 6}


def message(kind, body):
    return struct.pack(">12xHBB12x", 8 + len(body) // 2, 8, kind) + body


def record(kind, body):
    return message(kind, body).ljust(2432, b"\0")


def moment(name, codes, offset):
    return name + struct.pack(">4xHhH5xBff", len(codes), 2125, 250, 8, 2, offset) + codes


@cache
def ray(cut, number, elevation_deg=None, nyquist_ms=25):
    blocks = [
        b"RVOL" + struct.pack(">4xffhH24x", 30.25, -89.75, 7, 20),
        b"RRAD" + struct.pack(">12xh10x", 100 * nyquist_ms),
        moment(b"DREF", bytes([100 + cut]) * (20 if cut == DOPPLER else 40), 66),
        *[moment(b"DVEL", bytes([149]) * 20, 129)] * (cut == DOPPLER),
    ]
    starts = list(accumulate(map(len, blocks), initial=72))[:-1]
    status = {0: 0, RAYS - 1: 2}.get(number, 1)
    time_ms = 43_200_000 + 20_000 * cut + 200 * number
    elevation_deg = elevation_deg or PLAN[cut] + 0.3 * (number == 0)
    head = struct.pack(
        ">4sIHHf5xBBxf2xH10I",
        *(b"KLIX", time_ms, DAY, number + 1, 4 * number + 2, status, cut + 1, elevation_deg),
        *(len(blocks), *starts, *[0] * (10 - len(starts))),
    )
    return message(31, head + b"".join(blocks))


def blocks_of(cuts=tuple(range(7)), **options):
    """Three to a cut."""
    thirds = np.arange(RAYS).reshape(3, -1).tolist()
    return [[ray(cut, n, **options) for n in third] for cut in cuts for third in thirds]


def level2(blocks, packed=True):
    cuts = b"".join(struct.pack(">H44x", round(angle * 65536 / 360)) for angle in PLAN)
    metadata = [bytes(2432), record(5, struct.pack(">6xH14x", len(PLAN)) + cuts)]
    parts = [b"".join(block) for block in (metadata, *blocks)]
    if packed:
        parts = [len(one).to_bytes(4) + one for one in (bz2.compress(part, 1) for part in parts)]
    return b"AR2V0006.001" + bytes(8) + b"KLIX" + b"".join(parts)


def found(content):
    """Each sweep's cut by its elevation, and the rays of those that lack some."""
    sweeps = read_volume("v", content, sweeps=9).sweeps
    cuts = {round(s.elevation_deg, 1): int(s.codes.max()) - 100 for s in sweeps}
    return cuts, {round(s.elevation_deg, 1): len(s.codes) for s in sweeps if len(s.codes) != RAYS}


@pytest.mark.parametrize("packed", [True, False])
def test_a_whole_volume_has_its_times_its_place_and_the_split_cut_s_velocity(packed):
    volume = read_volume("v", level2(blocks_of(), packed))
    assert found(level2(blocks_of(), packed)) == (WHOLE, {})
    assert (volume.time, volume.ids, volume.warnings) == (NOON, ("PLC:KLIX",), ())
    assert (volume.position.latitude, volume.position.height_m) == (30.25, 27)
    second = volume.sweeps[1]
    assert (second.start - NOON, second.end - NOON) == (timedelta(0, 40), timedelta(0, 57))
    assert (second.start_m, second.gate_m, second.dbz[0, 0]) == (2000, 250, 18)
    assert [np.unique(sweep.dbz).tolist() for sweep in volume.velocities] == [[10]]
    assert not read_volume("v", level2(blocks_of(nyquist_ms=8), packed)).velocities


def test_elevations_are_the_rays_own():
    assert found(level2(blocks_of([0, 1, 3, 5, 6]))) == ({0.5: 0, 1.3: 3, 2.4: 5, 3.1: 6}, {})
    off_plan = blocks_of([0, 1, 2]) + blocks_of([3], elevation_deg=1.6)
    assert found(level2(off_plan)) == ({0.5: 0, 0.9: 2, 1.6: 3}, {})


@pytest.mark.parametrize("packed", [True, False])
@pytest.mark.parametrize("place", [(0, 0), (4, 15), (5, 30), (20, 30)])
@pytest.mark.parametrize(
    "other",
    [
        struct.pack(">12xHBB8xI", 65535, 8, 29, 16 + 70_001) + ray(3, 5).ljust(70_001, b"\1"),
        message(29, bytes(5000)),
        record(2, bytes(80)),
        record(202, b""),
    ],
    ids=["oversize", "model data", "status", "unknown"],
)
def test_any_other_message_is_stepped_over(other, place, packed):
    blocks = blocks_of()
    blocks[place[0]].insert(place[1], other)
    assert found(level2(blocks, packed)) == (WHOLE, {})


@pytest.mark.parametrize("block", [15, 16, 17])
def test_a_lost_damaged_or_doubled_block_costs_only_its_own_rays(block):
    blocks, content = blocks_of(), bytearray(level2(blocks_of()))
    at = len(level2(blocks[:block]))
    content[at : at + 4], content[at + 15] = bytes(4), content[at + 15] ^ 1
    for source in (bytes(content), level2(blocks[:block] + blocks[block + 1 :])):
        assert found(source) == (WHOLE, {2.4: 60})
        assert "rays are lost" in read_volume("v", source).warnings[0]
    assert found(level2(blocks[: block + 1] + blocks[block:])) == (WHOLE, {})


@pytest.mark.parametrize("at", [12, 13, 15, 28 + 12, 28 + 22, 28 + 30, 28 + 40])
def test_a_damaged_ray_costs_no_other_cut(at):
    blocks = blocks_of()
    blocks[16][7] = blocks[16][7][:at] + b"\x7f" + blocks[16][7][at + 1 :]
    cuts, short = found(level2(blocks, packed=False))
    assert (cuts, list(short)) in ((WHOLE, [2.4]), (WHOLE, []))


def test_a_file_that_is_cut_short_is_read_if_it_can_be_judged():
    assert found(level2(blocks_of()[:17])[:-20])[1] == {2.4: 30}
    with pytest.raises(BadVolume, match="it is truncated"):
        read_volume("v", level2(blocks_of()[:11]))
