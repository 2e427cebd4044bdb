"""Archives made of oddities at random: every file is stored, or accounted for in another way."""

import gzip
from collections import Counter
from datetime import timedelta
from random import Random

import numpy as np
import pytest

from tests import archives as a
from tests.archives import JUNE, edcm
from tests.bundle_files import KINDS, packed

ELEVATIONS = (0.5, 0.7, 1.0, 1.5)
# Either side of two midnights.
SLOTS = [JUNE + timedelta(day, minutes=10 * n) for day in (1, 2) for n in range(-4, 4)]
NAMES = (
    lambda time, tag: f"{time:%Y/%m/%d}/dkste_{time:%Y%m%d%H%M}_{tag}.h5",
    lambda time, tag: f"dkste_{time - timedelta(minutes=10):%Y%m%dT%H%M}Z_{tag}",
    lambda time, tag: f"{time:%Y/%m}/Røst [{time:%d %H%M}]* {tag}.H5",
)


class Archive:
    """It keeps books of its own: `fates` has what must become of each file, by name."""

    def __init__(self, folder, random):
        self.folder, self.random = folder, random
        self.times, self.fates, self._loose = [], {}, {}

    def add_slot(self, time):
        self.random.choice([self._whole, self._whole, self._split, self._twice])(time)
        self.times.append(time)
        if self.random.random() < 0.6:
            self._stray(time)

    def write(self):
        """Some of the files go into bundles, whatever their days."""
        names = self.random.sample(list(self._loose), len(self._loose))
        for _ in range(self.random.randrange(4)):
            count = self.random.randint(2, 6)
            members, names = names[:count], names[count:]
            if members:
                self._bundle(members)
        for name, content in self._loose.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content)
        self._loose = {}

    def _bundle(self, members):
        start = self.random.choice(["", "dkste_20200602_", "2020/06/"])
        name = f"{start}bundle-{self.random.randrange(10**5)}"
        contents = [(member, self._loose.pop(member)) for member in members]
        self._loose[name] = packed(self.random.choice(KINDS), contents)
        self.fates |= {f"{name}/{member}": self.fates.pop(member) for member in members}

    def _whole(self, time):
        self._add(time, "whole", "stored", self.random.choice([bytes, gzip.compress]))

    def _split(self, time):
        for layer, angle in enumerate((*ELEVATIONS, 9.0)):
            fate = "stored" if angle in ELEVATIONS else "not_needed"
            self._add(time, angle, fate, dbz=a.scene(time)[[layer % 4]], elevations=[angle])

    def _twice(self, time):
        self._whole(time)
        self._add(time, "short", "duplicates", dbz=a.scene(time)[:, :, :20])

    def _stray(self, time):
        fate, oddity = self.random.choice(
            [
                ("passed_over", {"source": "NOD:dksin", "lat": 57.489}),
                ("passed_over", {"quantity": "RHOHV"}),
                ("rejected", {"change": lambda content: content[:3000]}),
                ("rejected", {"change": lambda content: b""}),
                ("rejected", {"change": lambda content: packed("zip", [("x", content)])[:-30]}),
                ("rejected", {"object": "COMP"}),
                ("rejected", {"header": time.replace(year=2098)}),
            ]
        )
        self._add(time, "stray", fate, **oddity)

    def _add(self, time, tag, fate, change=bytes, header=None, **odim):
        name = self.random.choice(NAMES)(time, tag)
        made = a.add_volume(self.folder.parent, header or time, "scratch.h5", **odim)
        self._loose[name], self.fates[name] = change(made.read_bytes()), fate


@pytest.mark.parametrize("seed", range(12))
def test_every_file_is_stored_or_accounted_for(tmp_path, prefect, reads, seed):
    random = Random(seed)
    archive, site = Archive(tmp_path / "archive", random), a.make_site(tmp_path, [])
    slots = random.sample(SLOTS, 10)
    for delivery in (slots[:7], slots[7:]):
        for time in delivery:
            archive.add_slot(time)
        archive.write()
        # The flow does days side by side, and takes longer.
        a.catch_up(site) if seed % 4 else edcm("backfill", site)

        status = a.status_of(site)
        assert +Counter(status["files"]) == Counter(archive.fates.values())
        for fate in ("rejected", "duplicates"):
            assert set(status[fate]) == {name for name, its in archive.fates.items() if its == fate}
            assert all(status[fate].values())
        assert not status["stale"] and not status["not_reproducible"]
        scenes = [a.as_stored(a.scene(time)) for time in sorted(archive.times)]
        np.testing.assert_array_equal(a.stored(site).DBZH, scenes)

    reads.clear()
    assert (a.catch_up(site), reads) == ([], [])
    edcm("verify", site)
