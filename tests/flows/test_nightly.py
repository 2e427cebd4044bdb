import re
import shutil
import subprocess
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import numpy as np
import pytest
from prefect.blocks.notifications import CustomWebhookNotificationBlock

from edcm_io.period import today
from tests.archives import (
    add_volume,
    as_stored,
    catch_up,
    dmi_name,
    edcm,
    make_site,
    promote_lobe,
    scene,
    status_of,
    stored,
    times,
)
from tests.prefect_api import Api
from tests.servers import program, wait_for

pytestmark = pytest.mark.usefixtures("prefect")
TODAY = today()
ALL_YEAR = {"start": "01-01", "end": "12-31"}


def ago(days, minutes=0):
    return datetime(*TODAY.timetuple()[:3], tzinfo=UTC) + timedelta(-days, minutes=minutes)


def last_days(days, per_day=1):
    return times(days, per_day, ago(days))


def stored_times(site):
    return [at.replace(tzinfo=UTC) for at in stored(site).time.values.astype("M8[s]").tolist()]


@pytest.fixture
def nightly(monkeypatch):
    def run(site, days_ago=0, status=0):
        monkeypatch.setattr("edcm_io.backfill.nightly_state.today", lambda: ago(days_ago).date())
        return edcm("nightly", site, status=status)

    return run


def test_late_and_replaced_files_within_the_look_back(tmp_path, nightly, reads):
    site = make_site(tmp_path, last_days(10))
    catch_up(site)
    nightly(site)
    reads.clear()
    add_volume(tmp_path / "archive", late := ago(7, 10))
    add_volume(tmp_path / "archive", replaced := ago(2), seed=1)
    add_volume(tmp_path / "archive", ago(10, 10))
    assert "2 days done" in nightly(site).out
    assert sorted(reads) == [dmi_name(late), dmi_name(replaced)]
    assert stored_times(site) == sorted([*last_days(10), late])
    np.testing.assert_array_equal(stored(site).DBZH[-2], as_stored(scene(replaced, seed=1)))


@pytest.mark.parametrize("look_back_days", [0, 7])
def test_missed_nights_are_caught_up_on(tmp_path, nightly, look_back_days):
    site = make_site(
        tmp_path, [ago(20)], schedule={"look_back_days": look_back_days, "quiet_hours": 999}
    )
    nightly(site, days_ago=20)
    since = [ago(20, 10), ago(15), ago(1)]
    make_site(tmp_path, since, schedule={"look_back_days": look_back_days})
    nightly(site)
    assert stored_times(site) == [ago(20), *since]


@pytest.mark.parametrize(("store_ends", "taken_up"), [(40, [20, 1]), (4000, [1])])
def test_a_first_night_leaves_the_years_to_the_backfill(tmp_path, nightly, store_ends, taken_up):
    catch_up(site := make_site(tmp_path, [ago(store_ends)]))
    nightly(make_site(tmp_path, [ago(20), ago(1)]))
    assert stored_times(site) == [ago(days) for days in (store_ends, *taken_up)]


def test_only_the_months_touched_are_updated(tmp_path, nightly, monkeypatch):
    from edcm_io.store.totals.climatology import Climatology

    site = make_site(tmp_path, [ago(100), ago(50), ago(1)])
    catch_up(site)
    months, update = [], Climatology.update
    monkeypatch.setattr(Climatology, "update", lambda *a: months.append(update(*a)) or months[-1])
    add_volume(tmp_path / "archive", ago(1, 10))
    nightly(site)
    nightly(site)
    assert months == [[ago(1).date().replace(day=1)], []]
    edcm("verify", site)


def test_a_new_mask_does_not_redo_the_archive_even_after_missed_nights(tmp_path, nightly):
    schedule = {"look_back_days": 2, "quiet_hours": 999}
    site = make_site(tmp_path, last_days(12), season=ALL_YEAR, schedule=schedule)
    nightly(site, days_ago=8)
    catch_up(site)
    promote_lobe(site)
    said = nightly(site).out
    assert "2 days done" in said and "7 older stale days left for a backfill" in said
    assert list(status_of(site)["stale"]) == [str(at.date()) for at in last_days(12)[:-2]]


