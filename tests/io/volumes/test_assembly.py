"""Which files make a volume, tried on descriptions of scan strategies that are in use."""

import random
from collections import defaultdict
from datetime import timedelta
from itertools import permutations

import pytest

from edcm_io.volumes.assembly import Description, assemble
from edcm_io.volumes.scans import ScanNote
from tests.odim_files import NOON


def evenly(step_s, *elevations):
    return [(elevation, step_s * n) for n, elevation in enumerate(elevations)]


# Each has its period (which wanders unless it is whole minutes),
# its first start after the full hour, and the scans of its cycles in turn.
STRATEGIES = {
    "up, then a rest": (300, 130, [evenly(25, 0.5, 1.0, 1.5, 2.5, 4.0)]),
    "up, with no rest, off the clock": (287, 100, [evenly(41, 0.5, 0.9, 1.3, 1.8, 2.4, 4, 8)]),
    "down": (300, 5, [evenly(27, 25, 16, 10, 7.5, 5, 3, 1.8, 0.8, 0.5, 0.3)]),
    "down, then up": (300, 35, [evenly(28, 5.5, 4.5, 3.5, 2.5, 1.5, 0.5, 8, 12, 17, 25)]),
    "interleaved": (300, 0, [evenly(30, 6.5, 4.5, 2.5, 1.0, 0.3, 7.5, 5.5, 3.5, 1.6, 0.6)]),
    "varied": (300, 0, [evenly(60, 8, 3.6, 1.6, 1.0, 0.4), evenly(60, 6, 2.6, 1.6, 1.0, 0.4)]),
    "the lowest twice": (600, 0, [evenly(30, 0.5, 1.0, 1.5, 2.5, 0.5, 4, 8)]),
    "split cuts": (360, 50, [evenly(30, 0.5, 0.5, 0.9, 0.9, 1.3, 1.3, 1.8, 2.4, 4)]),
}
# A file's stamp in seconds, from the start of its cycle and that of its first scan.
STAMPS = {
    "the cycle's": lambda cycle, own: cycle,
    "its own": lambda cycle, own: own,
    "its own minute": lambda cycle, own: own // 60 * 60,
    "the quarter's": lambda cycle, own: cycle // 900 * 900,
}
QUANTITIES = ("DBZH", "VRADH", "RHOHV")


def file(name, stamp_s, scans, quantities=("DBZH",), sound=True, reach_m=240_000):
    """`scans` are pairs of an elevation and a start, which may be None."""
    read = "DBZH" in quantities or "TH" in quantities
    notes = [
        ScanNote(
            elevation,
            None if start is None else start - stamp_s,
            " ".join(quantities if n == 0 else quantities[:read]),
            reach_m * read,
            sound and read,
            n == 0 and "VRADH" in quantities,
        )
        for n, (elevation, start) in enumerate(sorted(scans))
    ]
    return Description(name, NOON + timedelta(seconds=stamp_s), tuple(notes))


def delivery(chance, strategy, stamp, by_sweep, by_quantity, loss=0.15):
    """Eight cycles in files that are named by their cycle: some lost, some doubled, all shaken."""
    period_s, first_s, plans = STRATEGIES[strategy]
    files, began = [], first_s - period_s
    for cycle in range(8):
        began += period_s + (chance.randint(-8, 8) if period_s % 60 else 0)
        scans = [(angle, began + at) for angle, at in plans[cycle % len(plans)]]
        for n, part in enumerate([[scan] for scan in scans] if by_sweep else [scans]):
            for quantities in [(one,) for one in QUANTITIES] if by_quantity else [QUANTITIES]:
                for copy in range(chance.choices([0, 1, 2], [loss, 0.9 - loss, 0.1])[0]):
                    shaken = [
                        (angle + chance.uniform(-0.02, 0.02), at + chance.randint(0, 4))
                        for angle, at in part
                    ]
                    name = f"{cycle} {n} {quantities[0]} {copy}"
                    files.append(file(name, STAMPS[stamp](began, part[0][1]), shaken, quantities))
    chance.shuffle(files)
    return files


def faults(files):
    volumes = assemble(files, 4)
    cycles = defaultdict(list)
    for one in files:
        cycles[one.name[0]].append(one.name)
    if sorted(sorted([*v.files, *v.duplicates]) for v in volumes) != sorted(
        map(sorted, cycles.values())
    ):
        yield "the volumes are not the cycles"
    if any(len({name[:-2] for name in v.files}) != len(v.files) for v in volumes):
        yield "a file and its copy are both used"
    if len({volume.time for volume in volumes}) != len(volumes):
        yield "two volumes have one time"
    if assemble(files[::-1], 4) != volumes:
        yield "the order matters"


