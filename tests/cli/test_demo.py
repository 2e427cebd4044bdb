import re
import subprocess
import sys

from tests.archives import edcm


def test_the_demo_finds_the_hot_spots_keeps_the_rain_and_names_its_outputs(tmp_path, prefect):
    out = edcm("demo", tmp_path).out
    figures = re.search(r"([\d.]+)% of the season.* ([\d.]+)% of rain.*overlap (\d\.\d+)", out)
    clutter_percent, rain_percent, overlap = map(float, figures.groups())
    assert clutter_percent > 75
    assert rain_percent <= 0.1
    assert overlap >= 0.8
    assert out.splitlines()[-1].startswith(str(tmp_path / "report.html"))
    assert "simulated" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "overview.png").read_bytes()[1:4] == b"PNG"


def test_the_demo_keeps_out_of_a_folder_that_holds_a_real_site(tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    assert "not the demo's" in edcm("demo", tmp_path, status=2).err
    assert [path.name for path in tmp_path.iterdir()] == ["site.toml"]


def test_help_imports_none_of_the_large_libraries():
    script = "import sys, edcm_cli.main; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "typer" in modules.split()
    assert not {"numpy", "prefect", "pydantic", "xarray", "h5py"} & set(modules.split())
