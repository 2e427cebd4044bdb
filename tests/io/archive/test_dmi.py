import threading
import time
from datetime import timedelta
from email.utils import formatdate

import h5py
import pytest

from tests.archives import JUNE, add_volume, dmi_name, edcm, snapshot, times
from tests.dmi_mock import PAGE
from tests.servers import free_port


@pytest.fixture
def published(dmi, tmp_path):
    """What a mirror in `tmp_path / "dest"` should come to hold."""
    files = {tmp_path / "dest" / dmi_name(at): f"volume of {at}".encode() for at in times(3, 3)}
    for at, content in zip(times(3, 3), files.values(), strict=True):
        dmi.publish(at, content)
    dmi.publish(JUNE, b"another radar", "dkbor_202006010000.vol.h5", station="06194")
    return files


@pytest.fixture
def fetch(tmp_path):
    return lambda *more, status=0: edcm(
        "fetch-dmi", "06177", tmp_path / "dest", *more, status=status
    )


FIRST = "dkste_202006010000.vol.h5"


def test_all_pages_are_mirrored_and_a_rerun_takes_only_what_is_missing(
    dmi, published, fetch, tmp_path
):
    assert "Fetched 9 volumes" in fetch().out
    assert snapshot(tmp_path) == published
    (tmp_path / "dest" / dmi_name(JUNE)).unlink()
    dmi.requests.clear()
    assert "Fetched 1 volume from DMI; 8 were there already" in fetch().out
    assert set(dmi.requests) == {"items", FIRST}
    assert snapshot(tmp_path) == published


def test_both_ends_of_the_period_are_included(dmi, published, fetch, tmp_path):
    dmi.publish(JUNE + timedelta(days=1, minutes=1435), b"last of the day")
    fetch("--from", "2020-06-02", "--to", "2020-06-02")
    assert sorted(path.name[12:18] for path in snapshot(tmp_path)) == [
        "020000",
        "020010",
        "020020",
        "022355",
    ]


def test_into_a_bucket(published, s3, tmp_path):
    bucket = s3.bucket()
    command = "fetch-dmi", "06177", f"s3://{bucket}/dest", "--endpoint-url", s3.endpoint
    edcm(*command)
    keys = [item["Key"] for item in s3.client.list_objects_v2(Bucket=bucket)["Contents"]]
    read = {tmp_path / k: s3.client.get_object(Bucket=bucket, Key=k)["Body"].read() for k in keys}
    assert read == published
    assert "Fetched 0 volumes" in edcm(*command).out


@pytest.mark.parametrize("fault", [429, 500, 503, "short", b"", b"<html>Maintenance</html>"])
def test_a_passing_fault_is_waited_out(dmi, published, fetch, tmp_path, fault):
    dmi.faults[FIRST] = [fault, fault]
    dmi.faults["items"] = [502, "short"]
    fetch()
    assert snapshot(tmp_path) == published


@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_a_short_download_is_noticed_though_no_length_was_stated(dmi, fetch, tmp_path, libver):
    with h5py.File(tmp_path / "volume.h5", "w", libver=libver) as file:
        file["data"] = range(1000)
    content = (tmp_path / "volume.h5").read_bytes()
    dmi.faults[dmi.publish(JUNE, content)] = ["unframed"] * 6
    assert "the download is short" in fetch(status=1).out
    assert snapshot(tmp_path / "dest") == {}
    fetch()
    assert list(snapshot(tmp_path / "dest").values()) == [content]


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(dmi, published, fetch, as_date):
    began = time.monotonic()
    dmi.faults["items"] = [(429, formatdate(time.time() + 2, usegmt=True) if as_date else "1")]
    fetch()
    assert dmi.requests["items"][1] - began >= 0.99


@pytest.mark.parametrize("wait", ["86400", "9" * 400, "soon", "-5"])
def test_retry_after_is_bounded(dmi, published, fetch, monkeypatch, wait):
    monkeypatch.setattr("edcm_io.archive.download._LONGEST_WAIT_S", 0.01)
    dmi.faults[FIRST] = [(503, wait)]
    assert "Fetched 9 volumes" in fetch().out


@pytest.mark.parametrize(("fault", "attempts"), [(404, 1), (500, 6), ("short", 6)])
def test_one_bad_item_costs_only_itself(dmi, published, fetch, tmp_path, fault, attempts):
    dmi.faults[FIRST] = [fault] * 10
    assert f"  {FIRST}: " in fetch(status=1).out
    assert len(dmi.requests[FIRST]) == attempts
    assert snapshot(tmp_path) == {path: v for path, v in published.items() if path.name != FIRST}


def test_remote_names_and_links_stay_inside_the_destination(dmi, published, fetch, tmp_path):
    names = ["../../../../out.h5", f"{tmp_path}/out.h5", "..", ".hidden", "a\\b", "a\0b", "a\n"]
    for name in [*names, "x" * 300]:
        dmi.publish(JUNE, b"volume", name)
    volume = add_volume(tmp_path / "own", JUNE)
    dmi.publish(JUNE, b"", "local.h5", asset={"data": {"href": volume.as_uri()}})
    dmi.publish(JUNE, b"", "malformed.h5", asset={"data": {"href": "http://[::"}})
    dmi.publish(JUNE, b"", "linkless.h5", asset=None)
    dmi.publish(JUNE, b"", "undated.h5", properties=None)
    assert "Failed (12)" in fetch(status=1).out
    assert snapshot(tmp_path) == published | snapshot(tmp_path / "own")


def test_pages_that_go_round_end_the_listing(dmi, published, fetch):
    dmi.stuck = True
    said = fetch(status=1).out
    assert "round in a circle" in said and "Fetched 4 volumes" in said


def test_a_volume_published_behind_a_full_last_page_is_no_circle(dmi, fetch):
    for at in times(2, PAGE):
        dmi.publish(at, b"volume")
    later = iter([None, None, JUNE + timedelta(5)])
    dmi.before_page = lambda: (at := next(later, None)) and dmi.publish(at, b"volume")
    assert f"Fetched {2 * PAGE} volumes" in fetch().out
    assert "Fetched 1 volume" in fetch().out


def test_downloads_run_side_by_side(dmi, published, fetch):
    meeting = threading.Barrier(3, timeout=30)
    dmi.before_download = meeting.wait
    fetch()
    assert not meeting.broken


def test_a_service_that_is_down_is_given_up_on(dmi, fetch):
    for at in times(2, 50):
        dmi.faults[dmi.publish(at, b"volume")] = [503] * 6
    assert "84 more volumes: given up" in fetch(status=1).out
    assert len(dmi.requests) < 60


def test_what_cannot_be_listed_is_an_error(dmi, fetch):
    assert "lists no volume of station 06177" in fetch(status=1).err
    assert "404" in fetch("--api-url", f"{dmi.url}/elsewhere", status=1).out
    assert "request failed" in fetch("--api-url", f"http://127.0.0.1:{free_port()}", status=1).out
    dmi.faults["items"] = [b"<html>Log in</html>"]
    assert "not a list of features" in fetch(status=1).out


def test_wrong_usage(dmi, fetch, tmp_path):
    assert "five digits" in edcm("fetch-dmi", "6177", tmp_path, status=2).err
    assert "DEST: must be" in edcm("fetch-dmi", "06177", "ftp://127.0.0.1/x", status=2).err
    assert "after the last" in fetch("--from", "2020-06-02", "--to", "2020-06-01", status=2).err
    with_password = dmi.url.replace("//", "//user:hunter2@")
    assert "hunter2" not in fetch("--api-url", with_password, status=2).text
    assert not dmi.requests
