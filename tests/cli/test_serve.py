"""One service runs through all of these, as it would for an operator."""

import contextlib
import os
import signal
import socket
import sqlite3
import threading
from datetime import UTC, date, datetime, timedelta

import httpx
import psutil
import pytest

from edcm_io.site import load_site
from edcm_io.store.store import Store
from tests.archives import (
    JUNE,
    add_volume,
    catch_up,
    cleaned_alone,
    dmi_name,
    files_in,
    make_site,
    promote_lobe,
    status_of,
    stored,
    times,
)
from tests.prefect_api import FINAL, Api
from tests.servers import EDCM, free_port, migrated, running, wait_for

YESTERDAY = datetime.now(UTC).replace(hour=12, minute=0, second=0, microsecond=0) - timedelta(1)
# A day that no test runs into, but within the 100 days that Prefect schedules ahead.
NEVER = f"0 0 1 {(YESTERDAY + timedelta(60)).month} *"
UNSCHEDULED = {"nightly_cron": NEVER, "mask_cron": NEVER}
MARKUP = "<img src=x onerror=alert(1)> ``` **bold** [link](x) | ![picture](y).h5"
LONG_DAYS = 300


class Service:
    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None
        self.ui = f"http://127.0.0.1:{self.port}"
        self.api = Api(f"{self.ui}/api")
        self.sites = {}
        self.stack = contextlib.ExitStack()

    def add(self, name, volume_times, **schedule):
        options = {"name": name, "schedule": UNSCHEDULED | schedule, "export": {"url": "odim"}}
        options["compute"] = {"workers": 1}
        self.sites[name] = make_site(self.folder / name, volume_times, **options)
        return self.sites[name]

    def launch(self, port):
        self.log = self.folder / f"log-{len(list(self.folder.glob('log-*')))}"
        command = [*EDCM, "serve", *self.sites.values(), "--port", port]
        environment = os.environ | {"PREFECT_HOME": str(self.folder / "home")}
        return self.stack.enter_context(
            running(command, self.log, env=environment, cwd=self.folder)
        )

    def start(self):
        if self.process is None or self.process.poll() is not None:
            self.process = self.launch(self.port)
            wait_for(
                lambda: self.ui in self.log.read_text() or self.process.poll(), "the service", 300
            )
            assert self.process.poll() is None, self.log.read_text()

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def stop(self, how):
        family = self.family()
        self.process.send_signal(how)
        status = self.process.wait(120)
        wait_for(lambda: not any(map(alive, family)), "the service's children to end", 20)
        return status

    def days(self, site):
        summaries = Store(load_site(self.sites[site])).records.summaries()
        return {day for day, summary in summaries.items() if summary.finished}

    @contextlib.contextmanager
    def stuck_backfill(self):
        """A backfill of the long archive that waits at a day, whose lock we hold."""
        before = self.days("long")
        held = min(at.date() for at in times(LONG_DAYS, 1) if at.date() not in before) + timedelta(
            3
        )
        with Store.create(load_site(self.sites["long"])).axis.holding(held):
            run = self.api.start("long-backfill")
            wait_for(lambda: self.days("long") > before, "the backfill's first day")
            yield run


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture(scope="module")
def _service(tmp_path_factory):
    service = Service(tmp_path_factory.mktemp("service"))
    migrated(service.folder / "home")
    promote_lobe(service.add("form", times(4, 2)))
    (service.folder / "form/archive/2020/06/02" / MARKUP).write_text("no volume")
    promote_lobe(service.add("long", [JUNE, YESTERDAY]))
    catch_up(service.sites["long"])
    service.add("long", times(LONG_DAYS, 1)[1:])
    catch_up(service.add("late", [YESTERDAY], nightly_cron="* * * * *"))
    add_volume(service.folder / "late/archive", YESTERDAY - timedelta(3))
    for name in ("north", "dropped"):
        catch_up(service.add(name, [YESTERDAY]))
    with service.stack:
        yield service


@pytest.fixture
def service(_service):
    _service.start()
    return _service


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.set_default_timeout(45_000)
        yield context.new_page()


def leave(page):
    """An open page of Prefect's keeps a core busy."""
    page.goto("about:blank")


def pick_days(page, **days):
    for field, day in days.items():
        page.get_by_role("button", name=field).click()
        page.get_by_placeholder("yyyy-MM-dd").fill(day)
        page.keyboard.press("Escape")
        page.get_by_placeholder("yyyy-MM-dd").wait_for(state="detached")


