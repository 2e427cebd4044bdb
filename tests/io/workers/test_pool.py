import os
import signal
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from edcm_io.workers.pool import Worker, WorkerCrashed, WorkerLost
from tests.servers import wait_for


@pytest.fixture
def worker():
    with closing(Worker(cpu_limit_s=1)) as worker:
        yield worker


def test_results_and_exceptions_come_back_and_printing_does_no_harm(worker):
    assert worker.call(print, "noise") is None
    assert worker.call(pow, 2, 5) == 32
    with pytest.raises(ZeroDivisionError):
        worker.call(divmod, 1, 0)


@pytest.mark.parametrize(
    ("call", "failure", "message"),
    [
        ((os.abort,), WorkerCrashed, "SIGABRT"),
        ((sum, range(10**14)), WorkerCrashed, "did not end"),
        ((signal.raise_signal, signal.SIGKILL), WorkerLost, "status -9"),
        ((bytearray, 5 << 30), MemoryError, None),
    ],
)
def test_the_worker_carries_on_after_a_crash_a_hang_or_a_kill(worker, call, failure, message):
    with pytest.raises(failure, match=message):
        worker.call(*call)
    assert worker.call(abs, -1) == 1


def test_a_worker_ends_with_its_killed_parent():
    script = (
        "import os; from edcm_io.workers.pool import Worker; worker = Worker()\n"
        "print(worker.call(os.getpid), flush=True); os.kill(os.getpid(), 9)"
    )
    pid = int(subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE).stdout)

    def ended():
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_for(ended, "the worker to end", 30)
