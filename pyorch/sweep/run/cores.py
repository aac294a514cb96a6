"""How many cores this process may keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def available_cores(proc: Path = Path("/proc/self")) -> int:
    """The CPUs it may run on, or fewer under a quota, as containers and login nodes have."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quota = math.inf
    with suppress(OSError):
        quota = min(map(_quota, _control_groups(proc)), default=math.inf)
    return max(1, int(min(cpus or 1, quota)))


def _control_groups(proc: Path) -> Iterator[Path]:
    """The folders of this process's cgroup for CPU time and of its parents, in versions 1 and 2."""
    groups = {}
    for line in (proc / "cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(group)
    for line in (proc / "mountinfo").read_text(errors="replace").splitlines():
        _, _, _, root, mount, *_, kind, _, options = line.split(" ")
        if kind in groups and (kind == "cgroup2" or "cpu" in options.split(",")):
            # A container may have only its own group mounted.
            group_path = groups[kind]
            below = group_path.relative_to(root) if group_path.is_relative_to(root) else Path()
            yield from (Path(mount, each) for each in (below, *below.parents))


def _quota(group: Path) -> float:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # "max" is no limit, and nor is -1
            allowed, period = " ".join((group / name).read_text() for name in names).split()
            if int(allowed) > 0:
                return int(allowed) / int(period)
    return math.inf
