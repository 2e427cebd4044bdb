"""A radar file as xradar, Py-ART and wradlib see it, and where a cleaned file differs."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from edcm_core.flags import is_removed
from edcm_io.volumes.readers import content, odim_content

Values = NDArray[np.float64]
# Weaker than any echo: how readers of other formats show the empty sky.
_BLANK_DBZ = -31.4
_ENGINES = {"NEXRAD": "nexradlevel2", "RAINBOW": "rainbow", "IRIS": "iris"}
_REFLECTIVITY = ("DBZH", "DBZ", "DBTH", "TH", "reflectivity", "total_power")


class Field(NamedTuple):
    """One quantity of one sweep, with NaN where the reader gives no value."""

    quantity: str
    elevation_deg: float
    azimuth_deg: Values
    time_s: Values
    range_m: Values
    values: Values


@lru_cache(maxsize=2)
def tree_of(path: Path) -> Any:
    """Opening takes most of the time, so a source and its cleaned file stay open."""
    import xradar

    plain = odim_content(str(path), path) is not None
    engine = "odim" if plain else _ENGINES.get(_format(path), "cfradial1")
    return getattr(xradar.io, f"open_{engine}_datatree")(str(path))


def by_xradar(path: Path) -> Iterator[Field]:
    for sweep in (node for name, node in tree_of(path).children.items() if "sweep" in name):
        time_s = sweep["time"].values.astype("datetime64[us]").astype(float) / 1e6
        place = float(sweep["sweep_fixed_angle"]), sweep["azimuth"].values, time_s
        for name, field in sweep.data_vars.items():
            if field.ndim == 2 and not name.startswith("quality"):
                yield Field(name, *place, sweep["range"].values, field.values.astype(float))


def by_cfradial(path: Path) -> Iterator[Field]:
    """xradar's conversion to CfRadial 1, which only has to succeed."""
    import xradar

    xradar.transform.to_cfradial1(tree_of(path).copy())
    yield from ()


def by_pyart(path: Path) -> Iterator[Field]:
    import pyart

    if odim_content(str(path), path) is None:
        radar = pyart.io.read(str(path))
    else:
        radar = pyart.aux_io.read_odim_h5(str(path), file_field_names=True)
    epoch = datetime.fromisoformat(radar.time["units"].split("since ")[1]).replace(tzinfo=UTC)
    for rays, angle in zip(radar.iter_slice(), radar.fixed_angle["data"], strict=True):
        time_s = epoch.timestamp() + np.asarray(radar.time["data"][rays]).astype(float)
        place = (
            float(angle),
            np.asarray(radar.azimuth["data"][rays]) % 360,
            time_s,
            radar.range["data"],
        )
        for name, field in radar.fields.items():
            yield Field(name, *place, np.ma.filled(field["data"][rays].astype(float), np.nan))


def by_wradlib(path: Path) -> Iterator[Field]:
    """It leaves unpacking to its user, and reads other formats through xradar."""
    import wradlib

    found = wradlib.io.read_opera_hdf5(str(path))
    keys = [key for key in found if re.fullmatch(r"dataset\d+/data\d+/data", key)]
    if not keys:
        raise ValueError("not ODIM")
    for key in keys:
        dataset = key.partition("/")[0]
        stated: dict[str, Any] = {}
        for group in ("what", "where", "how"):
            for owner in ("", f"{dataset}/", key.removesuffix("data")):
                stated |= found.get(owner + group, {})
        one = {name: np.ravel(value)[0] for name, value in stated.items() if np.size(value)}
        codes = found[key].astype(float)
        values = np.where(codes == one.get("nodata"), np.nan, codes * one["gain"] + one["offset"])
        start = _text(one["startdate"]) + _text(one["starttime"])
        start_s = datetime.strptime(start, "%Y%m%d%H%M%S").replace(tzinfo=UTC).timestamp()
        azimuth_deg = np.arange(len(codes)) * 360 / len(codes)
        range_m = np.arange(codes.shape[1]) * float(one["rscale"])
        place = float(one["elangle"]), azimuth_deg, np.full(len(codes), start_s), range_m
        yield Field(_text(one["quantity"]), *place, values)


READERS: dict[str, Callable[[Path], Iterator[Field]]] = {
    "xradar": by_xradar,
    "xradar to CfRadial": by_cfradial,
    "Py-ART": by_pyart,
    "wradlib": by_wradlib,
}


