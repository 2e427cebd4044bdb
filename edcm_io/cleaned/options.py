"""From a command's options to the scope that a volume is cleaned in."""

from collections.abc import Sequence
from pathlib import Path

from edcm_core.settings import Settings
from edcm_io.decide.examine import Examination, examine_sources, naming_files, sources_of
from edcm_io.decide.scope import Scope
from edcm_io.errors import UsageError
from edcm_io.site import Site, load_site
from edcm_io.store.masks import StoredMasks
from edcm_io.workers.pool import Pool, Worker


def load_scope(
    *, mask: Path | None, everywhere: bool, site: Path | None, method: str | None
) -> Scope:
    """From a command's options. `mask` or `everywhere` stands in for the site's active mask."""
    if mask and everywhere:
        raise UsageError("--mask and --everywhere contradict each other: give one of them")
    home = load_site(site) if site else None
    settings = home.settings if home else Settings()
    if method:
        settings = Settings.model_validate(settings.model_dump() | {"method": method})
    if home and not (mask or everywhere):
        return Scope(settings, home, StoredMasks(home).active())
    return Scope(settings, home, mask and mask.absolute(), everywhere)


def version_to_clean_by(site: Site, masks: StoredMasks) -> int:
    """The active mask's version. 0 is a mask that was taken off: volumes then pass unchanged."""
    promotions = masks.promotions()
    if not promotions:
        raise UsageError(
            f"the store of the site {site.name} has no active mask: "
            "run `edcm backfill` or `edcm mask promote` first"
        )
    return promotions[-1].version


def examine(
    paths: Sequence[Path],
    worker: Worker | Pool,
    *,
    mask: Path | None = None,
    everywhere: bool = False,
    site: Path | None = None,
    method: str | None = None,
) -> Examination:
    """`examine_sources` in a worker, for files on disk and a command's options."""
    scope = load_scope(mask=mask, everywhere=everywhere, site=site, method=method)
    sources = sources_of(paths)
    with naming_files(sources):
        return worker.call(examine_sources, sources, scope)
