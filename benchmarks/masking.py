"""Two ways from volumes to a mask and cleaned fields: the real commands, and arrays in memory."""

import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from edcm_core.arrays import Codes, Flags
from edcm_core.counts import Counts, DayCounter
from edcm_core.decision import Judgement
from edcm_core.flags import Clutter
from edcm_core.geometry import Grid
from edcm_core.hot_spots import derive_hot_spots
from edcm_core.settings import MaskSettings
from edcm_io import open_fields
from edcm_io.site import load_site
from edcm_io.store.masks import StoredMasks


def run_pipeline(archive: Path) -> tuple[Codes, Iterator[tuple[np.datetime64, Flags]]]:
    """`edcm init` and `edcm backfill` with no edit between: the mask, and the removed gates."""
    path, store = archive.with_suffix(".toml"), archive.with_suffix(".store")
    for command in (["init", str(archive), str(store), "-o", str(path)], ["backfill", str(path)]):
        subprocess.run([sys.executable, "-m", "edcm_cli", *command], check=True, stdout=sys.stderr)
    site = load_site(path)
    mask = StoredMasks(site).active()
    flags = open_fields(path)["clutter"]
    removed = ((step["time"].values[()], step.values == Clutter.REMOVED) for step in flags)
    return mask.hot_spot if mask else np.zeros(site.grid.shape, np.uint8), removed


def mask_of(days: Sequence[Iterable[Judgement]], land: Flags, grid: Grid) -> Codes:
    """The mask that these days give with default settings."""
    total = Counts.zeros(grid.shape)
    for day in days:
        counter = DayCounter(grid.shape)
        for judgement in day:
            counter.add(judgement.evidence)
        total += counter.counts()
    return derive_hot_spots(total, len(days), land, grid, MaskSettings())
