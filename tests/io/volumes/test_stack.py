"""Sweeps into layers, onto a grid and into an encoding."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from edcm_core.geometry import Grid
from edcm_io.volumes.align import onto_grid, onto_sweep
from edcm_io.volumes.encoding import Coding, Encoding
from edcm_io.volumes.recode import FINE, decode_into
from edcm_io.volumes.stack import choose_encoding, native_grid, native_stack, stack
from edcm_io.volumes.sweep_status import SweepStatus
from edcm_io.volumes.volume import Sweep, Volume
from tests.odim_files import NOON

DMI = (0.5, 0.7, 1.0, 1.5)
UK = (0.5, 1.5, 2.5, 4.0)
GRID = Grid(36, 40, 500.0)
USUAL = Encoding().coding
NONE = np.nan


def sweep(elevation=0.5, codes=None, coding=USUAL, azimuth=None, gate_m=500.0, start_m=0.0):
    codes = np.full(GRID.shape, 100, np.uint8) if codes is None else codes
    azimuth = Grid(len(codes), 1, 1).azimuth_deg if azimuth is None else np.asarray(azimuth) % 360
    return Sweep(elevation, "DBZH", codes, coding, azimuth, gate_m, start_m)


def volume(*sweeps, without=()):
    elevations = tuple(sorted([*(s.elevation_deg for s in sweeps), *without]))
    return Volume("v", NOON, (), None, elevations, sweeps)


def thrice(**options):
    return volume(*(sweep(elevation, **options) for elevation in DMI[:3]))


@pytest.mark.parametrize(
    ("nominal", "present", "without", "layers", "used", "status"),
    [
        (DMI, (0.57, 0.65, 1.02, 1.53), (2.4,), None, (0, 1, 2, 3), "USUAL_SWEEPS"),
        (DMI, (0.5, 1.0, 1.5, 2.4), (), (0.5, NONE, 1.0, 1.5), (0, 2, 3), "FEWER_SWEEPS"),
        (DMI, (0.5, 0.7, 1.0, 2.4), (), (0.5, 0.7, 1.0, NONE), (0, 1, 2), "FEWER_SWEEPS"),
        (DMI, (0.5, 0.7, 1.5), (1.0,), (0.5, 0.7, NONE, 1.5), (0, 1, 3), "FEWER_SWEEPS"),
        (DMI, (0.5, 1.5, 2.4, 4.5), (), (0.5, NONE, NONE, 1.5), (), "TOO_FEW_SWEEPS"),
        (DMI, (0.7, 1.0, 1.5, 2.4), (), (NONE, 0.7, 1.0, 1.5), (), "NO_LOW_SWEEP"),
        (DMI, (0.7, 1.0, 1.5), (0.5,), (NONE, 0.7, 1.0, 1.5), (), "NO_LOW_SWEEP"),
        (DMI, (0.3, 0.9, 1.5, 2.2), (), None, (0, 1, 2, 3), "OTHER_SWEEPS"),
        (DMI, (0.5, 0.6, 1.0, 1.5), (), None, (0, 1, 2, 3), "OTHER_SWEEPS"),
        (DMI, (0.44, 0.56, 1.0, 1.5), (), None, (0, 1, 2, 3), "OTHER_SWEEPS"),
        ((), (0.3, 0.4, 0.8, 1.1), (), None, (0, 1, 2, 3), "USUAL_SWEEPS"),
        ((), (0.5, 1.25, 2.0), (), (0.5, 1.25, 2.0, NONE), (0, 1, 2), "FEWER_SWEEPS"),
        ((), (0.5, 3.0), (1.0, 2.0), (0.5, 3.0, NONE, NONE), (), "TOO_FEW_SWEEPS"),
        ((), UK, (1.0, 2.0), None, (0, 1, 2, 3), "USUAL_SWEEPS"),
        (UK, UK, (1.0, 2.0), None, (0, 1, 2, 3), "USUAL_SWEEPS"),
        (UK, UK, (0.2,), None, (0, 1, 2, 3), "USUAL_SWEEPS"),
        (DMI, (0.3, 0.9, 1.5, 2.2), (0.6,), None, (0, 1, 2, 3), "OTHER_SWEEPS"),
        (DMI, (0.9, 1.2, 1.5, 2.2), (0.3,), (NONE, 0.9, 1.2, 1.5), (), "NO_LOW_SWEEP"),
        ((), UK, (0.2,), (NONE, 0.5, 1.5, 2.5), (), "NO_LOW_SWEEP"),
        ((), (0.5, 2.0, 6.0, 9.0), (), None, (0, 1, 2), "FEWER_SWEEPS"),
        ((), (0.0, 1.1, 23.5, 28.2), (), None, (), "TOO_FEW_SWEEPS"),
        ((), (2.5, 3.0, 4.0, 5.0), (), None, (), "NO_LOW_SWEEP"),
    ],
)
def test_each_sweep_goes_to_its_layer(nominal, present, without, layers, used, status):
    source = volume(*map(sweep, present), without=without)
    found = stack(source, GRID, Encoding(), sweeps=4, nominal_deg=nominal)
    assert_array_equal(found.elevations_deg, layers or present)
    assert (found.used, found.status) == (used, SweepStatus[status])
    assert_array_equal(found.codes[:, 0, 0], np.where(np.isnan(found.elevations_deg), 255, 100))
    assert found.dbz.shape == (len(used), 36, 40) and (found.dbz == 18).all()


def test_a_sweep_of_nodata_counts_as_missing():
    blank, nearly = np.full((2, *GRID.shape), 255, np.uint8)
    nearly[-1, -1] = 0
    found = native_stack(
        volume(sweep(0.5), sweep(0.7, blank), sweep(1.0, nearly), sweep(1.5)), sweeps=4
    )
    assert (found.used, found.status) == ((0, 2, 3), SweepStatus.FEWER_SWEEPS)


def test_a_doppler_scan_leaves_the_far_gates_not_measured():
    source = thrice(codes=np.full((360, 239), 100, np.uint8), start_m=500.0)
    found = stack(source, Grid(360, 480, 500.0, 500.0), Encoding(), sweeps=3)
    assert (found.dbz[:, :, :239] == 18).all() and np.isnan(found.dbz[:, :, 239:]).all()
    assert found.status == SweepStatus.USUAL_SWEEPS


@given(
    rays=st.sampled_from([341, 359, 360, 361, 420, 720]),
    gate_m=st.sampled_from([125.0, 250.0, 500.0, 960.0, 2000.0]),
    start_m=st.sampled_from([-500.0, 0.0, 500.0, 1500.0]),
    first_deg=st.floats(-1, 360),
    turn=st.sampled_from([1, -1]),
)
def test_each_grid_gate_gets_the_nearest_source_gate(rays, gate_m, start_m, first_deg, turn):
    grid = Grid(360, 30, 500.0, 500.0)
    ray, gate = np.indices((rays, 20))
    azimuth = first_deg + turn * np.arange(rays) * 360 / rays
    one = sweep(0.5, (1 + ray * 20 + gate).astype("u2"), Coding(), azimuth, gate_m, start_m)
    codes = stack(volume(one), grid, Encoding("uint16", 1, 0), sweeps=1).codes[0].astype(int)
    inside = (grid.range_m >= start_m) & (grid.range_m < start_m + 20 * gate_m)
    assert (codes[:, ~inside] == 65535).all()
    ray, gate = np.divmod(codes[:, inside] - 1, 20)
    off_deg = (azimuth[ray] - grid.azimuth_deg[:, None] + 180) % 360 - 180
    assert (np.abs(off_deg) <= 180 / rays + 1e-5).all()
    assert (np.abs(one.range_m[gate] - grid.range_m[inside]) <= gate_m / 2).all()


def test_half_a_gate_off_goes_there_and_back_to_the_same_gate():
    codes = np.arange(1, 1441, dtype="u2").reshape(36, 40)
    one = sweep(0.5, codes, Coding(), np.arange(36) * 10.0, start_m=250.0)
    on_grid = stack(volume(one), GRID, Encoding("uint16", 1, 0), sweeps=1).codes[0]
    assert_array_equal(onto_sweep(on_grid, GRID, one, 0), codes)


def test_a_sector_and_a_lost_ray_are_not_painted_over():
    azimuth = np.delete(np.arange(-30, 60) + 0.5, 40)
    source = thrice(codes=np.full((89, 40), 100, np.uint8), azimuth=azimuth)
    assert native_grid(source) == Grid(360, 40, 500.0)
    measured = np.flatnonzero(~np.isnan(native_stack(source, sweeps=3).dbz[0, :, 0]))
    assert measured.tolist() == sorted(int(angle % 360) for angle in azimuth)


@pytest.mark.parametrize(("centre_deg", "start_deg"), [(0.6, 0.0), (0.06, -0.5)])
def test_an_antenna_that_jitters_lands_index_for_index(centre_deg, start_deg):
    azimuth = np.arange(360) + centre_deg + np.random.default_rng(0).uniform(-0.15, 0.15, 360)
    source = thrice(codes=np.zeros((360, 40), np.uint8), azimuth=azimuth)
    assert native_grid(source) == Grid(360, 40, 500.0, 0.0, start_deg)
    places = np.arange(360 * 40).reshape(360, 40)
    assert_array_equal(onto_grid(places, source.sweeps[0], native_grid(source), -1), places)


def test_a_scan_that_overlaps_itself_has_the_usual_rays():
    source = thrice(codes=np.zeros((367, 40), np.uint8), azimuth=np.arange(367) * 0.99 + 77)
    assert native_grid(source).rays == 360


def test_gates_that_the_encoding_cannot_hold_are_counted_and_judged_as_they_came():
    dbz = np.full(GRID.shape, -np.inf, np.float32)
    dbz[0, :6] = [10.0, 10.2, -40.0, 120.0, -32.0, np.nan]
    found = stack(thrice(codes=dbz, coding=Coding()), GRID, Encoding(), sweeps=3)
    assert found.codes[0, 0, :7].tolist() == [84, 84, 1, 254, 1, 255, 0]
    assert (found.clipped, found.rounded) == (9, 3)
    assert_array_equal(found.dbz[0], dbz)


def test_short_codes_are_counted_too():
    codes = np.zeros(GRID.shape, np.uint8)
    codes[0, :4] = [5, 6, 254, 255]
    found = stack(
        thrice(codes=codes, coding=Coding(0.4, -33.0, 255, 0)), GRID, Encoding(), sweeps=3
    )
    assert (found.clipped, found.rounded) == (0, 6)
    assert_allclose(found.dbz[0, 0, :5], [-31, -30.6, 68.6, np.nan, -np.inf], rtol=1e-6)


def test_removal_touches_only_measured_gates_of_the_used_sweeps():
    lost = np.full(GRID.shape, 100, np.uint8)
    lost[2] = 255
    found = native_stack(volume(sweep(0.5), sweep(1, lost), sweep(2), sweep(9)), sweeps=4)
    removed = np.zeros(GRID.shape, bool)
    removed[2, 5] = True
    measured = found.codes.copy()
    taken = found.take_out(removed)
    assert found.codes[:, 2, 5].tolist() == [0, 255, 0, 100]
    assert np.count_nonzero(found.codes != measured) == 2
    assert_array_equal(np.where(taken == 255, found.codes, taken), measured)


SWEDISH = Coding(float(np.float32(0.4)), -30.0, 255, 0)


@pytest.mark.parametrize(
    ("packings", "expected"),
    [
        ([(USUAL, "u1")], Encoding()),
        ([(SWEDISH, "u1")], Encoding("uint8", SWEDISH.gain, -30.0)),
        ([(Coding(0.5, -32.0, 255, 254), "u1")], Encoding("uint8", 0.5, -32.5)),
        ([(Coding(0.5, -32.0, 0, 0), "u1")], Encoding("uint16", 0.5, -32.0)),
        ([(USUAL, "u1"), (Coding(0.5, -31.5, 255, 0), "u1")], Encoding("uint16", 0.5, -32.0)),
        ([(USUAL, "u1"), (SWEDISH, "u1")], FINE),
        ([(Coding(0.002, -31.5, 0, 0), "u2")], Encoding("uint16", 0.002, -31.5)),
        ([(Coding(0.25, 0.0, -32768, -32767), "i2")], Encoding("uint16", 0.25, -8191.75)),
        ([(Coding(0.5, -32.0), "f4")], FINE),
    ],
)
def test_the_chosen_encoding_holds_every_value(packings, expected):
    codes = np.arange(256).reshape(16, 16)
    sources = [thrice(codes=codes.astype(dtype), coding=coding) for coding, dtype in packings]
    encoding = choose_encoding(sources)
    assert encoding == expected
    for source in sources:
        found = stack(source, native_grid(source), encoding, sweeps=3)
        assert (found.clipped, found.rounded) == (0, 0)
        assert_allclose(encoding.decode(found.codes[0]), source.sweeps[0].dbz, atol=1e-5)


@pytest.mark.parametrize("dtype", ["uint8", "int8", "uint16", "int16"])
@pytest.mark.parametrize(
    "coding",
    [Coding(0.5, -32, 255, 0), Coding(0.01, -327.68, 0, 0), Coding(1 / 3, 0.1, None, -128.0)],
)
def test_the_quick_decoder_equals_the_plain_one(dtype, coding):
    codes = np.arange(np.iinfo(dtype).min, np.iinfo(dtype).max + 1, dtype=dtype)
    dbz = np.empty(codes.shape, np.float32)
    decode_into(dbz, codes, coding)
    np.testing.assert_array_equal(dbz, coding.decode(codes).astype(np.float32))
