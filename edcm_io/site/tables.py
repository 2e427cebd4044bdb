"""The tables of a site file that are not the science's own settings."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Literal, Self

from pydantic import (
    Field,
    field_validator,
    model_validator,
)

from edcm_core.geometry import Position
from edcm_io.folders.location import Location, Table
from edcm_io.period import EARLIEST, LATEST
from edcm_io.volumes.identity import same_ids, same_place
from edcm_io.volumes.odim_writer.removed_as import RemovedAs
from edcm_io.volumes.volume import NodataUndetect


class Radar(Table):
    """Which radar this is. Other radars' files in the archive are passed over."""

    ids: tuple[str, ...] = Field(
        (), description="Its names in ODIM's what/source, past and present"
    )
    latitude: float = Field(description="Degrees north")
    longitude: float = Field(description="Degrees east")
    height_m: float = Field(0.0, ge=-500, le=9000, description="The antenna above sea level")
    elevations_deg: tuple[float, ...] = Field(
        (), description="Its usual lowest sweeps; a missing one is never replaced by a higher one"
    )
    nodata_undetect: NodataUndetect = Field(
        "detect", description='These two codes in its ODIM files: "as_written", "swapped", "detect"'
    )

    @field_validator("ids")
    @classmethod
    def _keyed(cls, ids: tuple[str, ...]) -> tuple[str, ...]:
        if not all(":" in name for name in ids):
            raise ValueError('each needs its kind, as in "NOD:dkste" or "WMO:06177"')
        return ids

    @field_validator("elevations_deg")
    @classmethod
    def _ascending(cls, elevations: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(elevations)))

    @model_validator(mode="after")
    def _on_earth(self) -> Self:
        if abs(self.latitude) > 360 or abs(self.longitude) > 360:
            raise ValueError("the coordinates look projected: give degrees (WGS 84)")
        if abs(self.latitude) > 90:
            raise ValueError("the latitude is beyond 90: are latitude and longitude swapped?")
        return self

    @property
    def position(self) -> Position:
        return Position(self.latitude, self.longitude, self.height_m)

    def owns(self, ids: Sequence[str], position: Position | None) -> bool:
        return same_ids(self.ids, ids) is not False and same_place(self.position, position)


class Source(Location):
    """The archive of volumes. It is only ever read."""

    include: str = Field("*", description='Only file names like this, such as "dkste_*"')
    early_s: int = Field(
        0, ge=0, le=600, description="How long before its slot begins a volume may be stamped"
    )


class StoreLocation(Location):
    """Where the results go. The slot is fixed once the store holds data."""

    slot_minutes: int = Field(10, ge=1, description="The step of the time axis")
    first_day: date | None = Field(
        None,
        ge=EARLIEST,
        le=LATEST,
        description="Where the time axis begins; it grows either way when it has to",
        examples=[date(2002, 1, 1)],
    )

    @field_validator("slot_minutes")
    @classmethod
    def _divides_a_day(cls, minutes: int) -> int:
        if 1440 % minutes:
            raise ValueError("must divide a day into whole slots, as 5, 10 or 15 do")
        return minutes


class Export(Location):
    """Where and how cleaned ODIM volumes are written. With a url, the export is deployed too."""

    url: str = Field(
        "", min_length=1, description="A folder, relative to this file, or s3://bucket/path"
    )
    nightly: bool = Field(False, description="Have the nightly run export its days")
    removed_as: RemovedAs = Field(
        RemovedAs.UNDETECT, description='A removed gate is "undetect", "nodata" or "measured"'
    )

    @model_validator(mode="after")
    def _somewhere(self) -> Self:
        if self.nightly and not self.url:
            raise ValueError("nightly needs a url to export to")
        return self


class GridTable(Table):
    """The store's one grid, fixed once it holds data. Volumes go onto it by nearest gate."""

    rays: int = Field(360, ge=8, le=3600, description="Rays round the circle")
    gates: int = Field(480, ge=4, le=8192, description="Gates along each ray")
    gate_m: float = Field(500.0, ge=1, le=20_000, description="The length of a gate")
    start_m: float = Field(0.0, ge=-5000, le=100_000, description="The near edge of the first gate")
    start_deg: float = Field(0.0, gt=-360, lt=360, description="Where the first ray begins")


class EncodingTable(Table):
    """How DBZH is packed: dBZ = code * gain + offset. Fixed once the store holds data."""

    dtype: Literal["uint8", "uint16"] = Field("uint8", description='"uint8" or "uint16"')
    gain: float = Field(0.5, gt=0, description="dB per code")
    offset: float = Field(-32.0, description="Code 0 is no echo, and decodes to this dBZ")


class Rainfall(Table):
    """Z = a R^b, by which what is measured and removed is counted in millimetres."""

    a: float = Field(200.0, ge=1, le=10_000, description="Z at 1 mm/h, in mm^6/m^3")
    b: float = Field(1.6, ge=1, le=4, description="The exponent")
    max_dbz: float = Field(
        55.0, ge=20, le=100, description="Stronger echo, such as hail or a ship, counts as this"
    )


class Schedule(Table):
    """When `edcm serve` starts runs, and what the nightly run does. Times are UTC."""

    nightly_cron: str = Field("30 1 * * *", description="The nightly run")
    mask_cron: str = Field("0 4 1 * *", description="Mask regeneration; it leaves a candidate")
    look_back_days: int = Field(7, ge=0, le=366, description="How far back late files are taken up")
    quiet_hours: float = Field(48, gt=0, description="Fail when the newest volume is older")
    sparse_share: float = Field(
        0.5, ge=0, le=1, description="Warn of a day with under this share of the usual volumes"
    )
    fetch_dmi_station: str | None = Field(
        None, description="First mirror this station from DMI into the source", examples=["06177"]
    )


class Compute(Table):
    """Where the work is done. None of this changes a result."""

    workers: int = Field(0, ge=0, description="Processes that read and judge; 0 is one per core")
    days_at_once: int = Field(3, ge=1, description="Day tasks that run side by side")
    dask: str | None = Field(
        None,
        description='Run the day tasks on Dask: "local", or a scheduler such as "tcp://host:8786"',
        examples=["local"],
    )

    @field_validator("dask")
    @classmethod
    def _cluster(cls, dask: str | None) -> str | None:
        if dask is None or dask.lower() == "local":
            return dask and "local"
        if not re.fullmatch(r"(\w+://)?[^/@\s]+:\d+", dask):
            raise ValueError('must be "local" or an address such as "tcp://host:8786"')
        return dask