def test_a_sparse_day_warns_each_night_and_raises_one_event(tmp_path, nightly, prefect):
    volumes = [at for at in last_days(5, 4) if not ago(3) < at < ago(2)]
    site = make_site(tmp_path, volumes, name="sparse")
    warning = f"{ago(3).date()} has 1 volume, far fewer than the usual 4"
    for _ in range(2):
        assert re.findall("Warning: (.*).", nightly(site).out) == [warning]
    api = Api(prefect)
    events = wait_for(lambda: api.events("edcm.day.sparse", "edcm.site.sparse"), "the event")
    assert [event["payload"]["message"] for event in events] == [warning]


def test_the_documented_automations_send_their_alerts(tmp_path, nightly, prefect, inbox):
    url, messages = inbox
    hook = CustomWebhookNotificationBlock(name="inbox", url=url, json_data={"text": "{{body}}"})
    block = hook.save("inbox")
    manual = (Path(__file__).parents[2] / "docs/operations.md").read_text()
    example = re.search(r"```yaml\n(.*?)```", manual, re.S)[1]
    (alerts := tmp_path / "alerts.yaml").write_text(example.replace("BLOCK_ID", str(block)))
    subprocess.run([program("prefect"), "automation", "create", "--from-file", alerts], check=True)
    try:
        nightly(make_site(tmp_path, times(2, 1, ago(5)), name="alarming"), status=1)
        for words in (f"alarming: {ago(1).date()} has 0 volumes", "the source has gone quiet"):
            wait_for(lambda words=words: any(words in text for text in messages), words, 60)
    finally:
        for automation in Api(prefect).post("/automations/filter"):
            httpx.delete(f"{prefect}/automations/{automation['id']}", trust_env=False)


@pytest.fixture
def inbox():
    messages = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", messages
        server.shutdown()


@pytest.mark.parametrize("newest", [4, 30])
def test_a_quiet_source_fails_the_run(tmp_path, nightly, prefect, newest):
    site = make_site(tmp_path, [ago(newest)], name="quiet")
    catch_up(site)
    assert f"no volume since {ago(newest):%Y-%m-%d %H:%M}" in nightly(site, status=1).err
    api = Api(prefect)
    run = api.post("/flow_runs/filter", sort="START_TIME_DESC", limit=1)[0]
    assert (run["name"], run["state_type"]) == (f"quiet nightly {today()}", "FAILED")
    assert "gone quiet" in api.latest("quiet-nightly")


def test_an_archive_that_is_gone_fails_the_run_and_erases_nothing(tmp_path, nightly):
    site = make_site(tmp_path, [ago(5)])
    catch_up(site)
    shutil.rmtree(tmp_path / "archive")
    assert "gone quiet" in nightly(site, status=1).err
    assert stored_times(site) == [ago(5)]


def test_dmi_is_fetched_first_and_an_outage_loses_no_day(tmp_path, nightly, dmi):
    schedule = {"fetch_dmi_station": "06177", "look_back_days": 1, "quiet_hours": 999}
    site = make_site(tmp_path, [ago(9)], schedule=schedule)
    nightly(site, days_ago=9)
    for at in (ago(30), ago(6), ago(1)):
        dmi.publish(at, add_volume(tmp_path / "at-dmi", at).read_bytes())
    add_volume(tmp_path / "archive", ago(1, 10))
    dmi.faults["items"] = [503] * 6
    assert "503" in nightly(site, status=1).err
    assert stored_times(site) == [ago(9), ago(1, 10)]
    assert "Fetched 2 volumes" in nightly(site).out
    assert stored_times(site) == [ago(9), ago(6), ago(1), ago(1, 10)]
