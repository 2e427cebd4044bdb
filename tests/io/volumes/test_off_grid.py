import numpy as np
import pytest

from edcm_core.geometry import Grid
from edcm_io.volumes.align import onto_grid
from edcm_io.volumes.off_grid import off_grid
from edcm_io.volumes.readers import read_volume
from tests.odim_files import write_odim

GRID = Grid(36, 40, 500.0, 1000.0)


@pytest.mark.parametrize("rays", [18, 36, 42, 72])
@pytest.mark.parametrize(
    ("gates", "gate_m", "rstart", "cut"),
    [(40, 500, 1, 0), (50, 500, 0, 10), (100, 250, 1, 20), (60, 300, 1, 0), (30, 1000, 1, 10)],
)
def test_the_count_is_of_the_gates_that_alignment_drops(tmp_path, rays, gates, gate_m, rstart, cut):
    path = write_odim(tmp_path / "v.h5", rays=rays, gates=gates, gate_m=gate_m, rstart=rstart)
    sweep = read_volume("v.h5", path).sweeps[0]
    numbered = np.arange(rays * gates).reshape(rays, gates)
    kept = set(onto_grid(numbered, sweep, GRID, -1).ravel()) - {-1}
    assert off_grid(sweep, GRID) == (rays * (gates - cut) - len(kept), rays * cut)
