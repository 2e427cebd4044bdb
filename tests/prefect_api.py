"""Prefect's API, as an operator's browser would use it."""

from datetime import datetime

import httpx

from tests.servers import LOOPBACK, wait_for

FINAL = {"COMPLETED", "FAILED", "CRASHED", "CANCELLED"}


class Api:
    def __init__(self, url, auth=None):
        self.url, self._options = url, LOOPBACK | {"auth": auth, "timeout": 60}

    def get(self, path):
        return httpx.get(self.url + path, **self._options).raise_for_status().json()

    def post(self, path, **body):
        return httpx.post(self.url + path, json=body, **self._options).raise_for_status().json()

    def deployment(self, name):
        return self.get(f"/deployments/name/edcm-{name.rpartition('-')[2]}/{name}")

    def start(self, deployment, state=None, **parameters):
        path = f"/deployments/{self.deployment(deployment)['id']}/create_flow_run"
        return self.post(path, parameters=parameters, state=state)["id"]

    def runs(self, deployment):
        return self.post("/flow_runs/filter", deployments={"name": {"any_": [deployment]}})

    def state(self, run):
        return self.get(f"/flow_runs/{run}")["state_type"]

    def outcome(self, run):
        wait_for(lambda: self.state(run) in FINAL, "the run to end")
        return self.state(run)

    def span(self, run):
        """From when an ended run took a place until it gave it up; None if it never had one."""
        states = self.get(f"/flow_run_states/?flow_run_id={run}")
        at = [datetime.fromisoformat(s["timestamp"]) for s in states if s["type"] != "SCHEDULED"]
        return (min(at), max(at)) if len(at) > 1 else None

    def artifacts(self, run):
        found = self.post("/artifacts/filter", artifacts={"flow_run_id": {"any_": [run]}})
        return {artifact["type"]: artifact for artifact in found}

    def latest(self, key):
        return self.get(f"/artifacts/{key}/latest")["data"]

    def events(self, name, resource):
        wanted = {"event": {"name": [name]}, "resource": {"id": [resource]}}
        return self.post("/events/filter", filter=wanted)["events"]
