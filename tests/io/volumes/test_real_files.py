"""Every real file is read or refused for a sound cause, and agrees with xradar or Py-ART."""

import os
import re

import h5py
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from edcm_io.cleaned.one_volume import Request
from edcm_io.errors import BadVolume, NoReflectivity
from edcm_io.volumes.align import onto_grid
from edcm_io.volumes.identity import same_ids, same_place
from edcm_io.volumes.readers import read_rhohv, read_volume
from edcm_io.volumes.stack import native_grid, native_stack
from edcm_io.volumes.sweep_status import SweepStatus
from tests.archives import clean_volume
from tests.odim_files import in_xradar

pytestmark = pytest.mark.filterwarnings("ignore")

_OTHER_FORMATS = ("cfradial1", "iris", "nexrad", "rainbow5")
# docs/input-formats.md gives the reasons.
DIFFERENCES = {
    "IDR66_20141206_094829.vol.h5": {"azimuth"},
    "40_20181220_060630.pvol.h5": {"azimuth"},
    "sehem_scan_20200414T160000Z.h5": {"azimuth"},
    "Example_pvol.h5": {"azimuth", "values"},
    "leg1.h5": {"range"},
    "201503222304_IST_MON_YAZ_C.h5": {"xradar cannot open it"},
    "seang_qcvol_20120131T0000Z.h5": {"xradar cannot open it"},
}


def odim_files(radar, *, every=False):
    """Files with reflectivity; of a series, only the first."""
    for folder in sorted(path for path in radar.iterdir() if path.is_dir()):
        paths = sorted(path for path in folder.iterdir() if "rhohv" not in path.name)
        if folder.name not in _OTHER_FORMATS:
            series = folder.name.startswith(("series-", "scans-", "dmi-bornholm"))
            yield from paths[:1] if series and not every else paths


def differences_from_xradar(path):
    """In what, if anything, the sweeps that we read differ from xradar's."""
    found = set()
    for sweep in read_volume(path.name, path, nodata_undetect="as_written").sweeps:
        group = f"sweep_{int(sweep.origin.split('/')[0].removeprefix('dataset')) - 1}"
        try:
            # Lazily, since some files' other quantities are damaged.
            theirs = xr.open_dataset(path, engine="odim", group=group)
        except KeyError:
            return {"xradar cannot open it"}
        order = np.argsort(sweep.azimuth_deg, kind="stable")
        dbz, values = sweep.dbz[order], in_xradar(theirs, sweep.quantity)
        echo = np.isfinite(dbz)
        agree = {
            "values": np.allclose(values[echo], dbz[echo], atol=1e-4),
            "not measured": np.isnan(values[np.isnan(dbz)]).all(),
            "range": np.allclose(theirs["range"], sweep.range_m, atol=0.1),
            "azimuth": np.allclose(theirs["azimuth"], sweep.azimuth_deg[order], atol=1e-3),
            "elevation": np.isclose(theirs["sweep_fixed_angle"], sweep.elevation_deg),
        }
        found |= {name for name, same in agree.items() if not same}
    return found


def test_every_file_is_read_exactly_or_has_no_reflectivity(radar):
    for path in sorted(radar.glob("*/*")):
        if "rhohv" in path.name.lower():
            with pytest.raises(NoReflectivity):
                read_volume(path.name, path)
            continue
        volume = read_volume(path.name, path)
        assert bool(volume.warnings) == (path.name == "leg1.h5"), path
        found = native_stack(volume, sweeps=4)
        assert (found.clipped, found.rounded) == (0, 0), path
        if path.parent.name.startswith(("dmi-", "series-debilt")) or "sehem" in path.name:
            lowest = volume.sweeps[0]
            places = np.arange(lowest.codes.size).reshape(lowest.codes.shape)
            assert (onto_grid(places, lowest, native_grid(volume), -1) == places).all(), path
        if path.parent.name.startswith(("dmi-", "series-")):
            assert found.status == SweepStatus.USUAL_SWEEPS, path


def test_odim_agrees_with_xradar_but_for_the_listed_differences(radar):
    paths = odim_files(radar, every="EDCM_TEST_EVERY_FILE" in os.environ)
    found = {path.name: differences_from_xradar(path) for path in paths}
    assert {name: what for name, what in found.items() if what} == DIFFERENCES


