"""A real S3 server, behind a proxy that counts its requests and spoils them."""

import json
import resource
import subprocess
import threading
import time
from datetime import date, timedelta
from random import Random

import numpy as np
import pytest

from edcm_io.archive.listing import Listing
from edcm_io.folders import in_parallel, lease, open_folder
from edcm_io.folders.base import Conflict, LockLost
from edcm_io.period import Period
from edcm_io.site import load_site
from edcm_io.store.store import Store
from tests import archives as a
from tests.archives import JUNE, edcm
from tests.servers import EDCM


@pytest.fixture
def sites(tmp_path, s3, proxy):
    """The same archive on disk, where it is done, and on S3, where it is still to do."""
    on_disk, bucket = a.make_site(tmp_path), s3.bucket()
    s3.upload(tmp_path / "archive", bucket, "archive")
    places = f"s3://{bucket}/archive", f"s3://{bucket}/store", proxy.endpoint
    on_s3 = a.write_site(tmp_path / "s3.toml", *places)
    for site in (on_disk, on_s3):
        a.promote_lobe(site)
    a.catch_up(on_disk)
    proxy.requests.clear()
    return on_disk, on_s3


def test_s3_gives_the_same_arrays_for_one_get_a_volume(sites, proxy, prefect):
    edcm("backfill", sites[1])
    assert len(proxy.keys("GET", "archive/")) == 6
    assert not proxy.keys("HEAD")
    a.assert_same(*sites)
    proxy.requests.clear()
    edcm("backfill", sites[1])
    assert not proxy.keys("GET", "archive/")


def test_init_reads_a_bucket_and_writes_no_credentials(sites, proxy, tmp_path):
    source = load_site(sites[1]).source.url
    new = tmp_path / "new.toml"
    edcm("init", source, tmp_path / "new", "-o", new, "--endpoint-url", proxy.endpoint)
    assert "dummy" not in new.read_text()
    a.catch_up(new)
    assert a.stored(new).sizes["time"] == 6


def test_a_public_bucket_needs_no_credentials(tmp_path, s3):
    on_disk, bucket = a.make_site(tmp_path), s3.bucket()
    s3.upload(tmp_path / "archive", bucket, "archive")
    public = {"anonymous": True}
    site = a.write_site(
        on_disk, f"s3://{bucket}/archive", endpoint=s3.endpoint, source_table=public
    )
    with pytest.raises(Exception, match="AccessDenied"):
        a.catch_up(site)
    arn = f"arn:aws:s3:::{bucket}"
    rule = {"Effect": "Allow", "Principal": "*", "Action": ["s3:GetObject", "s3:ListBucket"]}
    policy = {"Version": "2012-10-17", "Statement": [rule | {"Resource": [arn, f"{arn}/*"]}]}
    s3.client.put_bucket_policy(Bucket=bucket, Policy=json.dumps(policy))
    a.catch_up(site)
    assert a.stored(site).sizes["time"] == 6


def test_errors_and_lost_answers_are_retried_and_blame_no_file(sites, proxy, prefect):
    random, faults = Random(1), []

    def fault(request):
        faults.append(random.choice(["error", "drop", "cut", "forget", *[None] * 26]))
        return faults[-1]

    proxy.fault = fault
    edcm("backfill", sites[1])
    proxy.fault = lambda request: None
    assert {"error", "drop", "cut", "forget"} <= set(faults)
    assert not a.status_of(sites[1])["rejected"]
    a.assert_same(*sites)


def test_a_run_waits_out_an_outage(sites, proxy, prefect):
    down_until = []

    def fault(request):
        if request.method == "PUT" and "/clutter/c/" in request.key and not down_until:
            down_until.append(time.monotonic() + 6)
        return "drop" if down_until and time.monotonic() < down_until[0] else None

    proxy.fault = fault
    edcm("backfill", sites[1])
    assert down_until
    a.assert_same(*sites)
    edcm("verify", sites[1])


