"""The state machine of `tests/slots_machine.py`, briefly. `benchmarks/slots.py` runs it long."""

from hypothesis import HealthCheck, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.slots_machine import TIMES, Content, Slots


def test_every_value_ever_stored_can_be_got_back_and_all_left_out_is_named():
    brief = settings(max_examples=12, stateful_step_count=12, suppress_health_check=HealthCheck)
    run_state_machine_as_test(Slots, settings=brief)


def test_a_lone_sweep_that_ends_a_cycle_of_the_slot_before_is_named():
    machine, whole = Slots(), Content(0, TIMES[0])
    try:
        machine.begin(first=whole, second=whole)
        machine.deliver_split(scene=0, time=TIMES[0], layers={0, 1}, run=False)
        machine.deliver(name="2020/06/01/low.h5", content=Content(1, TIMES[1], (0,)), run=False)
        machine.deliver(name="2020/06/01/late.h5", content=Content(1, TIMES[2], (1,)), run=True)
        record, _ = machine.store.records.read(TIMES[0].date())
        assert [step.slot for step in record.timesteps] == [0]
        assert "its slot is taken" in record.duplicates["2020/06/01/late.h5"]
    finally:
        machine.teardown()
