"""The formats that xradar reads for us. Importing this takes seconds."""

import contextlib
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
import xradar

from edcm_io.errors import StorageError
from edcm_io.volumes.readers import cf_values, checks, fields, repairs
from edcm_io.volumes.readers.causes import Unreadable, is_disk_failure
from edcm_io.volumes.readers.content import Format
from edcm_io.volumes.readers.radar_file import Candidate, Header, RadarFile
from edcm_io.volumes.volume import Sweep


@dataclass(frozen=True)
class _Backend:
    """`repair` sets the codes for no echo and not measured, and mends what xradar gets wrong.

    `check` refuses, by its bytes, a file that xradar would only stumble over.
    """

    engine: str
    repair: Callable[[Sweep, xr.DataArray, Path], Sweep] = repairs.zero_is_no_echo
    check: Callable[[bytes], None] = lambda _: None
    nyquist_ms: Callable[[xr.DataArray, Path], float | None] = lambda *_: None


_BACKENDS = {
    Format.RAINBOW: _Backend("rainbow", repairs.rainbow, nyquist_ms=repairs.packed_nyquist_ms),
    Format.GAMIC: _Backend("gamic", nyquist_ms=repairs.packed_nyquist_ms),
    Format.FURUNO: _Backend("furuno"),
    Format.DATAMET: _Backend("datamet"),
    Format.IRIS: _Backend("iris", repairs.iris, repairs.check_iris_is_raw, repairs.iris_nyquist_ms),
    Format.UF: _Backend("uf", repairs.fill_values),
}


@contextlib.contextmanager
def open_foreign(name: str, kind: Format, content: bytes) -> Iterator[RadarFile]:
    """xradar wants a path, and goes by its suffix: it gets a private copy with a plain name."""
    backend = _BACKENDS[kind]
    backend.check(content)
    # Nothing but the name tells the older Furuno files' scans from their range-height scans.
    suffix = ".rhi" if ".rhi" in name.lower() else ".scn"
    try:
        folder = tempfile.TemporaryDirectory(prefix="edcm-")
    except OSError as error:
        raise _no_room(name, error) from error
    with folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder.name) / f"volume{suffix}"
        try:
            path.write_bytes(content)
            with _open_tree(path, backend.engine) as tree:
                yield _radar_file(kind, tree, path)
        except OSError as error:
            if is_disk_failure(error) or not path.exists():
                raise _no_room(name, error) from error
            raise


def _open_tree(path: Path, engine: str) -> xr.DataTree:
    if hasattr(xradar, "open_datatree"):
        return xr.open_datatree(str(path), engine=engine, mask_and_scale=False)
    # xradar 0.12, the last for Python 3.11, has only a function for each format.
    tree: xr.DataTree = getattr(xradar.io, f"open_{engine}_datatree")(
        str(path), mask_and_scale=False
    )
    return tree


def _no_room(name: str, error: OSError) -> StorageError:
    return StorageError(f"{name}: its temporary copy failed: {error.strerror}")


def _radar_file(kind: Format, tree: xr.DataTree, path: Path) -> RadarFile:
    found = {key: node.dataset for key, node in tree.children.items() if key.startswith("sweep_")}
    checks.check_sweep_count(len(found))
    round_ones = {k: v for k, v in found.items() if fields.goes_round(fields.text(v, "sweep_mode"))}
    if found and not round_ones:
        raise Unreadable("it is a range-height scan or the like, not a polar volume")

    def find(key: str, wanted: Sequence[str]) -> Candidate | None:
        scan = found[key]
        if not (best := fields.find_field(scan, wanted)):
            return None
        field, quantity = scan[best[0]], best[1]

        def read() -> Sweep:
            sweep = _sweep(key, quantity, scan, field).timed(fields.ray_times_s(scan))
            sweep = _BACKENDS[kind].repair(sweep, field, path)
            return fields.clockwise(sweep, sweep.ray_times_s)

        def nyquist_ms() -> float | None:
            return fields.nyquist_ms(scan) or _BACKENDS[kind].nyquist_ms(field, path)

        return Candidate(quantity, lambda: float(scan["range"].max()), read, nyquist_ms)

    def header() -> Header:
        root = tree.dataset
        latitude = repairs.iris_latitude(path) if kind is Format.IRIS else _first(root, "latitude")
        return Header(
            fields.start_time(root, lambda: (scan["time"] for scan in round_ones.values())),
            fields.place_ids(tree.attrs.get("instrument_name", "")),
            checks.checked_position(latitude, _first(root, "longitude"), _first(root, "altitude")),
        )

    scans = [
        fields.scan_of(_elevation_deg(k, v), partial(find, k), v) for k, v in round_ones.items()
    ]
    return RadarFile(scans, header)


def _first(dataset: xr.Dataset, name: str) -> float:
    return float(np.ravel(dataset[name].values)[0]) if name in dataset.variables else np.nan


def _elevation_deg(key: str, scan: xr.Dataset) -> float:
    return checks.checked_elevation(key, _first(scan, "sweep_fixed_angle"))


def _sweep(key: str, quantity: str, scan: xr.Dataset, field: xr.DataArray) -> Sweep:
    field = field.transpose(..., "range")
    checks.check_shape(key, field.shape)
    gate_m, start_m = fields.even_gates(key, cf_values.unpacked(scan["range"]))
    codes = np.asarray(field.values)
    return Sweep(
        elevation_deg=_elevation_deg(key, scan),
        quantity=quantity,
        codes=codes.astype(codes.dtype.newbyteorder("=")),
        coding=cf_values.packing(field.attrs),
        # The field is wanted as it is packed, and so Furuno's angles come packed too.
        azimuth_deg=cf_values.unpacked(scan["azimuth"]),
        gate_m=gate_m,
        start_m=start_m,
        origin=key,
    )
