"""Where a single volume is cleaned, and by which settings."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edcm_core.geometry import Grid, Position
from edcm_core.settings import Settings
from edcm_io.errors import UsageError
from edcm_io.folders.text import read_bytes
from edcm_io.masks.files import read_mask
from edcm_io.masks.marks import Marks
from edcm_io.masks.model import Mask
from edcm_io.site import Site
from edcm_io.volumes.odim_writer.removed_as import RemovedAs
from edcm_io.volumes.readers import read_part
from edcm_io.volumes.volume import NodataUndetect, Volume


@dataclass(frozen=True)
class Scope:
    """`mask` is one from the site's store, or a file. With none, only `marks` remove anything."""

    settings: Settings
    site: Site | None = None
    mask: Mask | Path | None = None
    everywhere: bool = False
    marks: Marks = field(default_factory=Marks)
    removed_as: RemovedAs = RemovedAs.UNDETECT

    @property
    def code_rule(self) -> NodataUndetect:
        return self.site.radar.nodata_undetect if self.site else "detect"

    def read(self, name: str, source: bytes | Path) -> Volume:
        """As a backfill of the site reads it. Call this in a `Worker`."""
        sweeps = self.settings.inertia.sweeps
        return read_part(name, source, sweeps=sweeps, nodata_undetect=self.code_rule)

    def mask_for(
        self, name: str, position: Position | None, grid: Grid
    ) -> tuple[NDArray[np.uint8] | None, int]:
        """The hot spots on a volume's grid, and the mask's version; 0 if it has none."""
        if not isinstance(self.mask, Path):
            return (self.mask.hot_spot, self.mask.version) if self.mask else (None, 0)
        if position is None:
            raise UsageError(f"{name} does not say where its radar stands: give --site as well")
        mask = _mask_in(self.mask, read_bytes(self.mask), position, grid)
        return mask.hot_spot, int(mask.details.get("exported_version", 0))


@lru_cache(maxsize=8)
def _mask_in(path: Path, _content: bytes, position: Position, grid: Grid) -> Mask:
    """A drawn mask takes longer to lay on a grid than a volume takes to clean."""
    return read_mask(path, position, grid)
