import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from edcm_core import cooccurrence, inertia, texture, texture_fields
from tests.core import reference

TABLES = json.loads(Path(__file__).with_name("report_tables.json").read_text())
PARAMETERS = ("entropy", "idm", "uniformity", "inertia")

measured = st.just(-np.inf) | st.floats(-20, 40, width=32)
any_gate = st.just(np.nan) | measured
ramps = st.tuples(st.integers(-10, 10), st.integers(1, 25)).map(lambda r: (r[0], r[0] + r[1]))
# The fast kernel is compiled for each of these: sweeps, W_A and W_R.
SIZES = [(4, 1, 3), (3, 1, 3), (2, 3, 1), (5, 2, 4), (4, 5, 7)]


def volumes(gates, sweeps):
    return arrays(
        np.float32, st.tuples(sweeps, st.integers(1, 4), st.integers(1, 6)), elements=gates
    )


@pytest.mark.parametrize("case", TABLES["cases"], ids=lambda c: f"{c['case']}-{c['direction']}")
def test_the_reports_tables(case):
    matrix = cooccurrence(case["window_dbz"], case["direction"], TABLES["z_th"], TABLES["z_min"])
    np.testing.assert_allclose(matrix, case["matrix"], atol=1e-8)
    result = texture(matrix)
    for name in PARAMETERS:
        assert getattr(result, name) == result[name]
        assert result[name] == pytest.approx(case[name], abs=TABLES["texture_tolerance"])


def test_our_copy_of_the_tables_is_whole(shared):
    cases = json.loads((shared / "report/tables.json").read_text())["cases"]
    originals = [one for case in cases for one in case["directions"].values()]
    assert all(a.items() <= b.items() for a, b in zip(originals, TABLES["cases"], strict=True))


@settings(max_examples=40)
@given(
    volumes(any_gate, st.integers(1, 4)),
    st.sampled_from([0, 45, 90, 135]),
    ramps,
    st.integers(1, 4),
    st.integers(1, 5),
)
def test_fields_equal_the_reference(dbz, direction, ramp, window_rays, window_gates):
    fields = texture_fields(
        dbz, direction, *ramp, window_gates=window_gates, window_rays=window_rays
    )
    weights = reference.weights(dbz, *ramp)
    for place in np.ndindex(dbz.shape[1:]):
        matrix = reference.matrix(
            reference.window(weights, *place, window_rays, window_gates), direction
        )
        window = reference.window(dbz, *place, window_rays, window_gates)
        np.testing.assert_allclose(cooccurrence(window, direction, *ramp), matrix, atol=1e-12)
        for name in PARAMETERS:
            np.testing.assert_allclose(fields[name][place], texture(matrix)[name], atol=1e-9)


@pytest.mark.parametrize(("sweeps", "window_rays", "window_gates"), SIZES)
@settings(max_examples=30)
@given(data=st.data(), ramp=ramps)
def test_fast_kernel_equals_the_reference_and_the_general_one(
    sweeps, window_rays, window_gates, data, ramp
):
    window = {"window_rays": window_rays, "window_gates": window_gates}
    dbz = data.draw(volumes(any_gate, st.just(sweeps)))
    np.testing.assert_allclose(
        inertia(dbz, *ramp, **window), reference.inertia(dbz, *ramp, **window), atol=1e-5
    )

    whole = data.draw(volumes(measured, st.just(sweeps)))
    most = texture(np.ones((sweeps, sweeps))).inertia
    general = texture_fields(whole, 90, *ramp, **window).inertia / most
    np.testing.assert_allclose(inertia(whole, *ramp, **window), general, atol=1e-5)


def test_long_rays_equal_the_reference():
    """Short rays never reach the kernel's vector loop."""
    rng = np.random.default_rng(0)
    dbz = rng.choice([np.nan, -np.inf, -3, 2.5, 7, 30], (4, 3, 151))
    np.testing.assert_allclose(inertia(dbz), reference.inertia(dbz, 0, 10, 1, 3), atol=1e-6)


def test_lost_rays_do_not_make_rain_shallow():
    dbz = np.full((4, 3, 5), 30.0)
    dbz[3, 1:] = dbz[2, 2] = np.nan
    np.testing.assert_array_equal(inertia(dbz)[:, 2], [1, 1, np.nan])
    np.testing.assert_array_equal(inertia(np.ma.masked_invalid(dbz)), inertia(dbz))


def test_only_the_lowest_sweeps_are_used():
    dbz = np.array([20, 20, 20, -np.inf]).reshape(4, 1, 1)
    assert inertia(dbz, sweeps=3) == texture_fields(dbz, sweeps=3).inertia / 12 == 1
    assert inertia(dbz) == np.float32(12 / 40)


def test_opposite_directions_are_the_same():
    window = TABLES["cases"][4]["window_dbz"]
    for direction in (0, 45, 90, 135):
        assert (cooccurrence(window, direction) == cooccurrence(window, direction + 180)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cooccurrence([[1, 2]], direction=30), "direction"),
        (lambda: cooccurrence([1, 2]), "sweep, range"),
        (lambda: cooccurrence([[1]], z_th=10, z_min=10), "below z_min"),
        (lambda: texture([[1, 2]]), "square"),
        (lambda: inertia(np.zeros((4, 5))), "sweep, azimuth, range"),
        (lambda: inertia(np.zeros((1, 5, 5))), "two sweeps"),
        (lambda: inertia(np.zeros((3, 5, 5)), sweeps=4), "has 3"),
        (lambda: inertia(np.zeros((3, 5, 5)), window_gates=0), "window_gates"),
        (lambda: inertia(np.zeros((3, 5, 5)), z_min=np.nan), "finite"),
        (lambda: texture_fields(np.zeros((3, 5, 5)), window_rays=1.5), "window_rays"),
    ],
)
def test_wrong_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
