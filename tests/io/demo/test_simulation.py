from datetime import date

import h5py
import numpy as np
import pytest

from benchmarks import simulated
from benchmarks.masking import mask_of
from benchmarks.sectors import Sample, sector
from edcm_core import decision
from edcm_core.flags import Fault
from edcm_core.geometry import Grid
from edcm_core.hearing import Hearing
from edcm_core.settings import Settings
from edcm_io.demo import faults, simulated_archive
from edcm_io.demo.climate import simulate
from edcm_io.demo.radar import Radar
from edcm_io.demo.rain import beam_filling
from edcm_io.demo.simulated_archive import ELEVATIONS_DEG, GRID


@pytest.fixture(autouse=True)
def straight_coast(monkeypatch):
    monkeypatch.setattr(simulated_archive, "land", lambda _, grid: sector(grid, 200, 20, 0, np.inf))


def test_the_mask_finds_the_truth_and_the_rain_stays():
    guarded, report = simulated.on_arrays(0, [Settings(), Settings(method="report")])
    assert guarded.mask_iou >= 0.8
    assert guarded.rain_lost <= 0.001
    assert guarded.rain_lost < report.rain_lost
    assert guarded.clutter_removed >= 0.95


def test_a_month_of_blanked_upper_sweeps_derives_no_hot_spot(monkeypatch):
    grid = Grid(180, 80, 2000.0)
    radar = Radar(grid, ELEVATIONS_DEG, 53.0, np.zeros(grid.shape, bool))
    days = [date(2022, 1, day) for day in range(1, 32)]
    scans = list(simulate(radar, days, 0, faults.blanked(60, 90)))
    blank = sector(grid, 62, 148, 0, np.inf)

    def month():
        judged = [decision.judge(one.dbz, ELEVATIONS_DEG, grid, 53, Settings()) for one in scans]
        by_day = [judged[first : first + 4] for first in range(0, len(judged), 4)]
        return mask_of(by_day, radar.land, grid), [one.faults for one in judged]

    mask, found = month()
    assert not mask[blank].any() and not mask[:, grid.range_m > 30_000].any()
    assert np.mean([Fault.BLANKED in one for one in found]) > 0.8

    noise = (radar.noise_dbz,) * 4
    monkeypatch.setattr(decision, "hear", lambda dbz, _: Hearing(tuple(dbz), noise, Fault(0)))
    assert month()[0][blank & (grid.range_m > 30_000)].mean() > 0.1


def test_far_beams_pass_over_shallow_rain():
    under_3_km = beam_filling(simulated_archive.simulated_radar())[:, 11]
    assert (under_3_km[:, GRID.range_m.searchsorted(20e3)] > 0.8).all()
    far = under_3_km[:, GRID.range_m.searchsorted(130e3)]
    assert far[0] > 0.1 > 0.001 > far[3]


def test_the_files_hold_the_simulation_and_the_truth_scores_them(tmp_path, monkeypatch):
    days = [date(2022, 6, 4), date(2022, 6, 14), date(2022, 6, 24)]
    monkeypatch.setattr(simulated_archive, "DAYS", days)
    truth = simulated_archive.write_demo_archive(tmp_path)
    scans = list(simulate(simulated_archive.simulated_radar(), days, 0))
    assert truth.times == [scan.time for scan in scans]
    for scan, path in zip(scans, sorted(tmp_path.glob("2022/06/*/dkste_*0.vol.h5")), strict=True):
        sample = Sample.read(path)
        assert sample.grid == GRID
        np.testing.assert_array_equal(sample.dbz, np.where(scan.dbz <= -32, -np.inf, scan.dbz))
        assert (truth.rain(np.datetime64(scan.time.replace(tzinfo=None), "ns")) == scan.rain).all()
        with h5py.File(path) as file:
            assert file["how"].attrs["simulated"] == b"True"

    perfect = truth.score(truth.hot_spot, ((time, truth.sea_clutter(time)) for time in truth.times))
    assert (perfect.mask_iou, perfect.rain_lost, perfect.clutter_removed) == (1, 0, 1)
    worst = truth.score(~truth.hot_spot, ((time, truth.rain(time)) for time in truth.times))
    assert (worst.mask_iou, worst.rain_lost, worst.clutter_removed) == (0, 1, 0)
