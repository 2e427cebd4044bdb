"""Folders on disk and in S3 buckets, behind one interface."""

from pathlib import Path

from edcm_io.site_tables import Location
from edcm_io.storage.base import Entry, Folder, in_parallel

__all__ = ["Entry", "Folder", "in_parallel", "open_folder"]


def open_folder(location: Location) -> Folder:
    # Imported on demand: s3fs takes a third of a second to load.
    if location.url.startswith("s3://"):
        from edcm_io.storage.s3 import S3Folder

        return S3Folder(location.url, location.storage_options())

    from edcm_io.storage.disk import DiskFolder

    return DiskFolder(Path(location.url))
