"""Amazon's errors as its API describes them, given by a proxy in front of a real S3 server."""

import base64
import hashlib
from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from edcm_io.errors import StorageError
from edcm_io.folders import open_folder
from edcm_io.site import load_site
from tests import archives as a
from tests.archives import JUNE, edcm
from tests.bundle_files import write_bundle

GLACIER, KEY_DISABLED = (403, "InvalidObjectState"), (400, "KMS.DisabledException")


@pytest.fixture
def on_s3(tmp_path, s3, proxy):
    """Uploads the archive, and gives a site whose store is on disk."""

    def upload(**tables):
        s3.upload(tmp_path / "archive", bucket := s3.bucket(), "archive")
        source = f"s3://{bucket}/archive"
        return a.write_site(tmp_path / "site.toml", source, endpoint=proxy.endpoint, **tables)

    return upload


@pytest.fixture
def folder(on_s3):
    return open_folder(load_site(on_s3()).source)


def refuse(proxy, answer, ending="", method="GET"):
    proxy.fault = lambda seen: seen.method == method and seen.key.endswith(ending) and answer


@pytest.mark.parametrize(
    ("answer", "name"),
    [(GLACIER, a.dmi_name(JUNE)), (KEY_DISABLED, "no time.h5"), (GLACIER, "20200601.tar")],
)
def test_an_object_to_be_restored_is_named_and_tried_again(
    tmp_path, on_s3, proxy, prefect, answer, name
):
    a.make_site(tmp_path, a.times(days=3, per_day=1)[1:])
    cold = a.add_volume(tmp_path / "archive", JUNE, name)
    if name.endswith(".tar"):
        write_bundle(cold, "tar", [cold])
    site = on_s3()
    refuse(proxy, answer, name)
    source = load_site(site).source.url
    made = edcm("init", source, "s", "-o", tmp_path / "new.toml", "--endpoint-url", proxy.endpoint)
    ran = edcm("backfill", site)
    for said in (made.out, ran.out, edcm("status", site).out):
        assert f"{name}: it" in said and "restore" in said
    # A first mask was looked into, and two days are too few.
    assert "No mask is active, so" in ran.out
    assert a.status_of(site)["volumes"] == 2

    refuse(proxy, None)
    a.catch_up(site)
    status = a.status_of(site)
    assert (status["volumes"], status["unavailable"], status["stale"]) == (3, {}, {})


def test_the_nightly_run_goes_on_and_takes_it_up_after_the_look_back(
    tmp_path, on_s3, proxy, prefect, monkeypatch
):
    midnight = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    times = a.times(5, 1, midnight - timedelta(5))
    a.make_site(tmp_path, times)
    site = on_s3(schedule={"look_back_days": 1})
    refuse(proxy, GLACIER, a.dmi_name(times[0]))
    site.write_text(site.read_text() + "quiet_hours = 999\n")
    for day in (times[1], times[4]):
        monkeypatch.setattr("edcm_io.backfill.nightly_state.today", day.date)
        assert "To be restored (1)" in edcm("nightly", site).out
    refuse(proxy, None)
    assert f"taken up for {times[0].date()}" in edcm("nightly", site).out
    assert a.status_of(site)["volumes"] == 5


@pytest.mark.parametrize(
    "answer", [(400, "ExpiredToken"), (403, "InvalidAccessKeyId"), (403, "AccessDenied")]
)
def test_refused_credentials_stop_the_run_and_record_nothing(
    tmp_path, on_s3, proxy, prefect, answer
):
    a.make_site(tmp_path)
    a.catch_up(site := on_s3())
    site.write_text(site.read_text().replace("[source]", "[source]\nearly_s = 5"))
    before = a.snapshot(tmp_path / "store/days")
    refuse(proxy, answer)
    said = edcm("backfill", site, status=1).err
    assert answer[1] in said and "credentials" in said
    assert a.snapshot(tmp_path / "store/days") == before


def test_a_conflict_on_a_conditional_write_is_sent_again(folder, proxy):
    answers = [(409, "ConditionalRequestConflict")] * 2
    proxy.fault = lambda seen: answers and answers.pop()
    folder.swap("record", b"ours", None)
    assert (folder.get("record"), answers) == (b"ours", [])


def test_every_write_has_the_checksum_that_object_lock_requires(folder, proxy):
    folder.put("one", b"content")
    folder.swap("other", b"content", None)
    digest = base64.b64encode(hashlib.md5(b"content").digest()).decode()
    assert [seen.headers["Content-MD5"] for seen in proxy.requests] == [digest] * 2


def test_a_requester_who_agrees_to_pay_says_so_in_every_request(tmp_path, on_s3, proxy):
    a.make_site(tmp_path)
    source, site = load_site(on_s3()).source.url, tmp_path / "paying.toml"
    options = "--endpoint-url", proxy.endpoint, "--requester-pays"
    edcm("init", source, tmp_path / "store", "-o", site, *options)
    a.catch_up(site)
    paying = {(seen.method, seen.headers["x-amz-request-payer"]) for seen in proxy.requests}
    assert paying == {("LIST", "requester"), ("GET", "requester")}


def test_a_listing_with_no_body_is_an_error(folder, proxy):
    refuse(proxy, "empty", method="LIST")
    with pytest.raises(StorageError, match="listing is empty"):
        list(folder.children(""))


@pytest.mark.parametrize("kind", ["tar.gz", "zip"])
def test_a_large_bundle_costs_one_request_and_one_more_if_it_breaks(tmp_path, on_s3, proxy, kind):
    (padding := tmp_path / ".padding").write_bytes(Random(0).randbytes(17 << 20))
    files = [a.add_volume(tmp_path / "raw", time) for time in a.times(days=1)]
    write_bundle(tmp_path / "archive/20200601", kind, [files[0], padding, *files[1:]])
    a.catch_up(site := on_s3())
    assert len(proxy.keys("GET")) == 1
    before, answers = a.contents(site), ["cut"]
    proxy.fault = lambda seen: seen.method == "GET" and answers and answers.pop()
    a.catch_up(site, force=True)
    assert len(proxy.keys("GET")) == 3
    a.assert_same(site, before)
    assert not a.status_of(site)["not_reproducible"]