@pytest.mark.parametrize("stamp", STAMPS)
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_lost_doubled_and_shaken_files_leave_each_volume_its_own(strategy, stamp):
    for seed, split in enumerate([(True, False), (False, True), (True, True), (False, False)]):
        assert not list(faults(delivery(random.Random(seed), strategy, stamp, *split))), split


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize(
    ("files", "needed", "duplicates"),
    [
        ({"a": (0.3, 0.7, 1.1), "b": (1.5, 3, 5, 9)}, "ab", ""),
        ({"a": (0.3, 0.7, 1.1, 1.5), "b": (2, 3, 5, 9)}, "a", ""),
        ({"a": (0.5, 1.5, 2.5), "b": (0.5, 1.0, 2.0)}, "ab", ""),
        ({"a": (0.5, 0.7, 1.0), "b": (0.5, 0.7, 1.0, 1.5)}, "b", "a"),
        ({"a": (0.5,), "b": (0.5,), "c": (0.7,), "d": (1,), "e": (1.5,), "f": (4,)}, "acde", "b"),
    ],
)
def test_the_lowest_sweeps_come_from_however_many_files(files, needed, duplicates, timed):
    described = [
        file(name, 0, [(angle, round(40 * angle) if timed else None) for angle in angles])
        for name, angles in files.items()
    ]
    (volume,) = assemble(described, 4)
    assert (volume.needed, list(volume.duplicates)) == (tuple(needed), list(duplicates))
    assert sorted([*volume.files, *duplicates]) == list(files)


def test_two_volumes_with_one_stamp_and_no_times_are_not_mixed():
    one, other = (0.47, 0.65, 0.9, 1.45), (0.57, 0.76, 1.0, 1.55)
    files = [file(str(n), 0, [(a, None) for a in angles]) for n, angles in enumerate([one, other])]
    assert [volume.files for volume in assemble(files, 4)] == [("0",), ("1",)]


def test_a_sound_turn_beats_a_dead_one_and_a_sound_copy_a_dead_copy():
    upper = [file(str(angle), at, [(angle, at)]) for angle, at in evenly(25, 0, 1, 1.5, 2.5)[1:]]
    for again_s in (0, 100):
        dead = file("a dead", 0, [(0.5, 0)], sound=False)
        sound = file("sound", again_s, [(0.5, again_s)], reach_m=120_000)
        for files in permutations([dead, sound, upper[0]]):
            (volume,) = assemble([*files, *upper[1:]], 4)
            assert volume.needed == ("sound", "1", "1.5", "2.5")
    assert assemble([dead, *upper], 3)[0].needed == ("a dead", "1", "1.5")


def test_velocity_is_needed_from_the_lowest_elevation_alone():
    scans = evenly(25, 0.5, 1.0, 1.5)
    files = [file(f"{q} {a}", 0, [(a, at)], (q,)) for a, at in scans for q in QUANTITIES]
    (volume,) = assemble(files, 4)
    assert volume.needed == ("DBZH 0.5", "DBZH 1.0", "DBZH 1.5", "VRADH 0.5")
    assert len(volume.files) == 9


def test_a_quantity_whose_reflectivity_is_lost_joins_no_other_volume():
    def whole(quantity, at):
        scans = [(angle, at + after) for angle, after in evenly(70, 2.5, 1.5, 1.0, 0.5)]
        return file(quantity, at, scans, (quantity,))

    volumes = assemble([whole("DBZH", 0), whole("RHOHV", 300)], 4)
    assert [(v.files, v.needed) for v in volumes] == [(("DBZH",), ("DBZH",)), (("RHOHV",), ())]


def test_a_second_pass_for_velocity_belongs_to_its_volume():
    files = [
        file(f"{cycle} {quantity} {angle}", start, [(angle, start)], (quantity,))
        for cycle in range(3)
        for quantity, began in (("DBZH", 0), ("VRADH", 150))
        for angle, at in evenly(25, 0.5, 1.0, 1.5, 2.5)
        for start in [600 * cycle + began + at]
    ]
    assert [len(volume.files) for volume in assemble(files, 4)] == [8, 8, 8]


def test_volumes_that_share_a_stamp_take_their_own_times():
    def volume(minute):
        scans = [(a, 60 * minute + 3 + at) for a, at in evenly(25, 0.5, 1.0, 1.5)]
        return file(str(minute), minute // 15 * 900, scans)

    def seconds(*minutes):
        return [(one.time - NOON).seconds for one in assemble(map(volume, minutes), 4)]

    assert seconds(0, 5, 10, 20, 25, 40) == [0, 303, 603, 1203, 1503, 2403]
    assert seconds(5, 20) == [0, 900]


def test_a_volume_that_is_only_stamped_anew_is_another_and_loses_to_a_real_one():
    scans = evenly(25, 0.5, 1.0, 1.5)
    real = file("real", 300, [(angle, at + 300) for angle, at in scans])
    volumes = assemble([file(str(at), at, scans) for at in (0, 300, 600)] + [real], 4)
    assert [(one.time - NOON).seconds for one in volumes] == [0, 300, 300, 600]
    assert max(volumes[1:3], key=lambda volume: volume.rank).files == ("real",)
