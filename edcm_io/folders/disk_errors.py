"""What a file system's errors mean for a run. None of them says anything of a file's content."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edcm_io.errors import StorageError
from edcm_io.folders.base import AccessRefused


def explain(path: Path | str, error: OSError) -> StorageError:
    lasting = isinstance(error, PermissionError | NotADirectoryError | FileExistsError)
    return (AccessRefused if lasting else StorageError)(f"{path}: {error.strerror or error}")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise explain(path, error) from error


@contextmanager
def unless_stale() -> Iterator[None]:
    """On NFS, an open file goes stale once another machine replaces or deletes it."""
    try:
        yield
    except OSError as error:
        if error.errno != errno.ESTALE:
            raise
