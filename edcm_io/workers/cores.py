"""How many cores this process may keep busy."""

import math
import os
from contextlib import suppress
from pathlib import Path


def usable_cores(root: Path = Path("/")) -> int:
    """Those it may run on, or fewer under the CPU quota of a container or a systemd unit."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = (_quota(group) for group in _control_groups(root))
    return min([allowed or 1, *(math.ceil(quota) for quota in quotas if quota)])


def _control_groups(root: Path) -> list[Path]:
    """Ours and those above it. A container may see its own as the top one."""
    groups = []
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(path.lstrip("/"))
                top = root / "sys/fs/cgroup" / ("cpu" if controllers else "")
                groups += [top / group for group in (own, *own.parents)]
    return groups


def _quota(group: Path) -> float | None:
    """In cores. No quota is written as `max` by cgroup v2, and as -1 by v1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota_us, period_us = " ".join((group / name).read_text() for name in names).split()
            return int(quota_us) / int(period_us) if int(quota_us) > 0 else None
    return None
