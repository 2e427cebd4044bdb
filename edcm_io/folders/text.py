"""Text files as people's editors save them."""

import codecs
from pathlib import Path

from edcm_io.errors import UsageError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# With no mark, the zero bytes of the opening ASCII characters give a wide encoding away.
_ZEROS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}


def read_bytes(path: Path | str) -> bytes:
    """The content of a file that the user named."""
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise UsageError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path | str) -> str:
    """A file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending in a line feed."""
    text = decode(read_bytes(path))
    if text is None:
        raise UsageError(f"{path}: this is not a text file; save it as UTF-8")
    return text


def decode(content: bytes) -> str | None:
    """The text that these bytes hold, or None if they hold none."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        # DOS tools end a file with Ctrl-Z.
        text = text.lstrip("\ufeff").rstrip("\x1a")
        return None if "\0" in text else text.replace("\r\n", "\n").replace("\r", "\n")
    return None


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return [encoding]
    for zeros, encoding in _ZEROS.items():
        if zeros == tuple(byte == 0 for byte in content[:4]):
            return [encoding]
    return ["utf-8", "cp1252"]