def test_the_form_starts_a_backfill_whose_page_shows_what_was_done(service, page):
    form = service.api.deployment("form-backfill")["id"]
    page.goto(f"{service.ui}/v2/deployments/deployment/{form}/run")
    page.get_by_text("Only list the days that would be done").wait_for()
    pick_days(page, first_day="2020-06-02", last_day="2020-06-03")
    page.get_by_role("switch", name="force (Optional)").click()
    page.get_by_role("button", name="Submit").click()

    (run,) = wait_for(lambda: service.api.runs("form-backfill"), "the run")
    leave(page)
    assert run["parameters"]["force"] is True
    assert service.api.outcome(run["id"]) == "COMPLETED"
    assert service.days("form") == {date(2020, 6, 2), date(2020, 6, 3)}
    assert stored(service.sites["form"]).clutter.sum() > 0

    # The server records tasks a little after they have run.
    named = {"name": {"any_": ["form 2020-06-03"]}}
    wait_for(lambda: service.api.post("/task_runs/filter", task_runs=named), "the day's task")
    page.goto(f"{service.ui}/v2/runs/flow-run/{run['id']}?tab=TaskRuns")
    page.get_by_text("form backfill from 2020-06-02 to 2020-06-03").first.wait_for()
    page.get_by_text("form 2020-06-03").first.wait_for()
    artifacts = service.api.artifacts(run["id"])
    assert artifacts["progress"]["data"] == 100
    page.goto(f"{service.ui}/v2/artifacts/artifact/{artifacts['markdown']['id']}")
    picture = page.get_by_alt_text("Volumes and removed rainfall by day")
    wait_for(lambda: picture.evaluate("image => image.naturalWidth"), "the picture")
    assert page.locator("main img").count() == 1
    assert MARKUP in page.locator("pre", has_text="2020/06/02").first.inner_text()
    assert "2 days done, with 4 volumes" in page.locator("main").inner_text()


def test_the_form_starts_an_export_whose_page_names_what_is_missing(service, page):
    catch_up(site := service.sites["form"])
    kept, gone = (service.folder / "form/archive" / dmi_name(time) for time in times(4, 2)[-2:])
    gone.unlink()
    form = service.api.deployment("form-export")["id"]
    page.goto(f"{service.ui}/v2/deployments/deployment/{form}/run")
    pick_days(page, first_day="2020-06-04")
    page.get_by_role("button", name="Submit").click()

    (run,) = wait_for(lambda: service.api.runs("form-export"), "the run")
    leave(page)
    assert service.api.outcome(run["id"]) == "COMPLETED"
    name = "2020/06/04/form_202006040000.h5"
    assert files_in(service.folder / "form/odim") == {name: cleaned_alone(site, kept)}
    artifact = service.api.artifacts(run["id"])["markdown"]["id"]
    page.goto(f"{service.ui}/v2/artifacts/artifact/{artifact}")
    assert "the source is gone" in page.locator("pre", has_text="00:10:00").first.inner_text()
    assert "1 volume written" in page.locator("main").inner_text()


def test_a_schedule_fires_and_takes_up_a_late_file(service):
    def completed():
        return [run for run in service.api.runs("late-nightly") if run["state_type"] == "COMPLETED"]

    assert wait_for(completed, "the schedule", 180)[0]["auto_scheduled"]
    assert service.days("late") == {YESTERDAY.date(), (YESTERDAY - timedelta(3)).date()}
    # Its runs would only slow the tests that follow.
    service.add("late", [])
    httpx.post(
        f"{service.api.url}/deployments/{service.api.deployment('late-nightly')['id']}/pause_deployment",
        trust_env=False,
    ).raise_for_status()


def test_a_candidate_shows_its_trial_and_the_form_takes_the_mask_off(service, page):
    catch_up(service.sites["form"])
    form = service.api.deployment("form-mask")["id"]
    page.goto(f"{service.ui}/v2/deployments/deployment/{form}/run")
    for switch in ("no_mask (Optional)", "promote (Optional)"):
        page.get_by_role("switch", name=switch).click()
    page.get_by_role("button", name="Submit").click()

    def submitted():
        return [run for run in service.api.runs("form-mask") if run["parameters"].get("no_mask")]

    (run,) = wait_for(submitted, "the run")
    leave(page)
    assert service.api.outcome(run["id"]) == "COMPLETED"
    assert status_of(service.sites["form"])["active_mask"] is None
    artifact = service.api.artifacts(run["id"])["markdown"]["id"]
    page.goto(f"{service.ui}/v2/artifacts/artifact/{artifact}")
    for name in ("The difference in rainfall removed", "The scene that differs most: Removed"):
        picture = page.get_by_alt_text(name)
        wait_for(lambda shown=picture: shown.evaluate("image => image.naturalWidth"), name)
    text = page.locator("main").inner_text()
    assert "Candidate (no mask): removes 0 % of the rainfall" in text
    assert "100 % of that inside its mask" in text


def test_a_form_cannot_name_another_site_or_a_path(service):
    for wrong in ({"site": "long"}, {"site": str(service.sites["form"])}):
        with pytest.raises(httpx.HTTPStatusError, match="409"):
            service.api.start("form-backfill", **wrong)


def test_a_run_can_be_submitted_while_the_database_is_busy(service):
    path = service.folder / "home/prefect.db"
    database = sqlite3.connect(path, timeout=60, check_same_thread=False)
    database.execute("BEGIN IMMEDIATE")
    threading.Timer(1, database.close).start()
    assert service.api.state(service.api.start("form-backfill", due_in(days=1))) == "SCHEDULED"


def due_in(**wait):
    due = datetime.now(UTC) + timedelta(**wait)
    return {"type": "SCHEDULED", "state_details": {"scheduled_time": due.isoformat()}}


