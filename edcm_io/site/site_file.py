"""The site file: everything that edcm needs to know about one radar."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import BaseModel, Field, ValidationError, field_validator, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from edcm_core.geometry import Grid, Position
from edcm_core.settings import GuardSettings, InertiaSettings, MaskSettings, Rules, Season, Settings
from edcm_io.errors import UsageError
from edcm_io.folders.location import Table
from edcm_io.folders.text import read_text
from edcm_io.site import tables as tables
from edcm_io.volumes.encoding import Encoding
from edcm_io.volumes.odim_writer.removed_as import RemovedAs

SITE_FORMAT = 1
_CASELESS_VALUES = {"method", "dtype", "removed_as"}


class Site(Table):
    format: int = Field(SITE_FORMAT, ge=1, description="The version of this file's format")
    name: str = Field(description="Names runs, deployments and masks")
    method: Literal["guarded", "report"] = Field(
        "guarded",
        description='"guarded" weighs signs of clutter and of rain; "report" is the report\'s rule',
    )
    radar: tables.Radar
    source: tables.Source
    store: tables.StoreLocation
    grid_table: tables.GridTable = Field(tables.GridTable(), alias="grid")
    encoding_table: tables.EncodingTable = Field(tables.EncodingTable(), alias="encoding")
    inertia: InertiaSettings = InertiaSettings()
    guard: GuardSettings = GuardSettings()
    season: Season = Season()
    rules: Rules = Rules()
    mask: MaskSettings = MaskSettings()
    rainfall: tables.Rainfall = tables.Rainfall()
    schedule: tables.Schedule = tables.Schedule()
    compute: tables.Compute = tables.Compute()
    export: tables.Export | None = None

    @field_validator("name")
    @classmethod
    def _one_word(cls, name: str) -> str:
        if not re.fullmatch(r"\w[\w.-]{0,63}", name):
            raise ValueError("must be up to 64 letters, digits, dots and hyphens, with no space")
        return name

    @model_validator(mode="after")
    def _store_apart(self) -> Self:
        same_server = self.source.endpoint_url == self.store.endpoint_url
        if same_server and self.source.url == self.store.url:
            raise ValueError("the store and the source are the same folder")
        return self

    @cached_property
    def settings(self) -> Settings:
        return Settings(**{name: getattr(self, name) for name in Settings.model_fields})

    @cached_property
    def grid(self) -> Grid:
        return Grid(**self.grid_table.model_dump())

    @cached_property
    def encoding(self) -> Encoding:
        return Encoding(**self.encoding_table.model_dump())

    @property
    def position(self) -> Position:
        return self.radar.position

    @property
    def removed_as(self) -> RemovedAs:
        return (self.export or tables.Export()).removed_as

    def slot_of(self, time: datetime) -> tuple[date, int]:
        """The UTC day that a volume belongs to, and its slot within that day."""
        time += timedelta(seconds=self.source.early_s)
        return time.date(), (time.hour * 60 + time.minute) // self.store.slot_minutes


def load_site(path: Path | str) -> Site:
    """Read and check a site file. Paths in it are relative to the file."""
    path = Path(path).expanduser()
    try:
        content = _lower_case(tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        hint = "; put a path with backslashes in single quotes" if "\\" in str(error) else ""
        raise UsageError(f"{path}: not valid TOML: {error}{hint}") from None
    except KeyError as twice:
        raise UsageError(f"{path}: {twice.args[0]} is given twice") from None
    version = content.get("format")
    if isinstance(version, int) and version > SITE_FORMAT:
        raise UsageError(f"{path}: format {version} is newer than this edcm reads: upgrade edcm")
    return validate_site(content, str(path), path.parent)


def validate_site(content: dict[str, Any], where: str, folder: Path) -> Site:
    """Relative paths start from `folder`, and errors begin with `where`."""
    try:
        return Site.model_validate(content, context={"folder": folder})
    except ValidationError as error:
        raise UsageError(f"{where}: " + "; ".join(map(_explain, error.errors()))) from None


def _lower_case(table: dict[str, Any]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for written, value in table.items():
        key = written.lower()
        if key in lowered:
            raise KeyError(key)
        if isinstance(value, dict):
            value = _lower_case(value)
        elif key in _CASELESS_VALUES and isinstance(value, str):
            value = value.strip().lower()
        lowered[key] = value
    return lowered


def known_keys(model: type[BaseModel] = Site, prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        yield key
        if table := table_of(field):
            yield from known_keys(table, f"{key}.")


def table_of(field: FieldInfo) -> type[BaseModel] | None:
    """The model of a key that is a table, optional or not."""
    kinds = (field.annotation, *get_args(field.annotation))
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), None)


def _explain(error: ErrorDetails) -> str:
    """Never quotes the value, which may be a secret in the wrong place."""
    key = ".".join(map(str, error["loc"]))
    if error["type"] == "missing":
        return f"{key} is missing"
    if error["type"] == "extra_forbidden":
        return f"unknown key {key} (the nearest known one is {_nearest_key(key)})"
    message = error["msg"].removeprefix("Value error, ")
    return f"{key}: {message}" if key else message


def _nearest_key(key: str) -> str:
    def likeness(known: str) -> float:
        # The last part counts most, so that a key in the wrong table is found.
        whole = difflib.SequenceMatcher(None, key, known).ratio()
        last = difflib.SequenceMatcher(None, key.split(".")[-1], known.split(".")[-1]).ratio()
        return whole + 2 * last

    return max(known_keys(), key=likeness)
