import pytest

from edcm_io.errors import UsageError
from edcm_io.folders.text import read_text

UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"), [("cp1252", ""), *((e, mark) for e in UNICODE for mark in ("", "\ufeff"))]
)
def test_text_as_editors_save_it(tmp_path, encoding, mark, line_end):
    text = '# Røst\nname = "€"\n'
    (tmp_path / "a").write_bytes((mark + text.replace("\n", line_end)).encode(encoding))
    assert read_text(tmp_path / "a") == text


@pytest.mark.parametrize(
    ("name", "cause"), [("missing", "No such file"), ("", "directory"), ("binary", "not a text")]
)
def test_a_refusal_names_the_file(tmp_path, name, cause):
    (tmp_path / "binary").write_bytes(b"\x89HDF\r\n\x1a\n\0\0\0")
    with pytest.raises(UsageError, match=f"{name}: .*{cause}"):
        read_text(tmp_path / name)
