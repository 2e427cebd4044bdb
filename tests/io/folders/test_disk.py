"""NFS's stale handles, raised where the kernel would raise them."""

import errno
import os
import zipfile
from pkgutil import resolve_name

import pytest

from edcm_io.errors import StorageError
from edcm_io.folders.base import LockLost
from edcm_io.folders.disk import DiskFolder, open_file


def go_stale(monkeypatch, call, times=1):
    """Gives the failures that are still to come."""
    failures, sound = [OSError(errno.ESTALE, os.strerror(errno.ESTALE))] * times, resolve_name(call)

    def failing(*arguments):
        if failures:
            raise failures.pop()
        return sound(*arguments)

    monkeypatch.setattr(call, failing)
    return failures


def test_no_parser_can_take_a_stale_handle_for_damage(tmp_path, monkeypatch):
    with zipfile.ZipFile(path := tmp_path / "day.zip", "w") as bundle:
        bundle.writestr("volume", b"content")
    with open_file(path).stream as stream:
        assert zipfile.ZipFile(stream).read("volume") == b"content"
    go_stale(monkeypatch, "os.pread")
    with open_file(path).stream as stream, pytest.raises(StorageError, match=r"day\.zip: Stale"):
        zipfile.ZipFile(stream)


def test_a_file_that_another_machine_replaces_is_opened_again(tmp_path, monkeypatch):
    (folder := DiskFolder(tmp_path)).put("record", b"content")
    go_stale(monkeypatch, "os.fstat")
    assert folder.get("record") == b"content"
    go_stale(monkeypatch, "os.fstat", times=2)
    with pytest.raises(StorageError, match="record: Stale"):
        folder.get("record")


@pytest.mark.parametrize("call", ["os.fstat", "fcntl.flock"])
def test_a_lock_that_another_machine_lets_go_is_taken(tmp_path, monkeypatch, call):
    to_come = go_stale(monkeypatch, call)
    with DiskFolder(tmp_path).lock("day") as lock:
        assert not to_come
        lock.check()
        go_stale(monkeypatch, "os.fstat")
        with pytest.raises(LockLost):
            lock.check()
