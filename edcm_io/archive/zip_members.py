"""One member of a zip, inflated a little at a time and checked against its CRC."""

import bz2
import copy
import zipfile
import zlib
from collections.abc import Callable
from typing import IO

import inflate64

# Windows packs large files so.
_DEFLATE64 = 9
METHODS = (
    zipfile.ZIP_STORED,
    zipfile.ZIP_DEFLATED,
    _DEFLATE64,
    zipfile.ZIP_BZIP2,
    zipfile.ZIP_LZMA,
)
# These libraries inflate all that they are given, which may be 30,000 times as much.
_SIP_BYTES = 1024


class ZipMember:
    """The read that gives its last byte raises if any byte was wrong, whatever the method."""

    def __init__(self, bundle: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
        self._member, self._inflate = member, _inflater(bundle, member)
        self._left, self._crc = member.file_size, 0

    def read(self, size: int) -> bytes:
        block = self._inflate(min(size, self._left))
        self._left -= len(block)
        self._crc = zlib.crc32(block, self._crc)
        if not self._left and self._crc != self._member.CRC:
            raise zipfile.BadZipFile("its CRC is wrong")
        return block


def _inflater(bundle: zipfile.ZipFile, member: zipfile.ZipInfo) -> Callable[[int], bytes]:
    if member.compress_type == zipfile.ZIP_BZIP2:
        return bz2.open(_as_packed(bundle, member)).read
    if member.compress_type == _DEFLATE64:
        return _Deflate64(_as_packed(bundle, member)).read
    opened = bundle.open(member)
    if member.compress_type == zipfile.ZIP_LZMA:
        return lambda size: opened.read(min(size, 4 * _SIP_BYTES))
    return opened.read


def _as_packed(bundle: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    raw = copy.copy(member)
    raw.compress_type, raw.file_size = zipfile.ZIP_STORED, member.compress_size
    # It is that of the inflated bytes.
    del raw.CRC
    return bundle.open(raw)


class _Deflate64:
    def __init__(self, packed: IO[bytes]) -> None:
        self._packed, self._inflater = packed, inflate64.Inflater()
        self._plain = bytearray()

    def read(self, size: int) -> bytes:
        while len(self._plain) < size and not self._inflater.eof:
            if not (sip := self._packed.read(_SIP_BYTES)):
                break
            self._plain += self._inflater.inflate(sip)
        block = bytes(self._plain[:size])
        del self._plain[:size]
        return block
