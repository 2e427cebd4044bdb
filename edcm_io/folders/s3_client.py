"""The S3 client that folders share, made anew whenever the credentials are renewed.

botocore renews by itself the keys of a role, of a single sign-on and of a `credential_process`.
Those in a file or in the environment it reads only once.
"""

import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from s3fs import S3FileSystem

_CONFIG = {
    "connect_timeout": 5,
    "read_timeout": 20,
    "max_pool_connections": 64,
    "retries": {"total_max_attempts": 1},
    # Several S3 servers do not take the trailing checksums that botocore sends by default.
    "request_checksum_calculation": "when_required",
    "response_checksum_validation": "when_required",
}
_KEY_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_PROFILE")
_KEY_FILES = {
    "AWS_SHARED_CREDENTIALS_FILE": "~/.aws/credentials",
    "AWS_CONFIG_FILE": "~/.aws/config",
}


def s3_client(options: dict[str, Any]) -> S3FileSystem:
    """Cheap enough to ask for at every request."""
    _forget_old_clients(hash((*map(os.environ.get, _KEY_VARIABLES), *map(_state_of, _KEY_FILES))))
    # fsspec keeps one for each set of options.
    client = S3FileSystem(config_kwargs=_CONFIG, use_listings_cache=False, **options)
    client.retries = 1
    return client


@lru_cache(maxsize=1)
def _forget_old_clients(credentials: int) -> None:
    """Runs only when its argument has changed. The clients that Zarr reads with go too."""
    S3FileSystem.clear_instance_cache()


def _state_of(variable: str) -> tuple[int, ...] | None:
    # RuntimeError: the user has no home folder.
    with suppress(OSError, RuntimeError):
        status = Path(os.environ.get(variable, _KEY_FILES[variable])).expanduser().stat()
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None
