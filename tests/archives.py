"""Small archives with known content, and ways to run edcm on them and read what it stored."""

import contextlib
import io
import json
import zlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import xarray as xr

from edcm_cli.main import run
from edcm_io.archive.source_files import for_later
from edcm_io.backfill.day import update_day
from edcm_io.backfill.day_queue import DayQueue
from edcm_io.backfill.plan import Plan
from edcm_io.cleaned import one_volume as clean
from edcm_io.masks.model import Mask
from edcm_io.period import Period
from edcm_io.site import load_site
from edcm_io.store.store import Store
from edcm_io.workers.pool import shared_pool
from tests.odim_files import write_odim

RAYS, GATES, GATE_M = 72, 40, 1000.0
# Out at sea south-east of Stevns, and over the land to the north-west.
LOBE = np.s_[22:32, 8:24]
RAIN = np.s_[52:66, 10:34]
JUNE = datetime(2020, 6, 1, tzinfo=UTC)


def scene(time, seed=0):
    """Shallow clutter and deep rain, with values that no other time has."""
    random = np.random.default_rng([zlib.crc32(f"{time:%Y%m%d%H%M%S}".encode()), seed])
    dbz = np.full((4, RAYS, GATES), -np.inf)
    dbz[0][LOBE] = random.integers(40, 60, dbz[0][LOBE].shape) / 2
    dbz[:, *RAIN] = random.integers(50, 70, dbz[0][RAIN].shape) / 2
    dbz[:, 3] = np.nan
    return dbz


def dmi_name(time):
    return f"{time:%Y/%m/%d}/dkste_{time:%Y%m%d%H%M}.vol.h5"


def add_volume(archive, time, name=None, seed=0, **odim):
    options = {"dbz": scene(time, seed), "gate_m": GATE_M} | odim
    return write_odim(Path(archive) / (name or dmi_name(time)), time=time, **options)


def times(days=2, per_day=3, start=JUNE):
    return [start + timedelta(days=d, minutes=10 * n) for d in range(days) for n in range(per_day)]


def write_site(path, source="archive", store="store", endpoint=None, **tables):
    """A site file for `scene`'s geometry. Keywords add to its tables, or set a top-level key."""
    content = {
        "radar": {"ids": ["NOD:dkste"], "latitude": 55.326, "longitude": 12.449, "height_m": 53},
        "source": {"url": str(source)},
        "store": {"url": str(store)},
        "grid": {"rays": RAYS, "gates": GATES, "gate_m": GATE_M},
    }
    content["radar"]["elevations_deg"] = [0.5, 0.7, 1.0, 1.5]
    for place in ("source", "store"):
        if content[place]["url"].startswith("s3://"):
            content[place]["endpoint_url"] = endpoint
    top = {"name": "stevns"} | {k: v for k, v in tables.items() if not isinstance(v, dict)}
    for table, values in tables.items():
        if table not in top:
            table = table.removesuffix("_table")
            content[table] = content.get(table, {}) | values
    lines = [f"{key} = {json.dumps(value)}" for key, value in top.items()]
    for table, values in content.items():
        lines += [f"[{table}]", *(f"{key} = {json.dumps(value)}" for key, value in values.items())]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    return path


def make_site(folder, volume_times=None, **tables):
    for time in times() if volume_times is None else volume_times:
        add_volume(folder / "archive", time)
    return write_site(folder / "site.toml", **tables)


def promote_lobe(site_file, gates=LOBE):
    site = load_site(site_file)
    hot_spot = np.zeros(site.grid.shape, np.uint8)
    hot_spot[gates] = 2
    stored_masks = Store.create(site).masks
    mask = stored_masks.add(Mask(hot_spot, site.grid, site.position, site.name, "drawn for a test"))
    return stored_masks.promote(mask.version)


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def text(self):
        return self.out + self.err


def edcm(*arguments, status=0):
    """Run the command in this process. Those that run flows need the `prefect` fixture."""
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2)]
    with contextlib.redirect_stdout(streams[0]), contextlib.redirect_stderr(streams[1]):
        try:
            run([str(argument) for argument in arguments])
        except SystemExit as ended:
            ran = Ran(ended.code or 0, *(stream.buffer.getvalue().decode() for stream in streams))
    assert status in (None, ran.status), ran.text
    return ran


def clean_volume(request):
    """In a worker that lasts: starting one for each test would take most of their time."""
    return clean.clean_volume(request, shared_pool(1))


def cleaned_alone(site_file, *sources):
    """The bytes that `edcm clean --site` writes."""
    output = site_file.with_name("alone.h5")
    clean_volume(clean.Request(sources, output, site=site_file))
    return output.read_bytes()


def exported_name(time, site="stevns"):
    return f"{time:%Y/%m/%d}/{site}_{time:%Y%m%d%H%M}.h5"


def status_of(site_file):
    return json.loads(edcm("status", site_file, "--json").out)


def jobs(site_file, period=None, force=False):
    """The day jobs that a backfill would start, for tests that step in between."""
    plan = Plan(Store.create(load_site(site_file)), period or Period(), force=force)
    queue = DayQueue(plan, plan.stale(force=force), force=force)
    return list(iter(lambda: queue.next_job(plan.store.site), None))


def run_days(store, period=None, force=False):
    """A backfill's days, without Prefect. Gives its plan and their results."""
    plan = Plan(store, period or Period(), force=force)
    queue, results = DayQueue(plan, plan.stale(force=force), force=force), []
    while job := queue.next_job(store.site):
        results.append(update_day(job))
        queue.finish(job.day, results[-1])
    plan.save()
    for_later.clear()
    return plan, results


def catch_up(site_file, period=None, force=False):
    """A backfill's days and climatology."""
    plan, results = run_days(Store.create(load_site(site_file)), period, force)
    plan.store.climatology.update(plan.period)
    return results


def backfilled(site):
    promote_lobe(site)
    catch_up(site)
    return site


def open_group(site_file, group="fields.zarr", **options):
    """With plain xarray."""
    store = load_site(site_file).store
    storage = {"use_listings_cache": False} | store.storage_options()
    storage = storage if store.url.startswith("s3://") else None
    opened = xr.open_zarr(f"{store.url}/{group}", chunks=None, storage_options=storage, **options)
    if "tally" in opened.coords and opened.format_version == 2:
        return opened.assign_coords(tally=opened.tally.flag_meanings.split())
    return opened


def stored(site_file):
    """The timesteps that hold a volume."""
    fields = open_group(site_file)
    return fields.isel(time=np.flatnonzero(fields.status.values)).load()


def measured(fields):
    """The sweeps as they were before cleaning."""
    return fields.removed.fillna(fields.DBZH)


def as_stored(dbz):
    return np.where(np.isneginf(dbz), -32.0, dbz)


def contents(site_file):
    return stored(site_file), open_group(site_file, "climatology.zarr").load()


def assert_same(ours, theirs):
    """Two sites' stores, or what `contents` gave for them, have the same arrays."""
    ours, theirs = (one if isinstance(one, tuple) else contents(one) for one in (ours, theirs))
    assert ours[0].sizes["time"] > 0
    for one, other in zip(ours, theirs, strict=True):
        xr.testing.assert_equal(one, other)


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def files_in(folder):
    """Contents by their path within the folder, in order."""
    found = sorted(snapshot(folder).items())
    return {str(path.relative_to(folder)): content for path, content in found}
