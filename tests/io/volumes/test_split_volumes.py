"""However volumes are split and delivered, the store, `clean` and `export` agree on them."""

import random
from datetime import timedelta

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from edcm_io.cleaned.export.day import ExportJob, export_day
from edcm_io.cleaned.export.destination import destination_of
from edcm_io.cleaned.many_volumes import clean_to_folder
from edcm_io.cleaned.one_volume import Request
from edcm_io.site import load_site
from edcm_io.store.store import Store
from edcm_io.volumes.readers import read_volume
from edcm_io.workers.pool import shared_pool
from tests import archives as a
from tests.odim_files import put, write_odim

CYCLES, CYCLE = 3, timedelta(minutes=10)
PACKING = {"DBZH": {"gain": 0.5, "offset": -32.0}, "VRAD": {"gain": 0.1875, "offset": -24.0}}


@pytest.fixture(params=["simulated", "real"])
def scans(request):
    """Each scan's elevation, its start within the cycle, and its codes by quantity."""
    if request.param == "simulated":
        dbz = a.scene(a.JUNE)[[0, 1, 2, 3, 3]]
        codes = np.nan_to_num(2 * dbz + 64, nan=255, neginf=0).astype("u1")
        return [
            (elevation, 40 * (4 - n), {"DBZH": codes[n], "VRAD": np.full_like(codes[n], 128)})
            for n, elevation in enumerate((0.5, 1.0, 1.5, 2.0, 4.0))
        ]
    path = request.getfixturevalue("shared") / "cases/ase-duct/sease_20110815T000000Z.h5"
    with h5py.File(path) as file:
        return [
            (note.elevation_deg, note.start_s, {"DBZH": codes(1), "VRAD": codes(2)})
            for n, note in enumerate(read_volume("v", path).scans[:6], 1)
            for codes in [lambda data, n=n: file[f"dataset{n}/data{data}/data"][...]]
        ]


def write_part(path, cycle, scans, quantities, chance):
    """The first two gates of every field say which cycle and which scan it is of."""
    starts = {n: a.JUNE + cycle * CYCLE + timedelta(seconds=scan[1]) for n, scan in scans}
    write_odim(path, time=min(starts.values()), elevations=())
    with h5py.File(path, "r+") as file:
        for place, (n, (elevation, _, fields)) in enumerate(scans, 1):
            start = starts[n] + timedelta(seconds=chance.randint(0, 3))
            dataset = file.create_group(f"dataset{place}")
            put(dataset, "what", startdate=f"{start:%Y%m%d}", starttime=f"{start:%H%M%S}")
            rays, gates = fields["DBZH"].shape
            put(dataset, "where", elangle=elevation + chance.uniform(-0.02, 0.02), rstart=0.0)
            put(dataset, "where", nrays=rays, nbins=gates, rscale=a.GATE_M, a1gate=0)
            for number, quantity in enumerate(quantities, 1):
                codes = fields[quantity].copy()
                codes[0, :2] = 1 + cycle, 1 + n
                put(dataset, f"data{number}/what", quantity=quantity, **PACKING[quantity])
                put(dataset, f"data{number}/what", nodata=255.0, undetect=0.0)
                dataset[f"data{number}/data"] = codes


def deliver(archive, scans, by_sweep, by_quantity):
    """Two files are lost and two doubled. Gives each cycle's fields that came."""
    chance, numbered = random.Random(2 * by_sweep + by_quantity), list(enumerate(scans))
    parts = [
        (cycle, some, quantities)
        for cycle in range(CYCLES)
        for some in ([[scan] for scan in numbered] if by_sweep else [numbered])
        for quantities in ([["DBZH"], ["VRAD"]] if by_quantity else [["DBZH", "VRAD"]])
    ]
    parts = chance.sample(parts, len(parts) - 2)
    came = [set() for _ in range(CYCLES)]
    for name, (cycle, some, quantities) in enumerate([*parts, *parts[:2]]):
        write_part(archive / f"2020/06/01/{name}.h5", cycle, some, quantities, chance)
        came[cycle] |= {(cycle, n, quantity) for n, _ in some for quantity in quantities}
    return [sorted(fields) for fields in came if any(field[2] == "DBZH" for field in fields)]


def fields_in(folder):
    """For each file, its fields by cycle, scan and quantity. Placeholders hold nothing."""
    volumes = []
    for path in folder.rglob("*.h5"):
        with h5py.File(path) as file:
            sweeps = [group for name, group in file.items() if name.startswith("dataset")]
            found = [one for s in sweeps for name, one in s.items() if name.startswith("data")]
            fields = [(one["data"][...], one["what"].attrs["quantity"].decode()) for one in found]
        named = [((c[0, 0] - 1, c[0, 1] - 1, q), c) for c, q in fields if (c != 255).any()]
        volumes.append(sorted(named, key=lambda pair: pair[0]))
    return sorted(volumes, key=lambda volume: volume[0][0])


@pytest.mark.parametrize(("by_sweep", "by_quantity"), [(True, False), (False, True), (True, True)])
def test_the_store_clean_and_export_agree_on_what_is_left(tmp_path, scans, by_sweep, by_quantity):
    came = deliver(tmp_path / "archive", scans, by_sweep, by_quantity)
    rays, gates = scans[0][2]["DBZH"].shape
    site_file = a.write_site(
        tmp_path / "site.toml",
        radar={"elevations_deg": [scan[0] for scan in scans[:4]]},
        grid={"rays": rays, "gates": gates},
        store_table={"slot_minutes": 10},
    )
    a.promote_lobe(site_file, a.LOBE if rays == a.RAYS else np.s_[:, 2:])
    a.catch_up(site_file)
    site, scope = load_site(site_file), Request([], tmp_path, site=site_file).scope()
    destination, mask = destination_of(site, str(tmp_path / "exported")), Store(site).masks
    export_day(ExportJob(site, a.JUNE.date(), destination, mask.active_version(), False))
    list(clean_to_folder([tmp_path / "archive"], tmp_path / "cleaned", scope, shared_pool(1)))

    stored = a.stored(site_file)
    assert stored.sizes["time"] == len(came) and stored.removed.notnull().any()
    for folder in ("exported", "cleaned"):
        volumes = fields_in(tmp_path / folder)
        assert [[name for name, _ in volume] for volume in volumes] == came
        for volume, layers in zip(volumes, stored.DBZH.values, strict=True):
            expected = np.full_like(layers, np.nan)
            for (_, n, quantity), codes in volume:
                if quantity == "DBZH" and n < len(layers):
                    expected[n] = np.where(codes == 255, np.nan, codes / 2 - 32)
            assert_array_equal(layers, expected)
