import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from edcm_core.flags import Level
from edcm_core.regions import label
from tests.archives import edcm, open_group, status_of
from tests.manual import PAGES, blocks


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
    assert demo.splitlines()[-1].startswith("demo/report.html")
    assert "simulated" in Path("demo/report.html").read_text()
    assert Path("demo/overview.png").read_bytes()[1:4] == b"PNG"


def test_the_demos_mask_has_no_hole(demo):
    hot_spot = open_group(Path("demo/site.toml"), "masks/v0001.zarr").hot_spot.values
    for level in (Level.FRINGE, Level.CORE):
        assert label(hot_spot >= level).max() >= 2
        assert label(hot_spot < level).max() == 1


@pytest.mark.parametrize(
    "example", [code for page in PAGES for code in blocks(page, "python")], ids=lambda _: "example"
)
def test_the_python_examples_in_the_docs_run_and_find_data(demo, example, capsys):
    exec(example, {})
    assert "Series([]" not in capsys.readouterr().out


def test_the_readme_commands_work_on_an_archive(demo):
    lines = [line for block in blocks(PAGES[0], "sh") for line in block.splitlines()]
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("edcm ")]
    for month in ("04", "05", "06", "07"):
        shutil.copytree(f"demo/archive/2022/{month}", f"own/2022/{month}")
    places = {"/data/volumes": "own", "/data/store": "own-store", "/data/cleaned": "own-odim"}
    assert [words[0] for words in commands] == ["init", "backfill", "report", "export", "serve"]
    for words in commands[:-1]:
        edcm(*(places.get(word, word) for word in words))
    assert status_of("site.toml")["volumes"] == 48
    assert len(list(Path("own-odim").glob("2022/*/*/*.h5"))) == 48


def test_the_demo_keeps_out_of_a_folder_that_holds_a_real_site(tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    assert "not the demo's" in edcm("demo", tmp_path, status=2).err
    assert [path.name for path in tmp_path.iterdir()] == ["site.toml"]


def test_help_imports_none_of_the_large_libraries():
    script = "import sys, edcm_cli.main; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "typer" in modules.split()
    assert not {"numpy", "prefect", "pydantic", "xarray", "h5py"} & set(modules.split())
