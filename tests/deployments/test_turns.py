from types import SimpleNamespace

import pytest

from deployments.turns import take_turns

LONG = [f"{site}-{kind}" for site in "abc" for kind in ("backfill", "export")]


def runs(names):
    """`a-nightly#2` is a second run of that deployment, and `a-mask:3` one with a parameter."""
    return [
        SimpleNamespace(id=name, deployment_id=work.partition(":")[0], parameters=work)
        for name in names.split()
        for work in [name.partition("#")[0]]
    ]


@pytest.mark.parametrize(
    ("limit", "under_way", "due", "start", "repeats"),
    [
        (2, "", "a-nightly b-nightly c-nightly", "a-nightly b-nightly", ""),
        (2, "a-nightly b-nightly", "c-nightly", "", ""),
        (2, "", "a-backfill b-backfill c-export", "a-backfill", ""),
        (2, "a-backfill", "b-backfill c-nightly a-nightly", "c-nightly", ""),
        (3, "a-backfill", "a-backfill#2 b-export c-export", "b-export", ""),
        (1, "", "a-backfill b-nightly", "b-nightly", ""),
        (1, "", "a-backfill b-backfill", "a-backfill", ""),
        (1, "b-mask", "a-nightly a-nightly#2 a-nightly#3", "", "a-nightly#2 a-nightly#3"),
        (1, "", "a-mask a-mask:3", "a-mask", ""),
        (2, "a-nightly", "a-nightly b-nightly", "b-nightly", ""),
    ],
)
def test_whose_turn_it_is(limit, under_way, due, start, repeats):
    assert take_turns(runs(due), runs(under_way), LONG, limit) == (runs(start), runs(repeats))