def test_wrong_credentials_erase_nothing_and_are_not_shown(sites, monkeypatch, prefect):
    a.catch_up(sites[1])
    with monkeypatch.context() as patch:
        patch.setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret")
        ran = subprocess.run(
            [*EDCM, "backfill", sites[1], "--force"], capture_output=True, text=True
        )
    assert ran.returncode == 1
    assert "credentials" in ran.stderr
    assert "wrong-secret" not in ran.stdout + ran.stderr
    assert "Traceback" not in ran.stderr
    a.assert_same(*sites)


def test_a_full_disk_fails_the_run_and_the_next_one_ends_well(sites, tmp_path, prefect):
    site = a.write_site(tmp_path / "full.toml", store="full")
    a.promote_lobe(site)

    def files_end_at_4_kb():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    ran = subprocess.run(
        [*EDCM, "backfill", site], capture_output=True, text=True, preexec_fn=files_end_at_4_kb
    )
    assert ran.returncode == 1
    assert "cannot be written" in ran.stderr
    assert not list((tmp_path / "full/tmp").iterdir())
    edcm("backfill", site)
    a.assert_same(site, sites[0])


def test_a_day_is_found_without_listing_the_other_days(sites, s3, proxy):
    site = load_site(sites[1])
    bucket = site.source.url.split("/")[2]
    flat = [f"dkste_{JUNE + timedelta(minutes=10 * n):%Y%m%d%H%M}.h5" for n in range(-2600, 1500)]
    keys = [f"archive/{name}" for name in [*flat, "2019/06/01/x", "2020/05/01/x"]]
    list(in_parallel(lambda key: s3.client.put_object(Bucket=bucket, Key=key, Body=b""), keys))

    found = list(Listing(site.source, site.store, Period(date(2020, 6, 1), date(2020, 6, 1))))
    assert len(found) == 144 + 3
    folders = ["archive/", "archive/2020/", "archive/2020/06/", "archive/2020/06/01/"]
    assert sorted(set(proxy.keys("LIST"))) == folders
    assert proxy.keys("LIST").count("archive/") <= 3


def test_a_lock_from_another_machine_frees_itself_only_when_it_stands_still(sites, monkeypatch):
    folder = open_folder(load_site(sites[1]).store)
    monkeypatch.setattr(lease, "EXPIRY_S", 1.5)
    monkeypatch.setattr(lease, "_machine", lambda: None)
    order = []

    def wait_for_lock():
        with folder.lock("day"):
            order.append("waiter")

    with folder.lock("day"):
        (waiter := threading.Thread(target=wait_for_lock)).start()
        waiter.join(3.5)
        order.append("holder")
    waiter.join()
    folder.put("locks/day", b'{"owner": "dead", "machine": "far away", "pid": 1}')
    wait_for_lock()
    assert order == ["holder", "waiter", "waiter"]


@pytest.mark.parametrize("place", [0, 1], ids=["disk", "s3"])
def test_a_holder_that_lost_its_lock_cannot_mark_the_day_done(sites, place, monkeypatch):
    site = sites[place]
    a.catch_up(site)
    stalled = a.jobs(site, force=True)[0]
    store = Store.open(stalled.site)
    put = type(store.folder).put

    def overtaken(folder, key, content):
        if "/status/c/" in key:
            monkeypatch.undo()
            folder.delete("locks/day-2020-06-01")
            a.promote_lobe(site, np.s_[22:27, 8:24])
            a.catch_up(site)
            put(folder, key.replace("status/c/0", "clutter/c/0/0/0"), b"a write that came late")
        put(folder, key, content)

    monkeypatch.setattr(type(store.folder), "put", overtaken)
    with pytest.raises((LockLost, Conflict)):
        a.update_day(stalled)
    assert a.status_of(site)["stale"] == {"2020-06-01": "interrupted or damaged"}
    a.catch_up(site)
    assert (a.stored(site).mask == 2).all()
    edcm("verify", site)
