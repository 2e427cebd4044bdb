"""A new mask, setting or method is applied from the store, and nothing measured is ever lost."""

import re
import shutil
from datetime import timedelta

import numpy as np
import pytest
import xarray as xr

from edcm_io.backfill import recipe
from edcm_io.folders.disk import DiskFolder
from tests import archives as a
from tests.archives import JUNE, LOBE, edcm

HALF = np.s_[22:27, 8:24]


@pytest.fixture
def site(tmp_path):
    return a.backfilled(a.make_site(tmp_path))


def fresh(folder, promotions, **tables):
    """A new store made from the sources, under the last of these promotions."""
    site = a.make_site(folder, **tables)
    a.promote_lobe(site)
    a.promote_lobe(site, HALF)
    edcm("mask", "promote", site, promotions)
    a.catch_up(site)
    return site


def test_removed_holds_the_measured_values_and_nothing_else(site):
    fields = a.stored(site)
    sweeps = np.stack([a.as_stored(a.scene(time)) for time in a.times()])
    np.testing.assert_array_equal(a.measured(fields), sweeps)
    assert (fields.removed.notnull() == (fields.clutter == 1)).all()
    assert (fields.DBZH[:, 0, *LOBE] == -32).all()


def test_without_sources_each_change_gives_what_a_fresh_run_does(site, tmp_path, prefect):
    a.promote_lobe(site, HALF)
    shutil.rmtree(tmp_path / "archive")
    changes = [
        ("2", {}),
        ("none", {}),
        ("1", {}),
        ("1", {"inertia": {"echo_dbz": 25}}),
        ("1", {"method": "report", "rainfall": {"a": 300, "b": 1.4}}),
        ("1", {"season": {"start": "06-02"}}),
    ]
    removed = []
    for number, (version, tables) in enumerate(changes):
        a.write_site(site, **tables)
        edcm("mask", "promote", site, version)
        assert "cleaned from the store" in edcm("backfill", site).out
        a.assert_same(site, fresh(tmp_path / str(number), version, **tables))
        removed.append(a.status_of(site)["removed_gates"])
    assert removed[:3] == [480, 0, 960]
    assert 0 < removed[3] < 960
    edcm("verify", site)


def test_no_source_is_read_for_a_mask_a_setting_or_a_method(site, reads, monkeypatch):
    a.promote_lobe(site, HALF)
    assert len(a.catch_up(site)) == 2
    assert len(a.catch_up(a.write_site(site, inertia={"threshold": 0.2}))) == 2
    assert len(a.catch_up(a.write_site(site, radar={"height_m": 60}))) == 2
    monkeypatch.setattr(recipe, "METHOD_VERSION", 99)
    assert len(a.catch_up(site)) == 2
    assert not reads


def test_a_first_backfill_reads_each_source_once(tmp_path, reads, prefect):
    site = a.make_site(tmp_path, a.times(days=3), mask={"min_days": 3})
    assert "A first mask is now active" in edcm("backfill", site).out
    assert a.status_of(site)["removed_gates"] > 0
    assert len(reads) == len(set(reads)) == 9


def test_a_mask_that_was_taken_off_is_not_replaced_unasked(tmp_path, prefect):
    site = a.make_site(tmp_path, a.times(days=3), mask={"min_days": 3})
    edcm("backfill", site)
    assert "No mask is active; 3 days now stale" in edcm("mask", "promote", site, "none").out
    assert "taken off" in edcm("backfill", site).out
    state = a.status_of(site)
    assert (state["active_mask"], state["removed_gates"], state["stale"]) == (None, 0, {})
    edcm("report", site, "-o", tmp_path / "report.html")


def test_no_source_is_read_again_even_where_the_store_rounded_it(tmp_path, reads):
    site = a.make_site(tmp_path, encoding={"gain": 1.0})
    a.catch_up(site)
    a.promote_lobe(site)
    a.catch_up(site)
    assert len(reads) == 6
    shutil.rmtree(tmp_path / "archive")
    a.promote_lobe(site, HALF)
    a.catch_up(site)
    assert a.status_of(site)["removed_gates"] == 480


@pytest.mark.parametrize(
    ("gates", "rewritten"),
    [
        (HALF, {"DBZH", "removed", "clutter", "gates", "mask"}),
        (np.s_[21:33, 8:24], {"mask"}),
    ],
)
def test_what_does_not_change_is_not_rewritten(site, monkeypatch, gates, rewritten):
    a.promote_lobe(site, gates)
    keys, put = [], DiskFolder.put
    monkeypatch.setattr(DiskFolder, "put", lambda f, key, c: keys.append(key) or put(f, key, c))
    a.catch_up(site)
    assert {key.split("/")[1] for key in keys if key.startswith("fields.zarr/")} == rewritten
    assert not list((site.parent / "store").glob("undo/*"))


