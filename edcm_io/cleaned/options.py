"""From a command's options to the scope that a volume is cleaned in."""

from collections.abc import Sequence
from pathlib import Path

from edcm_core.settings import Settings
from edcm_io.decide.examine import Examination, examine_sources, naming_files, sources_of
from edcm_io.decide.scope import Scope
from edcm_io.errors import UsageError
from edcm_io.site import Site, load_site
from edcm_io.store.marks import StoredMarks
from edcm_io.store.masks import StoredMasks
from edcm_io.store.store import Store
from edcm_io.volumes.odim_writer.removed_as import RemovedAs
from edcm_io.workers.pool import Pool, Worker


def load_scope(
    *,
    mask: Path | None,
    everywhere: bool,
    site: Path | None,
    method: str | None,
    removed_as: RemovedAs | None = None,
) -> Scope:
    """`mask` or `everywhere` stands in for the site's active mask. Its marks hold all the same."""
    if mask and everywhere:
        raise UsageError("--mask and --everywhere contradict each other: give one of them")
    home = load_site(site) if site else None
    settings = home.settings if home else Settings()
    if method:
        settings = Settings.model_validate(settings.model_dump() | {"method": method})
    path = mask and mask.absolute()
    if home is None:
        return Scope(settings, None, path, everywhere, removed_as=removed_as or RemovedAs.UNDETECT)
    hot_spots = path if mask or everywhere else StoredMasks(home).active()
    marks = StoredMarks(home).active()
    return Scope(settings, home, hot_spots, everywhere, marks, removed_as or home.removed_as)


def scope_to_clean_in(
    mask: Path | None,
    everywhere: bool,
    site: Path | None,
    method: str | None = None,
    removed_as: RemovedAs | None = None,
) -> Scope:
    """As `load_scope`, but one that could remove nothing for want of a mask is refused."""
    if not (mask or everywhere or site):
        raise UsageError("say where to clean: give --mask FILE, --everywhere or --site SITE.toml")
    scope = load_scope(
        mask=mask, everywhere=everywhere, site=site, method=method, removed_as=removed_as
    )
    if scope.site and not (scope.mask or everywhere):
        version_to_clean_by(scope.site, StoredMasks(scope.site))
    return scope


def may_clean(site: Site, masks: StoredMasks) -> bool:
    """Until a first mask or mark, a "cleaned" file would be a raw one under a false name."""
    return bool(masks.promotions() or StoredMarks(site).history())


def version_to_clean_by(site: Site, masks: StoredMasks) -> int:
    """The active mask's version. With 0, only marks remove anything."""
    version = masks.active_version()
    if not (version or may_clean(site, masks)):
        raise UsageError(
            f"the store of the site {site.name} has no active mask: {_way_to_a_mask(site, masks)}. "
            "To write volumes uncleaned, run `edcm mask promote SITE.toml none`"
        )
    return version


def _way_to_a_mask(site: Site, masks: StoredMasks) -> str:
    if versions := masks.versions():
        return f"`edcm mask promote SITE.toml {versions[-1]}` makes its newest one active"
    drawn = "import a drawn one with `edcm mask import SITE.toml FILE --promote`"
    if not Store(site).records.summaries():
        return f"run `edcm backfill SITE.toml`, which derives one from the archive, or {drawn}"
    return (
        "none has been derived from the stored days. Run `edcm mask derive SITE.toml --promote` "
        "(for a case of a day or two, first set min_days and clutter_days to 1 under [mask]), "
        f"draw one in `edcm view SITE.toml`, or {drawn}"
    )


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
