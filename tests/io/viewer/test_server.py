"""What the viewer answers, and what it refuses."""

import shutil
from datetime import timedelta

import numpy as np
import psutil
import pytest

from edcm_core.flags import Clutter
from edcm_io.folders.disk import DiskFolder
from edcm_io.masks.mark_areas import sector_area
from edcm_io.site import load_site
from edcm_io.store.store import Store
from tests import archives as a
from tests.io.store.test_released import unpack
from tests.io.viewer.serving import asking, unpacked

SHAPE = a.RAYS, a.GATES
STEP = "/days/2020-06-01/0"
MARK = {"kind": "rain", "first": "2020-06-01T00:00", "last": "2020-06-01T00:00"}
SQUARE = [[5, -5], [20, -5], [20, -20], [5, -20]]
READS = ["/calendar", "/frequency", "/masks", "/masks/1", "/marks", "/days/2020-06-01", STEP]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    site = a.backfilled(a.make_site(tmp_path_factory.mktemp("viewed")))
    shutil.rmtree(site.parent / "archive")
    return site


@pytest.fixture(scope="module")
def client(original):
    """Nothing that it is asked may change the store."""
    before = a.snapshot(original.parent)
    with asking(original) as client:
        yield client
    assert a.snapshot(original.parent) == before


@pytest.fixture
def site(original, tmp_path):
    return shutil.copytree(original.parent, tmp_path / "site") / "site.toml"


def test_a_frame_has_each_sweep_as_the_store_has_it(client, original):
    fields = a.stored(original).isel(time=0)
    for sweep in (0, 3):
        frame = unpacked(client.get(STEP, params={"sweep": sweep}), SHAPE)
        for name, expected in (("measured", a.measured(fields)), ("cleaned", fields.DBZH)):
            dbz = np.where(frame[name] == 255, np.nan, frame[name] / 2 - 32)
            np.testing.assert_array_equal(dbz, expected[sweep])
    np.testing.assert_array_equal(frame["clutter"], fields.clutter)
    assert frame["account"] == f"{int((fields.clutter == 1).sum())} gates removed."


@pytest.mark.parametrize(
    ("ray", "gate", "verdict", "lowest"),
    [(26, 15, "Removed", "dBZ"), (60, 20, "Kept", "dBZ"), (9, 9, "No echo", "no echo"),
     (3, 9, "Not measured", "not measured")],
)  # fmt: skip
def test_why_gives_the_values_and_the_methods_own_verdict(
    client, original, ray, gate, verdict, lowest
):
    story = client.get(f"{STEP}/why", params={"ray": ray, "gate": gate}).json()
    assert (story["verdict"], story["notes"]) == (verdict, [])
    assert story["method"]["code"] == a.stored(original).clutter[0, ray, gate]
    assert [reading["elevation_deg"] for reading in story["readings"]] == [0.5, 0.7, 1.0, 1.5]
    assert story["readings"][0]["dbz"].endswith(lowest)


def test_it_listens_on_loopback_alone(client):
    port = client.base_url.port
    listening = [c for c in psutil.Process().net_connections() if c.status == "LISTEN"]
    assert [c.laddr.ip for c in listening if c.laddr.port == port] == ["127.0.0.1"]


def test_a_taken_port_and_two_sites_of_one_name_are_refused(client, original, site):
    assert "in use" in a.edcm("view", original, "--port", client.base_url.port, status=1).err
    assert "same name" in a.edcm("view", original, site, status=2).err


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:9000", 200),
        ("radar.example", 403),
        ("127.0.0.1.radar.example:80", 403),
        ("", 403),
    ],
)
def test_a_foreign_host_is_refused_and_a_tunnels_is_not(client, host, status):
    for address in (client.base_url.join("/"), "/calendar"):
        assert client.get(address, headers={"Host": host}).status_code == status


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://radar.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_no_change_is_taken_from_another_origin(client, headers, status):
    assert client.post("/marks", json=MARK, headers=headers).status_code == status


