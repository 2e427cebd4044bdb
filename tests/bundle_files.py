"""Tar and zip files for tests."""

import io
import struct
import tarfile
import zipfile
import zlib
from pathlib import Path

import inflate64
import zstandard

KINDS = ("tar", "pax", "tar.gz", "tar.bz2", "tar.xz", "tar.zst")
KINDS += ("zip", "zip.bz2", "zip.lzma", "zip.deflate64")
_ZIP = {"zip": zipfile.ZIP_DEFLATED, "zip.bz2": zipfile.ZIP_BZIP2, "zip.lzma": zipfile.ZIP_LZMA}


def packed(kind, members):
    """`members` are pairs of a name and its bytes."""
    out = io.BytesIO()
    if kind == "tar.zst":
        return zstandard.compress(packed("tar", members))
    if kind == "zip.deflate64":
        return _deflate64_zip(members)
    if kind in _ZIP:
        with zipfile.ZipFile(out, "w", _ZIP[kind]) as bundle:
            for name, content in members:
                bundle.writestr(name, content)
        return out.getvalue()
    form = tarfile.PAX_FORMAT if kind == "pax" else tarfile.GNU_FORMAT
    with tarfile.open(fileobj=out, mode=f"w:{kind[4:]}", format=form) as bundle:
        for name, content in members:
            header = tarfile.TarInfo(name)
            header.size, header.mtime = len(content), 0.5 if kind == "pax" else 0
            bundle.addfile(header, io.BytesIO(content))
    return out.getvalue()


def _deflate64_zip(members):
    """`zipfile` cannot write one."""
    body = contents = b""
    for name, content in members:
        deflater, name = inflate64.Deflater(), name.encode()
        data = deflater.deflate(content) + deflater.flush()
        sizes = zlib.crc32(content), len(data), len(content), len(name)
        header = struct.pack("<3H4x3IH2x", 21, 0x800, 9, *sizes)
        contents += b"PK\1\2\x15\0" + header + struct.pack("<10xI", len(body)) + name
        body += b"PK\3\4" + header + name + data
    end = struct.pack("<4x2H2I2x", len(members), len(members), len(contents), len(body))
    return body + contents + b"PK\5\6" + end


def write_bundle(path, kind, files, within=None):
    """A bundle of these files, under their own names, or their paths `within` a folder."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    members = [(str(file.relative_to(within or file.parent)), file.read_bytes()) for file in files]
    path.write_bytes(packed(kind, members))
    return path
