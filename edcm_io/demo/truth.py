"""What a simulated archive truly holds, and how a run on it scores."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Codes, Flags
from edcm_core.rainfall import rain_rate
from edcm_core.settings import Season
from edcm_io.demo.climate import Scan

_HOT_SPOT_SHARE = 0.05
_RAIN, _CLUTTER = 0, 1


@dataclass(frozen=True)
class Score:
    """Shares from 0 to 1, counted in rainfall. Rain counts all year, and clutter in season."""

    mask_iou: float
    rain_lost: float
    clutter_removed: float


class Truth:
    """The gates of rain and of sea clutter in each volume, by its UTC time."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._packed: dict[datetime, Codes] = {}
        # The rain rate of each gate of rain, and the false one of each gate of clutter.
        self._rates: dict[datetime, list[NDArray[np.float16]]] = {}
        self._clutter_in_season = np.zeros(shape, np.uint32)
        self._volumes_in_season = 0

    def add(self, scan: Scan) -> None:
        self._packed[scan.time] = np.packbits([scan.rain, scan.sea_clutter], axis=-1)
        both_dbz = scan.rain_dbz[scan.rain], scan.dbz[0][scan.sea_clutter]
        self._rates[scan.time] = [rain_rate(dbz).astype(np.float16) for dbz in both_dbz]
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
        return self._unpack(time, _RAIN)

    def sea_clutter(self, time: datetime | np.datetime64) -> Flags:
        return self._unpack(time, _CLUTTER)

    def score(
        self, hot_spot: Codes, removed: Iterable[tuple[datetime | np.datetime64, Flags]]
    ) -> Score:
        """Score a mask, and the gates that a run removed from each volume."""
        found, true = hot_spot > 0, self.hot_spot
        hit, present = np.zeros(2), np.zeros(2)
        for time, gates in removed:
            for kind in (_RAIN, _CLUTTER) if Season().contains(_as_utc(time)) else (_RAIN,):
                rates = self._rates[_as_utc(time)][kind].astype(np.float64)
                hit[kind] += rates[gates[self._unpack(time, kind)]].sum()
                present[kind] += rates.sum()
        iou = (found & true).sum() / max((found | true).sum(), 1)
        return Score(float(iou), *(hit / np.where(present, present, 1)).tolist())

    def _unpack(self, time: datetime | np.datetime64, kind: int) -> Flags:
        packed = self._packed[_as_utc(time)]
        return np.unpackbits(packed[kind], axis=-1, count=self._shape[1]).astype(np.bool_)


def _as_utc(time: datetime | np.datetime64) -> datetime:
    moment = time if isinstance(time, datetime) else datetime.fromisoformat(str(time))
    return moment.replace(tzinfo=moment.tzinfo or UTC)
