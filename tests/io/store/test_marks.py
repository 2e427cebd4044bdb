"""Marks in the store: their numbers, their history, and what they cover."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import numpy as np
import pytest

from edcm_core.marks import Marked
from edcm_io.errors import UsageError
from edcm_io.masks.mark_areas import sector_area
from edcm_io.site import load_site
from edcm_io.store.marks import StoredMarks
from edcm_io.store.zarr_format import Damaged
from tests import archives as a


def at(minutes, seconds=0):
    return a.JUNE + timedelta(minutes=minutes, seconds=seconds)


@pytest.fixture
def site(tmp_path):
    return load_site(a.write_site(tmp_path / "site.toml", source_table={"early_s": 30}))


@pytest.fixture
def marks(site):
    return StoredMarks(site)


@pytest.mark.parametrize(
    ("period", "covered"),
    [
        ((10, 20), [at(10, 25), at(19, 45)]),  # the starts of their slots
        ((10, 10), [at(10, 25)]),
        ((33, 33), [at(33, 40)]),  # the minute of its scan
        ((30, 30), [at(33, 40)]),
        ((5, 15), [at(10, 25)]),
        ((34, 39), []),
    ],
)
def test_a_period_covers_a_timestep_by_its_slot_or_its_scan(marks, period, covered):
    marks.add("rain", *map(at, period))
    scans = [at(0), at(10, 25), at(19, 45), at(33, 40), at(40)]
    assert [scan for scan in scans if marks.active().at(scan) is not None] == covered


def test_a_mark_touches_only_its_days_and_that_of_a_volume_stamped_early(marks):
    days = [at(1440 * n).date() for n in range(-1, 3)]
    marks.add("rain", at(0), at(1430))
    assert [bool(marks.active().on(day).id) for day in days] == [False, True, False, False]
    marks.add("rain", at(1439), at(1439))
    assert marks.active().on(days[2]).at(at(1439, 40)).all()
    assert not marks.active().on(days[3])


def test_rain_wins_an_overlap_in_either_order(marks, site):
    marks.add("clutter", at(0), at(0), sector_area("350,20,0,10", site.grid))
    marks.add("rain", at(0), at(0), sector_area("0,10,0,5", site.grid))
    marks.add("clutter", at(0), at(0), sector_area("0,5,0,10", site.grid))
    expected = np.zeros(site.grid.shape, np.uint8)
    expected[[70, 71, 0, 1, 2, 3], :10] = Marked.CLUTTER
    expected[:2, :5] = Marked.RAIN
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(marks.active())).at(at(0)), expected)


def test_a_removed_mark_stays_in_the_history_and_keeps_its_number(marks):
    first = marks.add("rain", at(0), at(10), why="the gauge had 3 mm")
    fingerprint = marks.active().id
    marks.remove(first.id)
    assert marks.active().id == ""
    assert marks.add("rain", at(0), at(10)).id == 2
    assert marks.active().id == fingerprint
    assert [(m.id, m.why, bool(m.removed)) for m in marks.history()] == [
        (1, "the gauge had 3 mm", True),
        (2, "", False),
    ]
    for number, cause in ((1, "removed already"), (3, "no mark 3"), (0, "no mark 0")):
        with pytest.raises(UsageError, match=cause):
            marks.remove(number)


@pytest.mark.parametrize(
    "harm",
    [
        lambda path: path.unlink(),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(b"[]"),
        lambda path: path.write_text(path.read_text().replace('"rain"', '"clutter"')),
        lambda path: path.write_bytes(path.with_name("000001.json").read_bytes()),
    ],
)
def test_a_damaged_or_lost_mark_is_an_error_until_it_is_removed(marks, tmp_path, harm):
    for _ in range(2):
        marks.add("rain", at(0), at(10))
    assert len(marks.active()) == 2
    harm(tmp_path / "store/marks/000002.json")
    with pytest.raises(Damaged, match=r"000002\.json .* `edcm mark remove`"):
        marks.active()
    assert len(marks.check()) == 1
    assert marks.add("rain", at(0), at(10)).id == 3
    marks.remove(2)
    assert [mark.id for mark in marks.active()] == [1, 3]
    assert marks.check() == []


@pytest.mark.parametrize("place", ["disk", "s3"])
def test_marks_made_at_once_all_last(tmp_path, request, place):
    s3 = request.getfixturevalue("s3") if place == "s3" else None
    store = {"store": f"s3://{s3.bucket()}/store", "endpoint": s3.endpoint} if s3 else {}
    site = load_site(a.write_site(tmp_path / "site.toml", **store))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda why: StoredMarks(site).add("rain", at(0), at(0), why=why), "abcd"))
    found = StoredMarks(site).active()
    assert [mark.id for mark in found] == [1, 2, 3, 4]
    assert sorted(mark.why for mark in found) == list("abcd")
