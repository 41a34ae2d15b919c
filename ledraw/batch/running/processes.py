"""Start and stop the processes behind workers.

A worker takes as long to load NumPy as the parent takes to plan. So the command line starts some
first of all, and this module imports little.
"""

import contextlib
import subprocess
from collections import deque
from collections.abc import Iterator

from ledraw.errors import CrashError
from ledraw.machine import python_command

Process = subprocess.Popen[bytes]
_PROGRAM = "ledraw.batch.running.worker_process"
# Otherwise glibc hands each file's buffers back, and the next file pays for fresh pages.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**27), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
_started_early: deque[Process] = deque()


@contextlib.contextmanager
def starting_early(count: int) -> Iterator[None]:
    """Have this many waiting. Those that no worker takes are stopped when the block ends."""
    try:
        with contextlib.suppress(CrashError):  # the worker that needs one tries again, and says so
            while len(_started_early) < count:
                _started_early.append(_start())
        yield
    finally:
        while _started_early:
            stop(_started_early.pop())


def new_process() -> Process:
    try:
        return _started_early.popleft()
    except IndexError:
        return _start()


def stop(process: Process) -> int:
    process.kill()
    with contextlib.suppress(OSError), process:  # closes the pipes and waits
        pass
    return process.returncode


def _start() -> Process:
    command, environment = python_command(_PROGRAM)
    try:
        return subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # LibRaw's chatter
            env=_KEEP_FREED_MEMORY | environment,
        )
    except OSError as fault:
        raise CrashError(f"no worker could start ({fault.strerror}); try a lower -j") from None
