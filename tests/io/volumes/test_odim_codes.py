"""Headers that mislead: swapped codes, a position that is none, and sweeps of velocity alone."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from edcm_io.volumes.assembly import put_together
from edcm_io.volumes.readers import read_rhohv, read_volume
from edcm_io.volumes.stack import native_stack
from edcm_io.volumes.sweep_status import SweepStatus
from tests.odim_files import edit, write_odim

RANDOM = np.random.default_rng(5).random((4, 36, 40))


def showers(share):
    dbz = np.where(share > RANDOM, 20.0, -np.inf)
    dbz[:, 7] = np.nan
    return dbz


def swap_header(path, nodata, undetect):
    for n in range(1, 5):
        edit(path, f"dataset{n}/data1/what", nodata=nodata, undetect=undetect)
    return path


@pytest.mark.parametrize("share", [0.01, 0.3, 0.95])
def test_swapped_codes_are_put_right_and_that_is_said(tmp_path, share):
    path = swap_header(write_odim(tmp_path / "v.h5", dbz=showers(share)), 0.0, 255.0)
    volume = read_volume("v", path)
    assert_array_equal([sweep.dbz for sweep in volume.sweeps], showers(share))
    (warning,) = volume.warnings
    assert "radar.nodata_undetect" in warning
    assert put_together([volume, volume], 4).warnings == (warning,)


def test_an_empty_sky_that_is_written_as_the_usual_nodata(tmp_path):
    dbz = np.where(RANDOM < 0.2, 20.0, np.nan)
    volume = read_volume("v", write_odim(tmp_path / "v.h5", dbz=dbz))
    assert volume.warnings and not np.isnan(volume.sweeps[0].dbz).any()


def test_the_site_key_settles_it_with_no_warning(tmp_path):
    path = swap_header(write_odim(tmp_path / "v.h5"), 0.0, 255.0)
    assert not read_volume("v", path).sweeps[0].measured
    swapped = read_volume("v", path, nodata_undetect="swapped")
    assert np.isinf(swapped.sweeps[0].dbz).all() and not swapped.warnings
    path = swap_header(write_odim(path, dbz=showers(0.3)), 0.0, 255.0)
    as_written = read_volume("v", path, nodata_undetect="as_written")
    assert np.isnan(as_written.sweeps[0].dbz).mean() > 0.6 and not as_written.warnings


@pytest.mark.parametrize("codes", [(255.0, 0.0), (0.0, 255.0)])
@pytest.mark.parametrize("gap", [np.s_[:, 5:], np.s_[:, :, 8:], np.s_[1:]])
@pytest.mark.parametrize("share", [0.3, 1.0])
def test_a_sector_a_short_range_or_lost_sweeps_are_no_swap(tmp_path, codes, gap, share):
    dbz = showers(share)
    dbz[gap] = np.nan
    path = write_odim(tmp_path / "v.h5", dbz=dbz, nodata=codes[0], undetect=codes[1])
    volume = read_volume("v", path)
    assert_array_equal([sweep.dbz for sweep in volume.sweeps], dbz)
    assert not volume.warnings


@pytest.mark.parametrize("fill", [-999.0, -9999.0, 999.9, -99.99, -32768.0, 9.96921e36])
def test_a_fill_value_is_no_position(tmp_path, fill):
    path = write_odim(tmp_path / "v.h5", lat=fill, lon=fill, height=fill)
    assert read_volume("v", path).position is None


def test_sweeps_of_velocity_alone_take_no_layer(tmp_path):
    elevations = (0.5, 1.0, 1.5, 2.0, 2.5, 4.0)
    quantity = ["DBZH", "VRAD", "DBZH", "VRAD", "DBZH", "DBZH"]
    volume = read_volume("v", write_odim(tmp_path / "v", elevations=elevations, quantity=quantity))
    found = native_stack(volume, sweeps=4)
    assert volume.elevations_deg == elevations
    assert found.used_elevations_deg == (0.5, 1.5, 2.5, 4.0)
    assert found.status == SweepStatus.USUAL_SWEEPS


def test_rhohv_of_the_scan_at_an_elevation(tmp_path):
    values = np.round(RANDOM, 2)
    packing = {"gain": 0.01, "offset": -0.01, "quantity": ["RHOHV", "RHOHV", "VRAD", "URHOHV"]}
    path = write_odim(tmp_path / "v.h5", dbz=values, **packing)
    for source in (path, path.read_bytes()):
        np.testing.assert_allclose(read_rhohv("v", source, 0.72).dbz, values[1], atol=1e-9)
        np.testing.assert_allclose(read_rhohv("v", source, 1.5).dbz, values[3], atol=1e-9)
        assert read_rhohv("v", source, 1.0) is None and read_rhohv("v", source, 3.0) is None
