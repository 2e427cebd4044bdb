"""What a run submits and shows."""

import re
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from markdown_it import MarkdownIt
from prefect import flow
from prefect.task_runners import ThreadPoolTaskRunner

from edcm_io.backfill.books import Books
from edcm_io.backfill.day import DayResult
from edcm_io.backfill.plan import Plan
from edcm_io.backfill.recipe import Stale
from edcm_io.backfill.run_summary import RunSummary
from edcm_io.errors import UsageError
from edcm_io.period import Period
from edcm_io.site import load_site
from edcm_io.store.days.day_records import unfinished
from edcm_io.store.store import Store
from edcm_io.store.summary import summarise
from flows.artifacts import conclude
from flows.fan_out import clean_days
from flows.mask import regenerate_mask
from flows.sites import register
from flows.trial import trial
from tests.archives import catch_up, make_site, promote_lobe, snapshot, status_of, times, write_site
from tests.prefect_api import Api

pytestmark = pytest.mark.usefixtures("prefect")


def test_24_years_keep_few_tasks_in_flight(tmp_path, monkeypatch):
    plan = Plan(Store.create(load_site(make_site(tmp_path, []))), Period())
    days = dict.fromkeys(Period(date(2002, 1, 1), date(2026, 2, 3)), Stale.NEW)
    nothing = DayResult(summarise(unfinished(date(2002, 1, 1), None)), {}, {})
    waiting, in_flight = [], []

    def submit(runner, task, parameters):
        waiting.append(parameters)
        in_flight.append(len(waiting))
        return SimpleNamespace(result=lambda **_: waiting.pop() and nothing)

    monkeypatch.setattr(ThreadPoolTaskRunner, "submit", submit)
    flow(lambda: clean_days(plan, days, RunSummary("stevns"), "Cleaning"), name="years")()
    assert (len(in_flight), max(in_flight)) == (8800, 6)


def test_names_from_files_stay_text_in_the_summary(prefect):
    names = [
        "<script>alert(1)</script>",
        "a\n```\n# heading",
        "`" * 9,
        "![x](y)",
        "**b** \x1b[2J\0",
    ]
    account = RunSummary("Rømø", books=Books(rejected={name: name for name in names}), notes=names)
    flow(lambda: conclude(account, "backfill"), name="summary")()
    page = MarkdownIt().render(Api(prefect).latest("r-m-backfill"))
    assert set(re.findall(r"<(\w+)", page)) == {"ul", "li", "h3", "pre", "code"}
    assert page.count("<pre>") == 1 and page.count("![x](y)") == 3
    assert "\x1b" not in page


def test_a_mask_is_reviewed_promoted_and_rolled_back(tmp_path, prefect):
    site = make_site(tmp_path, times(30, 1), name="masked")
    promote_lobe(site, np.s_[22:27, 8:24])
    catch_up(site)
    name, api = register(site), Api(prefect)

    assert regenerate_mask(name) == 2
    shown = api.latest("masked-mask")
    assert "Against mask 1" in shown and "It is a candidate" in shown and "data:image/png" in shown
    assert "Trial on all 30 volumes" in shown and "Candidate (mask 2): removes" in shown
    assert status_of(site)["active_mask"] == 1

    regenerate_mask(name, promote=True, version=2)
    assert "30 days now stale" in api.latest("masked-mask")
    regenerate_mask(name, promote=True, version=1)
    status = status_of(site)
    assert (status["active_mask"], status["masks"], status["stale"]) == (1, [1, 2], {})

    assert regenerate_mask(name, promote=True, no_mask=True) == 0
    assert "No mask is active; 30 days now stale" in api.latest("masked-mask")
    assert {run["name"] for run in api.post("/flow_runs/filter", sort="START_TIME_DESC")} >= {
        "masked derive a mask",
        "masked promote mask 2",
        "masked take the mask off",
    }


@pytest.mark.parametrize("lost", ["masks/v0002.zarr/hot_spot/c/0/0", "masks/active.json"])
def test_a_damaged_active_mask_is_rolled_back(tmp_path, lost):
    site = make_site(tmp_path, times(1, 1))
    promote_lobe(site, np.s_[22:27, 8:24])
    promote_lobe(site)
    catch_up(site)
    (tmp_path / "store" / lost).write_bytes(b"rot")
    assert regenerate_mask(register(site), version=1, promote=True) == 1
    assert status_of(site)["active_mask"] == 1


def test_a_trial_takes_its_settings_from_beside_the_site_file(tmp_path, prefect):
    site = make_site(tmp_path, times(1, 2), name="tried")
    promote_lobe(site)
    catch_up(site)
    name, before = register(site), snapshot(tmp_path / "store")
    with pytest.raises(UsageError, match=r"trial/site\.toml: cannot be read"):
        trial(name, other_settings=True)

    write_site(tmp_path / "trial/site.toml", season={"start": "08-01", "end": "08-31"})
    trial(name, other_settings=True, sample=1)
    shown = Api(prefect).latest("tried-trial")
    assert "a sample of 1 of the 2" in shown and "data:image/png" in shown
    assert "Candidate (mask 1, with site.toml): removes 0 %" in shown
    assert snapshot(tmp_path / "store") == before
