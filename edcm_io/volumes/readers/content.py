"""A file's bytes, out of any gzip, bzip2 or bulletin, and the format that they begin as."""

import bz2
import gzip
import io
import re
import stat
import zlib
from enum import Enum
from pathlib import Path

from edcm_io.errors import StorageError
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.checks import MAX_FILE_BYTES

_HDF5_STARTS = (0, 512, 1024, 2048, 4096)
HEAD_BYTES = _HDF5_STARTS[-1] + 8
_BLOCK_BYTES = 1 << 20
_MOST_WRAPPERS = 2
_LIMIT = f"the limit of {MAX_FILE_BYTES >> 20} MiB"
_NOT_READ = {
    rb"\x1f\x9d": "packed with Unix compress (.Z)",
    rb"\xfd7zXZ": "packed with xz",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard",
    rb".{0,64}BUFR": "BUFR",
}
# The heading of a WMO bulletin, as the GTS and LDM deliver it. Before it may come a length and a
# starting line with a number, and after it a line with the product's American name.
_HEADING = re.compile(
    rb"(?:(?P<length>\d{8})0[01]|\*{4}\d{10}\*{4})?\x01?\s*(?:\d{3,5}\s+)?"
    rb"(?P<kind>[A-Z]{4})(?:\d\d)? [A-Z0-9]{4} \d{6}(?: [A-Z]{3})? *\r*\n"
    rb"(?:[A-Z0-9]{4,6} *\r\r\n)?"
)
_BULLETIN_END = b"\r\r\n\x03"


class Format(Enum):
    GZIP = "gzip"
    BZIP2 = "bzip2"
    BULLETIN = "a WMO bulletin"
    HDF5 = "HDF5"
    NETCDF3 = "NetCDF"
    RAINBOW = "Rainbow 5"
    IRIS = "IRIS"
    NEXRAD = "NEXRAD Level II"
    UF = "Universal Format"
    FURUNO = "Furuno"
    DATAMET = "DataMet"
    # These are HDF5 by their first bytes.
    CFRADIAL = "CfRadial"
    GAMIC = "GAMIC"


def format_of(head: bytes) -> Format:
    """The format that a file's first bytes show."""
    if not head:
        raise Unreadable("it is empty")
    shown = {
        Format.GZIP: head.startswith(b"\x1f\x8b"),
        Format.BZIP2: head.startswith(b"BZh"),
        # A user block of 512 bytes, or a doubling of that, may come first.
        Format.HDF5: any(head.startswith(b"\x89HDF\r\n\x1a\n", at) for at in _HDF5_STARTS),
        Format.BULLETIN: bool(_HEADING.match(head)),
        Format.NETCDF3: head.startswith((b"CDF\x01", b"CDF\x02")) and b"sweep" in head,
        Format.RAINBOW: head.lstrip().startswith((b"<volume", b"<?xml")) and b"<volume" in head,
        # A product header, and inside it a product configuration.
        Format.IRIS: head[:2] == b"\x1b\0" and head[12:14] == b"\x1a\0",
        Format.NEXRAD: head.startswith((b"AR2V", b"ARCHIVE2")),
        Format.UF: head[4:6] == b"UF",
        # The header's size, then the format's version.
        Format.FURUNO: head[:4] in (b"\x50\0\x03\0", b"\x50\0\x67\0", b"\x9c\0\x0a\0"),
        Format.DATAMET: head[257:262] == b"ustar" and head.startswith(b"./"),
    }
    for known, matches in shown.items():
        if matches:
            return known
    for start, what in _NOT_READ.items():
        if re.match(start, head, re.DOTALL):
            raise Unreadable(f"it is {what}, which edcm does not read")
    raise Unreadable("it is not a radar volume in any known format")


def from_disk(name: str, path: Path, size: int = MAX_FILE_BYTES + 1) -> bytes:
    try:
        status = path.stat()
        # Opening a pipe would wait for ever.
        if not stat.S_ISREG(status.st_mode):
            raise Unreadable("it is not an ordinary file")
        _check_size(status.st_size)
        with path.open("rb") as file:
            return file.read(min(size, status.st_size))
    except OSError as error:
        raise StorageError(f"{name}: {error.strerror or error}") from error


def unwrapped(content: bytes) -> tuple[Format, bytes]:
    _check_size(len(content))
    for _ in range(_MOST_WRAPPERS + 1):
        kind = format_of(content[:HEAD_BYTES])
        if kind is Format.BULLETIN:
            kind, content = _out_of_bulletin(content)
        if kind not in (Format.GZIP, Format.BZIP2):
            return kind, content
        content = _inflate(kind, content)
    raise Unreadable(f"it is compressed more than {_MOST_WRAPPERS} times over")


def _out_of_bulletin(content: bytes) -> tuple[Format, bytes]:
    heading = _HEADING.match(content)
    assert heading
    end = heading.end("length") + 2 + int(heading["length"]) if heading["length"] else len(content)
    if _HEADING.match(content, end):
        raise Unreadable("it holds several WMO bulletins: give each a file of its own")
    inner = content[heading.end() :].removesuffix(_BULLETIN_END)
    try:
        kind = format_of(inner[:HEAD_BYTES])
    except Unreadable:
        if heading["kind"] != b"SDUS":
            raise
        raise Unreadable("it is a NEXRAD Level III product, which edcm does not read") from None
    return _out_of_bulletin(inner) if kind is Format.BULLETIN else (kind, inner)


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise Unreadable(f"it is larger than {_LIMIT}")


def _inflate(kind: Format, content: bytes) -> bytes:
    packed, plain = io.BytesIO(content), io.BytesIO()
    try:
        with gzip.open(packed) if kind is Format.GZIP else bz2.open(packed) as stream:
            while block := stream.read(_BLOCK_BYTES):
                if not plain.tell():
                    format_of(block[:HEAD_BYTES])
                if plain.tell() + len(block) > MAX_FILE_BYTES:
                    raise Unreadable(f"it inflates beyond {_LIMIT}")
                plain.write(block)
    except EOFError:
        raise Unreadable(f"its {kind.value} stream is truncated") from None
    except (OSError, zlib.error):
        raise Unreadable(f"its {kind.value} stream is damaged") from None
    return plain.getvalue()
