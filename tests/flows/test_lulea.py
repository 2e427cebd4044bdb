"""A real duct with a far lobe, from `init` to `report`."""

import json

import numpy as np
import pytest
from pyproj import Geod

from benchmarks.sectors import sector
from edcm_core.rainfall import rain_rate
from edcm_io.site import load_site
from tests import archives as a
from tests.archives import edcm

pytestmark = pytest.mark.usefixtures("prefect")
HOT_SPOT, NEAR_LOBE, FAR_LOBE = (60, 205, 10, 135), (65, 200, 15, 80), (90, 175, 80, 125)


def drawn(position, from_deg, to_deg, from_km, to_km):
    arc = range(from_deg, to_deg + 1)
    corners = [(deg, to_km) for deg in arc] + [(deg, from_km) for deg in reversed(arc)]
    forward = Geod(ellps="WGS84").fwd
    ring = [forward(position.longitude, position.latitude, d, 1000 * km)[:2] for d, km in corners]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return json.dumps({"type": "Feature", "properties": {"level": "core"}, "geometry": geometry})


def test_the_lobes_go(tmp_path, shared):
    path, mask, report = (tmp_path / name for name in ("site.toml", "mask.geojson", "report.html"))
    edcm("init", shared / "cases/lulea-duct", tmp_path / "store", "-o", path)
    site = load_site(path)
    mask.write_text(drawn(site.position, *HOT_SPOT))
    edcm("mask", "import", path, mask, "--promote")
    edcm("backfill", path)
    edcm("report", path, "-o", report)
    assert "How often each rule fired" in report.read_text()

    fields = a.stored(path)
    before, removed = a.measured(fields).values[:, 0], fields.clutter.values == 1
    assert len(before) == 10
    assert not removed[:, a.open_group(path, "masks/v0001.zarr").hot_spot.values == 0].any()
    # In the last five volumes the far lobe has faded to scraps, which are kept as showers are.
    for bounds, volumes in ((NEAR_LOBE, 10), (FAR_LOBE, 5)):
        clutter = sector(site.grid, *bounds) & (before >= -10)
        rainfall = (rain_rate(before) * clutter)[:volumes]
        shares = np.sum(rainfall * removed[:volumes], axis=(1, 2)) / rainfall.sum(axis=(1, 2))
        assert shares.min() > 0.88
