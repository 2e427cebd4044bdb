"""The pieces of an ODIM file, in the types that the standard asks for.

They are made with h5py's low-level calls: through its classes they took half of a volume's time.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import deflate
import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5l, h5p, h5s, h5t
from numpy.typing import NDArray

from edcm_io.volumes.readers.checks import identifiers

_DEFLATE_LEVEL = 4
_REQUIRED_IDS = ("NOD:", "RAD:", "WMO:", "WIGOS:")
_LEGEND_ROW = np.dtype([("key", "S64"), ("value", "S32")])
_SCALAR = h5s.create(h5s.SCALAR)
# With no times in it, the same volume always gives the same bytes.
_UNTIMED_GROUP = h5p.create(h5p.GROUP_CREATE)
_UNTIMED_GROUP.set_obj_track_times(False)


def set_attributes(target: h5py.HLObject, values: Mapping[str, Any]) -> None:
    """Strings are fixed-length and null-terminated, and numbers 64-bit."""
    for name, value in values.items():
        if isinstance(value, str | bytes):
            text = value.encode(errors="replace") if isinstance(value, str) else bytes(value)
            _set_scalar(target, name, np.array(text + b"\0"), _text_type(len(text) + 1))
        elif isinstance(value, float):
            _set_scalar(target, name, np.array(value, "<f8"), h5t.IEEE_F64LE)
        else:
            wide = {"i": np.int64, "u": np.int64, "f": np.float64}.get(np.asarray(value).dtype.kind)
            target.attrs[name] = np.asarray(value, wide) if wide else value


def set_groups(parent: h5py.Group, **groups: Mapping[str, Any]) -> None:
    """Set attributes of `what`, `where` or `how`, which are made if need be."""
    for name, values in groups.items():
        exists = parent.id.links.exists(name.encode())
        set_attributes(parent[name] if exists else add_group(parent, name), values)


def add_group(parent: h5py.Group, name: str) -> h5py.Group:
    return h5py.Group(h5g.create(parent.id, name.encode(), gcpl=_UNTIMED_GROUP))


def add_numbered(parent: h5py.Group, stem: str) -> h5py.Group:
    """A new group such as `quality3`, after the last one there is."""
    return add_group(parent, f"{stem}{max(numbers(parent, stem), default=0) + 1}")


def members(parent: h5py.Group, stem: str) -> list[h5py.Group]:
    """Such as `data1` and `data2`, in order. A link, which may lead out of the file, is none."""
    names = sorted(_numbered(parent, stem), key=lambda name: int(name[len(stem) :]))
    return [parent[name] for name in names if _inside(parent, name)]


def numbers(parent: h5py.Group, stem: str) -> set[int]:
    return {int(name[len(stem) :]) for name in _numbered(parent, stem)}


def stated(parent: h5py.Group, name: str, group: str = "what", *, own: bool = False) -> Any:
    """An attribute as a plain value, or None. Unless `own`, the groups above are asked too."""
    inside = group == "." or (parent.id.links.exists(group.encode()) and _inside(parent, group))
    value = parent[group].attrs.get(name) if inside else None
    if value is None or isinstance(value, h5py.Empty) or not np.size(value):
        return None if own or parent.name == "/" else stated(parent.parent, name, group)
    value = np.ravel(value)[:1].tolist()[0]
    value = value.decode("latin-1") if isinstance(value, bytes) else value
    return value.partition("\0")[0].strip() if isinstance(value, str) else value


def stamp(time: datetime, prefix: str = "") -> dict[str, str]:
    return {f"{prefix}date": f"{time:%Y%m%d}", f"{prefix}time": f"{time:%H%M%S}"}


def stated_time(parent: h5py.Group, prefix: str = "") -> datetime | None:
    day, clock = (stated(parent, prefix + name, own=True) for name in ("date", "time"))
    try:
        return datetime.strptime(f"{day} {clock}", "%Y%m%d %H%M%S").replace(tzinfo=UTC)
    except ValueError:
        return None


def add_image(group: h5py.Group, values: NDArray[Any]) -> None:
    _add_deflated(group, values.shape, values.dtype, _deflated(values))


def add_even_image(
    group: h5py.Group, shape: tuple[int, int], dtype: np.dtype[Any], code: float
) -> None:
    """An image with the same code at every gate."""
    _add_deflated(group, shape, dtype, _deflated_even(shape, dtype, code))


def write_image(data: h5py.Dataset, values: NDArray[Any]) -> None:
    layout = data.id.get_create_plist()
    filters = [layout.get_filter(i)[0] for i in range(layout.get_nfilters())]
    if filters == [h5py.h5z.FILTER_DEFLATE] and data.chunks == values.shape:
        data.id.write_direct_chunk((0, 0), _deflated(values.astype(data.dtype, copy=False)))
    else:
        data[...] = values


def add_legend(group: h5py.Group, names: Mapping[int, str]) -> None:
    """Name each code of a classification, in the standard's table and in an attribute."""
    pairs = [(name, f"{code:d}") for code, name in names.items()]
    set_groups(group, what={"legend": ",".join(f"{code}:{name}" for name, code in pairs)})
    row = h5t.create(h5t.COMPOUND, _LEGEND_ROW.itemsize)
    for field, (kind, offset, *_) in (_LEGEND_ROW.fields or {}).items():
        row.insert(field.encode(), offset, _text_type(kind.itemsize))
    rows = np.array(pairs, _LEGEND_ROW)
    table = group.create_dataset("legend", data=rows, dtype=h5py.Datatype(row))
    # By these words NetCDF libraries pass over it. xradar would take it for a field, and fail.
    table.make_scale("This is a netCDF dimension but not a netCDF variable.")


