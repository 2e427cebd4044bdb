"""Tar and zip files for tests."""

import io
import tarfile
import zipfile
from pathlib import Path

import zstandard

KINDS = ("tar", "pax", "tar.gz", "tar.bz2", "tar.xz", "tar.zst", "zip", "zip.bz2", "zip.lzma")
_ZIP = {"zip": zipfile.ZIP_DEFLATED, "zip.bz2": zipfile.ZIP_BZIP2, "zip.lzma": zipfile.ZIP_LZMA}


def packed(kind, members):
    """`members` are pairs of a name and its bytes."""
    out = io.BytesIO()
    if kind == "tar.zst":
        return zstandard.compress(packed("tar", members))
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


def write_bundle(path, kind, files, within=None):
    """A bundle of these files, under their own names, or their paths `within` a folder."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    members = [(str(file.relative_to(within or file.parent)), file.read_bytes()) for file in files]
    path.write_bytes(packed(kind, members))
    return path
