import numpy as np

from edcm_core.decision import Decision
from edcm_core.flags import Clutter, Outcome
from edcm_core.marks import Marked, overrule

# A row for each kind of mark. The last gate of each has no echo.
CODES = np.tile(
    np.uint8([Clutter.KEPT, Clutter.REMOVED, Clutter.KEPT_SHOWER, Clutter.KEPT]), (3, 1)
)
ECHO = np.tile([True, True, True, False], (3, 1))
MARKED = np.repeat(np.uint8([[Marked.NONE], [Marked.CLUTTER], [Marked.RAIN]]), 4, axis=1)


def test_marked_echo_gets_the_code_of_its_mark_whatever_the_method_said():
    method = Decision(CODES.copy(), Outcome.RULE_A)
    found = overrule(method, MARKED, ECHO)
    assert found.clutter.tolist() == [[0, 1, 7, 0], [9, 9, 9, 0], [8, 8, 8, 0]]
    assert found.outcome == Outcome.RULE_A
    np.testing.assert_array_equal(method.clutter, CODES)


def test_marks_hold_in_a_volume_that_was_not_judged():
    assert overrule(None, MARKED, ECHO).clutter.tolist() == [[0] * 4, [9, 9, 9, 0], [8, 8, 8, 0]]
    assert not overrule(None, None, ECHO).clutter.any()
