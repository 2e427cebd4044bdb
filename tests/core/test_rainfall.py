import numpy as np
import pytest

from edcm_core.geometry import Grid
from edcm_core.rainfall import accumulate, rain_nearby, rain_rate


def test_rain_rates_are_marshall_and_palmers_and_nothing_without_an_echo():
    rates = rain_rate([10 * np.log10(200), 39, -np.inf, np.nan])
    np.testing.assert_allclose(rates, [1, 10, 0, 0], rtol=2e-3)


@pytest.mark.parametrize("grid", [Grid(360, 120, 1000.0), Grid(421, 61, 2000.0)])
def test_a_hole_in_rain_has_rain_round_it_through_north_and_a_dry_lobe_has_none(grid):
    rain, removed = np.zeros((2, *grid.shape), bool)
    rain[:30] = rain[-30:] = True
    removed[0, -1] = removed[180, 20] = True
    assert rain_nearby(rain & ~removed, removed, grid).tolist() == [1, 0]


def test_specks_that_stay_inside_a_lobe_are_no_rain_round_it():
    grid = Grid(360, 120, 1000.0)
    lobe, specks = np.zeros((2, *grid.shape), bool)
    lobe[90:180, 20:100] = specks[95:175:7, 25:95:7] = True
    assert rain_nearby(specks, lobe & ~specks, grid).max() < 0.1


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("at_the_ends", [0, 5])
def test_a_sweep_is_added_gate_by_gate_whatever_its_size(dtype, at_the_ends):
    random, top = np.random.default_rng(0), np.iinfo(dtype).max
    codes = random.choice([0, top], 37).repeat(19).reshape(37, 19).astype(dtype)
    codes[::3, ::5] = random.integers(1, top, codes[::3, ::5].shape)
    codes[-1, -1] = 9
    amounts, total = random.random(top + 1), np.ones(codes.shape)
    amounts[[0, -1]] = at_the_ends
    accumulate(total, codes, amounts)
    np.testing.assert_array_equal(total, 1 + amounts[codes])
