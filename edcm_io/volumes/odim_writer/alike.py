"""Sweeps that have the same fields under the same numbers.

Py-ART names every sweep's fields after the first sweep's, xradar converts a volume only if its
sweeps have the same fields, and BALTRAD stops at the first number that is missing.
"""

import h5py
import numpy as np

from edcm_io.volumes.odim_writer.elements import (
    add_even_image,
    add_group,
    members,
    set_groups,
    stated,
)
from edcm_io.volumes.odim_writer.removal import holds
from edcm_io.volumes.readers.checks import check_shape

PLACEHOLDER = "edcm.placeholder"
PACKING = ("quantity", "gain", "offset", "nodata", "undetect")


def add_placeholder(
    dataset: h5py.Group, name: str, model: h5py.Group, shape: tuple[int, int]
) -> None:
    """A field that is `nodata` throughout, packed as `model` is in another sweep."""
    what = {key: value for key in PACKING if (value := stated(model, key, own=True)) is not None}
    image, dtype = _image_of(model), np.dtype(np.uint8)
    if image is not None and image.dtype.kind in "iuf":
        dtype = image.dtype.newbyteorder("=")
    nodata = what.get("nodata")
    if not isinstance(nodata, int | float) or not holds(dtype, nodata):
        nodata = what["nodata"] = np.nan if dtype.kind == "f" else float(np.iinfo(dtype).max)
    field = add_group(dataset, name)
    set_groups(field, what=what, how={"task": PLACEHOLDER})
    add_even_image(field, shape, dtype, nodata)


def shape_of(dataset: h5py.Group) -> tuple[int, int]:
    """That of its first quantity, which is what readers go by; or else the one that it states."""
    images = (_image_of(data) for data in members(dataset, "data"))
    shape = next((image.shape for image in images if image is not None), None)
    shape = shape or [stated(dataset, key, "where", own=True) or 0 for key in ("nrays", "nbins")]
    check_shape(dataset.name[1:], shape)
    return int(shape[0]), int(shape[1])


def _image_of(field: h5py.Group) -> h5py.Dataset | None:
    inside = isinstance(field.get("data", getlink=True), h5py.HardLink)
    return field["data"] if inside and isinstance(field["data"], h5py.Dataset) else None
