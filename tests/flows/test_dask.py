import contextlib
import signal
from concurrent.futures import ThreadPoolExecutor

import dask
import pytest
from distributed import Client

from edcm_io.site import load_site
from edcm_io.store.store import Store
from tests.archives import assert_same, contents, edcm, make_site, promote_lobe, times, write_site
from tests.compose import command_of, environment_of
from tests.servers import free_port, running, wait_for

pytestmark = pytest.mark.usefixtures("prefect")
DAYS = 10


@pytest.fixture
def expected(tmp_path):
    """What the default runner stores for `tmp_path / "archive"`."""
    site = make_site(tmp_path, times(DAYS, 2))
    promote_lobe(site)
    edcm("backfill", site)
    return contents(site)


@pytest.fixture
def cluster(tmp_path, prefect):
    port = free_port()
    swaps = {"dask-scheduler": "127.0.0.1", "8786": port, "http://prefect:4200/api": prefect}
    with contextlib.ExitStack() as stack:

        def start(service, *more):
            command = [*command_of(service, swaps), "--host", "127.0.0.1", *more]
            environment = environment_of(service, swaps)
            return stack.enter_context(running(command, tmp_path / "dask.log", env=environment))

        start("dask-scheduler")
        workers = {name: start("dask-worker", "--no-nanny", "--name", name) for name in "ab"}
        client = stack.enter_context(
            Client(f"tcp://127.0.0.1:{port}", timeout=120, set_as_default=False)
        )
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def test_a_cluster_on_s3_gives_the_same_arrays_though_a_worker_is_killed(
    tmp_path, s3, cluster, expected
):
    (client, workers), bucket = cluster, s3.bucket()
    s3.upload(tmp_path / "archive", bucket, "archive")
    urls = f"s3://{bucket}/archive", f"s3://{bucket}/store"
    site = write_site(
        tmp_path / "s3.toml",
        *urls,
        s3.endpoint,
        compute={"dask": client.scheduler.address, "workers": 1},
    )
    promote_lobe(site)
    store = Store(load_site(site))

    def kill_a_worker_that_is_in_the_middle_of_a_day():
        names = {a: one["name"] for a, one in client.scheduler_info()["workers"].items()}
        # Nothing can finish the held day, so its worker is sure to be killed with it in hand.
        with store.axis.holding(times(DAYS, 1)[3].date()):
            wait_for(
                lambda: len(store.records.summaries()) == DAYS - 2, "the days around the held one"
            )
            (busy,) = wait_for(lambda: len(now := client.call_stack()) == 1 and now, "one busy")
            workers[names[busy]].send_signal(signal.SIGKILL)
            workers[names[busy]].wait()

    with ThreadPoolExecutor() as background:
        killing = background.submit(kill_a_worker_that_is_in_the_middle_of_a_day)
        assert f"{DAYS} days done" in edcm("backfill", site).out
        killing.result()
    assert len(client.nthreads()) == 1
    assert_same(site, expected)
    edcm("verify", site)


def test_a_local_cluster_gives_the_same_arrays(tmp_path, expected, reads):
    site = write_site(
        tmp_path / "local.toml", store="other", compute={"dask": "local", "workers": 1}
    )
    promote_lobe(site)
    edcm("backfill", site)
    assert not reads, "the workers read the volumes themselves"
    assert_same(site, expected)


def test_a_scheduler_that_is_not_there_is_named(tmp_path):

    address = f"tcp://127.0.0.1:{free_port()}"
    site = make_site(tmp_path, compute={"dask": address})
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        assert f"{address} cannot be reached" in edcm("backfill", site, status=1).err
