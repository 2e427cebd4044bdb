"""`edcm clean --site` for a program that stays up, such as a service's own ingest."""

import logging
from collections.abc import Iterable
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

import numpy as np

from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.cleaned.many_volumes import clean_to_folder, names_a_folder
from edcm_io.cleaned.one_volume import Written, clean_sources, clean_to_file
from edcm_io.cleaned.options import version_to_clean_by
from edcm_io.decide.scope import Scope
from edcm_io.errors import EdcmError
from edcm_io.masks.model import Mask
from edcm_io.site import Site, load_site
from edcm_io.store.marks import StoredMarks
from edcm_io.store.masks import StoredMasks
from edcm_io.volumes.encoding import Encoding
from edcm_io.volumes.odim_writer.fresh import fresh_odim
from edcm_io.volumes.volume import Sweep, Volume
from edcm_io.workers.pool import shared_pool

_log = logging.getLogger("edcm")
StrPath = str | PathLike[str]


class Cleaner:
    """Cleans volumes by a site's settings and its active mask and marks. Threads may share one.

    The site file is read once. Volumes are read in child processes, so a damaged one raises an
    error and cannot crash the caller; make a `Cleaner` after a fork, not before.
    """

    def __init__(self, site_file: StrPath) -> None:
        self._site_file = Path(site_file).expanduser().absolute()
        self._site = load_site(self._site_file)
        self._masks = StoredMasks(self._site)
        self._marks = StoredMarks(self._site)
        self._mask: Mask | None = None
        self._pool = shared_pool(self._site.compute.workers)
        self._pool.call(_warm_up, self._site)

    def clean(self, paths: StrPath | Iterable[StrPath], out: StrPath) -> list[Path]:
        """Clean one volume, in one file or several, into the ODIM file `out`.

        If `out` is a folder, `paths` may be many volumes, or folders of them. Returns the files
        that were written, and logs what was done to the logger `edcm`. Raises `EdcmError` for a
        volume that cannot be cleaned, after doing any others.
        """
        given = [Path(paths)] if isinstance(paths, str | PathLike) else [Path(p) for p in paths]
        scope, many, out = self._scope(), names_a_folder(out), Path(out)
        if not many:
            return [self._logged(clean_to_file(given, out, scope, self._pool, [self._site_file]))]
        written, failures = [], []
        for result in clean_to_folder(given, out, scope, self._pool):
            if isinstance(result, Written):
                written.append(self._logged(result))
            else:
                failures.append(str(result))
        if failures:
            raise EdcmError("; ".join(failures))
        return written

    def _scope(self) -> Scope:
        """The store is asked for every call, so a promotion or a mark takes effect at once."""
        site, mask = self._site, self._mask
        version = version_to_clean_by(site, self._masks)
        if version != (mask.version if mask else 0):
            self._mask = mask = self._masks.get(version) if version else None
        marks = self._marks.active()
        return Scope(site.settings, site, mask, marks=marks, removed_as=site.removed_as)

    @staticmethod
    def _logged(written: Written) -> Path:
        _log.info("%s: %s", written.path, written.summary)
        for note in written.notes:
            _log.warning("%s: %s", written.path, note)
        return written.path


def _warm_up(site: Site) -> None:
    """Load the compiled kernels in a worker, by cleaning a volume with one echo."""
    codes = np.zeros(site.grid.shape, np.uint8)
    codes[0, 0] = 100
    grid = site.grid
    sweeps = tuple(
        Sweep(angle, "DBZH", codes, Encoding().coding, grid.azimuth_deg, grid.gate_m, grid.start_m)
        for angle in site.radar.elevations_deg or (0.5, 1.0, 1.5)
    )
    angles = tuple(sweep.elevation_deg for sweep in sweeps)
    volume = Volume("warm-up", datetime.now(UTC), (), site.position, angles, sweeps)
    if len(sweeps) >= FEWEST_SWEEPS:
        clean_sources(
            {volume.name: fresh_odim(volume)}, Scope(site.settings, site, everywhere=True)
        )
