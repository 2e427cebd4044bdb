"""Site files as people save them."""

import codecs
from datetime import date

import pytest

from edcm_io.errors import UsageError
from edcm_io.site import load_site
from edcm_io.site.writer import site_text
from tests import archives as a
from tests.archives import edcm

TEXT = """\
name = "røst"
method = "report"
[radar]
latitude = 67.53
longitude = 12.10
[source]
url = "../archive"
[store]
url = "~/store"
first_day = 2002-01-01
"""


def load(tmp_path, content):
    path = tmp_path / "sites/site.toml"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_site(path)


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        codecs.BOM_UTF8 + TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.replace("2002-01-01", '"2002-01-01"'),
        TEXT.replace("[radar]", "[Radar]").replace("url", "URL").replace("report", "Report"),
    ],
)
def test_any_way_of_saving_gives_the_same_site(tmp_path, monkeypatch, content):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    site = load(tmp_path, content)
    assert (site.name, site.method, site.store.first_day) == ("røst", "report", date(2002, 1, 1))
    assert site.source.url == str(tmp_path / "archive")
    assert site.store.url == str(tmp_path / "home/store")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("latitude", "lattitude", "unknown key radar.lattitude .*is radar.latitude"),
        ("first_day", "look_back_days", "is schedule.look_back_days"),
        ("[store]", "[stor]", "unknown key stor .*is store"),
        ("67.53", "120.5", "swapped"),
        ("67.53", "7491234.5", "projected"),
        ("67.53", "nan", "radar.latitude"),
        ("67.53", "67,53", "not valid TOML.*line 4"),
        ('"../archive"', '"C:\\radar\\data"', "single quotes"),
        ('"../archive"', '"ftp://host/x"', "a folder or s3://"),
        ('"../archive"', '"~/store"', "the same folder"),
        ('"report"', '"best"', "'guarded' or 'report'"),
        ('method = "report"', "format = 2", "newer"),
        ('method = "report"', 'NAME = "x"', "name is given twice"),
        ('"røst"', '"a/b"', "name: .*letters"),
        ("first_day = 2002-01-01", "slot_minutes = 7", "divide a day"),
        ("first_day = 2002-01-01", "first_day = 20020101", "store.first_day"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, old, new, message):
    with pytest.raises(UsageError, match=f"site.toml: .*{message}"):
        load(tmp_path, TEXT.replace(old, new))


@pytest.mark.parametrize(
    "line",
    [
        'url = "s3://key:hunter2@bucket/x"',
        'url = "s3://key:hunter2/x@bucket/x"',
        'url = "s3://b"\nendpoint_url = "https://key:hunter2@host"',
        'url = "s3://b"\nsecret = "hunter2"',
    ],
)
def test_credentials_are_refused_and_not_repeated(tmp_path, line):
    with pytest.raises(UsageError) as refusal:
        load(tmp_path, TEXT.replace('url = "../archive"', line))
    assert "hunter2" not in str(refusal.value)


def test_a_written_site_file_reads_back_the_same(tmp_path):
    site = load(tmp_path, TEXT.replace("../archive", 'a \\"b\\" \\\\ #c'))
    assert load(tmp_path, site_text(site, tmp_path / "sites")) == site


def test_a_wrong_or_missing_site_file_is_exit_status_2(tmp_path):
    assert "nowhere.toml" in edcm("backfill", tmp_path / "nowhere.toml", status=2).err
    site = a.make_site(tmp_path)
    assert "YYYY-MM-DD" in edcm("backfill", site, "--from", "1/6/2020", status=2).err
    backwards = ("--from", "2020-06-02", "--to", "2020-06-01")
    assert "is after the last" in edcm("backfill", site, *backwards, status=2).err


def test_init_overwrites_nothing_and_says_when_it_cannot_go_on(tmp_path):
    site = a.make_site(tmp_path, [])
    places = (tmp_path / "archive", tmp_path / "store", "-o")
    assert "exists already" in edcm("init", *places, site, status=2).err
    site.unlink()
    assert "no files" in edcm("init", *places, site, status=1).err
    a.add_volume(tmp_path / "archive", a.JUNE, lat=None, lon=None)
    assert "--position" in edcm("init", *places, site, status=2).err
    edcm("init", *places, site, "--position", "-35.5", "149")
    assert load_site(site).position.latitude == -35.5
