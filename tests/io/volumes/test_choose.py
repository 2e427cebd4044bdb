from itertools import permutations

import pytest

from edcm_io.volumes.choose import Description, choose_files, is_duplicate
from tests.odim_files import NOON


@pytest.mark.parametrize(
    ("files", "used", "duplicates"),
    [
        ({"a": (0.3, 0.7, 1.1), "b": (1.5, 3, 5, 9)}, "ab", ""),
        ({"a": (0.3, 0.7, 1.1, 1.5), "b": (2, 3, 5, 9)}, "a", ""),
        ({"a": (0.5, 1.5, 2.5), "b": (0.5, 1.0, 2.0)}, "ab", ""),
        ({"a": (0.47, 0.65, 0.9, 1.45), "b": (0.57, 0.76, 1.0, 1.55)}, "a", "b"),
        ({"a": (0.5, 0.7, 1.0), "b": (0.5, 0.7, 1.0, 1.5)}, "b", "a"),
        ({"a": (0.5,), "b": (0.5,), "c": (0.7,), "d": (1,), "e": (1.5,), "f": (4,)}, "acde", "b"),
        ({"a": (), "b": ()}, "a", "b"),
    ],
)
def test_the_lowest_sweeps_come_from_however_many_files(files, used, duplicates):
    described = [Description(name, NOON, angles, (0, 1)) for name, angles in files.items()]
    for listed in permutations(described):
        chosen = choose_files(listed, 4)
        assert {file.name for file in chosen} == set(used)
        unused = [file for file in listed if file not in chosen]
        assert {file.name for file in unused if is_duplicate(file, chosen)} == set(duplicates)
