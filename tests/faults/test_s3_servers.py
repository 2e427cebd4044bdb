"""Servers that are not Amazon's, played by a proxy in front of a real one."""

import os
from datetime import date

import pytest

from edcm_io.archive.listing import Listing
from edcm_io.errors import StorageError
from edcm_io.folders import open_folder
from edcm_io.folders.base import AccessRefused, Conflict, CredentialsRefused
from edcm_io.folders.location import Location
from edcm_io.folders.s3 import S3Folder
from edcm_io.period import Period
from edcm_io.site import load_site
from tests import archives as a

REFUSED = (412, "PreconditionFailed")


@pytest.fixture
def folder(s3, proxy, monkeypatch):
    monkeypatch.setattr("edcm_io.folders.s3._form_by_bucket", {})
    return open_folder(Location(url=f"s3://{s3.bucket()}/store", endpoint_url=proxy.endpoint))


def refuse(proxy, header, starting=("",), answer=REFUSED):
    """Every request that has this header, if its value starts in one of these ways."""
    proxy.fault = lambda seen: (
        header in seen.headers and seen.headers[header].startswith(starting) and answer
    )


@pytest.mark.parametrize(
    ("starting", "answer"),
    [(('"',), REFUSED), (('"',), (400, "InvalidArgument")), (tuple("0123456789abcdef"), REFUSED)],
    ids=["as Ceph", "as Ceph, in other words", "quotes needed"],
)
def test_if_match_is_written_as_the_server_wants_it(folder, proxy, starting, answer):
    refuse(proxy, "If-Match", starting, answer)
    first = folder.swap("record", b"first", None)
    second = folder.swap("record", b"second", first)
    with pytest.raises(Conflict):
        folder.swap("record", b"late", first)
    folder.prepare()

    proxy.requests.clear()
    folder.swap("record", b"third", second)
    assert [seen.method for seen in proxy.requests] == ["PUT"]
    assert folder.get("record") == b"third"


def test_a_store_on_ceph_is_written_rewritten_and_verified(tmp_path, folder, proxy, s3):
    refuse(proxy, "If-Match", ('"',))
    a.make_site(tmp_path, a.times(1, 1))
    site = a.write_site(tmp_path / "ceph.toml", store=folder.url, endpoint=proxy.endpoint)
    a.catch_up(site)
    a.backfilled(site)
    assert a.stored(site).clutter.sum() > 0
    folder.delete("fields.zarr/clutter/c/0/0/0")
    a.edcm("verify", site, status=1)
    assert a.status_of(site)["stale"]


@pytest.mark.parametrize("header", ["If-Match", "If-None-Match"])
@pytest.mark.parametrize("answer", [REFUSED, (501, "NotImplemented")])
def test_a_server_that_refuses_a_condition_is_refused(folder, proxy, header, answer):
    refuse(proxy, header, answer=answer)
    with pytest.raises(AccessRefused, match=rf"refuses .*\({header}\)"):
        folder.prepare()
    assert not list(folder.files(""))


@pytest.mark.parametrize("header", ["If-Match", "If-None-Match"])
def test_a_server_that_ignores_a_condition_is_refused(folder, monkeypatch, header):
    put = S3Folder._put

    def deaf(self, key, content, **condition):
        condition.pop(header.replace("-", ""), None)
        return put(self, key, content, **condition)

    monkeypatch.setattr(S3Folder, "_put", deaf)
    with pytest.raises(AccessRefused, match=rf"ignores .*\({header}\)"):
        folder.prepare()


def test_a_free_lock_that_cannot_be_written_is_given_up(folder, proxy):
    refuse(proxy, "If-None-Match")
    with pytest.raises(StorageError, match="the lock is free"), folder.lock("day"):
        pytest.fail("the lock was not written")
    assert len(proxy.keys("PUT")) <= 20


def test_a_listing_that_goes_in_a_circle_is_given_up(folder, monkeypatch):
    page = {"IsTruncated": True, "NextContinuationToken": "again"}
    monkeypatch.setattr(S3Folder, "_page", lambda *_, **__: page)
    with pytest.raises(StorageError, match="circle"):
        list(folder.children(""))


def test_an_object_that_is_replaced_in_mid_download_is_not_spliced(folder, monkeypatch):
    monkeypatch.setattr("edcm_io.folders.s3._WHOLE_BYTES", 10)
    monkeypatch.setattr("edcm_io.folders.s3._BUFFER_BYTES", 10)
    folder.put("large", b"a" * 100)
    with folder.source("large").stream as stream:
        stream.seek(50)
        assert stream.read(10) == b"a" * 10
        folder.put("large", b"b" * 100)
        stream.seek(0)
        with pytest.raises(Conflict, match="replaced"):
            stream.read(10)


@pytest.mark.parametrize("kept_in", ["file", "environment"])
def test_renewed_credentials_are_taken_up(folder, tmp_path, monkeypatch, kept_in):
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(keys := tmp_path / "keys"))
    key, right = os.environ["AWS_ACCESS_KEY_ID"], os.environ["AWS_SECRET_ACCESS_KEY"]
    if kept_in == "file":
        monkeypatch.delenv("AWS_ACCESS_KEY_ID")

    def renew(secret):
        if kept_in == "file":
            keys.write_text(f"[default]\naws_access_key_id={key}\naws_secret_access_key={secret}\n")
        else:
            monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", secret)

    for night in (b"first", b"second"):
        renew("expired")
        with pytest.raises(CredentialsRefused):
            folder.get("record")
        renew(right)
        folder.put("record", night)
        assert folder.get("record") == night


@pytest.mark.parametrize("prefix", ["x/", ""])
def test_keys_with_doubled_slashes_are_listed(tmp_path, monkeypatch, prefix):
    """Amazon keeps such keys as they are, but the tests' server tidies them."""
    names = ["2020/06/01/a.h5", "/2020/06/01/b.h5", "//2020/06/01/c.h5", "2020//06/01/d.h5"]
    names += ["/e.h5", "2020/06/01//f.h5"]
    keys = [prefix + name for name in [*names, "/2019/06/01/of another day.h5", "/"]]

    def page(folder, key, **asked):
        start = asked["Prefix"]
        rests = [key.removeprefix(start).partition("/") for key in keys if key.startswith(start)]
        files = [{"Key": start + name, "ETag": "1", "Size": 1} for name, sep, _ in rests if not sep]
        folders = [{"Prefix": one} for one in {f"{start}{name}/" for name, sep, _ in rests if sep}]
        return {"IsTruncated": False, "Contents": files, "CommonPrefixes": folders}

    monkeypatch.setattr(S3Folder, "_page", page)
    source = f"s3://radar/{prefix}"
    site = load_site(a.write_site(tmp_path / "site.toml", source, endpoint="http://127.0.0.1:9"))
    listing = Listing(site.source, site.store, Period(date(2020, 6, 1), date(2020, 6, 1)))
    assert sorted(file.name for file in listing) == sorted(names)
    assert not listing.left_out
