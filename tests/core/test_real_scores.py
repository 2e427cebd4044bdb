import numpy as np
import pytest

from benchmarks import labelled, planted
from benchmarks.sectors import Sample, sector
from edcm_core.flags import Clutter
from edcm_core.settings import Settings
from edcm_io.pipeline.examine import examine
from edcm_io.workers.pool import shared_pool


@pytest.fixture(scope="module")
def files(radar):
    return labelled.load(radar)


@pytest.fixture(scope="module")
def de_bilt(radar):
    return planted.Archive(radar)


def test_the_reports_rule_scores_as_known(files):
    scores = labelled.score(files, labelled.everywhere(Settings(method="report")))
    assert np.nanmean(scores, axis=0) == pytest.approx([0.995, 0.290], abs=0.001)


def test_the_guard_keeps_the_rain(files):
    clutter, rain = labelled.score(files, labelled.everywhere(Settings())).T
    assert np.nanmin(clutter) > 0.97
    assert np.nanmean(rain) < 0.001
    assert np.nanmax(rain) < 0.01
    assert np.nanmax(labelled.rain_lost_in_far_hot_spots(files, Settings())) < 0.01


def test_gdansks_shallow_precipitation_stays(radar):
    samples = [Sample.read(path) for path in radar.glob("series-gdansk-2011/*.h5")]
    assert len(samples) == 6
    for sample in samples:
        rain = (sample.dbz[0] >= 7) & (sample.grid.range_m > 20_000)
        assert labelled.everywhere(Settings())(sample)[rain].mean() < 0.02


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
