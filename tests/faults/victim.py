"""The `edcm` command in a process that kills itself just before its nth change to a store on disk.

    python -m tests.faults.victim STORE N PAUSE_S ARGUMENT...

With N as 0 it lives. PAUSE_S draws each change out.
"""

import multiprocessing
import os
import signal
import sys
import time

from edcm_cli.main import run

# Most of a short run's time goes on imports, so victims are forks of a process that has done them.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [__name__, "flows.backfill", "flows.nightly", "edcm_io.folders.s3", "edcm_io.pictures.charts"]
)
_WAIT_S = 300


class Victim:
    """It waits for `go`, so that two can start together."""

    def __init__(self, log, *arguments):
        self._log = log
        self._line, far_end = multiprocessing.Pipe()
        self._process = _FORKS.Process(target=_forked, args=(far_end, log, arguments), daemon=True)
        self._process.start()
        far_end.close()
        self.pid = self._line.recv()

    def go(self):
        self._line.send("go")

    def status(self, *allowed):
        """Waits for its end."""
        self._process.join(_WAIT_S)
        assert self._process.exitcode in allowed, self._log.read_text()
        return self._process.exitcode

    def span(self):
        """When it began and ended. It must end well."""
        self.status(0)
        return self._line.recv()


def changes_store(store, event, details):
    """Whether an audit event is a write, a rename or a deletion in that folder."""
    writes = event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)
    return (writes or event in ("os.rename", "os.remove")) and str(details[0]).startswith(store)


def _forked(line, log, arguments):
    with log.open("w") as output:
        for stream in (1, 2):
            os.dup2(output.fileno(), stream)
    line.send(os.getpid())
    line.recv()
    began = time.time()
    try:
        main(*map(str, arguments))
    finally:
        line.send((began, time.time()))


def main(store, fatal, pause_s, *arguments):
    changes = []

    def watch(event, details):
        if changes_store(store, event, details):
            changes.append(event)
            if len(changes) == int(fatal):
                os.kill(os.getpid(), signal.SIGKILL)
            time.sleep(float(pause_s))

    sys.addaudithook(watch)
    run(list(arguments))


if __name__ == "__main__":
    main(*sys.argv[1:])
