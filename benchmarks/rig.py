"""A scratch folder, a Prefect server and an S3 server, for the length of a benchmark."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edcm_cli.prefect_api import flush_prefect
from tests import servers


@contextmanager
def rig() -> Iterator[tuple[Path, servers.S3]]:
    """Enter it before Prefect is imported."""
    servers.isolate()
    with tempfile.TemporaryDirectory(prefix="edcm-") as scratch:
        folder = Path(scratch).resolve()
        with (
            servers.prefect_server(folder / "prefect") as url,
            servers.s3_server(folder / "s3") as s3,
        ):
            os.environ.update(PREFECT_API_URL=url, PREFECT_HOME=str(folder / "prefect"))
            yield folder, s3
            flush_prefect()
