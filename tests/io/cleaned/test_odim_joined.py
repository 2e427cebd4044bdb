"""One ODIM volume from several files, or from another format."""

import io
from datetime import timedelta

import h5py
import numpy as np
import pytest
import xradar
from numpy.testing import assert_array_equal

from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.odim_writer.fresh import fresh_odim
from edcm_io.volumes.odim_writer.holdings import fields_in
from edcm_io.volumes.readers import read_volume
from edcm_io.volumes.volume import Sweep, Volume
from tests.io.cleaned.scene import (
    DBZ,
    GRID,
    LAND,
    SEA,
    STEVNS,
    contents,
    dbz_of,
    everywhere,
    without,
)
from tests.odim_files import NOON, edit, in_xradar, put, quantities, write_odim

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_volume_split_by_sweep_and_quantity_is_put_together(tmp_path, out):
    files = []
    for i, elevation in enumerate((0.5, 0.7, 1.0, 1.5)):
        for quantity in ("VRADH", "TH", "DBZH"):
            time = NOON + timedelta(seconds=20 * (3 - i))
            options = {"elevations": [elevation], "quantity": quantity, "object": "SCAN"}
            if i == 2:
                options |= {"conventions": "ODIM_H5/V2_4"}
            path = write_odim(tmp_path / f"{quantity}{i}.h5", dbz=[DBZ[i]], time=time, **options)
            edit(path, "dataset1/where", rstart=500.0 if i == 2 else 0.5)
            files.append(edit(path, "how", wavelength=5.3, NI=float(i)))
    everywhere(out, *reversed(files))
    volume = read_volume("out", out)
    assert (volume.time, {sweep.start_m for sweep in volume.sweeps}) == (NOON, {500})
    assert_array_equal(dbz_of(out), without(SEA, LAND))
    with xradar.io.open_odim_datatree(out) as tree, h5py.File(out) as file:
        assert len(tree.children) == 4
        for quantity in ("VRADH", "TH"):
            assert (in_xradar(tree["sweep_0"], quantity)[SEA] == 25).all()
        assert (file["what"].attrs["object"], list(file["how"].attrs)) == (b"PVOL", ["wavelength"])
        assert file["dataset3/how"].attrs["NI"] == 2


def test_parts_with_short_addresses_or_a_damaged_quantity_are_joined(source, out):
    layout = h5py.h5p.create(h5py.h5p.FILE_CREATE)
    layout.set_sizes(4, 4)
    part = source.with_name("velocity.h5")
    with h5py.File(h5py.h5f.create(bytes(part), fcpl=layout)) as file:
        put(file, "what", date="20200601", time="120000")
        put(file, "dataset1/where", elangle=9.0)
        put(file, "dataset1/data1/what", quantity="VRADH")
        data = file.create_dataset("dataset1/data1/data", (9, 9), "u1", compression="gzip")
        data.id.write_direct_chunk((0, 0), b"damaged")
    everywhere(out, source, part)
    assert contents(out)["dataset5/data2/data"] == contents(part)["dataset1/data1/data"]


def scan_file(folder, layer, quantity, name=None, **options):
    """The scene's layer as DBZH. Any other quantity has 10 + layer at every gate."""
    time = NOON + timedelta(seconds=20 * layer)
    values = DBZ[min(layer, 3)] if quantity == "DBZH" else np.full(GRID.shape, 10.0 + layer)
    scan = {"elevations": [(0.5, 0.7, 1.0, 1.5, 4.0)[layer]], "quantity": quantity} | options
    path = folder / (name or f"{layer}_{quantity[::-1]}.h5")
    write_odim(path, time=time, dbz=[values], object="SCAN", **scan)
    return edit(path, "dataset1/what", endtime=f"{time + timedelta(seconds=15):%H%M%S}")


