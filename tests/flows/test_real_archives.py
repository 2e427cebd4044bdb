"""`init` and then `backfill`, with no edit between, on the real files."""

import h5py
import numpy as np
import pytest

from tests import archives as a
from tests.archives import edcm
from tests.bundle_files import write_bundle

pytestmark = pytest.mark.usefixtures("prefect")
HEMSE = "seaclutter/sehem_pvol_pn215_20190907T081000Z_0x81540b.h5"


def init(tmp_path, source):
    edcm("init", source, tmp_path / "store", "-o", tmp_path / "site.toml")
    return tmp_path / "site.toml"


def source_sweeps(path):
    """The time and the lowest sweeps' DBZH, by plain h5py."""
    with h5py.File(path) as file:
        stamp = (file["what"].attrs["date"] + file["what"].attrs["time"]).decode()
        scans = [file[name] for name in file if name.startswith("dataset")]
        sweeps = []
        for scan in sorted(scans, key=lambda scan: scan["where"].attrs["elangle"])[:4]:
            groups = (scan[name] for name in scan if name.startswith("data"))
            data = next(one for one in groups if one["what"].attrs["quantity"] == b"DBZH")
            what, codes = data["what"].attrs, data["data"][()]
            dbz = codes * what["gain"] + what["offset"]
            sweeps.append(np.where(codes == what["nodata"], np.nan, dbz))
    return stamp, sweeps


@pytest.mark.parametrize(
    ("source", "volumes"),
    [
        ("series-debilt-2016", 96),
        ("dmi-bornholm-2013", 6),
        ("dmi-2015-network/dkste_pvol_20151010T0000Z.h5", 1),
    ],
)
def test_every_volume_is_stored_with_its_own_values(tmp_path, radar, reads, source, volumes):
    site = init(tmp_path, radar / source)
    edcm("backfill", site)
    fields = a.stored(site)
    paths = sorted((radar / source).iterdir()) if volumes > 1 else [radar / source]
    originals = dict(map(source_sweeps, paths))
    stamps = fields.scan_time.dt.strftime("%Y%m%d%H%M%S").values
    assert list(stamps) == sorted(originals)
    assert len(stamps) == volumes
    for stamp, stored in zip(stamps, fields.DBZH.values, strict=True):
        for layer, original in zip(stored, originals[stamp], strict=True):
            np.testing.assert_array_equal(layer[:, : original.shape[1]], original)
            assert np.isnan(layer[:, original.shape[1] :]).all()
    reads.clear()
    edcm("backfill", site)
    assert reads == []


@pytest.mark.parametrize(
    ("source", "volumes"),
    [
        ("series-helchteren-2020", 4),
        ("series-gdansk-2011", 6),
        ("scans-avesnes-2023", 2),
        ("scans-hudiksvall-2011", 4),
        ("rainbow5/2013051000000600dBZ.vol", 1),
        ("iris", 1),
        ("cfradial1", 1),
    ],
)
def test_split_volumes_and_other_formats_are_judged(tmp_path, radar, source, volumes):
    site = init(tmp_path, radar / source)
    assert "Rejected" not in edcm("backfill", site).out
    status = a.stored(site).status.values
    assert len(status) == volumes
    assert set(status) <= {1, 2, 3}


def test_a_day_in_bundles_gives_the_arrays_of_its_loose_files(tmp_path, radar, s3, proxy):
    files, bucket = sorted((radar / "series-debilt-2016").iterdir()), s3.bucket()
    write_bundle(tmp_path / "day/nldbl_20160930.tar.gz", "tar.gz", files)
    for hour in range(24):
        write_bundle(tmp_path / f"hours/20160930{hour:02}.zip", "zip", files[4 * hour :][:4])
    sources = [files[0].parent, tmp_path / "day", tmp_path / "hours"]
    for source in sources[:]:
        s3.upload(source, bucket, source.name)
        sources.append(f"s3://{bucket}/{source.name}")
    expected = None
    for n, source in enumerate(sources):
        site = tmp_path / f"{n}.toml"
        edcm("init", source, tmp_path / f"store{n}", "-o", site, "--endpoint-url", proxy.endpoint)
        proxy.requests.clear()
        a.catch_up(site)
        a.promote_lobe(site, np.s_[270:330, 30:120])
        a.catch_up(site)
        assert a.catch_up(site) == []
        assert len(proxy.keys("GET")) == [0, 0, 0, 96, 1, 24][n]
        store = tmp_path / f"store{n}"
        chunks = (path for path in store.glob("*.zarr/*/c/**/*") if path.is_file())
        arrays = {path.relative_to(store): path.read_bytes() for path in chunks}
        assert arrays == (expected := expected or arrays)
    assert {"DBZH", "clutter", "total_rainfall"} <= {path.parts[1] for path in expected}
    assert a.status_of(site)["volumes"] == 96


def test_a_drawn_mask_removes_the_hemse_lobe_and_nothing_outside(tmp_path, radar):
    site = init(tmp_path, radar / HEMSE)
    edcm("mask", "import", site, radar / "hemse-mask.geojson", "--promote")
    edcm("backfill", site)
    fields = a.stored(site).isel(time=0)
    before, after = np.array(source_sweeps(radar / HEMSE)[1]), fields.DBZH.values[:3]
    changed = ~np.isclose(before, after, equal_nan=True)
    hot_spot = a.open_group(site, "masks/v0001.zarr").hot_spot.values
    assert not changed[:, hot_spot == 0].any()

    azimuth, range_m = fields.azimuth.values[:, None], fields.range.values
    sector = (azimuth >= 100) & (azimuth <= 185) & (range_m >= 20_000) & (range_m <= 75_000)
    assert changed[0][sector & (before[0] >= -10)].mean() >= 0.9
