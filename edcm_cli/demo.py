"""`edcm demo`: the real flows on a simulated archive whose truth is known."""

import shlex
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edcm_cli.init import write_site
from edcm_cli.runs import flow_session, tell
from edcm_cli.terminal import say
from edcm_io.errors import EdcmError, UsageError

if TYPE_CHECKING:
    from edcm_io.demo.truth import Truth
    from edcm_io.masks.model import Mask
    from edcm_io.store.store import Store

_NOTE = "All the data here are simulated. They are not measurements of the Stevns radar."
_RAIN_DBZ = 15
_MARKER = "SIMULATED.txt"
_OUTPUTS = {
    "report.html": "what was removed: open it in a browser",
    "overview.png": "before, after, frequency and mask",
    "store": "fields.zarr, climatology.zarr and masks",
    "archive": "the simulated ODIM volumes",
    "site.toml": "the site file, for any other edcm command",
}


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where it all goes.")] = Path(
        "demo"
    ),
) -> None:
    """Simulate two years of a radar, run everything on them, and write the report."""
    taken = [name for name in _OUTPUTS if (folder / name).exists()]
    if taken and not (folder / _MARKER).exists():
        raise UsageError(f"{folder} has a {taken[0]} that is not the demo's: choose another folder")
    from edcm_io.demo.simulated_archive import write_demo_archive
    from edcm_io.folders.atomic import write_bytes
    from edcm_io.report import write_report
    from edcm_io.store.store import Store

    write_bytes(folder / _MARKER, f"{_NOTE}\n".encode())
    say("Simulating two years of the Stevns radar...")
    truth = write_demo_archive(folder / "archive")
    places = {"source": {"url": str(folder / "archive")}, "store": {"url": str(folder / "store")}}
    site = write_site(places, folder / "site.toml", name="stevns-simulated")
    with flow_session(folder / "site.toml") as name:
        from flows.backfill import backfill

        tell(backfill(name))

    store = Store.open(site)
    mask = store.masks.active()
    if mask is None:
        raise EdcmError("the demo's archive gave no mask")
    say(_score(truth, mask, folder / "store"), "Drawing...")
    write_bytes(folder / "overview.png", _overview(store, mask))
    write_report(site, folder / "report.html", note=_NOTE)
    paths = {str(folder / name): what for name, what in reversed(_OUTPUTS.items())}
    width = max(map(len, paths))
    say("", *(f"{path:<{width}}  {what}" for path, what in paths.items()))
    say("", "To look through the days in a browser, and ask why a gate was removed:")
    say(f"  {shlex.join([_program(), 'view', str(folder / 'site.toml')])}")


def _program() -> str:
    """As it was started, since `make demo` runs an edcm that is not on PATH."""
    started = Path(sys.argv[0])
    if started.name != "edcm" or started == Path(shutil.which("edcm") or ""):
        return "edcm"
    return str(started)


def _score(truth: "Truth", mask: "Mask", store: Path) -> str:
    from edcm_core.flags import is_removed
    from edcm_io import open_fields

    clutter = open_fields(store).clutter
    removed = zip(clutter.time.values, is_removed(clutter.values), strict=True)
    score = truth.score(mask.hot_spot, removed)
    return (
        f"Against the simulated truth: {score.clutter_removed:.1%} of the season's false rainfall "
        f"removed, {score.rain_lost:.3%} of rain lost, mask overlap {score.mask_iou:.2f}."
    )


def _overview(store: "Store", mask: "Mask") -> bytes:
    from edcm_io.pictures.maps import overview
    from edcm_io.review.replay import Replay, replay
    from edcm_io.store.totals.climatology_arrays import frequency

    def both_sides_km2(case: Replay) -> float:
        """The best scene to show has much clutter removed, and much rain kept."""
        return min(map(mask.grid.area_km2, (case.removed, case.after_dbz > _RAIN_DBZ)))

    days = list(store.records.summaries().values())
    cases = (replay(store, day.day, day.largest.slot) for day in days if day.largest)
    case = max(cases, key=both_sides_km2)
    if case.before_dbz is None:
        raise EdcmError(f"the demo's volume of {case.time} has gone")
    title = f"Stevns, simulated\nThe lowest sweep at {case.time:%Y-%m-%d %H:%M} UTC, and two years"
    shares = frequency(store.climatology.total(days))
    return overview(case.before_dbz, case.after_dbz, shares, mask, title=title)
