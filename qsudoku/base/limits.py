"""The memory and the cores that this process may use, in a container or a batch job too.

Linux states them in control groups. A limit on any group above this process's own binds it as well.
"""

import contextlib
import functools
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

#: Where /proc and the control groups' mounts are found.
ROOT = Path("/")

# Versions 2 and 1: the limit, the use, and the prefix of the counts that include lower groups.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
_UNLIMITED = 2**62  # version 1 writes a larger number where there is no limit


def _read(path: Path) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


def _mounts(controller: str) -> Iterator[tuple[str, str, str]]:
    """Each hierarchy that may have the controller: its name, the group at its top, and its path."""
    for line in _read(ROOT / "proc/self/mountinfo").splitlines():
        if " - cgroup" in line:
            mount, _, system = (part.split() for part in line.partition(" - "))
            top, path = (re.sub(r"\\(\d{3})", lambda m: chr(int(m[1], 8)), w) for w in mount[3:5])
            if system[0] == "cgroup2" or controller in system[-1].split(","):
                yield "" if system[0] == "cgroup2" else controller, top, path


def _groups(controller: str) -> list[Path]:
    """The folders of this process's control groups, and of all those above them."""
    return _folders(ROOT, controller, _read(ROOT / "proc/self/cgroup"))


@functools.cache
def _folders(root: Path, controller: str, membership: str) -> list[Path]:
    """Found once for each membership, since every large array asks."""
    found: list[Path] = []
    lines = (line.split(":", 2) for line in membership.splitlines())
    own = {name: line[2] for line in lines if len(line) == 3 for name in line[1].split(",")}
    usual = [("", "/", "/sys/fs/cgroup"), (controller, "/", f"/sys/fs/cgroup/{controller}")]
    for name, top, path in list(_mounts(controller)) or usual:
        group = PurePosixPath(own.get(name, top))
        inside = group.is_relative_to(top) and ".." not in group.parts
        below = group.relative_to(top) if inside else PurePosixPath()
        found += [root / path.lstrip("/") / folder for folder in (below, *below.parents)]
    return found


def _rooms(group: Path) -> Iterator[int]:
    """What a group's memory limit leaves. Cached files count as use, but give way on demand."""
    for limit_name, use_name, prefix in _MEMORY_FILES:
        limit = _read(group / limit_name).strip()
        if limit.isdecimal() and int(limit) < _UNLIMITED:
            pattern = rf"^{prefix}(?:in)?active_file (\d+)"
            cached = sum(map(int, re.findall(pattern, _read(group / "memory.stat"), re.M)))
            used = int(_read(group / use_name).strip() or 0)
            yield max(0, int(limit) - max(0, used - cached))


def available_memory() -> int:
    """Bytes that this process could still use."""
    import psutil

    rooms = [room for group in _groups("memory") for room in _rooms(group)]
    return min([int(psutil.virtual_memory().available), *rooms])


def usable_cores() -> int:
    """The cores that this process may run on, or as many as its quota of time can keep busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, _quota(ROOT)))


@functools.cache
def _quota(_root: Path) -> float:
    """Read once, since even a call for a few rows asks."""
    found = [math.inf]
    for group in _groups("cpu"):
        names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
        with contextlib.suppress(ValueError, ZeroDivisionError):  # "max", or no such files
            quota, period = map(int, " ".join(_read(group / name) for name in names).split())
            found += [math.ceil(quota / period)] if quota > 0 else []
    return min(found)
