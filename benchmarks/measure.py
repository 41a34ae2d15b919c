"""Time commands and weigh their memory.

The commands start from a small process of their own, because a child's peak memory includes that
of whoever started it.
"""

import json
import os
import resource
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

Command = Sequence[object]


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float
    """The peak of the largest single process."""


def measure(*lanes: Sequence[Command], threads: int | None = None) -> Cost:
    """Lanes run side by side, and each lane's commands one after another."""
    environment = os.environ | ({"OMP_NUM_THREADS": str(threads)} if threads else {})
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    request = json.dumps(lanes, default=str)
    reply = subprocess.check_output(
        [sys.executable, "-P", __file__], input=request, env=environment, text=True
    )
    return Cost(*json.loads(reply))


def best_of(times: int, command: Command) -> Cost:
    return min(measure([command]) for _ in range(times))


def fastest(*works: Callable[[], object], times: int = 5) -> list[float]:
    """Each one's best time in this process. They take turns, so that a busy spell hits them all."""
    rounds = [[timeit.timeit(work, number=1) for work in works] for _ in range(times)]
    return [min(seconds) for seconds in zip(*rounds, strict=True)]


def _run_lane(commands: list[list[object]]) -> None:
    for command in commands:
        done = subprocess.run(list(map(str, command)), capture_output=True)
        if done.returncode:
            raise SystemExit(f"{command[:4]} failed: {done.stderr.decode(errors='replace')}")


if __name__ == "__main__":
    lanes, started = json.load(sys.stdin), time.perf_counter()
    with ThreadPoolExecutor(len(lanes)) as pool:
        list(pool.map(_run_lane, lanes))
    wall, used = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    print(json.dumps([wall, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6]))
