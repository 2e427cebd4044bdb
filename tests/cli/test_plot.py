"""`edcm plot TIME`, and what `plot` says when it removes nothing or cannot draw."""

import shutil

import numpy as np
import pytest

from edcm_core.flags import Clutter
from edcm_io.pictures import volume_plot
from tests import archives as a
from tests.archives import edcm


@pytest.fixture
def drawn(monkeypatch):
    """The subjects of the pictures, which are not drawn."""
    subjects = []
    monkeypatch.setattr(volume_plot, "volume_picture", lambda s, **_: subjects.append(s) or b"")
    return subjects


def plot(site, *arguments, status=0):
    return edcm("plot", *arguments, "--site", site, "-o", site.parent / "out.png", status=status)


def test_a_stored_timestep_is_drawn_with_no_source_and_under_a_new_mark(tmp_path, request):
    site = a.backfilled(a.make_site(tmp_path))
    shutil.rmtree(tmp_path / "archive")
    assert "gates removed" in plot(site, "2020-06-01T00:10").out
    assert (tmp_path / "out.png").read_bytes()[1:4] == b"PNG"

    drawn = request.getfixturevalue("drawn")
    plot(site, "2020-06-01T00:10")
    np.testing.assert_array_equal(drawn[0].clutter, a.stored(site).clutter[1])
    edcm("mark", "add", site, "rain", "--from", "2020-06-01T00:10", "--to", "2020-06-01T00:10")
    assert "A backfill will store" in plot(site, "2020-06-01T00:10").out
    plot(site, "2020-06-01T00:10", "--everywhere")
    assert all((one.clutter[a.LOBE] == Clutter.KEPT_MARKED_RAIN).all() for one in drawn[1:])
    assert "nearest is at 2020-06-01T00:20" in plot(site, "2020-06-01T06:00", status=2).err
    assert "--site" in edcm("plot", "2020-06-01T00:10", "-o", tmp_path / "x.png", status=2).err


@pytest.mark.parametrize(
    ("month", "mask", "cause"),
    [
        (6, None, "no mask is active"),
        (1, a.LOBE, "outside the season, 25 March to 15 October"),
        (6, a.RAIN, "no scene rule held"),
    ],
)
def test_the_reasons_for_removing_nothing_are_told_apart(tmp_path, drawn, month, mask, cause):
    time = a.JUNE.replace(month=month)
    site = a.make_site(tmp_path, [time])
    if mask:
        a.promote_lobe(site, mask)
    a.catch_up(site)
    assert cause in plot(site, f"{time:%Y-%m-%dT%H:%M}").out
    assert cause in plot(site, tmp_path / "archive" / a.dmi_name(time)).out


def test_many_volumes_get_a_hint_that_works(tmp_path, drawn):
    volumes = [a.add_volume(tmp_path, time) for time in a.times(2, 1)]
    said = edcm("plot", *volumes, "-o", tmp_path / "out.png", status=2).err
    assert "give a folder" not in said and "edcm view" in said
    edcm(*said.split("`")[1].split()[1:])
    assert len(drawn) == 1
