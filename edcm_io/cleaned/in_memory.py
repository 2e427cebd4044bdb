"""The decision of `edcm clean`, for a volume that xradar holds in memory."""

import logging
import warnings
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from edcm_core.flags import Clutter
from edcm_io.cleaned.options import scope_to_clean_in
from edcm_io.cleaned.tree_reader import aimed_rays, open_tree
from edcm_io.cleaned.what_was_done import edits_of, summary
from edcm_io.decide.examine import examine_volume
from edcm_io.errors import NoReflectivity, UsageError
from edcm_io.store.layout import flag_attributes
from edcm_io.volumes.readers import volume_of
from edcm_io.volumes.readers.causes import rejecting
from edcm_io.volumes.readers.lowest_sweeps import NO_REFLECTIVITY

_log = logging.getLogger("edcm")
_NAME = "the DataTree"


def find_clutter(
    tree: xr.DataTree,
    site: str | PathLike[str] | None = None,
    mask: str | PathLike[str] | None = None,
) -> xr.DataTree:
    """Give a copy of the tree with the flag `clutter` in each sweep that was judged.

    The flag lies on the sweep's own gates: 0 is kept, 1 removed by the method and 9 by a mark,
    and its `flag_meanings` name the reasons for which echo was spared. No value is changed. With
    neither `site` nor `mask`, this judges as `edcm clean --everywhere` does.

    Args:
        tree: One volume, as xradar opens it from any format, decoded or not.
        site: A site file, whose settings, grid, active mask and marks are used.
        mask: A mask file, in place of the site's.
    """
    if not isinstance(tree, xr.DataTree):
        raise UsageError(f"find_clutter takes xradar's DataTree, not a {type(tree).__name__}")
    site_file, mask_file = (Path(path).expanduser() if path else None for path in (site, mask))
    scope = scope_to_clean_in(mask=mask_file, everywhere=not (site or mask), site=site_file)
    with rejecting(_NAME, "DataTree"):
        volume = volume_of(_NAME, open_tree(tree), scope.settings.inertia.sweeps, scope.code_rule)
    if not volume.sweeps:
        raise NoReflectivity(_NAME, NO_REFLECTIVITY)
    found = examine_volume(volume, scope)
    said = summary(scope, found)
    _log.info("%s", said)
    for warning in [*volume.warnings, *[said] * (found.decision is None)]:
        warnings.warn(warning, stacklevel=2)

    flagged = tree.copy()
    for edit in edits_of(found):
        key, _, name = edit.sweep.origin.partition("/")
        scan = tree[key].to_dataset()
        field = scan[name].transpose(..., "range")
        codes = np.zeros(field.shape, np.uint8)
        codes[aimed_rays(scan)] = edit.clutter
        attrs = flag_attributes(f"sea clutter in {name}", Clutter) | {"comment": said}
        flagged[f"{key}/clutter"] = xr.Variable(field.dims, codes, attrs).transpose(
            *scan[name].dims
        )
    return flagged
