"""A store put through slips at random, beside a plain model of what it must still hold.

The model knows nothing of settling. It remembers each sweep that a slot has ever shown, and what
each file in the archive holds.
"""

import hashlib
import os
import shutil
import tempfile
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import count
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from edcm_io.backfill.run_summary import RunSummary
from edcm_io.cleaned.export.day import ExportJob, export_day
from edcm_io.cleaned.export.destination import destination_of
from edcm_io.period import Period
from edcm_io.review.set_aside import restore
from edcm_io.site import load_site
from edcm_io.store.store import Store
from edcm_io.store.timesteps import as_measured, read_chunks
from tests import archives as a

ANGLES = (0.5, 0.7, 1.0, 1.5)
# Two slots of one day and one of the next. The second time shares the first one's slot.
TIMES = [a.JUNE + timedelta(minutes=minutes) for minutes in (0, 5, 10, 1440)]
DAYS = sorted({time.date() for time in TIMES})
NAMES = [*map(a.dmi_name, TIMES), "2020/06/01/copy.h5", "latest.h5"]
SETTINGS = [{}, {"inertia": {"sweeps": 3}}, {"season": {"start": "06-02"}}]
CLOCKS = [None, a.JUNE - timedelta(400), a.JUNE - timedelta(hours=1)]
LONGEST_CYCLE = timedelta(minutes=15)
# Writes are synced, which costs nothing in memory.
SCRATCH = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None


@dataclass(frozen=True)
class Content:
    """`scene` tells the values, and `layers` which sweeps of them the file has."""

    scene: int
    time: datetime
    layers: tuple[int, ...] = (0, 1, 2, 3)
    gates: int = a.GATES

    @property
    def dbz(self):
        dbz = a.scene(a.JUNE, self.scene)
        # No two sweeps alike.
        dbz[:, 0, 0] = np.arange(4) + 20
        return dbz[list(self.layers), :, : self.gates]


@cache
def odim_bytes(content):
    with tempfile.TemporaryDirectory() as folder:
        angles = [ANGLES[layer] for layer in content.layers]
        path = a.add_volume(folder, content.time, "x", dbz=content.dbz, elevations=angles)
        return path.read_bytes()


@cache
def empty_store():
    """With two masks, and a time axis for the days. Making one takes longer than a whole run."""
    folder = tempfile.TemporaryDirectory(dir=SCRATCH)
    site = a.write_site(Path(folder.name, "site.toml"))
    a.promote_lobe(site, np.s_[22:27, 8:24])
    a.promote_lobe(site)
    Store.create(load_site(site)).axis.cover(DAYS[0], Period(*DAYS))
    return folder


def sweeps_of(layout, packed_chunks):
    """The measured gates of each layer that has any, as codes."""
    layers = enumerate(as_measured(layout, packed_chunks))
    return {layer: codes for layer, codes in layers if (codes != 255).any()}


def holds(codes, other):
    return bool(((codes == other) | (other == 255)).all())


def holds_all(sweeps, others):
    return all(any(holds(ours, one) for ours in sweeps.values()) for one in others.values())


times, names, scenes = st.sampled_from(TIMES), st.sampled_from(NAMES), st.integers(0, 2)
picks = st.integers(0, 99)
contents = st.builds(
    Content,
    scenes,
    times,
    st.sampled_from([(0, 1, 2, 3), (0, 1, 2, 3), (0, 1, 2), (0, 2, 3)]),
    st.sampled_from([a.GATES, a.GATES, a.GATES - 10]),
)
with_files = precondition(lambda self: self.files)


