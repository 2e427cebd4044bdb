"""Files that appear whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edcm_io.errors import StorageError


@contextmanager
def replacing(path: Path, *, scratch: Path | None = None, suffix: bool = True) -> Iterator[Path]:
    """Yield a temporary path, and move what was written there to `path` if nothing went wrong.

    `scratch` is a folder on the same file system to hold it meanwhile; by default, `path`'s own.
    `suffix` keeps that of `path`, by which some libraries choose a format.
    """
    temporary = (scratch or path.parent) / f".{uuid.uuid4().hex}.part{path.suffix * suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            with temporary.open("rb") as written:
                os.fsync(written.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise StorageError(f"{path}: cannot be written: {error.strerror or error}") from error


def write_bytes(path: Path, content: bytes, *, scratch: Path | None = None) -> None:
    # Whatever watches the folder for such files must not find half of one.
    with replacing(path, scratch=scratch, suffix=False) as temporary:
        temporary.write_bytes(content)
