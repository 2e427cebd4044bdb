"""Drop each of the guard's signs and safeguards in turn, and score what is left.

python -m benchmarks.ablation

The cases are those that it was tuned on, as measured and 8 dB stronger.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import cases, scores
from benchmarks.sectors import parser_with_radar_folder, print_table
from edcm_core import guard, signs, stillness

# Each constant, and a value that leaves it without effect.
_IDLE = (
    (signs, "_FEW_CELLS", 1e-3),
    (signs, "_DUCT_FROM_M", 0),
    (signs, "_DUCT_SHALLOW_DEG_KM", 1e-3),
    (signs, "_DUCT_SURFACE_DEG_KM", 1e-3),
    (signs, "_SHEET_SHARE", 2),
    (stillness, "_SHOWN_MS", 0),
    (stillness, "_FALLING_SHARE", -1),
    (stillness, "_LEAST_DEG_KM", 0),
)


def omissions() -> Iterator[tuple[str, AbstractContextManager[Any]]]:
    yield "nothing", nullcontext()
    for name in guard.POINTS:
        yield name, patch.dict(guard.POINTS, {name: 0})
    for module, name, value in _IDLE:
        yield name, patch.object(module, name, value)


def main() -> None:
    real = cases.load(parser_with_radar_folder(__doc__).parse_args().radar.parent)
    tuned = [case for case in real if case.radar not in cases.SET_ASIDE]
    both, rows = (tuned, [case.raised(8) for case in tuned]), {}
    for name, omitted in omissions():
        with omitted:
            tables = [scores.scores(chosen, scores.GUARDED) for chosen in both]
        rows[f"without {name}"] = np.concatenate([scores.mean_and_worst(one) for one in tables])
    print_table(scores.TITLE, ["mean", "worst", "+8 dB: mean", "+8 dB: worst"], rows)


if __name__ == "__main__":
    main()