def test_pyart_finds_each_quantity_under_its_name_whichever_files_are_lost(tmp_path, out):
    import pyart

    lost = {(0, "VRADH"), (2, "TH"), (4, "DBZH")}
    held = [(n, q) for n in range(5) for q in ("DBZH", "TH", "VRADH") if (n, q) not in lost]
    everywhere(out, *(scan_file(tmp_path, *one) for one in held))
    assert quantities(out) == [["DBZH", "TH", "VRADH"]] * 5
    assert len(fields_in(out.read_bytes())) == len(held)
    radar = pyart.aux_io.read_odim_h5(str(out), file_field_names=True)
    for layer, quantity in [*held, *lost]:
        value = radar.get_field(layer, quantity).filled(np.nan)[54, 30]
        expected = 30 if quantity == "DBZH" else 10 + layer
        assert_array_equal(value, np.nan if (layer, quantity) in lost else expected)
    with xradar.io.open_odim_datatree(out) as tree:
        assert xradar.transform.to_cfradial1(tree).sizes["sweep"] == 5


def test_a_scan_or_a_quantity_that_comes_twice_is_written_once(tmp_path, out):
    files = [scan_file(tmp_path, layer, "DBZH") for layer in range(5)]
    for layer, elevation in ((0, 0.52), (4, 3.97)):
        files.append(
            again := scan_file(tmp_path, layer, "DBZH", f"z{layer}", elevations=[elevation])
        )
        with h5py.File(again, "r+") as file:
            file.copy("dataset1/data1", "dataset1/data2")
            put(file, "dataset1/data2/what", quantity="TH")
    everywhere(out, *files)
    assert quantities(out) == [["DBZH", "TH"]] * 5
    assert_array_equal(dbz_of(out), without(SEA, LAND))


def test_rays_are_listed_in_every_sweep_if_in_one(tmp_path, out):
    import pyart

    start, times = np.arange(72) * 5.0 + 1, NOON.timestamp() + np.arange(72) / 5
    how = {"startazA": start, "stopazA": (start + 5) % 360, "elangles": np.full(72, 0.5)}
    how |= {"startazT": times, "stopazT": times + 0.2}
    files = [scan_file(tmp_path, n, "DBZH", how=None if n else how) for n in range(4)]
    everywhere(out, *files)
    radar = pyart.aux_io.read_odim_h5(str(out))
    assert radar.azimuth["data"][[0, 72]].tolist() == pytest.approx([3.5, 2.5])
    assert radar.elevation["data"][72] == pytest.approx(0.7)
    assert radar.time["data"][72] == pytest.approx(20, abs=0.1)


def converted(azimuth_deg, times=None):
    codes = np.arange(1, len(azimuth_deg) + 1, dtype="u2")[:, None].repeat(4, axis=1)
    own = {"start": NOON + timedelta(seconds=30), "end": NOON + timedelta(seconds=50)}
    sweep = Sweep(
        0.5, "DBZH", codes, Coding(1, 0, 999, 0), azimuth_deg, 500.0, 0.0, ray_times_s=times, **own
    )
    return h5py.File(io.BytesIO(fresh_odim(Volume("v", NOON, (), STEVNS, (0.5,), (sweep,)))))


@pytest.mark.parametrize(
    ("azimuth_deg", "kept"),
    [
        (np.r_[0:60, 260:360] + 0.5, 160),
        (np.r_[300:360, 0:20] + 0.3, 80),
        (np.arange(367) * 360 / 367, 367),
        (np.r_[0:360, 100.1:112] + 0.5, 360),
    ],
    ids=["lost rays", "a sector through north", "an odd count", "an overlap"],
)
def test_converted_rows_lie_where_odim_s_rule_puts_them(azimuth_deg, kept):
    with converted(azimuth_deg) as file:
        rays = file["dataset1/data1/data"][:, 0]
    rows = np.flatnonzero(rays != 999)
    assert len(set(rays[rows])) == kept
    assert np.abs((rows + 0.5) * 360 / len(rays) - azimuth_deg[rays[rows] - 1]).max() < 1


def test_a_converted_sweep_keeps_its_own_times():
    times = np.roll(NOON.timestamp() + np.linspace(30, 50, 360), 100)
    with converted(np.arange(360) + 0.5, times) as file:
        what, where, how = (dict(file["dataset1"][g].attrs) for g in ("what", "where", "how"))
    assert (what["starttime"], what["endtime"], where["a1gate"]) == (b"120030", b"120050", 100)
    assert np.abs((how["startazT"] + how["stopazT"]) / 2 - times).max() < 1e-3
