"""One stored timestep, read without a lock: as measured, as cleaned, and as marks would have it."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Codes, Flags
from edcm_core.decision import Decision, Judgement
from edcm_core.flags import Clutter, Outcome, is_removed
from edcm_core.marks import Marked, overrule
from edcm_io.backfill.packing import stored_stack
from edcm_io.decide.verdict import reach_verdict
from edcm_io.errors import StorageError, UsageError
from edcm_io.folders import Folder, in_parallel
from edcm_io.store.axis import is_moving
from edcm_io.store.layout import Layout
from edcm_io.store.records import Timestep
from edcm_io.store.store import Store
from edcm_io.store.timesteps import Packed, as_measured
from edcm_io.store.zarr_format import Damaged, checksum, decompress
from edcm_io.volumes.encoding import NO_ECHO
from edcm_io.volumes.stack import Stack

_OF_MARKS = (Clutter.KEPT_MARKED_RAIN, Clutter.REMOVED_MARKED)
_MOST_BYTES = 1 << 36


class BeingRewritten(StorageError):
    """The day's arrays may be part old and part new, so nothing of it is shown."""

    def __init__(self, url: str, day: date) -> None:
        super().__init__(
            f"{url}: {day} is being rewritten. If no run is at work, a backfill finishes it"
        )


@dataclass(frozen=True, eq=False)
class Replay:
    """`packed` has only chunks that the day's record, which was `written` then, vouches for."""

    store: Store
    layout: Layout
    day: date
    written: datetime
    packed: Packed

    @property
    def step(self) -> Timestep:
        return self.packed.step

    @property
    def time(self) -> datetime:
        return self.step.time

    @property
    def mask(self) -> int:
        return self.step.mask

    @cached_property
    def hot_spot(self) -> Codes | None:
        """Of the mask that it was cleaned with."""
        return self.store.masks.get(self.mask).hot_spot if self.mask else None

    @cached_property
    def clutter(self) -> Codes:
        return decompress(self.packed.chunks["clutter"], "uint8", self.layout.grid.shape)

    @property
    def removed(self) -> Flags:
        removed: Flags = is_removed(self.clutter)
        return removed

    @cached_property
    def cleaned(self) -> NDArray[Any]:
        """The codes of its sweeps, as [sweep, azimuth, range]."""
        shape = (self.layout.sweeps, *self.layout.grid.shape)
        return decompress(self.packed.chunks["DBZH"], self.layout.encoding.dtype, shape)

    @cached_property
    def whole(self) -> bool:
        """Whether the store has the values of the removed gates, which format 1 did not keep."""
        return self.packed.holds_measured

    @cached_property
    def measured(self) -> NDArray[Any]:
        """Like `cleaned`. Unless it is `whole`, the removed gates are not measured."""
        if self.whole:
            return as_measured(self.layout, self.packed.chunks)
        return np.where(self.removed, self.layout.encoding.not_measured, self.cleaned)

    @property
    def before_dbz(self) -> NDArray[np.float64] | None:
        """The lowest sweep, or None if the store lacks it."""
        return self.layout.encoding.coding.decode(self.measured[0]) if self.whole else None

    @property
    def after_dbz(self) -> NDArray[np.float64]:
        return self.layout.encoding.coding.decode(self.cleaned[0])

    def stack(self) -> Stack:
        """A new one each time, as cleaning uses it up."""
        if not self.whole:
            raise UsageError(
                f"the store lacks the removed values of {self.time:%Y-%m-%dT%H:%M}: "
                "a backfill restores them if the source is still there"
            )
        return stored_stack(self.store.site, self.layout, self.packed)

    @cached_property
    def verdict(self) -> tuple[Judgement | None, Decision | None]:
        """The method's alone, reached again with the timestep's mask and the present settings."""
        site = self.store.site
        return reach_verdict(
            self.stack(), site.grid, site.position, site.settings, self.hot_spot, self.day
        )

    def clutter_under(self, marked: Codes | None) -> Codes:
        """The stored codes, with these marks in place of those that it was cleaned with."""
        if not self.whole:
            return self.clutter
        clutter, freed = self.clutter, np.isin(self.clutter, _OF_MARKS)
        if marked is not None:
            freed &= marked == Marked.NONE
        if freed.any():
            _, own = self.verdict
            clutter = np.where(freed, own.clutter if own else 0, clutter).astype(np.uint8)
        lowest = self.measured[0]
        echo = (lowest != NO_ECHO) & (lowest != self.layout.encoding.not_measured)
        return overrule(Decision(clutter, Outcome(self.step.rules)), marked, echo).clutter

    def cleaned_by(self, clutter: Codes) -> NDArray[Any]:
        """What `cleaned` will be once these codes are stored."""
        if np.array_equal(is_removed(clutter), self.removed):
            return self.cleaned
        sweeps = self.stack()
        sweeps.take_out(is_removed(clutter))
        return sweeps.codes


def replay(store: Store, day: date, slot: int) -> Replay:
    """Raises `BeingRewritten` sooner than give a timestep that is half old and half new."""
    url = store.folder.url
    layout, (record, token) = store.axis.read(), store.records.read(day)
    if token is not None and not (record and record.finished):
        raise BeingRewritten(url, day)
    step = next((s for s in record.timesteps if s.slot == slot), None) if record else None
    if layout is None or record is None or step is None:
        raise UsageError(f"{url}: there is no volume in slot {slot} of {day}")
    keys = {v.name: layout.key(v, day) for v in layout.gate_variables() if v.name in step.checksums}
    found = in_parallel(lambda key: _chunk(store.folder, key, slot, layout.slots), keys.values())
    chunks = {
        name: chunk
        for name, chunk in zip(keys, found, strict=True)
        if chunk and checksum(chunk) == step.checksums[name]
    }
    if len(chunks) < len(keys) and (
        is_moving(store.folder)
        or (store.axis.read(), store.records.read(day)[1]) != (layout, token)
    ):
        raise BeingRewritten(url, day)
    if not {"DBZH", "clutter"} <= chunks.keys():
        raise Damaged(f"{url}: slot {slot} of {day} cannot be read: `edcm verify` tells more")
    return Replay(store, layout, day, record.written, Packed(step, chunks))


def _chunk(folder: Folder, key: str, slot: int, slots: int) -> bytes | None:
    """One chunk of a shard, by the index at its end. The caller checks that it is the right one."""
    index = folder.get_range(key, -(16 * slots + 4), 16 * slots) or b""
    if len(index) < 16 * slots:
        return None
    start, size = np.frombuffer(index, "<u8", 2, 16 * slot).tolist()
    # An absent chunk, or a damaged index, claims a size that no memory holds.
    return folder.get_range(key, start, size) if size and start + size < _MOST_BYTES else None
