"""Exported files go stale by the version, so it must move whenever results or formats do."""

from edcm_core.decision import METHOD_VERSION
from edcm_io.store.layout import STORE_FORMAT
from edcm_io.version import VERSION
from edcm_io.volumes.readers import READER_VERSION

# The method, the readers and the store's format. A line is added for each release, never changed.
RELEASES = {"0.3.0": (3, 3, 3)}


def test_the_version_moves_with_the_method_the_readers_and_the_format():
    now = METHOD_VERSION, READER_VERSION, STORE_FORMAT
    assert RELEASES.get(VERSION) == now, "raise edcm_io.version.VERSION, and add its line above"
    assert max(RELEASES, key=lambda version: [*map(int, version.split("."))]) == VERSION
