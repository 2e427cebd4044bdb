"""The time and memory of an `edcm` command, and figures gathered over several rounds."""

import contextlib
import os
import subprocess
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import psutil

from tests.servers import EDCM


@dataclass
class Run:
    seconds: float
    main_mib: float
    worker_mib: float


def timed(*arguments: object, cores: int = 2) -> Run:
    """Run `edcm`, and watch the memory of its process and of its largest child."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    began = time.perf_counter()
    process = psutil.Popen(
        [*EDCM, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )
    peaks: dict[int, int] = {}
    while not _ended(process):
        with contextlib.suppress(psutil.Error, OSError, IndexError):
            for pid in (process.pid, *(child.pid for child in process.children())):
                peaks[pid] = int(
                    Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]
                )
    seconds = time.perf_counter() - began
    if process.returncode:
        raise RuntimeError(process.stderr.read().decode())
    return Run(seconds, peaks.pop(process.pid, 0) / 1024, max(peaks.values(), default=0) / 1024)


def _ended(process: psutil.Popen) -> bool:
    with contextlib.suppress(psutil.TimeoutExpired):
        process.wait(0.25)
        return True
    return False


class Figures:
    def __init__(self) -> None:
        self._rounds: dict[str, list[float]] = defaultdict(list)

    def add(self, figures: dict[str, float]) -> None:
        for name, value in figures.items():
            self._rounds[name].append(value)

    def show(self) -> None:
        for name, values in self._rounds.items():
            print(f"{name:36}{median(values):8.2f}   ({min(values):.2f} to {max(values):.2f})")
