import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio

from edcm_core.flags import Level, is_removed
from edcm_core.regions import label
from edcm_io import open_fields
from tests.archives import edcm, open_group, status_of
from tests.manual import PAGES, RELEASED_RECIPES, TUTORIAL, commands, recipes

RECIPES = recipes([*PAGES, *RELEASED_RECIPES])
# These run until they are stopped, and have tests of their own.
SERVERS = {"view", "serve"}


@pytest.fixture(scope="module")
def made():
    return {}


@pytest.fixture
def demo(made, tmp_path_factory, monkeypatch, prefect):
    """The output of `edcm demo`, run once, in the folder that the test then works in."""
    if not made:
        made["folder"] = tmp_path_factory.mktemp("demo")
        monkeypatch.chdir(made["folder"])
        made["out"] = edcm("demo").out
    monkeypatch.chdir(made["folder"])
    return made["out"]


def test_the_demo_finds_the_hot_spots_keeps_the_rain_and_names_its_outputs(demo):
    figures = re.search(r"([\d.]+)% of the season.* ([\d.]+)% of rain.*overlap (\d\.\d+)", demo)
    clutter_percent, rain_percent, overlap = map(float, figures.groups())
    assert clutter_percent >= 95
    assert rain_percent <= 0.1
    assert overlap >= 0.8
    assert demo.splitlines()[-1].endswith("edcm view demo/site.toml")
    assert "simulated" in Path("demo/report.html").read_text()
    assert Path("demo/overview.png").read_bytes()[1:4] == b"PNG"


def test_the_demos_mask_has_no_hole(demo):
    hot_spot = open_group(Path("demo/site.toml"), "masks/v0001.zarr").hot_spot.values
    for level in (Level.FRINGE, Level.CORE):
        assert label(hot_spot >= level).max() >= 2
        assert label(hot_spot < level).max() == 1


@pytest.mark.parametrize("name", RECIPES)
def test_the_recipes_of_this_and_earlier_releases_run_and_find_data(demo, name, capsys):
    exec(RECIPES[name], {})
    assert "Series([]" not in capsys.readouterr().out


def tutorial(*, on_demo):
    steps = [words for words in commands(TUTORIAL) if words[0] not in SERVERS]
    return [words for words in steps if ("demo/site.toml" in words) == on_demo]


def test_the_tutorials_mark_brings_echo_back_until_it_is_taken_off(demo):
    def removed():
        scene = open_fields("demo/store", "2022-04-15", "2022-04-15").sel(time="2022-04-15T07:00")
        return is_removed(scene.clutter.values)

    states = [removed()]
    for words in tutorial(on_demo=True):
        edcm(*words)
        if words[0] == "backfill":
            states.append(removed())
    first, marked, last = states
    assert marked.any()
    assert (first & ~marked).sum() > 1000
    np.testing.assert_array_equal(last, first)
    assert Path("scene.png").read_bytes() != Path("marked.png").read_bytes()


def test_the_tutorial_takes_an_archive_to_its_results(demo):
    for month in ("04", "05", "06", "07"):
        shutil.copytree(f"demo/archive/2022/{month}", f"own/2022/{month}")
    places = {"/data/volumes": "own", "/data/store": "own-store", "/data/cleaned": "own-odim"}
    for words in tutorial(on_demo=False):
        edcm(*(places.get(word, word) for word in words))
    assert status_of("site.toml")["volumes"] == 48
    assert Path("report.html").exists()
    assert len(list(Path("own-odim").glob("2022/*/*/*.h5"))) == 48
    with rasterio.open("rainfall.tif") as tiff:
        assert np.nanmax(tiff.read(tiff.descriptions.index("removed") + 1)) > 0


def test_the_demo_keeps_out_of_a_folder_that_holds_a_real_site(tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    assert "not the demo's" in edcm("demo", tmp_path, status=2).err
    assert [path.name for path in tmp_path.iterdir()] == ["site.toml"]


def test_help_imports_none_of_the_large_libraries():
    script = "import sys, edcm_cli.main; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "typer" in modules.split()
    assert not {"numpy", "prefect", "pydantic", "xarray", "h5py"} & set(modules.split())
