"""On a real server, which a work pool and another `edcm serve` use too."""

import pytest

from deployments.claims import claiming
from deployments.definitions import deployments_of, load_sites
from deployments.leftovers import clear_leftovers
from deployments.pool import put_on_pool
from edcm_io.errors import UsageError
from tests.archives import write_site
from tests.prefect_api import Api


def test_only_what_nobody_serves_is_retired(tmp_path, prefect):
    api, home = Api(prefect), tmp_path / "home"

    def site(name, **tables):
        return load_sites([write_site(tmp_path / f"{name}.toml", name=name, **tables)])[0]

    def deploy(site, *kinds):
        return [one.apply() for one in deployments_of(site) if one.name.endswith(kinds)]

    for name in ("gone", "next-door", "of-another-home"):
        deploy(site(name), "nightly")
    deploy(site("kept", export={"url": "odim"}), "export")
    served = deploy(site("kept"), "nightly")
    put_on_pool([site("pooled")], "edcm")
    with claiming(home, ["gone", "pooled"]):
        pass
    retired = ["gone-nightly", "kept-export"]
    others = ["kept-nightly", "next-door-nightly", "of-another-home-nightly", "pooled-nightly"]
    waiting = {name: api.start(name) for name in retired + others}
    running = {name: api.start(name, {"type": "RUNNING"}) for name in retired + others}

    with claiming(home, ["next-door"]), claiming(home, ["kept"]):
        assert clear_leftovers(home, ["kept"], served) == ["gone-nightly"]
    for name in retired + others:
        deployment = api.deployment(name)
        found = deployment["paused"], len(deployment["schedules"]), api.state(waiting[name])
        assert found == ((True, 0, "CANCELLED") if name in retired else (False, 1, "SCHEDULED"))
    crashed = [name for name, run in running.items() if api.state(run) == "CRASHED"]
    assert crashed == [*retired, "kept-nightly"]


def test_a_home_that_cannot_be_made_is_named(tmp_path):
    (home := tmp_path / "file").touch()
    with pytest.raises(UsageError, match="set PREFECT_HOME"), claiming(home, ["stevns"]):
        pass
