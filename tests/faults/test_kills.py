"""A seeded slice of the fault harness; `benchmarks/faults.py` runs it at length."""

from random import Random

import pytest

from tests.faults.harness import Life


@pytest.mark.parametrize("on_s3", [False, True], ids=["disk", "s3"])
def test_kills_and_overlapping_runs_make_no_difference(tmp_path, prefect, request, on_s3):
    life = Life(tmp_path, *map(request.getfixturevalue, ["s3", "proxy"] * on_s3))
    random = Random(int(on_s3))
    killed = [life.kill(random, step) for step in life.steps[on_s3::3]]
    assert any(killed)
    assert life.overlap(random)
