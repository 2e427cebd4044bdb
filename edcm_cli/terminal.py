"""Words and progress on a terminal. Names from files are printed as text, whatever they hold."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from typing import TextIO

_LISTED = 20
_LINE_EVERY_S = 30

Listener = Callable[[str, int, int], None]


def say(*lines: str, to: TextIO | None = None) -> None:
    for line in lines:
        # A control character in a file's name could rewrite the screen.
        plain = "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)
        encoding = (to or sys.stdout).encoding or "ascii"
        print(plain.encode(encoding, "backslashreplace").decode(encoding), file=to, flush=True)


def say_causes(heading: str, causes: Mapping[str, str]) -> None:
    if causes:
        say(f"{heading} ({len(causes):,}):")
        say(*(f"  {name}: {cause}" for name, cause in islice(causes.items(), _LISTED)))
    if len(causes) > _LISTED:
        say(f"  and {len(causes) - _LISTED:,} more")


@contextmanager
def progress_display() -> Iterator[Listener]:
    """A bar on a terminal, and a line now and then in a log."""
    if not sys.stderr.isatty():
        yield _ProgressLines()
        return

    from rich import progress as rich
    from rich.console import Console

    columns = rich.BarColumn(), rich.TaskProgressColumn(), rich.TimeRemainingColumn()
    label = rich.TextColumn("{task.description}", markup=False)
    console = Console(stderr=True)
    with rich.Progress(
        rich.SpinnerColumn(), label, *columns, console=console, transient=True
    ) as bar:

        def show(stage: str, done: int, total: int) -> None:
            if not done:
                for finished in bar.task_ids:
                    bar.remove_task(finished)
                bar.add_task(stage, total=total or None)
            bar.update(bar.task_ids[0], completed=done, total=total or None)

        yield show


class _ProgressLines:
    def __init__(self) -> None:
        self._began = self._said = time.monotonic()

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if not done:
            self._began = self._said = now
            say(f"{stage}...", to=sys.stderr)
        elif now - self._said > _LINE_EVERY_S:
            self._said = now
            left = timedelta(seconds=round((now - self._began) * (total - done) / done))
            say(f"{stage}: {done:,} of {total:,} files, {left} left", to=sys.stderr)
