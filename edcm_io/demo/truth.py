"""What a simulated archive truly holds, and how a run on it scores."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from edcm_core.arrays import Codes, Flags
from edcm_core.settings import Season
from edcm_io.demo.climate import Scan

_HOT_SPOT_SHARE = 0.05


@dataclass(frozen=True)
class Score:
    """Shares from 0 to 1, counted in gates. Rain counts all year, and clutter in season."""

    mask_iou: float
    rain_lost: float
    clutter_removed: float


class Truth:
    """The gates of rain and of sea clutter in each volume, by its UTC time."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._packed: dict[datetime, Codes] = {}
        self._clutter_in_season = np.zeros(shape, np.uint32)
        self._volumes_in_season = 0

    def add(self, scan: Scan) -> None:
        self._packed[scan.time] = np.packbits([scan.rain, scan.sea_clutter], axis=-1)
        if Season().contains(scan.time):
            self._clutter_in_season += scan.sea_clutter
            self._volumes_in_season += 1

    @property
    def times(self) -> list[datetime]:
        return sorted(self._packed)

    @property
    def hot_spot(self) -> Flags:
        """The gates with sea clutter in over 5 % of the season's volumes."""
        return self._clutter_in_season > _HOT_SPOT_SHARE * self._volumes_in_season

    def rain(self, time: datetime | np.datetime64) -> Flags:
        return self._unpack(time, 0)

    def sea_clutter(self, time: datetime | np.datetime64) -> Flags:
        return self._unpack(time, 1)

    def score(
        self, hot_spot: Codes, removed: Iterable[tuple[datetime | np.datetime64, Flags]]
    ) -> Score:
        """Score a mask, and the gates that a run removed from each volume."""
        found, true = hot_spot > 0, self.hot_spot
        hit, present = np.zeros(2), np.zeros(2)
        for time, gates in removed:
            in_season = Season().contains(_as_utc(time))
            kinds = np.array([self.rain(time), self.sea_clutter(time) & in_season])
            hit += np.count_nonzero(kinds & gates, axis=(1, 2))
            present += np.count_nonzero(kinds, axis=(1, 2))
        iou = (found & true).sum() / max((found | true).sum(), 1)
        return Score(float(iou), *(hit / np.maximum(present, 1)).tolist())

    def _unpack(self, time: datetime | np.datetime64, kind: int) -> Flags:
        packed = self._packed[_as_utc(time)]
        return np.unpackbits(packed[kind], axis=-1, count=self._shape[1]).astype(np.bool_)


def _as_utc(time: datetime | np.datetime64) -> datetime:
    moment = time if isinstance(time, datetime) else datetime.fromisoformat(str(time))
    return moment.replace(tzinfo=moment.tzinfo or UTC)
