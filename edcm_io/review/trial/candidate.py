"""The candidate of a trial, from what a user names."""

from pathlib import Path

from edcm_io.masks.files import read_mask
from edcm_io.masks.model import Mask
from edcm_io.review.trial.result import Setup
from edcm_io.review.trial.run import name_mask
from edcm_io.site import load_site
from edcm_io.store.masks import version_in
from edcm_io.store.store import Store


def candidate_setup(store: Store, mask: str | None, settings: Path | None) -> Setup:
    """`mask` is a version, a file or `none`. What is not given is as in the active setup."""
    chosen = store.masks.active() if mask is None else _mask(store, mask)
    name = name_mask(chosen) + (f", with {settings.name}" if settings else "")
    return Setup(name, load_site(settings) if settings else store.site, chosen)


def _mask(store: Store, name: str) -> Mask | None:
    if name.lower() == "none":
        return None
    if (version := version_in(name)) is not None:
        return store.masks.get(version)
    return read_mask(name, store.site.position, store.site.grid, store.site.name)
