"""Damage generated ODIM files at random, and check that each is read or rejected by name.

python -m benchmarks.mutations --cases 5000
"""

import argparse
import bz2
import contextlib
import gzip
import io
import random
import re
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from edcm_core.geometry import Grid, Position
from edcm_io.errors import BadVolume
from edcm_io.volumes.encoding import Encoding
from edcm_io.volumes.odim_writer.cleaned import Edit, SourceFile, cleaned_odim
from edcm_io.volumes.readers import read_volume
from edcm_io.volumes.stack import native_stack, stack
from edcm_io.workers.pool import Worker, WorkerCrashed
from tests.odim_files import write_odim

NAME = "mutant.h5"
_CPU_LIMIT_S = 5
_ODD_VALUES: list[Any] = [
    *(0, -1, 1, 2**31, 2**63 - 1, 1e-300, 1e300, -1e300, np.nan, np.inf, -np.inf, True, 1j),
    *("", "x", "1e9", "99999999", "\u00e6\n<b>", np.bytes_(b"\xff\xfe"), np.bytes_(b"x" * 5000)),
    *(np.zeros(0), np.zeros(3), np.ones((2, 2)), np.full(36, np.nan), h5py.Empty("f8")),
    np.zeros(1, [("a", "i4"), ("b", "f8")]),
]
_ODD_ARRAYS = [
    *(np.zeros(shape, np.uint8) for shape in [(), (5,), (0, 40), (1, 1), (40, 36), (2, 36, 40)]),
    *(np.ones((36, 40), dtype) for dtype in ["S2", "c8", "?", "f2", ">i8", "u8"]),
    *(np.full((36, 40), value) for value in [np.nan, np.inf, 1e300]),
]


@dataclass(frozen=True)
class Result:
    """`outcome` is "read", "rejected", "contained" (a worker died of it) or "FAULT"."""

    seed: int
    outcome: str
    cause: str
    seconds: float


def originals(folder: Path) -> list[bytes]:
    """Sound files, in the layouts that take different ways through the reader."""
    dbz = np.random.default_rng(0).integers(-20, 50, (4, 36, 40)).astype(float)
    angles = {"startazA": np.arange(36) * 10.0, "stopazA": np.arange(1, 37) * 10.0 % 360}
    layouts: list[dict[str, Any]] = [
        {},
        {"storage": {}, "how": angles},
        {"storage": {"chunks": (10, 16), "compression": "gzip", "shuffle": True}, "dtype": ">u2"},
        {"storage": {"chunks": (18, 20), "fletcher32": True}, "dtype": "f4"},
    ]
    return [write_odim(folder / NAME, dbz=dbz, **layout).read_bytes() for layout in layouts]


def mutate(sound: list[bytes], seed: int) -> bytes:
    rng = random.Random(seed)
    content = rng.choice(sound)
    kind = rng.random()
    if kind < 0.35:
        return _mutate_structure(content, rng)
    if kind < 0.42:
        content = gzip.compress(content, mtime=0) if kind < 0.39 else bz2.compress(content)
    return _mutate_bytes(bytearray(content), rng)


def _mutate_bytes(content: bytearray, rng: random.Random) -> bytes:
    if rng.random() < 0.08:
        return bytes(content[: rng.randrange(len(content))])
    # Most of a small file is padding: aim at or just after bytes that are in use.
    in_use = np.flatnonzero(np.frombuffer(content, np.uint8))
    for _ in range(rng.choice([1, 1, 2, 4, 16])):
        at, size = int(rng.choice(in_use)) + rng.randrange(4), rng.choice([1, 1, 1, 4, 8, 512])
        patch = rng.choice([rng.randbytes(size), bytes(size), b"\xff" * size])
        content[at : at + size] = patch[: len(content[at : at + size])]
    return bytes(content)


def _mutate_structure(content: bytes, rng: random.Random) -> bytes:
    image = io.BytesIO(content)
    with h5py.File(image, "r+") as file:
        for _ in range(rng.choice([1, 1, 2, 3])):
            paths: list[str] = []
            file.visit(paths.append)
            path = rng.choice(paths)
            names = sorted(file[path].attrs)
            if names and rng.random() < 0.85:
                name = rng.choice(names)
                del file[path].attrs[name]
                if rng.random() < 0.85:
                    file[path].attrs[name] = rng.choice(_ODD_VALUES)
            else:
                del file[path]
                if rng.random() < 0.7:
                    file[path] = rng.choice([*_ODD_ARRAYS, h5py.SoftLink(f"/{path}")])
    return image.getvalue()


def use(path: Path, from_disk: bool) -> None:
    """All that the pipeline and `edcm clean` do with a file, but for the science."""
    with warnings.catch_warnings(action="error"):
        volume = read_volume(NAME, path if from_disk else path.read_bytes())
        stack(volume, Grid(36, 40, 500.0), Encoding(), sweeps=4, nominal_deg=(0.5, 0.7, 1, 1.5))
        native_stack(volume, sweeps=4)
        edits = tuple(
            Edit(sweep, (sweep.dbz > 0).astype(np.uint8), np.zeros(sweep.codes.shape, np.uint8))
            for sweep in volume.sweeps[:1]
        )
        cleaned_odim([SourceFile(NAME, path, True, edits)], volume.time, "", (), Position(55, 12))


def run(seeds: Iterable[int]) -> Iterator[Result]:
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(Worker(_CPU_LIMIT_S)) as worker,
    ):
        sound, path = originals(Path(folder)), Path(folder) / NAME
        for seed in seeds:
            path.write_bytes(mutate(sound, seed))
            start = time.perf_counter()
            try:
                worker.call(use, path, seed % 2 == 0)
                outcome, cause = "read", ""
            except BadVolume as error:
                named = error.name == NAME and error.cause and folder not in error.cause
                outcome, cause = "rejected" if named else "FAULT", error.cause
            except WorkerCrashed as error:
                outcome, cause = "contained", str(error)
            except Exception as error:
                outcome, cause = "FAULT", repr(error)
            yield Result(seed, outcome, cause, time.perf_counter() - start)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=5000)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    results = list(run(range(options.first_seed, options.first_seed + options.cases)))
    causes = Counter(re.sub(r"\d+", "N", result.cause) for result in results if result.cause)
    for cause, count in causes.most_common(15):
        print(f"{count:6}  {cause}")
    for result in results:
        if result.outcome in ("contained", "FAULT"):
            print(f"seed {result.seed}: {result.outcome}: {result.cause}")
    print(dict(Counter(result.outcome for result in results)))
    print(f"slowest: {max(result.seconds for result in results):.1f} s")
    return int(any(result.outcome == "FAULT" for result in results))


if __name__ == "__main__":
    # A worker finds `use` by its module's name, which must not be `__main__`.
    from benchmarks import mutations

    sys.exit(mutations.main())
