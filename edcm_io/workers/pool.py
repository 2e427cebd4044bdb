"""Child processes that read and judge volumes.

A damaged file can crash or hang the HDF5 library, and h5py runs under one global lock. In a
child, a crash costs one file, and every core is used. `concurrent.futures` will not do: one dead
child breaks its whole pool, and Dask's workers may not start one. The children write to no store
and end with their parent, so a killed run leaves no writer behind.
"""

import atexit
import contextlib
import fcntl
import importlib
import os
import pickle
import queue
import resource
import select
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from edcm_io.workers.cores import usable_cores
from edcm_io.workers.heap import collect_seldom

P = ParamSpec("P")
T = TypeVar("T")

# Processor time, so that a busy machine makes no file look bad. The first call may compile.
CPU_LIMIT_S = 60
WALL_LIMIT_S = 600
MEMORY_LIMIT_BYTES = 4 << 30
_PIPE_BYTES = 1 << 20
_CHILD_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # Reuse each volume's arrays from the heap: fresh pages cost as much as the kernels do.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
}
_CRASHES = {signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE, signal.SIGILL}


class WorkerCrashed(Exception):
    """The work itself crashed or hung its process: the input is to blame."""


class WorkerLost(OSError):
    """The process was ended from outside, or stalled: the input is not to blame."""


class Worker:
    """One child process. It starts at the first call, and again after it has died."""

    def __init__(self, cpu_limit_s: int = CPU_LIMIT_S) -> None:
        self._cpu_limit_s = cpu_limit_s
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, *modules: str) -> None:
        """Have the child import these while the caller gets on with something else."""
        self._running(*modules)

    def call(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run an importable function in the child; return or raise what it does."""
        request = pickle.dumps((function, args, kwargs), pickle.HIGHEST_PROTOCOL)
        process = self._running()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(request)
            process.stdin.flush()
            answer = select.poll()
            answer.register(process.stdout, select.POLLIN)
            if not answer.poll(WALL_LIMIT_S * 1000):
                raise WorkerLost(f"a worker process gave no answer in {WALL_LIMIT_S} s")
            error, result = pickle.load(process.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            code = process.wait()
            self.close()
            raise self._cause_of_death(code) from None
        except BaseException:
            self.close()
            raise
        if error is not None:
            raise error
        return result  # type: ignore[no-any-return]

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            with contextlib.suppress(BrokenPipeError), process:
                pass

    def _running(self, *modules: str) -> "subprocess.Popen[bytes]":
        if self._process is None or self._process.poll() is not None:
            self.close()
            search_path = os.pathsep.join(filter(None, sys.path))
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(self._cpu_limit_s), *modules],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _CHILD_ENVIRONMENT | {"PYTHONPATH": search_path},
            )
        return self._process

    def _cause_of_death(self, code: int) -> Exception:
        if -code == signal.SIGPROF:
            return WorkerCrashed(f"reading it did not end within {self._cpu_limit_s} s")
        if -code in _CRASHES:
            return WorkerCrashed(f"it crashes the reader ({signal.Signals(-code).name})")
        return WorkerLost(f"a worker process ended with status {code}")


class Pool:
    """Workers shared among threads: a call waits for one that is free."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._workers = [Worker() for _ in range(size)]
        self._free: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._free.put(worker)

    def call(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        worker = self._free.get()
        try:
            return worker.call(function, *args, **kwargs)
        finally:
            self._free.put(worker)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()


_pools: dict[int, Pool] = {}
_pools_guard = threading.Lock()


def shared_pool(size: int = 0) -> Pool:
    """This process's pool of that size; 0 means one worker for each core."""
    size = size or usable_cores()
    with _pools_guard:
        if size not in _pools:
            _pools[size] = Pool(size)
            atexit.register(_pools[size].close)
        return _pools[size]


def _serve(cpu_limit_s: int, modules: list[str]) -> None:
    requests = sys.stdin.buffer
    # Libraries print; the answers get a channel of their own.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Best effort: a lower limit may be in force, and only Linux can widen a pipe.
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_LIMIT_BYTES, MEMORY_LIMIT_BYTES))
    with contextlib.suppress(AttributeError, OSError):
        for pipe in (requests, answers):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    collect_seldom()
    for module in modules:
        importlib.import_module(module)
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), answers:
        while True:
            request = pickle.load(requests)
            signal.setitimer(signal.ITIMER_PROF, cpu_limit_s)
            answers.write(_answer(*request))
            answers.flush()


def _answer(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> bytes:
    try:
        return pickle.dumps((None, function(*args, **kwargs)), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        error.add_note(f"In the worker process:\n{traceback.format_exc()}")
        return pickle.dumps((error, None))


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2:])
