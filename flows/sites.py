"""Flows name a site, and the machine that runs them knows its file.

So no form or API call can point a run at a path of its own choosing.
"""

import os
from collections.abc import Iterator
from pathlib import Path

from edcm_io.errors import UsageError
from edcm_io.site import Site, load_site

SITES_VARIABLE = "EDCM_SITES"


def register(path: Path | str) -> str:
    """Make a site file known to the flows of this process, and give the name to run them with."""
    name = load_site(path).name
    known = [str(Path(path).expanduser().absolute()), *_entries()]
    os.environ[SITES_VARIABLE] = os.pathsep.join(dict.fromkeys(known))
    return name


def find_site(name: str) -> Site:
    """The first site of that name among the files, and folders of files, in `EDCM_SITES`."""
    return _find(name)[1]


def find_site_file(name: str) -> Path:
    return _find(name)[0]


def _find(name: str) -> tuple[Path, Site]:
    names, faults = [], []
    for path in _site_files():
        try:
            site = load_site(path)
        except UsageError as fault:
            faults.append(str(fault))
            continue
        if site.name == name:
            return path, site
        names.append(site.name)
    known = f"{SITES_VARIABLE} holds: {', '.join(names) or 'none'}"
    raise UsageError("; ".join([f"there is no site named {name!r} ({known})", *faults]))


def _entries() -> list[str]:
    return [entry for entry in os.environ.get(SITES_VARIABLE, "").split(os.pathsep) if entry]


def _site_files() -> Iterator[Path]:
    for path in map(Path, _entries()):
        yield from sorted(path.glob("*.toml")) if path.is_dir() else [path]
