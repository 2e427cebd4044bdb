"""Settling a day's slots: the one place that decides whether a stored timestep stays.

A run never erases. What it takes out of a slot is set aside, unless the day still holds its values.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto
from typing import NamedTuple

from edcm_io.store.days.aside import Cause


class Comparison(NamedTuple):
    """A volume beside the stored timestep whose slot it would take."""

    holds_all: bool  # it has every value of the stored one
    as_good: bool  # in every stored sweep
    better: bool  # as good, and the stored one is not as good as it


@dataclass(frozen=True)
class Held:
    """The timestep that a slot has."""

    time: datetime
    sources: Mapping[str, str]
    sources_remain: bool  # in the archive, unchanged
    read_alike: bool  # by today's reader and settings
    up_to_date: bool  # undamaged, and cleaned with the run's settings, mask and marks
    restored: bool = False
    # Its files hold the same volume as before, but now name the slot that starts then.
    moved_to: datetime | None = None
    moved_to_slot: int | None = None  # that slot, if it is of this day


@dataclass(frozen=True)
class Offer:
    """The volume that a slot's files make, or one that is to be restored."""

    time: datetime
    sources: Mapping[str, str]
    comparison: Comparison | None = None  # with the slot's timestep, if it has one
    is_new: bool = True  # it has a file that the last run did not weigh
    is_set_aside: bool = False  # the same values lie aside
    restore: bool = False


class Slot(NamedTuple):
    """Nothing is offered where the files are known to give no more than the slot has."""

    held: Held | None
    offer: Offer | None


class Action(Enum):
    KEEP = auto()
    DECIDE_AGAIN = auto()
    TAKE = auto()
    VACATE = auto()


class Settlement(NamedTuple):
    """What to do with a slot; why its timestep is set aside first; why its offer is refused."""

    action: Action
    set_aside: Cause | None = None
    refusal: str | None = None


def settle(slots: Mapping[int, Slot]) -> dict[int, Settlement]:
    """Pure, and the same in whatever order the files came."""
    settled = {number: _settle(*slot) for number, slot in slots.items()}
    for number, (held, _) in slots.items():
        if held and held.moved_to_slot is not None and held.moved_to_slot in slots:
            offer, there = slots[held.moved_to_slot].offer, settled[held.moved_to_slot]
            if (
                offer
                and offer.sources.keys() == held.sources.keys()
                and there.action is Action.TAKE
            ):
                # It arrives in its new slot with the same write.
                settled[number] = Settlement(settled[number].action)
    return settled


def _settle(held: Held | None, offer: Offer | None) -> Settlement:
    if held is None:
        return Settlement(Action.TAKE if offer else Action.VACATE)
    if held.moved_to:
        return Settlement(Action.TAKE if offer else Action.VACATE, Cause.MOVED)
    stay = Action.KEEP if held.up_to_date else Action.DECIDE_AGAIN
    if offer is None or offer.comparison is None:
        return Settlement(stay)
    if refusal := _refusal(held, offer, offer.comparison):
        return Settlement(stay, refusal=refusal)
    return Settlement(Action.TAKE, None if offer.comparison.holds_all else _cause(held, offer))


def _refusal(held: Held, offer: Offer, comparison: Comparison) -> str | None:
    """Why the stored timestep does not give way to the offer."""
    if offer.restore:
        return None
    if held.restored and not comparison.holds_all and (offer.is_set_aside or not offer.is_new):
        return "its slot is taken by a timestep that was restored"
    if offer.sources == held.sources and (comparison.holds_all or not held.read_alike):
        return None
    if not comparison.as_good:
        return "its slot is taken by a stored volume that is better in some sweep"
    taken = f"its slot is taken by {next(iter(held.sources), 'a stored volume')}"
    if comparison.holds_all:
        is_copy = offer.time == held.time and not comparison.better
        return taken if is_copy and held.sources_remain and held.read_alike else None
    # Beside the stored one's files, it was preferred to them. With those gone, that is guessed.
    corrects = offer.time <= held.time or bool(offer.sources.keys() & held.sources.keys())
    preferred = held.sources_remain or (offer.is_new and (corrects or comparison.better))
    return None if preferred else taken


def _cause(held: Held, offer: Offer) -> Cause:
    if offer.restore:
        return Cause.RESTORED_OVER
    read_anew = offer.sources == held.sources and not held.read_alike
    return Cause.READ_ANEW if read_anew else Cause.REPLACED