def source_with(source: str, ids: Sequence[str]) -> str:
    """`what/source`, led by the radar's identifiers if it has none that the standard accepts."""
    parts = [part.strip() for part in re.split("[,;]", source)]
    if any(one.startswith(_REQUIRED_IDS) for one in identifiers(parts)):
        return source
    known = identifiers(ids)
    kinds = [[one for one in known if one.startswith(kind)] for kind in _REQUIRED_IDS]
    # Where a kind has a past and a present value, nothing says which is which.
    added = [one[0] for one in kinds if len(one) == 1] or [one[0] for one in kinds if one]
    stated = [part for part in parts if part and not part.startswith(_REQUIRED_IDS)]
    return ",".join(added + stated) if added else source


def _add_deflated(
    group: h5py.Group, shape: tuple[int, ...], dtype: np.dtype[Any], chunk: bytes
) -> None:
    space, layout = _image_layout(shape)
    image = h5d.create(group.id, b"data", h5t.py_create(dtype), space, layout)
    image.write_direct_chunk((0, 0), chunk)
    if dtype == np.uint8:
        set_attributes(h5py.HLObject(image), {"CLASS": "IMAGE", "IMAGE_VERSION": "1.2"})


def _set_scalar(target: h5py.HLObject, name: str | bytes, value: NDArray[Any], kind: Any) -> None:
    key = name.encode(errors="surrogateescape") if isinstance(name, str) else name
    if h5a.exists(target.id, key):
        h5a.delete(target.id, key)
    h5a.create(target.id, key, kind, _SCALAR).write(value, kind)


@lru_cache(maxsize=256)
def _text_type(size: int) -> Any:
    kind = h5t.C_S1.copy()
    kind.set_size(size)
    return kind


@lru_cache(maxsize=32)
def _image_layout(shape: tuple[int, ...]) -> tuple[Any, Any]:
    layout = h5p.create(h5p.DATASET_CREATE)
    layout.set_chunk(shape)
    layout.set_deflate(_DEFLATE_LEVEL)
    layout.set_obj_track_times(False)
    return h5s.create_simple(shape), layout


def _deflated(values: NDArray[Any]) -> bytes:
    """By libdeflate, which is faster than HDF5's own filter."""
    return bytes(deflate.zlib_compress(np.ascontiguousarray(values), _DEFLATE_LEVEL))


@lru_cache(maxsize=64)
def _deflated_even(shape: tuple[int, int], dtype: np.dtype[Any], code: float) -> bytes:
    return _deflated(np.full(shape, code, dtype))


def _inside(parent: h5py.Group, name: str) -> bool:
    return bool(parent.id.links.get_info(name.encode()).type == h5l.TYPE_HARD)


def _numbered(parent: h5py.Group, stem: str) -> list[str]:
    listed: list[bytes] = []
    parent.id.links.iterate(listed.append)
    names = (name.decode("latin-1") for name in listed)
    return [name for name in names if re.fullmatch(f"{stem}[0-9]+", name)]
