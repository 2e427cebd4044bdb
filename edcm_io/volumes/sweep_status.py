"""What a timestep had to work with. A number, once released, keeps its meaning."""

from enum import IntEnum


class SweepStatus(IntEnum):
    """Codes 1 to 3 were judged; higher ones were passed through unchanged."""

    NO_VOLUME = 0
    USUAL_SWEEPS = 1
    FEWER_SWEEPS = 2
    OTHER_SWEEPS = 3
    TOO_FEW_SWEEPS = 4
    NO_LOW_SWEEP = 5

    @property
    def judged(self) -> bool:
        return SweepStatus.USUAL_SWEEPS <= self <= SweepStatus.OTHER_SWEEPS
