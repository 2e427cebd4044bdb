"""What is fixed for the life of a store, and the arrays of `fields.zarr` that follow from it."""

import math
from dataclasses import asdict
from datetime import date, datetime, timedelta
from enum import Enum, Flag
from typing import Any

import numpy as np

from edcm_core import motion
from edcm_core.flags import Clutter, Evidence, Outcome
from edcm_core.geometry import Grid, Position
from edcm_io.masks.marks import slot_start
from edcm_io.period import Period
from edcm_io.site import Site
from edcm_io.store.records import Document, Gates
from edcm_io.store.zarr_format import Variable, grid_coordinates, position_coordinates
from edcm_io.volumes.encoding import INERTIA_STEP, INERTIA_UNDECIDED, NO_ECHO, Encoding
from edcm_io.volumes.sweep_status import SweepStatus

STORE_FORMAT = 3
FIELDS = "fields.zarr"
NO_TIME = -1
EPOCH = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"}
TIME_CHUNK_DAYS = 366
TALLIES = list(Gates.model_fields)


class Layout(Document):
    site: str
    ids: tuple[str, ...]
    position: Position
    grid: Grid
    encoding: Encoding
    sweeps: int
    slot_minutes: int
    first_day: date = date(2000, 1, 1)
    days: int = 0
    format: int = 1

    @classmethod
    def of(cls, site: Site) -> "Layout":
        return cls(
            site=site.name,
            ids=site.radar.ids,
            position=site.position,
            grid=site.grid,
            encoding=site.encoding,
            sweeps=site.inertia.sweeps,
            slot_minutes=site.store.slot_minutes,
            format=STORE_FORMAT,
        )

    @property
    def slots(self) -> int:
        return 1440 // self.slot_minutes

    @property
    def period(self) -> Period | None:
        """The days that the time axis holds."""
        last = self.first_day + timedelta(self.days - 1)
        return Period(self.first_day, last) if self.days else None

    def index(self, day: date) -> int:
        return (day - self.first_day).days

    def slot_start(self, day: date, slot: int) -> datetime:
        return slot_start(day, slot, self.slot_minutes)

    def slot_at(self, start: datetime) -> int:
        return (start.hour * 60 + start.minute) // self.slot_minutes

    def covers(self, day: date) -> bool:
        return 0 <= self.index(day) < self.days

    def spanning(self, period: Period) -> "Layout":
        return self.model_copy(update={"first_day": period.first, "days": len(period)})

    def differences(self, site: Site) -> list[str]:
        """Why this site file may not write here."""
        pairs = [
            ("name", self.site, site.name),
            ("store.slot_minutes", self.slot_minutes, site.store.slot_minutes),
            *((f"grid.{k}", v, getattr(site.grid, k)) for k, v in asdict(self.grid).items()),
            *(
                (f"encoding.{k}", v, getattr(site.encoding, k))
                for k, v in asdict(self.encoding).items()
            ),
        ]
        found = [
            f"{key} is {ours} there, not {theirs}" for key, ours, theirs in pairs if ours != theirs
        ]
        if site.inertia.sweeps > self.sweeps:
            found.append(f"it holds {self.sweeps} sweeps, not {site.inertia.sweeps}")
        if not site.radar.owns(self.ids, self.position):
            at = f"{self.position.latitude:.3f} N, {self.position.longitude:.3f} E"
            found.append(f"it is of another radar ({' '.join([*self.ids, 'at', at])})")
        return found

    @property
    def sizes(self) -> dict[str, int]:
        return {
            "time": self.days * self.slots,
            "sweep": self.sweeps,
            "azimuth": self.grid.rays,
            "range": self.grid.gates,
            "tally": len(TALLIES),
        }

    def step_shape(self, variable: Variable) -> tuple[int, ...]:
        """The shape of one timestep of a variable."""
        return tuple(self.sizes[dim] for dim in variable.dims[1:])

    def key(self, variable: Variable, day: date) -> str:
        return f"{FIELDS}/{variable.key(self.index(day))}"

    def gate_variables(self) -> list[Variable]:
        """A chunk for each timestep, and a shard for each day."""

        def sharded(name: str, dtype: str, fill: int, *dims: str, **attrs: Any) -> Variable:
            dims = ("time", *dims, "azimuth", "range")
            return Variable(name, dims, dtype, attrs, fill, chunk=1, shard=self.slots)

        def reflectivity(name: str, **attrs: Any) -> Variable:
            packing = self.encoding
            attrs |= {
                "units": "dBZ",
                "scale_factor": packing.gain,
                "add_offset": packing.offset,
                "_FillValue": packing.not_measured,
                "undetect": NO_ECHO,
                "no_echo_dbz": packing.offset,
            }
            return sharded(name, packing.dtype, packing.not_measured, "sweep", **attrs)

        removed = reflectivity(
            "removed",
            long_name="reflectivity as measured at the removed gates",
            comment="NaN wherever DBZH is as measured",
        )
        velocity = sharded(
            "velocity",
            "uint8",
            motion.UNKNOWN,
            standard_name="radial_velocity_of_scatterers_away_from_instrument",
            long_name="radial velocity in the lowest sweep, where the method can use it",
            units="m s-1",
            scale_factor=motion.GAIN_MS,
            add_offset=motion.OFFSET_MS,
            _FillValue=motion.UNKNOWN,
        )
        return [
            reflectivity(
                "DBZH",
                standard_name="equivalent_reflectivity_factor",
                long_name="reflectivity without sea clutter",
                comment="no echo decodes to no_echo_dbz, and not measured to NaN",
            ),
            *[removed] * (self.format > 1),
            *[velocity] * (self.format > 2),
            sharded("clutter", "uint8", 0, **flag_attributes("what became of the gate", Clutter)),
            sharded(
                "inertia",
                "uint8",
                INERTIA_UNDECIDED,
                long_name="vertical inertia of the EDCM, I / I_max",
                units="1",
                scale_factor=INERTIA_STEP,
                _FillValue=INERTIA_UNDECIDED,
            ),
            sharded("evidence", "uint8", 0, **flag_attributes("what was counted", Evidence)),
        ]

    def step_variables(self) -> list[Variable]:
        """A chunk for each day. `status` comes last, as it tells readers that the rest is there."""

        def daily(name: str, dtype: str, fill: float, /, *dims: str, **attrs: Any) -> Variable:
            return Variable(name, ("time", *dims), dtype, attrs, fill, chunk=self.slots)

        return [
            daily(
                "scan_time",
                "int64",
                NO_TIME,
                long_name="time in the volume's header",
                _FillValue=NO_TIME,
                **EPOCH,
            ),
            daily(
                "elevation", "float32", math.nan, "sweep", long_name="elevation", units="degrees"
            ),
            daily("rules", "uint8", 0, **flag_attributes("scene rules that held", Outcome)),
            daily("gates", "uint32", 0, "tally", long_name="gate counts", units="1"),
            daily("mask", "uint32", 0, long_name="version of the mask applied; 0 is none"),
            daily(
                "status", "uint8", 0, **flag_attributes("sweeps that the volume had", SweepStatus)
            ),
        ]

    def coordinates(self) -> list[Variable]:
        start_s = (self.first_day - date(1970, 1, 1)).days * 86_400
        times = start_s + np.arange(self.sizes["time"]) * self.slot_minutes * 60
        time = {"standard_name": "time", "long_name": "start of the slot", **EPOCH}
        sweep = {"long_name": "sweep, from the lowest"}
        return [
            Variable("time", ("time",), "int64", time, 0, TIME_CHUNK_DAYS * self.slots, 0, times),
            Variable("sweep", ("sweep",), "int32", sweep, values=np.arange(self.sweeps)),
            *grid_coordinates(self.grid),
            *(
                [_tally(self.format), *position_coordinates(self.position)]
                if self.format > 1
                else []
            ),
        ]


def _tally(store_format: int) -> Variable:
    """Names, as the recipes of format 1 expect, and `flag_meanings`, as those of format 2 do."""
    attrs: dict[str, Any] = {"long_name": "gates counted", "flag_meanings": " ".join(TALLIES)}
    if store_format > 2:
        return Variable("tally", ("tally",), "str", attrs, "", values=np.array(TALLIES))
    codes = np.arange(len(TALLIES))
    attrs["flag_values"] = codes.tolist()
    return Variable("tally", ("tally",), "uint8", attrs, values=codes, separator=".")


def flag_attributes(long_name: str, codes: type[Enum]) -> dict[str, Any]:
    return {
        "long_name": long_name,
        "flag_masks" if issubclass(codes, Flag) else "flag_values": [code.value for code in codes],
        "flag_meanings": " ".join(code.name.lower() for code in codes),
    }
