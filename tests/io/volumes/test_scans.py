"""What is read of a file beside its reflectivity: times, velocity, and that edcm cleaned it."""

from datetime import timedelta

import h5py
import numpy as np
import pytest

from edcm_core import motion
from edcm_io.errors import NoReflectivity
from edcm_io.volumes.assembly import put_together
from edcm_io.volumes.readers import read_part, read_volume
from edcm_io.volumes.stack import native_stack
from tests.odim_files import NOON, edit, put, write_odim

# 160 is 6 m/s in the usual packing here. 0 and 255 are no value.
VELOCITY = np.resize(np.uint8([160, 0, 255, 160]), (36, 40))
PACKING = {"gain": 0.1875, "offset": -24.0, "nodata": 255.0, "undetect": 0.0}
PULSES = {"highprf": 600.0, "lowprf": 450.0, "wavelength": 5.35}


@pytest.fixture
def path(tmp_path):
    return write_odim(tmp_path / "volume.h5")


def add_velocity(path, codes=VELOCITY, dataset="dataset1", how=None, **what):
    with h5py.File(path, "r+") as file:
        put(file, f"{dataset}/data2/what", **{"quantity": "VRADH", **PACKING, **what})
        put(file, f"{dataset}/how", **(how or {}))
        file.create_dataset(f"{dataset}/data2/data", data=codes, compression="gzip")
    return path


def speeds(*paths):
    """In the first gates, with None for unknown; or None for no velocity at all."""
    volume = put_together([read_part(path.name, path) for path in paths], 4)
    packed = native_stack(volume, sweeps=4).motion
    if packed is None:
        return None
    values = motion.OFFSET_MS + motion.GAIN_MS * packed[0, :3]
    return [value if code else None for code, value in zip(packed[0, :3], values, strict=True)]


@pytest.mark.parametrize(
    ("options", "speed_ms"),
    [
        ({}, 6),
        ({"quantity": "VRAD", "how": {"NI": 24.0}}, 6),
        ({"how": {"NI": -9999.0} | PULSES}, 6),
        ({"how": PULSES | {"wavelength": 0.0535}}, 6),
        ({"gain": 1 / 128, "offset": -1.0, "how": {"NI": 32.0}}, 8),
        ({"how": {"NI": 8.0}}, None),
        ({"how": PULSES | {"lowprf": 600.0}}, None),
        ({"gain": 0.065, "offset": -8.3, "how": {"NI": 48.0}}, None),
        ({"gain": 1 / 128, "offset": -1.0}, None),
        ({"codes": VELOCITY * np.float32(0.1), "gain": 1.0, "offset": 0.0, "nodata": 25.5}, 16),
        ({"codes": VELOCITY * np.float32(0.02), "gain": 1.0, "offset": 0.0}, None),
        ({"codes": np.full_like(VELOCITY, 255)}, None),
        ({"codes": VELOCITY[:5]}, None),
        ({"gain": None}, None),
        ({"dataset": "dataset2"}, None),
    ],
)
def test_velocity_is_read_where_it_is_sound_and_its_nyquist_speed_suffices(path, options, speed_ms):
    assert speeds(add_velocity(path, **options)) == (speed_ms and [speed_ms, None, None])


def test_velocity_comes_from_a_split_cut_or_another_file(path, tmp_path):
    options = {"elevations": (0.5, 0.55, 1.0, 1.5), "gate_m": [500.0, 250.0, 500.0, 500.0]}
    split = add_velocity(write_odim(tmp_path / "split.h5", **options), dataset="dataset2")
    assert read_volume("v", split).elevations_deg == (0.5, 1.0, 1.5)
    assert set(speeds(split)) == {6, None}
    alone = {"quantity": "VRADH", "elevations": [0.5], "codes": [VELOCITY], **PACKING}
    other = write_odim(tmp_path / "other.h5", **alone)
    assert speeds(path, other) == [6, None, None]
    with pytest.raises(NoReflectivity):
        read_volume("v", other)


def test_real_velocity_is_used_only_where_it_can_be(shared):
    usable = {
        "cases/newcastle/*": True,
        "more-cases/collobrieres-2015/*": True,
        "cases/ase-winter/*": True,
        "radar/dmi-sindal-2024/*": False,
        "cases/knmi-native/*0000.h5": False,
        # Its velocity is damaged.
        "radar/seaclutter/sehem_*": False,
    }
    for pattern, expected in usable.items():
        (path,) = shared.glob(pattern)
        assert (speeds(path) is not None) == expected, pattern


def test_each_sweep_has_its_own_times_across_midnight(tmp_path):
    midnight = NOON + timedelta(hours=12)
    path = write_odim(tmp_path / "v.h5", time=midnight - timedelta(seconds=30))
    edit(path, "dataset1/what", endtime="235950")
    edit(path, "dataset2/what", starttime="235955", enddate="20200602", endtime="000015")
    edit(path, "dataset3/what", startdate="20200602", starttime="000020", endtime=None)
    volume = read_volume("v", edit(path, "dataset4/what", starttime="soon"))
    times = [
        [t and (t - midnight).total_seconds() for t in (s.start, s.end)] for s in volume.sweeps
    ]
    assert times == [[-30, -10], [-5, 15], [20, None], [None, None]]
    assert [scan.start_s for scan in volume.scans] == [0, 25, 50, None]


def test_a_sound_turn_is_read_in_place_of_a_dead_one(tmp_path):
    codes = np.full((5, 36, 40), 120, "u1")
    codes[0] = 255
    path = write_odim(tmp_path / "v.h5", elevations=(0.5, 1.0, 1.5, 2.5, 0.5), codes=codes)
    volume = read_volume("v", path)
    assert [sweep.origin[7] for sweep in volume.sweeps] == ["5", "2", "3", "4"]
    assert native_stack(volume, sweeps=4).status.judged


def test_a_file_is_known_as_cleaned_by_its_quality_field(path):
    assert not read_volume("v", edit(path, "dataset1/quality1/how", task="fi.fmi.ropo")).cleaned
    assert read_volume("v", edit(path, "dataset1/quality2/how", task="edcm.clutter")).cleaned
