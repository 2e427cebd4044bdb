"""Folders on disk and in S3 buckets, behind one interface."""

from pathlib import Path

from edcm_io.folders.base import Entry, Folder, in_parallel
from edcm_io.folders.location import Location

__all__ = ["Entry", "Folder", "in_parallel", "open_folder"]


def open_folder(location: Location) -> Folder:
    # Imported on demand: s3fs takes a third of a second to load.
    if location.url.startswith("s3://"):
        from edcm_io.folders.s3 import S3Folder

        return S3Folder(location.url, location.storage_options())

    from edcm_io.folders.disk import DiskFolder

    return DiskFolder(Path(location.url))
