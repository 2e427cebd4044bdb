"""RHOHV for a trial's second opinion. The store does not keep it, so it comes from the sources."""

from collections.abc import Sequence

import numpy as np

from edcm_core.arrays import Floats
from edcm_core.rhohv import RAIN_FROM
from edcm_io.decide.fetch import Fetcher, FileGone, Opened
from edcm_io.errors import BadVolume
from edcm_io.site import Site
from edcm_io.store.records import Timestep
from edcm_io.volumes.align import onto_grid
from edcm_io.volumes.readers import read_rhohv
from edcm_io.volumes.volume import Sweep


class RhohvSources:
    """`causes` gathers why a file gave none. An outage says nothing of a file, and is raised."""

    def __init__(self, site: Site) -> None:
        self._fetcher = Fetcher(site)
        self.causes: list[str] = []

    def of(self, step: Timestep) -> Floats | None:
        """That of the lowest sweep, on the site's grid."""
        fetcher, lowest_deg = self._fetcher, step.elevations_deg[0]
        if lowest_deg is None:
            return None
        if not (step.sources and step.reproducible):
            self.causes.append(f"the source of {step.time:%Y-%m-%d %H:%M} is gone or has changed")
            return None
        try:
            return fetcher.apply(rhohv_of_files, step.source_files, lowest_deg)
        except FileGone as gone:
            barred = (fetcher.refused | fetcher.unavailable).get(gone.name)
            self.causes.append(f"{gone.name}: {barred}" if barred else f"{gone.name} is gone")
        except BadVolume as error:
            self.causes.append(str(error))
        return None


def rhohv_of_files(site: Site, opened: Sequence[Opened], elevation_deg: float) -> Floats | None:
    for file, source in opened:
        if sweep := read_rhohv(file.name, source, elevation_deg):
            # Some of DMI's files are packed so, and all their rain would look like clutter.
            if (most := _highest_value(sweep)) < RAIN_FROM:
                raise BadVolume(
                    file.name, f"its RHOHV is packed to end at {most:.2f}, below rain's"
                )
            values = sweep.coding.decode(sweep.codes).astype(np.float32)
            return onto_grid(values, sweep, site.grid, np.nan)
    return None


def _highest_value(sweep: Sweep) -> float:
    if sweep.codes.dtype.kind == "f":
        return np.inf
    limits, coding = np.iinfo(sweep.codes.dtype), sweep.coding
    return max(code * coding.gain + coding.offset for code in (limits.min, limits.max))