def test_only_this_machine_and_its_own_pages_are_served(service):
    sockets = [one for child in service.family() if alive(child) for one in listening(child)]
    assert sockets and {one.laddr.ip for one in sockets} == {"127.0.0.1"}
    with httpx.Client(base_url=service.api.url, trust_env=False) as client:
        assert client.get("/health", headers={"Host": "elsewhere.test"}).status_code == 400
        answer = client.get("/health", headers={"Origin": "http://elsewhere.test"})
        assert "access-control-allow-origin" not in answer.headers
    assert service.api.get("/admin/settings")["server"]["analytics_enabled"] is False


def listening(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return [one for one in process.net_connections() if one.status == psutil.CONN_LISTEN]
    return []


def test_a_backfill_does_not_hold_up_the_night_and_stops_when_cancelled(service, page):
    with service.stuck_backfill() as backfill:
        second = service.api.start("north-backfill")
        add_volume(service.folder / "long/archive", YESTERDAY - timedelta(1))
        assert service.api.outcome(service.api.start("long-nightly")) == "COMPLETED"
        assert (YESTERDAY - timedelta(1)).date() in service.days("long")
        assert (service.api.state(backfill), service.api.state(second)) == ("RUNNING", "SCHEDULED")
        service.api.post(f"/flow_runs/{second}/set_state", state={"type": "CANCELLED"})

        page.goto(f"{service.ui}/v2/runs/flow-run/{backfill}")
        page.get_by_role("button", name="Open menu").first.click()
        page.get_by_role("menuitem", name="Cancel").click()
        page.get_by_role("button", name="Cancel Flow Run").click()
        wait_for(lambda: service.api.state(backfill) != "RUNNING", "the cancellation")
        leave(page)
    assert service.api.outcome(backfill) == "CANCELLED"
    wait_for(lambda: not any(runs(child, backfill) for child in service.family()), "the run's end")
    assert len(service.days("long")) < LONG_DAYS / 2


def runs(process, run):
    with contextlib.suppress(psutil.Error):
        return process.environ().get("PREFECT__FLOW_RUN_ID") == run
    return False


def test_five_sites_take_turns_within_the_limit(service):
    catch_up(service.sites["form"])
    nights = [service.api.start(f"{site}-nightly") for site in ("long", "late", "north", "dropped")]
    started = [*nights, trial := service.api.start("form-trial", version=1)]
    assert [service.api.outcome(run) for run in started] == ["COMPLETED"] * 5
    assert "Candidate (mask 1): removes" in service.api.artifacts(trial)["markdown"]["data"]

    spans = [service.api.span(run) for run in started]
    assert max(sum(began <= now < ended for began, ended in spans) for now, _ in spans) == 2


def test_a_port_in_use_and_a_site_served_twice_are_refused(service):
    for port, cause in {service.port: "is in use", free_port(): "being served already"}.items():
        assert service.launch(port).wait(120) == 2
        assert cause in service.log.read_text()


def test_after_a_kill_nothing_is_left_and_a_restart_makes_up_for_the_sites_still_served(service):
    with service.stuck_backfill() as backfill:
        state = due_in(seconds=5)
        missed = [service.api.start("long-nightly", state) for _ in range(3)]
        forsaken = service.api.start("dropped-nightly", state)
        service.stop(signal.SIGKILL)
    socket.create_server(("127.0.0.1", service.port)).close()

    del service.sites["dropped"]
    service.start()
    assert service.api.state(backfill) == "CRASHED"
    assert sorted(map(service.api.outcome, missed)) == ["CANCELLED", "CANCELLED", "COMPLETED"]
    for name in ("long-nightly", "long-mask"):
        deployment = service.api.deployment(name)
        (schedule,) = deployment["schedules"]
        assert schedule["active"] and not deployment["paused"]
        assert (schedule["schedule"]["cron"], schedule["schedule"]["timezone"]) == (NEVER, "UTC")
        wait_for(
            lambda n=name: any(r["state_type"] not in FINAL for r in service.api.runs(n)), name
        )

    assert "no longer scheduled: dropped-" in service.log.read_text()
    assert service.api.state(forsaken) == "CANCELLED" and not service.api.span(forsaken)
    for name in ("dropped-nightly", "dropped-mask"):
        assert not service.api.deployment(name)["schedules"]
        assert all(run["state_type"] in FINAL for run in service.api.runs(name))


def test_sigterm_ends_a_run_and_all_children(service):
    before = service.days("long")
    service.api.start("long-backfill")
    wait_for(lambda: service.days("long") > before, "a backfill in the slot of the crashed one")
    assert service.stop(signal.SIGTERM) == 0
    assert len(service.days("long")) < LONG_DAYS


def test_ctrl_c_while_starting_leaves_nothing(_service):
    if _service.process and _service.process.poll() is None:
        _service.stop(signal.SIGINT)
    _service.process = _service.launch(_service.port)
    wait_for(_service.family, "the server's process")
    assert _service.stop(signal.SIGINT) == 0
    assert "Traceback" not in _service.log.read_text()
