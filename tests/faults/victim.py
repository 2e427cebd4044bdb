"""The `edcm` command in a process that kills itself just before its nth change to a store on disk.

    python -m tests.faults.victim STORE N PAUSE_S ARGUMENT...

It starts on a line from standard input, so that two can start together. With N as 0 it lives, and
prints when it began and ended. PAUSE_S draws each change out.
"""

import importlib
import os
import signal
import sys
import time

from edcm_cli.main import run


def changes_store(store, event, details):
    """Whether an audit event is a write, a rename or a deletion in that folder."""
    writes = event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)
    return (writes or event in ("os.rename", "os.remove")) and str(details[0]).startswith(store)


def main(store, fatal, pause_s, *arguments):
    changes = []

    def watch(event, details):
        if changes_store(store, event, details):
            changes.append(time.time())
            if len(changes) == int(fatal):
                os.kill(os.getpid(), signal.SIGKILL)
            time.sleep(float(pause_s))

    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
    if arguments[0] in ("backfill", "nightly"):
        importlib.import_module(f"flows.{arguments[0]}")
    print("ready", flush=True)
    sys.stdin.readline()
    sys.addaudithook(watch)
    began = time.time()
    try:
        run(list(arguments))
    finally:
        print(began, time.time())


if __name__ == "__main__":
    main(*sys.argv[1:])