@pytest.mark.parametrize(
    ("path", "change", "status"),
    [
        ("/days/2020-06-31", None, 400),
        ("/days/9999-12-31/next", None, 400),
        ("/days/2020-06-01/77", None, 400),
        (f"{STEP}?sweep=4", None, 400),
        (f"{STEP}?sweep=-1", None, 400),
        (f"{STEP}/why?ray=72&gate=0", None, 400),
        ("/masks/7", None, 400),
        ("/masks/..%2F..%2Fsite.toml", None, 404),
        ("/../../../static/..%2Froutes.py", None, 404),
        ("/../other/calendar", None, 404),
        ("/marks", MARK | {"area": "site.toml"}, 400),
        ("/marks", MARK | {"last": "2020-05-31T00:00"}, 400),
        ("/marks", MARK | {"outlines": [SQUARE[:2]]}, 400),
        ("/marks", MARK | {"outlines": [[[0, 0], [0, 0], [0, 0]]]}, 400),
        ("/marks", MARK | {"why": "x" * 3000}, 400),
        ("/marks", MARK | {"why": "x" * 2**20}, 413),
        ("/marks/remove", {"number": 1}, 400),
        ("/masks", {"patches": [{"level": "none", "corners": SQUARE}]}, 400),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_wrong_question_gets_an_answer_in_words(client, path, change, status):
    answer = client.post(path, json=change) if change else client.get(path)
    assert (answer.status_code, list(answer.json())) == (status, ["error"])


def test_a_marks_effect_is_shown_at_once_as_a_backfill_then_stores_it(site):
    store = Store.open(load_site(site))
    sectors = {"clutter": "120,300,12,20", "rain": "130,140,0,40"}
    changes = [
        *(
            lambda kind=kind, text=text: store.marks.add(
                kind, a.JUNE, a.JUNE, sector_area(text, store.site.grid)
            )
            for kind, text in sectors.items()
        ),
        *(lambda number=number: store.marks.remove(number) for number in (1, 2)),
    ]
    with asking(site) as client:
        for change in changes:
            change()
            stale = [day["stale"] for day in client.get("/calendar").json()["days"]]
            assert stale == ["marks changed", None]
            shown = [unpacked(client.get(f"{STEP}?sweep={sweep}"), SHAPE) for sweep in (0, 3)]
            a.catch_up(site)
            for sweep, before in zip((0, 3), shown, strict=True):
                after = unpacked(client.get(f"{STEP}?sweep={sweep}"), SHAPE)
                assert (before["pending"], after["pending"]) == (True, False)
                assert before["edition"] != after["edition"]
                np.testing.assert_array_equal(before["cleaned"], after["cleaned"])
            np.testing.assert_array_equal(shown[0]["clutter"], a.stored(site).clutter[0])


def test_a_day_that_is_rewritten_while_it_is_read_is_never_shown_half(site, monkeypatch):
    store, get_range = Store.open(load_site(site)), DiskFolder.get_range

    def late(folder, key, *span):
        if "/clutter/" in key:
            monkeypatch.undo()
            store.marks.add("rain", a.JUNE, a.JUNE)
            a.catch_up(site)
        return get_range(folder, key, *span)

    with asking(site) as client:
        monkeypatch.setattr(DiskFolder, "get_range", late)
        assert client.get(STEP).status_code == 409
        assert unpacked(client.get(STEP), SHAPE)["clutter"].max() == Clutter.KEPT_MARKED_RAIN
        store.records.reopen(a.JUNE.date())
        assert [client.get(path).status_code for path in READS[-2:]] == [409, 409]
        assert client.get("/calendar").json()["days"][0] == {"day": "2020-06-01", "rewriting": True}


def test_damage_is_named_and_hides_nothing_else(site):
    store = Store.open(load_site(site))
    store.marks.add("rain", a.JUNE, a.JUNE + timedelta(1))
    (site.parent / "store/marks/000001.json").write_text("{")
    (site.parent / "store/fields.zarr/DBZH/c/1/0/0/0").write_bytes(b"\xff" * 9000)
    with asking(site) as client:
        assert "000001.json is damaged" in client.get("/calendar").json()["faults"][0]
        assert "000001.json is damaged" in unpacked(client.get(STEP), SHAPE)["notes"][0]
        assert client.get(f"{STEP}/why?ray=26&gate=15").json()["verdict"] == "Removed"
        assert "edcm verify" in client.get("/days/2020-06-02/0").json()["error"]


def test_a_read_only_bucket_shows_everything_and_a_timestep_costs_only_its_chunks(site, s3, proxy):
    bucket = s3.bucket()
    Store.open(load_site(site)).marks.add("rain", a.JUNE, a.JUNE)
    s3.upload(site.parent / "store", bucket, "store")
    a.write_site(site, store=f"s3://{bucket}/store", endpoint=proxy.endpoint)
    proxy.fault = lambda seen: None if seen.method in ("GET", "LIST") else (403, "AccessDenied")
    with asking(site) as client:
        for path in (*READS, f"{STEP}/why?ray=26&gate=15"):
            assert client.get(path).status_code == 200
        assert {seen.method for seen in proxy.requests} == {"GET", "LIST"}
        shards = [seen for seen in proxy.requests if "fields.zarr/DBZH/c" in seen.key]
        assert shards and all("Range" in seen.headers for seen in shards)
        refusal = client.post("/marks", json=MARK)
        assert refusal.status_code == 503 and bucket in refusal.json()["error"]


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_store_is_shown_as_it_is(tmp_path, version):
    site = unpack(version, tmp_path)
    before, shape = a.snapshot(tmp_path), load_site(site).grid.shape
    with asking(site) as client:
        day = next(day["day"] for day in client.get("/calendar").json()["days"] if day["gates"])
        step = next(step for step in client.get(f"/days/{day}").json()["steps"] if step["gates"])
        frame = unpacked(client.get(f"/days/{day}/{step['slot']}"), shape)
        removed = frame["clutter"] == Clutter.REMOVED
        assert removed.sum() == step["gates"] and not frame["cleaned"][removed].any()
        assert (frame["measured"][removed] == 255).all() == (version == 1)
        ray, gate = np.argwhere(removed)[0]
        story = client.get(f"/days/{day}/{step['slot']}/why?ray={ray}&gate={gate}").json()
        assert story["verdict"] == "Removed"
        assert unpacked(client.get("/frequency"), shape)["clutter"][removed].all()
    assert a.snapshot(tmp_path) == before


def test_a_site_with_no_store_yet_is_empty_and_takes_a_drawn_mask(tmp_path):
    with asking(a.write_site(tmp_path / "site.toml")) as client:
        assert client.get("/calendar").json()["days"] == []
        assert "backfill" in client.get("/frequency").json()["error"]
        assert not (tmp_path / "store").exists()
        drawn = {"patches": [{"level": "core", "corners": SQUARE}]}
        assert client.post("/masks", json=drawn).json()["version"] == 1
        levels = unpacked(client.get("/masks/1"), SHAPE)["levels"]
        assert levels[27, 17] == 2 and not levels[:18].any()
