"""A mask as a map for people to look at."""

from pathlib import Path

from edcm_io.masks.model import Mask
from edcm_io.pictures.maps import mask_map


def write(mask: Mask, path: Path) -> None:
    path.write_bytes(mask_map(mask))
