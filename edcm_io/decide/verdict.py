"""From a volume's sweeps to its decision. Every command and flow comes through here."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Codes, Floats
from edcm_core.decision import Decision, Judgement, decide, decide_everywhere, judge
from edcm_core.geometry import Grid, Position
from edcm_core.marks import overrule
from edcm_core.settings import Settings
from edcm_io.site import Site
from edcm_io.volumes.encoding import NO_ECHO, Encoding
from edcm_io.volumes.recode import decode_into
from edcm_io.volumes.stack import Stack, stack
from edcm_io.volumes.volume import Volume


def site_stack(site: Site, volume: Volume, layers: int | None = None) -> Stack:
    """The volume's sweeps as the site's store holds them.

    They are judged so too, even if that rounds them: the store can then repeat any decision.
    """
    count, nominal_deg = layers or site.inertia.sweeps, site.radar.elevations_deg
    sweeps = stack(volume, site.grid, site.encoding, sweeps=count, nominal_deg=nominal_deg)
    if sweeps.clipped or sweeps.rounded:
        return replace(sweeps, dbz=decode_layers(sweeps.codes, sweeps.used, site.encoding))
    return sweeps


def decode_layers(codes: NDArray[Any], layers: Sequence[int], encoding: Encoding) -> Floats:
    dbz = np.empty((len(layers), *codes.shape[1:]), np.float32)
    for values, layer in zip(dbz, layers, strict=True):
        decode_into(values, codes[layer], encoding.coding)
    return dbz


def reach_verdict(
    sweeps: Stack,
    grid: Grid,
    position: Position | None,
    settings: Settings,
    hot_spot: Codes | None,
    day: date,
    *,
    everywhere: bool = False,
    marked: Codes | None = None,
) -> tuple[Judgement | None, Decision | None]:
    """Sweeps that cannot be judged get no judgement, and a decision only if they are `marked`.

    With no `hot_spot`, the method removes nothing.
    """
    judgement = decision = None
    if sweeps.status.judged:
        height_m = position.height_m if position else 0.0
        angles_deg = sweeps.used_elevations_deg
        judgement = judge(sweeps.dbz, angles_deg, grid, height_m, settings, sweeps.motion)
        if everywhere:
            decision = decide_everywhere(judgement, settings)
        else:
            decision = decide(judgement, hot_spot, day, settings)
    if marked is not None:
        lowest = sweeps.codes[0]
        echo = (lowest != NO_ECHO) & (lowest != sweeps.encoding.not_measured)
        decision = overrule(decision, marked, echo)
    return judgement, decision
