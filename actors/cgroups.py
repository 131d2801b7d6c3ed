"""The CPU quota that Docker, Kubernetes or systemd set on this process, from Linux's control groups v1 or v2."""

import math
import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path


@cache
def cpu_quota(process: Path = Path("/proc/self")) -> int | None:
    """The least quota of the process's group and those above it, rounded up to whole cores. None if there is none."""
    try:
        quotas = [quota for folder in _groups(process) if (quota := _quota(folder))]
    except (OSError, ValueError):  # not Linux
        return None
    return min(quotas, default=None)


def _groups(process: Path) -> Iterator[Path]:
    # A line is NUMBER:CONTROLLERS:PATH, and that of v2 names no controllers.
    memberships = [line.split(":", 2) for line in _lines(process / "cgroup")]
    paths = {name: Path(path) for _, controllers, path in memberships for name in controllers.split(",")}
    for line in _lines(process / "mountinfo"):
        mount, _, system = line.partition(" - ")
        kind, *_, options = system.split(" ")
        if kind == "cgroup2" or (kind == "cgroup" and "cpu" in options.split(",")):
            top, mount_point = (Path(_unescaped(field)) for field in mount.split(" ")[3:5])
            path = paths.get("" if kind == "cgroup2" else "cpu", top)
            # A container may have only its own group mounted.
            inside = path.relative_to(top) if path.is_relative_to(top) else Path()
            yield from (mount_point / group for group in (inside, *inside.parents))


def _quota(group: Path) -> int | None:
    for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
        try:
            quota, period = (int(word) for name in names for word in (group / name).read_text().split())
        except (OSError, ValueError):  # the other version, or "max"
            continue
        if quota > 0 and period > 0:
            return math.ceil(quota / period)
    return None


def _lines(path: Path) -> list[str]:
    return os.fsdecode(path.read_bytes()).splitlines()


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)