@pytest.mark.parametrize("second", ["DBZH", "removed"])
@pytest.mark.parametrize("first", ["DBZH", "removed"])
def test_rewrites_that_lose_one_of_the_two_arrays_lose_no_value(site, monkeypatch, first, second):
    before, put = a.stored(site), DiskFolder.put
    shutil.rmtree(site.parent / "archive")
    for lost, gates in ((first, HALF), (second, np.s_[27:32, 8:24])):
        a.promote_lobe(site, gates)

        def failing(folder, key, content, lost=lost):
            if f"/{lost}/c/" in key:
                raise InterruptedError
            put(folder, key, content)

        with monkeypatch.context() as patch, pytest.raises(InterruptedError):
            patch.setattr(DiskFolder, "put", failing)
            a.catch_up(site)
    edcm("mask", "promote", site, "1")
    a.catch_up(site)
    xr.testing.assert_equal(a.stored(site), before)
    edcm("verify", site)


def test_a_damaged_flag_array_is_mended_with_no_source(site):
    before = a.contents(site)
    shutil.rmtree(site.parent / "archive")
    for name in ("clutter", "evidence"):
        (site.parent / f"store/fields.zarr/{name}/c/0/0/0").unlink()
    edcm("verify", site, status=1)
    a.catch_up(site)
    a.assert_same(site, before)


def test_lost_removed_values_with_no_source_are_reported_and_left(site):
    shutil.rmtree(site.parent / "archive")
    (site.parent / "store/fields.zarr/removed/c/0/0/0/0").unlink()
    edcm("verify", site, status=1)
    edcm("mask", "promote", site, "none")
    a.catch_up(site)
    assert a.status_of(site)["unchangeable"] == {"2020-06-01": 3}
    assert list(a.stored(site).mask) == [1, 1, 1, 0, 0, 0]


@pytest.mark.parametrize("coefficients", [{}, {"a": 300, "b": 1.4}])
def test_rainfall_is_the_sum_of_the_lowest_sweeps_in_millimetres(tmp_path, coefficients):
    times = [*a.times(), JUNE - timedelta(100)]
    site = a.make_site(tmp_path, times, rainfall=coefficients)
    mask = a.promote_lobe(site, np.s_[22:56, 8:24])
    a.catch_up(site)
    fields, climatology = a.contents(site)
    z = 10 ** (
        np.nan_to_num([a.scene(time)[0] for time in sorted(times)], nan=-999, neginf=-999) / 10
    )
    mm = (z / coefficients.get("a", 200)) ** (1 / coefficients.get("b", 1.6)) / 6
    removed = mm * (fields.clutter.values == 1)
    close = {"rtol": 1e-4, "atol": 1e-6}
    np.testing.assert_allclose(climatology.rainfall[-1], mm[1:].sum(0), **close)
    np.testing.assert_allclose(climatology.total_rainfall, mm.sum(0), **close)
    np.testing.assert_allclose(climatology.season_rainfall_removed, removed.sum(0), **close)
    area, state = fields.range.values, a.status_of(site)
    in_mask = (mm[1:] * area * (mask.hot_spot > 0)).sum()
    assert 0 < state["removed_share_in_mask"] < 1
    assert state["removed_share_in_mask"] == pytest.approx((removed * area).sum() / in_mask, 1e-4)
    assert state["removed_share"] == pytest.approx((removed * area).sum() / (mm * area).sum(), 1e-4)
    assert "of the rainfall inside the mask" in edcm("status", site).out


def test_a_mask_is_never_derived_from_two_methods_in_silence(tmp_path):
    site = a.make_site(tmp_path, a.times(days=5), mask={"min_days": 3})
    a.catch_up(site)
    assert "method version" not in edcm("mask", "derive", site).out
    # As an earlier release would have left them.
    for day in "123":
        record = tmp_path / f"store/days/2020/06/2020-06-0{day}.json"
        text = re.sub(r'"method_version":\d+', '"method_version":0', record.read_text())
        record.write_text(text.replace('"recipe":"', '"recipe":"old'))
    said = edcm("mask", "derive", site).out
    assert "derived from 2020-06-01 to 2020-06-03" in said
    assert "The counts are of method version 0" in said
    assert "Left out: 2 days counted by another method version" in said
    assert "Left out: 1 day" in edcm("mask", "derive", site, "--to", "2020-06-04").out
    assert "Left out: 1 day" in edcm("mask", "derive", site, "--from", "2020-06-03", status=1).err
    a.catch_up(site)
    assert "method version" not in edcm("mask", "derive", site).out
