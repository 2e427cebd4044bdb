"""From a volume's sweeps to its decision. Every command and flow comes through here."""

from datetime import date

from edcm_core.arrays import Codes
from edcm_core.decision import Decision, Judgement, decide, decide_everywhere, judge
from edcm_core.geometry import Grid, Position
from edcm_core.settings import Settings
from edcm_io.site import Site
from edcm_io.volumes.stack import Stack, stack
from edcm_io.volumes.volume import Volume


def site_stack(site: Site, volume: Volume) -> Stack:
    """The volume's sweeps as the site's store holds them."""
    sweeps, nominal_deg = site.inertia.sweeps, site.radar.elevations_deg
    return stack(volume, site.grid, site.encoding, sweeps=sweeps, nominal_deg=nominal_deg)


def reach_verdict(
    sweeps: Stack,
    grid: Grid,
    position: Position | None,
    settings: Settings,
    hot_spot: Codes | None,
    day: date,
    *,
    everywhere: bool = False,
) -> tuple[Judgement, Decision] | tuple[None, None]:
    """Neither, for sweeps that cannot be judged. With no `hot_spot`, nothing is removed."""
    if not sweeps.status.judged:
        return None, None
    height_m = position.height_m if position else 0.0
    judgement = judge(sweeps.dbz, sweeps.used_elevations_deg, grid, height_m, settings)
    if everywhere:
        return judgement, decide_everywhere(judgement, settings)
    return judgement, decide(judgement, hot_spot, day, settings)
