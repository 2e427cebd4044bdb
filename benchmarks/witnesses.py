"""Give every real rain case each fault of the upper sweeps, and score the rain that is lost.

python -m benchmarks.witnesses
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from benchmarks import cases, scores
from benchmarks.cases import Case, Labelled
from benchmarks.sectors import Sample, parser_with_radar_folder
from edcm_core.settings import Settings
from edcm_core.witnesses import witnesses_of
from edcm_io.demo import faults
from edcm_io.demo.faults import RadarFault

# From the bearing at which the wettest 60 degrees begin, and the lowest witness, to a fault.
Placed = Callable[[float, slice], RadarFault]

SILENT: dict[str, Placed] = {
    "all empty": lambda *_: faults.empty(),
    "one empty": lambda _, witness: faults.empty(witness),
    "all blank in a sector": lambda wet_deg, _: faults.blanked(wet_deg, 60),
    "one blank in a sector": lambda wet_deg, witness: faults.blanked(wet_deg, 60, witness),
    "padded beyond 45 km": lambda *_: faults.padded(45_000),
    "padded beyond 80 km": lambda *_: faults.padded(80_000),
    "10 dB deaf": lambda *_: faults.deaf(10),
}
# Here the sweeps hear, and misreport.
HARD: dict[str, Placed] = {
    "all 6 dB low": lambda *_: faults.weakened(6),
    "one 10 dB low in a sector": lambda wet_deg, witness: faults.weakened(10, wet_deg, 60, witness),
    "5 km late": lambda *_: faults.late(4350, 2500),
}


def _witness(sample: Sample) -> int:
    return witnesses_of(sample.elevations_deg, sample.grid, sample.height_m, Settings().guard).first


def with_fault(case: Case, placed: Placed) -> Case:
    def change(one: Labelled) -> Sample:
        sample, first = one.sample, _witness(one.sample)
        sixths = (sample.grid.azimuth_deg % 360 // 60).astype(int)
        wet_deg = 60.0 * int(np.bincount(sixths, one.rain.sum(axis=1)).argmax())
        fault = placed(wet_deg, slice(first, first + 1))
        return dataclasses.replace(sample, dbz=fault(sample.dbz, sample.grid))

    return case.changed(change)


def _without_a_witness(one: Labelled) -> Sample:
    """A scan with wider gaps. Three sweeps are left as they are."""
    sample = one.sample
    if len(sample.dbz) < 4:
        return sample
    kept = [sweep for sweep in range(len(sample.dbz)) if sweep != _witness(sample)]
    elevations_deg = tuple(sample.elevations_deg[sweep] for sweep in kept)
    return dataclasses.replace(sample, dbz=sample.dbz[kept], elevations_deg=elevations_deg)


def _print_row(name: str, chosen: list[Case]) -> None:
    table = scores.scores(chosen, scores.GUARDED)
    (_, *means), (_, *worst) = 100 * scores.mean_and_worst(table)
    samples = [one.sample for case in chosen for one in case.volumes]
    named = np.mean([bool(sample.judge(Settings()).faults) for sample in samples])
    where = chosen[int(np.nanargmax(np.fmax(table[:, 1], table[:, 2])))].name
    shares = (f"{share:8.2f}" for share in (*means, max(worst)))
    print(f"{name:26}", *shares, f"{100 * named:8.0f}", where if max(worst) else "")


def main() -> None:
    real = cases.load(parser_with_radar_folder(__doc__).parse_args().radar.parent)
    wet = [case for case in real if any(one.rain.any() for one in case.volumes)]
    print(f"Per cent of rain removed in {len(wet)} cases, and of volumes reported as faulty")
    print(f"{'upper sweeps':26}", *(f"{h:>8}" for h in ("cores", "disc", "worst", "reported")))
    _print_row("as measured", wet)
    for name, placed in (SILENT | HARD).items():
        _print_row(name, [with_fault(case, placed) for case in wet])
    _print_row("the lowest witness dropped", [case.changed(_without_a_witness) for case in wet])


if __name__ == "__main__":
    main()