def differences(theirs: Sequence[Field], ours: Sequence[Field], cleaned: Path) -> list[str]:
    """Of an ODIM source's fields. As many gates may change as the quality fields call removed."""
    found, changed = [], 0
    for field in theirs:
        twin = _nearest(field, [one for one in ours if one.quantity == field.quantity])
        if twin is None:
            found.append(f"{field.quantity} is missing")
        elif not _same_rays(field, twin):
            found.append("angles, times or ranges differ")
        else:
            values = twin.values[:, : field.values.shape[1]]
            differs = ~np.isclose(values, field.values, equal_nan=True)
            changed += int(differs.sum())
            if len(np.unique(values[differs])) > 1:
                found.append(f"values of {field.quantity} differ")
    removed = _removed_gates(cleaned)
    return found + [f"{changed} gates differ, of {removed} removed"] * (changed > removed)


def differences_converted(
    theirs: Sequence[Field], ours: Sequence[Field], cleaned: Path
) -> list[str]:
    """Only reflectivity is carried over, in rows from north, so rays are matched by azimuth."""
    found, changed = [], 0
    for twin in ours:
        named = next(q for q in _REFLECTIVITY if any(one.quantity == q for one in theirs))
        start_s, alike = twin.time_s.min(), (one for one in theirs if one.quantity == named)
        field = min(alike, key=lambda one: abs(one.time_s.min() - start_s))
        found += ["an elevation differs"] * (abs(field.elevation_deg - twin.elevation_deg) > 0.05)
        apart = np.abs((field.azimuth_deg[:, None] - twin.azimuth_deg + 180) % 360 - 180)
        rows = (apart + 1e-4 * np.abs(field.time_s[:, None] - twin.time_s)).argmin(axis=1)
        gates = min(len(field.range_m), len(twin.range_m))
        kept = apart.min(axis=1) <= 0.01
        found += ["up to 2 % of rays are left out"] * bool(0.98 <= kept.mean() < 1)
        found += ["azimuths differ"] * bool(kept.mean() < 0.98)
        # Py-ART gives some formats' times in whole seconds.
        found += ["ray times differ"] * bool(
            np.abs(field.time_s - twin.time_s[rows])[kept].max(initial=0) >= 1
        )
        if not np.allclose(field.range_m[:gates], twin.range_m[:gates], atol=0.5):
            found.append("ranges differ")
            continue
        # A source's lowest value may be its code for no echo.
        blank_dbz = max(_BLANK_DBZ, np.nanmin(field.values, initial=np.inf))
        was, now = (
            np.where(one > blank_dbz, one, np.nan)[kept, :gates]
            for one in (field.values, twin.values[rows])
        )
        differs = ~np.isclose(was, now, atol=0.01, equal_nan=True)
        changed += int(differs.sum())
        found += ["values differ"] * bool(np.isfinite(now[differs]).any())
    removed = _removed_gates(cleaned)
    return found + ["more gates differ than were removed"] * (changed > removed)


def _nearest(field: Field, others: Sequence[Field]) -> Field | None:
    """The turn of the same elevation that is nearest in time."""
    same = (one for one in others if one.elevation_deg == field.elevation_deg)
    return min(same, key=lambda one: abs(one.time_s.min() - field.time_s.min()), default=None)


def _same_rays(one: Field, other: Field) -> bool:
    """Py-ART gives a volume's sweeps one range axis, and drops the first ray's split second."""
    return (
        np.array_equal(one.azimuth_deg, other.azimuth_deg, equal_nan=True)
        and np.allclose(one.time_s, other.time_s, rtol=0, atol=0.999)
        and np.array_equal(one.range_m, other.range_m[: len(one.range_m)])
    )


def flags_in(path: Path) -> dict[int, NDArray[np.uint8]]:
    """edcm's `Clutter` codes by the number of each dataset that was judged."""
    found = {}
    with h5py.File(path) as file:
        for name, dataset in file.items():
            for key in dataset if name.startswith("dataset") else ():
                how = dataset[key]["how"].attrs if "how" in dataset[key] else {}
                if (
                    _text(how.get("task", "")) == "edcm.clutter"
                    and b"quantity=" in how["task_args"]
                ):
                    found[int(name.removeprefix("dataset"))] = dataset[key]["data"][...]
    return found


def _removed_gates(path: Path) -> int:
    return sum(int(is_removed(flags).sum()) for flags in flags_in(path).values())


def _format(path: Path) -> str:
    return content.unwrapped(path.read_bytes())[0].name


def _text(value: Any) -> str:
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)
