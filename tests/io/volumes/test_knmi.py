"""KNMI's own HDF5, in the 8 bits of the older radars and the 16 of the newer."""

from datetime import UTC, datetime

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from edcm_core.geometry import Grid
from edcm_io.errors import BadVolume
from edcm_io.volumes.readers import read_rhohv, read_volume
from edcm_io.volumes.stack import native_grid
from tests.odim_files import edit, put


def knmi(path, dtype="u1", formula="GEO=0.5*PV+-31.5", elevations=(90, 0.8, 0.3, 2.0)):
    with h5py.File(path, "w") as file:
        start = np.array([b"03-OCT-2019;12:05:04.000"])
        put(file, "overview", product_datetime_start=start, product_group_name="RAD_NL61_VOL_NA")
        put(file, "radar1", radar_location=np.float32([4.75, 53]), radar_name="Den_Helder")
        for n, elevation in enumerate(elevations, 1):
            put(file, f"scan{n}", scan_elevation=np.float32([elevation]), scan_start_azim=[272])
            put(file, f"scan{n}", scan_range_bin=np.float32([0.2235]), scan_number_range=[20])
            formulas = {"calibration_Z_formulas": formula, "calibration_missing_data": [0]}
            formulas["calibration_RhoHV_formulas"] = "GEO=1.5259e-05*PV+0"
            put(file, f"scan{n}/calibration", **formulas)
            codes = np.zeros((360, 20), dtype)
            codes[90, :2] = 100, np.iinfo(dtype).max
            file[f"scan{n}/scan_Z_data"] = codes
            file[f"scan{n}/scan_uZ_data"] = codes + 1
            file[f"scan{n}/scan_RhoHV_data"] = np.full((360, 20), 65535, "u2")
    return path


@pytest.mark.parametrize(
    ("dtype", "formula", "dbz"),
    [
        ("u1", "GEO=0.5*PV+-31.5", 18.5),
        ("u1", "GEO = 0.5 * PV - 32", 18),
        ("u2", "GEO=0.00193793*PV+-31.5019", -31.308107),
    ],
)
def test_a_volume(tmp_path, dtype, formula, dbz):
    volume = read_volume("v", knmi(tmp_path / "v", dtype, formula))
    assert volume.time == datetime(2019, 10, 3, 12, 5, 4, tzinfo=UTC)
    assert volume.ids == ("NOD:nldhl", "RAD:NL51", "PLC:Den Helder")
    assert (volume.position.latitude, volume.position.longitude) == (53, 4.75)
    assert_allclose(volume.elevations_deg, [0.3, 0.8, 2, 90])
    assert native_grid(volume) == Grid(360, 20, 223.5)
    assert volume.sweeps[0].azimuth_deg[90] == 90.5
    assert_allclose(volume.sweeps[0].dbz[90, :3], [dbz, np.nan, -np.inf])
    assert_allclose(read_rhohv("v", tmp_path / "v", 0.3).dbz, 1, atol=1e-4)


def test_what_cannot_be_read_says_why(tmp_path):
    path = tmp_path / "v"
    with pytest.raises(BadVolume, match="a KNMI image, such as a composite"):
        read_volume("v", knmi(path, elevations=()))
    with pytest.raises(BadVolume, match="calibration_Z_formulas is not a gain and an offset"):
        read_volume("v", knmi(path, formula="GEO=log(PV)"))
    with pytest.raises(BadVolume, match="'NA' for a date and time"):
        read_volume("v", edit(knmi(path), "overview", product_datetime_start="NA"))