@pytest.mark.parametrize(
    "name",
    [
        "iris/CDV180107_tornado.RAW",
        "nexrad/KLIX20050828_180149.gz",
        "../cases/puig-darques/PDA250921160024.RAW0FP6",
        "../cases/odd/KMLB19920824_134828.gz",
    ],
)
def test_iris_and_nexrad_agree_with_pyart(radar, name):
    import pyart

    theirs = pyart.io.read(str(radar / name), **({"linear_interp": False} if ".gz" in name else {}))
    volume = read_volume(name, radar / name)
    for sweep in volume.sweeps:
        rays = theirs.get_slice(int(sweep.origin.removeprefix("sweep_")))
        order = np.argsort(theirs.azimuth["data"][rays], kind="stable")
        assert_allclose(sweep.azimuth_deg, theirs.azimuth["data"][rays][order], atol=1e-3)
        # Py-ART repeats NEXRAD's 1 km gates at 250 m.
        step = round(sweep.gate_m / theirs.range["meters_between_gates"]) if ".gz" in name else 1
        values = theirs.fields["reflectivity"]["data"][rays][order, ::step][:, : sweep.gates]
        ours = np.where(np.isfinite(sweep.dbz), sweep.dbz, np.nan)
        assert_array_equal(ours, values.filled(np.nan))
    for sweep in volume.velocities:
        rays = theirs.get_slice(int(sweep.origin.removeprefix("sweep_")))
        order = np.argsort(theirs.azimuth["data"][rays], kind="stable")
        values = theirs.fields["velocity"]["data"][rays][order, : sweep.gates]
        ours = np.where(np.isfinite(sweep.dbz), sweep.dbz, np.nan)
        assert_allclose(ours, values.filled(np.nan), atol=0.01)
    nyquist_ms = theirs.instrument_parameters["nyquist_velocity"]["data"][:700].max()
    assert bool(volume.velocities) == (nyquist_ms >= 12 and "velocity" in theirs.fields)


def test_every_case_is_read_but_for_the_iris_product(shared):
    refused, warned = {}, []
    for path in sorted(shared.glob("cases/*/*")):
        try:
            volume = read_volume(path.name, path)
        except BadVolume as error:
            refused[path.name] = error.cause
            continue
        assert native_stack(volume, sweeps=4).status.judged, path
        assert (volume.position is None) == path.name.startswith(("50_", "KMLB")), path
        warned += [path.name] * len(volume.warnings)
    product = "it is an IRIS product file (PPI), not a volume: only RAW is read"
    assert refused == {"SUR160703220000.PPI71P4.gz": product}
    assert warned == ["T_PAGZ61_C_frale_201108150035.h5"]


def test_knmi_has_its_ground_clutter_where_the_same_radars_odim_has(shared, radar):
    path = shared / "cases/knmi-native/RAD_NL61_VOL_NA_201108150000.h5"
    ours, odim = (
        read_volume("v", path),
        read_volume("v", radar / "coastal-rain/KNMI-PVOL-Den_Helder.h5"),
    )
    assert same_ids(ours.ids, odim.ids) and same_place(ours.position, odim.position)
    assert native_grid(ours) == native_grid(odim)
    assert_allclose(ours.elevations_deg, odim.elevations_deg)
    near, theirs = (np.maximum(v.sweeps[0].dbz[:, 2:40], -10) for v in (ours, odim))
    near, theirs = (np.diff(field, axis=0, append=field[:1]) for field in (near, theirs))
    assert np.argmax([(np.roll(near, turn, 0) * theirs).sum() for turn in range(360)]) == 0


@pytest.mark.parametrize(
    ("pattern", "elevation_deg"),
    [
        ("radar/series-helch*/20200207130000*rhohv*", 0.3),
        ("radar/rainbow5/*RhoHV.vol", 1.3),
        ("cases/adelaide/*", 0.5),
    ],
)
def test_rhohv_lies_between_zero_and_one(shared, pattern, elevation_deg):
    (path,) = shared.glob(pattern)
    values = read_rhohv("v", path, elevation_deg).dbz
    values = values[np.isfinite(values)]
    assert values.min() >= -0.01 and 0.95 < values.max() < 1.01
    assert read_rhohv("v", path, 77.0) is None


