"""The state machine of a store's slots, at length: python -m benchmarks.slots [--runs N] [--seed N]

With --broken it shows that the machine catches each of three faults put into the settling.
"""

import argparse
from unittest import mock

from hypothesis import HealthCheck, Phase, Verbosity, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from edcm_io.backfill import day
from edcm_io.backfill.settle import Action, Settlement, settle
from edcm_io.store.days.aside import Cause
from tests.slots_machine import Slots


def sets_nothing_aside(slots):
    return {n: one._replace(set_aside=None) for n, one in settle(slots).items()}


def takes_a_worse_volume(slots):
    taken = Settlement(Action.TAKE, Cause.REPLACED)
    return {n: taken if one.refusal else one for n, one in settle(slots).items()}


def lets_go_when_the_source_does(slots):
    gone = {n for n, (held, offer) in slots.items() if held and not (held.sources_remain or offer)}
    return settle(slots) | dict.fromkeys(gone, Settlement(Action.VACATE, Cause.MOVED))


def run(runs: int, number: int, *, shrink: bool) -> str:
    """What the machine found, and in which run."""
    begun = []

    def machine() -> Slots:
        begun.append(None)
        return Slots()

    options = settings(
        max_examples=runs,
        stateful_step_count=10,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate, *[Phase.shrink] * shrink],
        verbosity=Verbosity.normal if shrink else Verbosity.quiet,
    )
    try:
        run_state_machine_as_test(seed(number)(machine), settings=options)
    except AssertionError as error:
        if shrink:
            raise
        return f"caught in run {len(begun) - 1}: {error}"
    return f"nothing found in {runs:,} runs"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--broken", action="store_true")
    options = parser.parse_args()
    if not options.broken:
        print(run(options.runs, options.seed, shrink=True))
    for fault in (sets_nothing_aside, takes_a_worse_volume, lets_go_when_the_source_does):
        if options.broken:
            with mock.patch.object(day, "settle", fault):
                print(f"{fault.__name__}: {run(options.runs, options.seed, shrink=False)}")


if __name__ == "__main__":
    main()
