import numpy as np
import pytest
from PIL import Image

from edcm_cli.pictures import Direction, plot
from edcm_io.errors import UsageError
from edcm_io.masks.files import write_mask
from edcm_io.pictures import style
from tests.core.scenes import working
from tests.odim_files import write_odim
from tests.pixels import painted


@pytest.fixture
def volume(tmp_path):
    def volume(sweeps=4, **header):
        dbz = np.full((sweeps, 36, 40), -np.inf)
        dbz[0, 9:18, 10:30] = 15
        elevations = (0.5, 0.7, 1.0, 1.5)[:sweeps]
        return [write_odim(tmp_path / "$x^$.h5", dbz=working(dbz), elevations=elevations, **header)]

    return volume


def removed_pixels(path):
    return painted(path.read_bytes(), style.VERMILION).sum()


def test_a_mask_limits_what_is_shown_as_removed(volume, make_mask, tmp_path, capsys):
    plot(volume(), tmp_path / "all.png")
    assert "shows --everywhere" in capsys.readouterr().out
    write_mask(make_mask(np.s_[90:150, :30]), tmp_path / "mask.h5")
    plot(volume(), tmp_path / "part.PNG", mask=tmp_path / "mask.h5")
    assert "--everywhere" not in capsys.readouterr().out
    share = removed_pixels(tmp_path / "part.PNG") / removed_pixels(tmp_path / "all.png")
    assert share == pytest.approx(2 / 3, abs=0.03)


def test_textures_of_a_volume_with_no_position(volume, tmp_path):
    plot(volume(lat=None, lon=None), tmp_path / "out.png", texture=Direction.RISING)
    width, height = Image.open(tmp_path / "out.png").size
    assert width > 1.5 * height
    assert painted((tmp_path / "out.png").read_bytes(), "#efece4").mean() < 0.001
    assert removed_pixels(tmp_path / "out.png") > 10_000


def test_one_sweep_is_drawn_unchanged(volume, tmp_path, capsys):
    plot(volume(sweeps=1), tmp_path / "out.png")
    assert "drawn unchanged" in capsys.readouterr().out
    assert removed_pixels(tmp_path / "out.png") == 0


@pytest.mark.parametrize(("name", "cause"), [("out.pdf", "end in .png"), ("in.png", "an input")])
def test_a_wrong_output_is_refused(tmp_path, name, cause):
    source = write_odim(tmp_path / "in.png")
    content = source.read_bytes()
    with pytest.raises(UsageError, match=cause):
        plot([source], tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]