def test_iris_rhohv_of_8_bits_agrees_with_pyart(radar, tmp_path):
    """No real file here has it, so the velocity is relabelled."""
    import pyart

    content = bytearray((radar / "iris/CDV180107_tornado.RAW").read_bytes())
    moments_at = 6144 + 628
    content[moments_at : moments_at + 4] = (1 << 1 | 1 << 2 | 1 << 19).to_bytes(4, "little")
    (path := tmp_path / "v").write_bytes(content)
    theirs = pyart.io.read_sigmet(str(path)).extract_sweeps([0])
    values = theirs.fields["cross_correlation_ratio"]["data"][np.argsort(theirs.azimuth["data"])]
    assert_allclose(read_rhohv("v", path, 0.6).dbz, values.filled(np.nan), atol=1e-6)


def test_iris_south_of_the_equator(radar):
    content = bytearray((radar / "iris/CDV180107_tornado.RAW").read_bytes())
    latitude_at = 6144 + 12 + 168
    content[latitude_at : latitude_at + 4] = (2**32 // 8 * 7).to_bytes(4, "little")
    assert read_volume("v", bytes(content)).position.latitude == -45


@pytest.mark.parametrize("name", ["rainbow5/2013051000000600dBZ.vol", "cfradial1/PAG_67*"])
def test_rainbow_and_cfradial_agree_with_xradar(radar, name):
    (path,) = radar.glob(name)
    for sweep in read_volume(name, path).sweeps:
        engine = path.parent.name.removesuffix("5")
        theirs = xr.load_dataset(str(path), engine=engine, group=sweep.origin)
        order = np.argsort(theirs["azimuth"].values % 360, kind="stable")
        echo = np.isfinite(sweep.dbz)
        assert 0.02 < echo.mean() < 0.9
        assert_allclose(sweep.dbz[echo], in_xradar(theirs, sweep.quantity)[order][echo])
        assert_allclose(sweep.range_m, theirs["range"])


def test_dmi_ray_angles_stay_within_two_rays_of_their_rows(radar):
    for path in radar.glob("dmi-*/*"):
        with h5py.File(path) as file:
            for sweep in read_volume(path.name, path).sweeps:
                text = file[sweep.origin].parent["how"].attrs["azangels"].decode()
                start, stop = np.array(re.findall(r"([\d.]+):([\d.]+)", text), float).T
                centre = start + ((stop - start + 180) % 360 - 180) / 2
                assert np.abs((centre - sweep.azimuth_deg + 180) % 360 - 180).max() <= 2.01, path


def test_hemse_is_cleaned_though_its_other_quantities_are_damaged(radar, tmp_path):
    (source,) = radar.glob("seaclutter/sehem_*")
    clean_volume(Request([source], tmp_path / "out.h5", mask=radar / "hemse-mask.geojson"))
    before, after = (read_volume("v", path).sweeps[0].dbz for path in (source, tmp_path / "out.h5"))
    removed = np.isfinite(before) & np.isinf(after)
    assert removed.sum() > 5000
    assert_array_equal(after[~removed], before[~removed])


@pytest.mark.parametrize(
    ("pattern", "sweeps"),
    [("scans-hud*/*T184[67]*", 10), ("scans-avesnes*/*065[0-4]*", 5), ("*/20200207130000*", 12)],
)
def test_split_volumes_are_joined_whole(radar, tmp_path, pattern, sweeps):
    def is_placeholder(data):
        return "how" in data and data["how"].attrs.get("task") == b"edcm.placeholder"

    def arrays(path):
        with h5py.File(path) as file:
            scans = [scan for name, scan in file.items() if name.startswith("dataset")]
            found = [data for scan in scans for name, data in scan.items() if "data" in name]
            others = [data for data in found if data["what"].attrs["quantity"] != b"DBZH"]
            others = [data for data in others if not is_placeholder(data)]
            return len(scans), sorted(data["data"][...].tobytes() for data in others)

    paths = sorted(radar.glob(pattern))
    clean_volume(Request(paths, tmp_path / "out.h5", everywhere=True))
    theirs = sorted(array for path in paths for array in arrays(path)[1])
    assert arrays(tmp_path / "out.h5") == (sweeps, theirs)
