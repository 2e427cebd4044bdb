import pytest

from edcm_io.folders import open_folder
from edcm_io.folders.location import Location

CONTENT = bytes(range(100))


@pytest.mark.parametrize("on_s3", [False, True], ids=["disk", "s3"])
def test_a_range_is_what_a_slice_would_be(tmp_path, request, on_s3):
    place = Location(url=str(tmp_path))
    if on_s3:
        s3 = request.getfixturevalue("s3")
        place = Location(url=f"s3://{s3.bucket()}", endpoint_url=s3.endpoint)
    (folder := open_folder(place)).put("shard", CONTENT)
    for start, count in [
        (0, 1),
        (10, 20),
        (90, 20),
        (100, 5),
        (5, 0),
        (-8, 8),
        (-8, 3),
        (-200, 200),
    ]:
        assert folder.get_range("shard", start, count) == CONTENT[start:][:count]
    assert folder.get_range("missing", 0, 1) is None