class Slots(RuleBasedStateMachine):
    """A change to the archive may be followed at once by a backfill, so that few steps idle."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp(dir=SCRATCH))
        shutil.copytree(empty_store().name, self.folder, dirs_exist_ok=True)
        self.site = a.write_site(self.folder / "site.toml", compute={"workers": 1})
        self.archive = self.folder / "archive"
        self.archive.mkdir()
        self.ticks, self.now, self.setting = count(1), None, 0
        # The model. A damaged file's content is None.
        self.files, self.ever, self.slots, self.results, self.exported = {}, {}, {}, {}, {}

    def teardown(self):
        shutil.rmtree(self.folder)

    @property
    def store(self):
        return Store(load_site(self.site))

    def put(self, name, content):
        path = self.archive / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(odim_bytes(content) if content else b"\x89HDF\r\n\x1a\n rotten")
        os.utime(path, (next(self.ticks),) * 2)
        self.files[name] = content

    def pick(self, number):
        return sorted(self.files)[number % len(self.files)]

    def remove(self, name):
        (self.archive / name).unlink()
        return self.files.pop(name)

    def then(self, run):
        if run:
            self.backfill(force=False)

    @initialize(first=contents, second=contents)
    def begin(self, first, second):
        for content in (first, second):
            self.put(a.dmi_name(content.time), content)
        self.backfill(force=False)

    @rule(name=names, content=contents, run=st.booleans())
    def deliver(self, name, content, run):
        self.put(name, content)
        self.then(run)

    @rule(
        scene=scenes, time=times, layers=st.sets(st.integers(0, 3), min_size=1), run=st.booleans()
    )
    def deliver_split(self, scene, time, layers, run):
        for layer in sorted(layers):
            self.put(f"{a.dmi_name(time)}.{layer}", Content(scene, time, (layer,)))
        self.then(run)

    @with_files
    @rule(number=picks, content=contents, run=st.booleans())
    def replace_values(self, number, content, run):
        old = self.files[name := self.pick(number)]
        self.put(name, replace(content, time=old.time) if old else content)
        self.then(run)

    @with_files
    @rule(number=picks, time=times, run=st.booleans())
    def correct_time(self, number, time, run):
        old = self.files[name := self.pick(number)]
        self.put(name, old and replace(old, time=time))
        self.then(run)

    @with_files
    @rule(number=picks, name=names, keep=st.booleans(), run=st.booleans())
    def rename_or_copy(self, number, name, keep, run):
        old = self.pick(number)
        self.put(name, self.files[old] if keep else self.remove(old))
        self.then(run)

    @with_files
    @rule(number=picks, harm=st.sampled_from(["touch", "damage", "delete"]), run=st.booleans())
    def disturb(self, number, harm, run):
        content = self.remove(name := self.pick(number))
        if harm != "delete":
            self.put(name, content if harm == "touch" else None)
        self.then(run)

    @rule(now=st.sampled_from(CLOCKS), force=st.booleans())
    def move_clock(self, now, force):
        self.now = now
        self.backfill(force)

    @rule(mask=st.integers(0, 2), setting=st.integers(0, len(SETTINGS) - 1))
    def change_setup(self, mask, setting):
        self.setting = setting
        a.write_site(self.site, compute={"workers": 1}, **SETTINGS[setting])
        self.store.masks.promote(mask)
        self.backfill(force=False)

    @rule(force=st.booleans())
    def backfill(self, force):
        with self.clock():
            plan = a.run_days(self.store, force=force)[0]
            summary = RunSummary("stevns")
            summary.update_from(plan)
        before, steps = self.slots, self.look()
        assert set(summary.set_aside) == {entry.id for entry in self.store.aside.entries()}
        self.check_slots(before)
        self.check_files(steps, summary)

    @precondition(lambda self: self.store.aside.entries())
    @rule(number=picks)
    def restore(self, number):
        self.backfill(force=False)
        store = self.store
        if entries := store.aside.entries():
            entry = entries[number % len(entries)]
            sweeps = sweeps_of(store.axis.read(), store.aside.read(entry).chunks)
            with self.clock(), mock.patch.object(Store, "climatology"):
                restore(store.site, entry)
            self.look()
            assert holds_all(self.slots[entry.start], sweeps)
            self.backfill(force=True)
            assert holds_all(self.slots[entry.start], sweeps)

    @rule()
    def export(self):
        store, sources = self.store, a.files_in(self.archive)
        place = destination_of(store.site, str(self.folder / "out"))
        missing = {}
        for day in store.records.summaries():
            job = ExportJob(store.site, day, place, store.masks.active_version(), False)
            missing |= export_day(job).missing
        assert a.files_in(self.archive) == sources
        before, self.exported = self.exported, {}
        for path in (self.folder / "out").rglob("*.h5"):
            with h5py.File(path) as file:
                start = datetime.strptime(f"{path.stem[-12:]}Z", "%Y%m%d%H%M%z")
                self.exported[start] = sum(name.startswith("dataset") for name in file)
        for start, step in self.look().items():
            assert start in self.exported or any(f"{step.time:%d %H:%M}" in t for t in missing)
            assert self.exported.get(start, 0) >= before.get(start, 0)

    def clock(self):
        now = self.now

        class Clock(datetime):
            @classmethod
            def now(cls, tz=None):
                return now or datetime.now(tz)

        return mock.patch("edcm_io.archive.clock.datetime", Clock)

    def look(self):
        """Read the slots, and check that every sweep that one has ever shown can be got back."""
        store = self.store
        layout, steps, self.slots = store.axis.read(), {}, {}
        for day in DAYS:
            record, chunks = store.records.read(day)[0], read_chunks(store.folder, layout, day)
            assert set(chunks) == {step.slot for step in (record.timesteps if record else ())}
            for step in record.timesteps if record else ():
                start = layout.slot_start(day, step.slot)
                steps[start], self.slots[start] = step, sweeps_of(layout, chunks[step.slot])
                self.check_result(start, step, chunks[step.slot])
        entries = store.aside.entries()
        aside = [sweeps_of(layout, store.aside.read(entry).chunks) for entry in entries]
        for entry, sweeps in zip(entries, aside, strict=True):
            for start in filter(None, (entry.start, entry.moved_to)):
                assert digest(sweeps) != digest(self.slots.get(start, {})), "aside for nothing"
        self.ever |= {digest(sweeps): sweeps for sweeps in self.slots.values()}
        for sweeps in self.ever.values():
            assert any(holds_all(one, sweeps) for one in (*self.slots.values(), *aside)), "erased"
        return steps

    def check_result(self, start, step, chunks):
        """The same values under the same setup are cleaned alike, whatever lay between."""
        result = step.status, step.rules, chunks["DBZH"], chunks["clutter"]
        setup = start, digest(self.slots[start]), step.recipe, step.mask
        assert self.results.setdefault(setup, result) == result, "another result"

    def check_slots(self, before):
        """A slot keeps what it has, or gets as good, unless that very volume has another time."""
        for start, old in before.items():
            new = self.slots.get(start, {})
            as_good = all(
                layer in new and (new[layer] != 255).sum() >= (codes != 255).sum()
                for layer, codes in old.items()
            )
            assert as_good or self.lies_elsewhere(start, old), "emptied or made worse"

    def lies_elsewhere(self, start, sweeps):
        offered = {}
        for name, content in self.files.items():
            if content and self.slots_for(content) != {start}:
                for layer, dbz in zip(content.layers, content.dbz, strict=True):
                    offered[name, layer] = codes_of(dbz)
        return holds_all(offered, sweeps)

    def check_files(self, steps, summary):
        """Each file's values are in its slot, or it is named. No slot is empty needlessly."""
        named = summary.rejected.keys() | summary.duplicates.keys()
        for name, content in self.files.items():
            ahead = content and self.now and content.time > self.now + timedelta(1)
            if content and not ahead:
                assert self.slots_for(content) & steps.keys(), "left out"
            if name not in named:
                assert content, "damage in silence"
                starts = self.slots_for(content) & steps.keys()
                assert any(self.shows(one, steps[one], name) for one in starts), (
                    "left out in silence"
                )

    def shows(self, start, step, name):
        # Two files of one scan may each give some of the sweeps.
        enough, sweeps = any if name in step.sources else all, map(codes_of, self.files[name].dbz)
        return enough(holds_all(self.slots[start], {0: codes}) for codes in sweeps)

    def slots_for(self, content):
        """Its own. A lone sweep may also end a cycle that one of another elevation began."""
        lone = [one for one in self.files.values() if one and len(one.layers) == 1]
        begun = [
            one.time
            for one in lone
            if content in lone
            and one.layers != content.layers
            and timedelta(0) < content.time - one.time < LONGEST_CYCLE
        ]
        return set(map(slot_of, (content.time, *begun)))


def slot_of(time):
    return time.replace(minute=time.minute // 10 * 10).astimezone(UTC)


def codes_of(dbz):
    codes = np.full((a.RAYS, a.GATES), 255, np.uint8)
    codes[:, : dbz.shape[1]] = np.nan_to_num((dbz + 32) * 2, nan=255, neginf=0)
    return codes


def digest(sweeps):
    return hashlib.sha1(
        repr([(n, codes.tobytes()) for n, codes in sweeps.items()]).encode()
    ).digest()
