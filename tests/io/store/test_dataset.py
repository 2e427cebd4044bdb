"""`open_fields`: the sweeps as measured, what is read and when, and Dask chunks."""

import pickle

import numpy as np
import pytest
import xarray as xr
from zarr.storage import LocalStore

from edcm_io import open_fields, open_volume
from edcm_io.errors import UsageError
from edcm_io.site import load_site
from edcm_io.store.store import Store
from tests import archives as a
from tests.io.store.test_released import unpack

TIMES = a.times(days=3)[1:]
SOURCES = xr.DataArray(
    [a.as_stored(a.scene(time)) for time in TIMES], dims=["time", "sweep", "azimuth", "range"]
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = a.make_site(tmp_path_factory.mktemp("fields"), TIMES)
    a.promote_lobe(site)
    a.catch_up(site)
    return site


@pytest.mark.parametrize(
    "part",
    [
        {},
        {"time": -1},
        {"time": 2, "sweep": 0, "azimuth": 25, "range": 12},
        {"time": [5, 0, 5], "azimuth": [30, 3, 22], "range": slice(20, 5, -2)},
        {"sweep": 0, "azimuth": xr.DataArray([25, 55]), "range": xr.DataArray([12, 20])},
        {"time": slice(0)},
    ],
)
def test_any_part_as_measured_equals_the_sources(site, part, recwarn):
    found = open_fields(site, cleaned=False).DBZH.isel(part)
    np.testing.assert_array_equal(found, SOURCES.isel(part), strict=True)
    assert not recwarn.list


def test_only_dbzh_differs_from_the_cleaned_fields(site):
    cleaned, measured = open_fields(site), open_fields(site, cleaned=False)
    assert (cleaned.DBZH[:, 0, *a.LOBE] == measured.DBZH.no_echo_dbz).all()
    assert measured.DBZH.long_name == "reflectivity as measured"
    assert measured.DBZH.coords.keys() == cleaned.DBZH.coords.keys()
    xr.testing.assert_identical(cleaned.drop_vars("DBZH"), measured.drop_vars("DBZH"))


@pytest.mark.parametrize("cleaned", [True, False])
def test_nothing_is_read_until_asked_and_then_one_timestep(site, cleaned, monkeypatch):
    sizes, get = {}, LocalStore.get

    async def counted(store, key, *arguments, **options):
        found = await get(store, key, *arguments, **options)
        if found and key.startswith(("DBZH/c", "removed/c", "clutter/c")):
            sizes.setdefault(key, []).append(len(found))
        return found

    monkeypatch.setattr(LocalStore, "get", counted)
    timestep = open_fields(site, cleaned=cleaned).DBZH.sel(time="2020-06-02T00:10")
    assert not sizes
    timestep.load()
    assert sizes.keys() == {"DBZH/c/1/0/0/0", *["removed/c/1/0/0/0"] * (not cleaned)}
    for key, (index, chunk) in sizes.items():
        shard = site.with_name("store") / "fields.zarr" / key
        assert chunk < (shard.stat().st_size - index) / 2


@pytest.mark.parametrize(("chunks", "cleaned"), [("day", True), (True, False)])
def test_dask_chunks_are_utc_days(site, chunks, cleaned):
    fields = open_fields(site, cleaned=cleaned, chunks=chunks)
    assert fields.DBZH.chunks == ((2, 3, 3), (1, 1, 1, 1), (a.RAYS,), (a.GATES,))
    as_a_worker_gets_it = pickle.loads(pickle.dumps(fields))
    xr.testing.assert_identical(as_a_worker_gets_it.compute(), open_fields(site, cleaned=cleaned))
    assert open_fields(site, "2021-01-01", cleaned=cleaned, chunks=chunks).DBZH.values.size == 0


def test_other_chunks_are_refused(site):
    with pytest.raises(UsageError, match='must be "day" or None'):
        open_fields(site, chunks={"time": 5})


@pytest.mark.parametrize("upgraded", [False, True])
def test_values_that_format_1_did_not_keep_are_nan_with_a_warning(tmp_path, upgraded):
    site = unpack(1, tmp_path)
    if upgraded:
        Store.create(load_site(site))
    before = a.snapshot(tmp_path)
    cleaned = open_fields(site).load()
    assert ("removed" in cleaned) == upgraded
    had_removals = cleaned.gates.sel(tally="removed").values > 0
    with pytest.warns(UserWarning, match=f"NaN in {had_removals.sum()} of the timesteps") as caught:
        measured = open_fields(site, cleaned=False).DBZH
    assert caught[0].filename == __file__
    expected = cleaned.DBZH.where(cleaned.clutter != 1)
    part = {"time": slice(1, None, 2), "sweep": 0, "azimuth": list(range(20, 30))}
    xr.testing.assert_equal(measured.isel(part), expected.isel(part))
    xr.testing.assert_equal(measured, expected)

    step = had_removals.argmax()
    with pytest.warns(UserWarning, match="NaN in 1 of the timesteps"):
        lowest = open_volume(site, cleaned.time[step], cleaned=False)["sweep_0"].DBZH
    np.testing.assert_array_equal(a.as_stored(lowest), expected[step, 0])
    lowest = open_volume(site, cleaned.time[step])["sweep_0"].DBZH
    np.testing.assert_array_equal(a.as_stored(lowest), cleaned.DBZH[step, 0])
    assert a.snapshot(tmp_path) == before
