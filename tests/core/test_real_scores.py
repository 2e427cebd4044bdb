import shutil

import numpy as np
import pytest

from benchmarks import cases, labelled, other_methods, planted, scores, witnesses
from benchmarks.sectors import Sample, sector
from edcm_core.decision import decide_everywhere
from edcm_core.flags import Clutter
from edcm_core.hearing import hear
from edcm_core.rainfall import rain_rate
from edcm_core.settings import Settings
from edcm_io.cleaned.options import examine
from edcm_io.site import load_site
from edcm_io.workers.pool import shared_pool
from tests import archives as a

SHALLOW_RAIN = ("sindal-2015", "debilt-drizzle", "gdansk-snow-2011", "arlanda-showers", "jabbeke")


@pytest.fixture(scope="module")
def files(radar):
    return labelled.load(radar).values()


@pytest.fixture(scope="module")
def real(shared):
    return {case.name: case for case in cases.load(shared)}


@pytest.fixture(scope="module")
def de_bilt(radar):
    return planted.Archive(radar)


def test_the_reports_rule_scores_as_known(files):
    shares = labelled.score(files, Settings(method="report"))
    assert np.nanmean(shares, axis=0) == pytest.approx([0.995, 0.290], abs=0.001)


def test_with_no_mask_the_clutter_gates_go_and_the_rain_gates_stay(files):
    clutter, rain = labelled.score(files, Settings()).T
    assert np.nanmin(clutter) > 0.97
    assert np.nanmax(rain) < 0.001


def test_through_a_mask_the_false_rainfall_goes_and_the_rain_stays(real):
    table = scores.scores(list(real.values()), scores.GUARDED)
    assert np.isfinite(table).sum(axis=0).tolist() == [12, 32, 33]
    (clutter, *rain), (_, *worst_rain) = scores.mean_and_worst(table)
    assert clutter > 0.9
    left = {name for name, share in zip(real, table[:, 0], strict=True) if share < 0.88}
    assert left <= {"adelaide", "puig-darques"}
    assert max(rain) < 0.0005 and max(worst_rain) < 0.005


def test_newcastles_deep_duct_goes_by_velocity_alone(real):
    assert cases.score(real["newcastle"], scores.GUARDED)[0] > 0.85
    assert cases.score(real["newcastle"], scores.NO_VELOCITY)[0] < 0.01


def test_a_third_of_the_radars_is_set_aside(real):
    radars = {case.radar for case in real.values()}
    assert radars > cases.SET_ASIDE and len(radars) == 3 * len(cases.SET_ASIDE)


@pytest.mark.parametrize(("name", "db"), cases.RAISED_DB)
def test_strong_clutter_goes(real, name, db):
    assert cases.score(real[name].raised(db), scores.GUARDED)[0] > 0.92


def test_rain_stays_when_it_is_stronger_or_weaker_or_under_other_cores(real):
    for name, table in scores.stressed(list(real.values())):
        assert np.nanmean(table[:, 1:]) < 0.003, name
        assert np.nanmax(table[:, 1:]) < 0.05, name


@pytest.mark.parametrize("fault", witnesses.SILENT)
def test_rain_stays_under_a_silent_upper_sweep(real, fault):
    chosen = [witnesses.with_fault(real[name], witnesses.SILENT[fault]) for name in SHALLOW_RAIN]
    assert np.nanmax(scores.scores(chosen, scores.GUARDED)[:, 1:]) < 0.01


def test_no_healthy_volume_is_reported_as_faulty(real, de_bilt):
    samples = [one.sample for case in real.values() for one in case.volumes] + de_bilt.real
    assert not any(hear(sample.dbz, sample.grid).faults for sample in samples)


def test_luleas_far_lobe_is_not_called_joined_to_rain_where_there_is_none(real):
    for sample, clutter, _ in real["lulea-duct"].volumes:
        codes = decide_everywhere(sample.judge(Settings()), Settings()).clutter
        assert (codes[clutter] == Clutter.KEPT_JOINED_TO_RAIN).mean() < 0.02


@pytest.mark.parametrize("find", [other_methods.steiner_smith, other_methods.smr])
def test_the_methods_compared_tell_plain_clutter_from_a_front(real, find):
    assert cases.score(real["hemse"], scores.in_core(find))[0] > 0.9
    assert cases.score(real["angelholm-front"], scores.in_core(find))[1] < 0.05


def test_far_rain_stays_while_a_duct_lights_the_near_hot_spot(de_bilt):
    assert max(de_bilt.rain_lost(duct=True)) < 0.03


def test_gdansks_shallow_precipitation_stays(radar):
    samples = [Sample.read(path) for path in radar.glob("series-gdansk-2011/*.h5")]
    assert len(samples) == 6
    for sample in samples:
        rain = (sample.dbz[0] >= 7) & (sample.grid.range_m > 20_000)
        assert labelled.everywhere(sample, Settings())[rain].mean() < 0.02


def test_hemses_lobe_goes_under_its_drawn_mask(radar):
    volume = list(radar.glob("seaclutter/sehem_*"))
    result = examine(volume, shared_pool(1), mask=radar / "hemse-mask.geojson")
    lobe = sector(result.grid, 100, 185, 20, 75) & (result.stack.dbz[0] >= -10)
    assert (result.decision.clutter[lobe] == Clutter.REMOVED).mean() > 0.97
    assert not result.decision.clutter[result.hot_spot == 0].any()


@pytest.mark.parametrize(
    "variant",
    [
        planted.Variant(),
        planted.Variant(planted.CALENDARS[1], planted.FAR[1], dbz=3, drops_db=(0,)),
        planted.Variant(planted.CALENDARS[4], planted.FAR[4], dbz=35, drops_db=(0, 0)),
        # A wide lobe that touches rain on half of its four days.
        planted.Variant(planted.CALENDARS[7], (85, 135, 95, 150), first_day=2),
    ],
)
def test_clutter_planted_at_de_bilt_is_found_and_removed(de_bilt, variant):
    result = de_bilt.on_arrays(variant)
    assert result.passes, result


@pytest.mark.parametrize("calendar", planted.CALENDARS)
def test_de_bilts_far_rain_makes_no_hot_spot(de_bilt, calendar):
    assert de_bilt.false_gates(calendar) == 0


def test_newcastle_is_cleaned_again_from_the_store_with_its_source_gone(shared, tmp_path):
    source, path = tmp_path / "archive", tmp_path / "site.toml"
    shutil.copytree(shared / "cases/newcastle", source)
    a.edcm("init", source, tmp_path / "store", "-o", path)
    site = load_site(path)
    path.write_text(path.read_text().replace('end = "10-15"', 'end = "10-31"'))
    a.promote_lobe(path, sector(site.grid, 120, 215, 15, 140))
    a.catch_up(path)
    first = a.stored(path).load()
    before = a.measured(first).values[0, 0]
    rates = rain_rate(before) * (sector(site.grid, 145, 195, 30, 120) & (before >= -10))
    assert rates[first.clutter.values[0] == Clutter.REMOVED].sum() > 0.8 * rates.sum()

    for file in source.iterdir():
        file.unlink()
    for mask, removes in (("none", False), ("1", True)):
        a.edcm("mask", "promote", path, mask)
        a.catch_up(path)
        assert bool(a.stored(path).clutter.any()) == removes
    assert a.stored(path).equals(first)
