from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage

from edcm_core.arrays import kernel
from edcm_core.counts import Counts, DayCounter
from edcm_core.flags import Evidence
from edcm_core.regions import box_sum, label, region_sum

fields = arrays(np.bool_, st.tuples(st.integers(1, 9), st.integers(1, 9)))


def count(volumes):
    counter = DayCounter(volumes.shape[1:])
    for evidence in volumes:
        counter.add(evidence)
    return counter.counts()


@given(arrays(np.uint8, (5, 2, 3), elements=st.integers(0, 31)), st.permutations(range(5)))
def test_a_day_counts_each_bit_in_any_order(volumes, order):
    counts = count(volumes)
    for name in ("measured", "echo", "low_inertia", "clutter"):
        assert (getattr(counts, name) == (volumes & Evidence[name.upper()] > 0).sum(0)).all()
    np.testing.assert_array_equal(astuple(count(volumes[order])), astuple(counts))
    total = Counts.zeros((2, 3)) + counts + counts
    np.testing.assert_array_equal(astuple(total), 2 * np.array(astuple(counts)))
    assert total.clutter_days.dtype == np.uint32


@pytest.mark.parametrize(
    ("volumes", "patches", "days"), [(1, 0, 0), (1, 1, 1), (288, 11, 0), (288, 12, 1)]
)
def test_a_day_of_clutter_needs_an_hours_share_of_its_volumes(volumes, patches, days):
    evidence = np.full((volumes, 1, 1), Evidence.MEASURED, np.uint8)
    evidence[:patches] |= Evidence.PATCH.value
    assert count(evidence).clutter_days == days


@pytest.mark.parametrize("volumes", [255, 256, 1440])
def test_a_long_day_overflows_nothing(volumes):
    assert count(np.full((volumes, 1, 1), Evidence.MEASURED, np.uint8)).measured == volumes


def test_other_shapes_are_refused():
    with pytest.raises(ValueError, match="shape"):
        DayCounter((2, 3)).add(np.zeros((3, 2), np.uint8))
    with pytest.raises(ValueError, match="shape"):
        Counts.zeros((2, 3)) + Counts.zeros((1, 3))


@given(fields)
def test_regions_are_scipys_joined_through_north(inside):
    expected, _ = ndimage.label(inside)
    for gate in np.flatnonzero(inside[0] & inside[-1]):
        expected[expected == expected[0, gate]] = expected[-1, gate]
    labels = label(inside)
    assert (np.equal.outer(labels, labels) == np.equal.outer(expected, expected)).all()
    sizes = np.bincount(expected.ravel())[expected] * inside
    assert (region_sum(labels, np.ones(inside.shape, np.float32)) == sizes).all()


@given(fields, st.integers(0, 3), st.integers(0, 3))
def test_boxes_wrap_in_azimuth_only(inside, half_rays, half_gates):
    field = inside.astype(np.float32)
    across = sum(np.roll(field, step, axis=0) for step in range(-half_rays, half_rays + 1))
    expected = ndimage.convolve1d(across, np.ones(2 * half_gates + 1), mode="constant")
    assert (box_sum(field, half_rays, half_gates) == expected).all()


def test_a_kernel_runs_where_it_cannot_be_cached():
    sourceless = eval("lambda x: x + 1")
    assert kernel(sourceless)(1) == 2
