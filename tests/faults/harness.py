"""Kills and overlapping runs, with real processes, on disk and on an S3 server.

A store goes through a short life. Each trial takes the store as it was before one step, disturbs
that step, runs it again, and compares the result with that of the undisturbed life.
"""

import os
import shutil
import signal
import sys
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import count, pairwise
from pathlib import Path

import numpy as np
import xarray as xr

from edcm_io.folders import in_parallel
from edcm_io.masks.files import write_mask
from edcm_io.masks.model import Mask
from edcm_io.site import load_site
from edcm_io.store.store import Store
from edcm_io.store.timesteps import as_measured
from tests import archives as a
from tests.faults.victim import Victim, changes_store

SETTINGS = {
    "store_table": {"slot_minutes": 5},
    "season": {"start": "01-01", "end": "12-31"},
    "mask": {"min_days": 3, "clutter_days": 2},
    "schedule": {"look_back_days": 10, "quiet_hours": 1000},
}
HELD = Path(__file__).parents[1] / "io/store/released"


@dataclass
class Step:
    name: str
    command: list
    archive: str
    # The format of a held store that the step begins with, in place of the one before's.
    held: int = 0
    before: str = ""
    after: tuple = ()
    aside: dict | None = None
    changes: int = 0


class Life:
    """On disk, or with `s3` and `proxy` in a bucket."""

    def __init__(self, folder, s3=None, proxy=None):
        self.folder, self.s3, self.proxy = folder, s3, proxy
        self.bucket = s3.bucket() if s3 else None
        self.names = (f"store-{n}" for n in count())
        self.steps = self.script()
        store = next(self.names)
        for step in self.steps:
            store = self.held(step.held) if step.held else store
            step.before = self.copy(store)
            site = self.site(step, store)
            if step.command[-1] == "--restore":
                step.command.append(min(set_aside(site)))
            step.changes = self.undisturbed(step, site)
            step.after, step.aside = a.contents(site), set_aside(site)
        assert any(step.aside for step in self.steps)
        for earlier, step in pairwise(self.steps):
            if step.archive == "gone":
                xr.testing.assert_equal(a.measured(step.after[0]), a.measured(earlier.after[0]))

    def script(self):
        today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        start = today - timedelta(5)
        first, second, third = (self.folder / name for name in ("first", "second", "third"))
        for time in a.times(days=3, per_day=3, start=start):
            a.add_volume(first, time)

        shutil.copytree(first, second)
        a.add_volume(second, start + timedelta(hours=6))
        a.add_volume(second, start + timedelta(1), seed=1)
        a.add_volume(second, start + timedelta(days=1, minutes=12))
        a.add_volume(second, start + timedelta(3), a.dmi_name(start + timedelta(days=3, hours=-1)))
        (second / a.dmi_name(start)).unlink()
        (second / a.dmi_name(start + timedelta(2))).write_text("rotten")

        shutil.copytree(second, third)
        a.add_volume(third, start - timedelta(40))
        fourth = self.folder / "fourth"
        shutil.copytree(third, fourth)
        moved = start + timedelta(minutes=10)
        a.add_volume(fourth, moved + timedelta(2, hours=1), a.dmi_name(moved), dbz=a.scene(moved))
        a.add_volume(fourth, start + timedelta(minutes=20), seed=2)
        # One of the held store's sources is still there.
        kept = self.folder / "kept"
        a.add_volume(kept, datetime(2020, 5, 31, tzinfo=UTC))
        for archive in (first, second, third, fourth, kept) if self.s3 else ():
            self.s3.upload(archive, self.bucket, archive.name)

        site = load_site(a.write_site(self.folder / "site.toml"))
        hot_spot = np.zeros(site.grid.shape, np.uint8)
        hot_spot[22:27, 8:24] = 2
        drawn = self.folder / "drawn.geojson"
        write_mask(Mask(hot_spot, site.grid, site.position, site.name, "drawn"), drawn)
        return [
            Step("first backfill, with a first mask", ["backfill"], "first"),
            Step("late, replaced, doubled and lost files", ["nightly"], "second"),
            Step("promotion", ["mask", "import", drawn, "--promote"], "second"),
            Step("backfill under the new mask", ["backfill"], "second"),
            Step("the time axis grows backward", ["backfill"], "third"),
            Step("setting aside, and a move to another day", ["backfill"], "fourth"),
            Step("restoring what was set aside", ["aside", "--restore"], "fourth"),
            Step("an earlier mask", ["mask", "promote", "1"], "gone"),
            Step("re-masking with no sources", ["backfill"], "gone"),
            Step("no mask", ["mask", "promote", "none"], "gone"),
            Step("undoing it all with no sources", ["backfill"], "gone"),
            Step("the upgrade from format 1", ["backfill"], "kept", held=1),
            Step("the upgrade from format 2", ["backfill"], "kept", held=2),
        ]

    def held(self, version):
        name = next(self.names)
        released = HELD / f"format-{version}/stored.zip"
        shutil.unpack_archive(released, self.folder / f"held-{version}")
        (self.folder / f"held-{version}/store").rename(self.folder / name)
        if self.s3:
            self.s3.upload(self.folder / name, self.bucket, name)
        return name

    def site(self, step, store):
        root = f"s3://{self.bucket}" if self.s3 else self.folder
        places = f"{root}/{step.archive}", f"{root}/{store}", self.s3 and self.proxy.endpoint
        name = load_site(HELD / f"format-{step.held}/site.toml").name if step.held else "stevns"
        return a.write_site(self.folder / f"{store}.toml", *places, name=name, **SETTINGS)

    def copy(self, store):
        name = next(self.names)
        if self.s3:
            client, bucket = self.s3.client, self.bucket

            def copy(key):
                target = key.replace(store, name, 1)
                client.copy_object(Bucket=bucket, Key=target, CopySource=f"{bucket}/{key}")

            listed = client.list_objects_v2(Bucket=bucket, Prefix=f"{store}/").get("Contents", [])
            list(in_parallel(copy, [item["Key"] for item in listed]))
        elif (self.folder / store).exists():
            shutil.copytree(self.folder / store, self.folder / name)
        return name

    @staticmethod
    def arguments(command, site):
        words = 2 if command[0] == "mask" else 1
        return [*command[:words], site, *command[words:]]

    def start(self, command, site, fatal=0, pause_s=0.0):
        log, store = self.folder / f"{next(self.names)}.log", site.with_suffix("")
        return Victim(log, store, fatal, pause_s, *self.arguments(command, site))

    def undisturbed(self, step, site):
        """Run a step in this process, and count its changes to the store."""
        if self.s3:
            self.proxy.requests.clear()
        changes = watch_changes()
        changes[store := str(site.with_suffix(""))] = []
        a.edcm(*self.arguments(step.command, site))
        on_disk = changes.pop(store)
        return sum(map(is_change, self.proxy.requests)) if self.s3 else len(on_disk)

    def kill(self, random, step):
        """Kill a step at a random change, then run it again. Gives whether the kill was in time."""
        site = self.site(step, self.copy(step.before))
        fatal = random.randint(1, step.changes)
        process = self.start(step.command, site, 0 if self.s3 else fatal)
        if self.s3:
            changes, fate = count(1), random.choice(["drop", "forget"])

            def fault(request):
                if is_change(request) and next(changes) == fatal:
                    os.kill(process.pid, signal.SIGKILL)
                    return fate
                return None

            self.proxy.fault = fault
        process.go()
        status = process.status(0, -signal.SIGKILL)
        if self.s3:
            self.proxy.fault = lambda request: None
        again = a.edcm(*self.arguments(step.command, site), status=None)
        # With no sources, a run that finds nothing left to do fails, as for a missing mount.
        done = "Nothing was erased" in again.err or "nothing is set aside as" in again.err
        assert not again.status or done, again.text
        if step.command[0] == "aside":
            # The kill may have come between the day and the climatology.
            a.catch_up(site)
        self.check(site, step, f"killed at change {fatal} of {step.changes}")
        return status != 0

    def overlap(self, random):
        """Two runs at once. Gives whether they did run at the same time."""
        step = random.choice([self.steps[n] for n in (1, 3, 4, 5, -2, -1)])
        site = self.site(step, self.copy(step.before))
        commands = [
            ["backfill" if step.held else "nightly"],
            ["backfill", *random.choice([[], ["--force"]])],
        ]
        runs = [self.start(one, site, pause_s=random.uniform(0, 0.01)) for one in commands]
        for run in runs:
            run.go()
        began, ended = zip(*(run.span() for run in runs), strict=True)
        self.check(site, step, f"{commands} at once")
        return max(began) < min(ended)

    @staticmethod
    def check(site, step, fault):
        try:
            a.assert_same(site, step.after)
            assert set_aside(site) == step.aside
            a.edcm("verify", site)
        except AssertionError as error:
            error.add_note(f"{step.name}: {fault}; see {site}")
            raise


def set_aside(site_file):
    """The measured values, by ID."""
    store = Store.open(load_site(site_file))
    packed = {entry.id: store.aside.read(entry) for entry in store.aside.entries()}
    return {name: as_measured(store.axis.read(), p.chunks).tobytes() for name, p in packed.items()}


@cache
def watch_changes():
    """Lists by the path of a store, to which this process adds each change that it makes there."""
    changes = {}

    def watch(event, details):
        for store, seen in changes.items():
            seen += [event] * bool(changes_store(store, event, details))

    sys.addaudithook(watch)
    return changes


def is_change(request):
    return request.method in ("PUT", "DELETE")
