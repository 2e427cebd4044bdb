"""The state machine of `tests/slots_machine.py`, briefly. `benchmarks/slots.py` runs it long."""

from hypothesis import HealthCheck, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.slots_machine import Slots


def test_every_value_ever_stored_can_be_got_back_and_all_left_out_is_named():
    brief = settings(max_examples=12, stateful_step_count=12, suppress_health_check=HealthCheck)
    run_state_machine_as_test(Slots, settings=brief)
