"""How much of this machine a process may use, containers included, and how to start another."""

import contextlib
import math
import os
import signal
import sys
from pathlib import Path
from typing import BinaryIO

STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]
"""The ways in which this system asks a process to stop."""
_CGROUP = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    for group in _control_groups():
        match _numbers(group, "cpu.max") or _numbers(
            group, "cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"
        ):
            case [quota, period] if quota > 0:
                cores = min(cores, math.ceil(quota / period))
    return cores


def available_memory() -> int:
    """Bytes that can be taken without swapping or passing a container's limit."""
    import psutil

    available = psutil.virtual_memory().available
    for group in _control_groups():
        limits = _numbers(group, "memory.max") or _numbers(group, "memory/memory.limit_in_bytes")
        available = min([available, *limits])
    return available


def python_command(module: str) -> tuple[list[str], dict[str, str]]:
    """The command and environment that run a module of this very ledraw in a new process."""
    search_path = [*filter(None, map(str, sys.path)), str(Path(__file__).parents[1])]
    environment = dict(os.environ, PYTHONPATH=os.pathsep.join(search_path))
    environment["OPENBLAS_NUM_THREADS"] = "1"
    return [sys.executable, "-P", "-m", module], environment  # -P: never import from a photo folder


def private_stdin() -> BinaryIO:
    """On Windows, loading a library waits for any read that is pending on standard input."""
    private = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return private


def _control_groups() -> list[Path]:
    """The process's own group and those above it; any of them may set a limit."""
    groups = [_CGROUP]
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            if line.startswith("0::/"):
                own = Path(line.removeprefix("0::/"))
                groups += [_CGROUP / part for part in (own, *own.parents)]
    return groups


def _numbers(group: Path, *names: str) -> list[int]:
    try:
        return [int(word) for name in names for word in (group / name).read_text().split()]
    except (OSError, ValueError):  # no such limit, or "max"
        return []
