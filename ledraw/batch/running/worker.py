"""A worker process, seen from the process that starts it. `worker_process` is the other end.

LibRaw can crash on a damaged file, and that must cost one picture. Workers are plain
subprocesses: a fork hangs LibRaw's OpenMP, and multiprocessing's spawn would run the caller's
script again. Requests and replies are pickles on the worker's standard input and output.
"""

import contextlib
import pickle
import subprocess
import threading
from typing import Any

from ledraw import progress
from ledraw.batch.running.processes import Process, new_process, stop
from ledraw.errors import CrashError, LedrawError

READY = b"ledraw worker\n"


class Worker:
    """Starts on first use, and again after a crash."""

    def __init__(self, threads: int = 1) -> None:
        self._threads = threads
        self._process: Process | None = None
        self._lock = threading.Lock()
        self._closed = self._greeted = False

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, task: str, *arguments: object) -> Any:
        """Run the function of `tasks` with this name. Raises its fault as a LedrawError."""
        process = self._running()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(pickle.dumps((task, arguments, self._threads)))
            process.stdin.flush()
            while not self._greeted:  # Python's start-up hooks may have printed something
                self._greeted = process.stdout.readline() in (READY, b"")
            while isinstance(reply := pickle.load(process.stdout), progress.Progress):
                progress.report(*reply)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)  # for its own exit status
            raise _crash(self._stop()) from None
        if isinstance(reply, LedrawError):
            raise reply
        return reply

    def close(self) -> None:
        """Stop at once. Any thread may call it."""
        self._closed = True
        self._stop()

    def _stop(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
        return stop(process) if process else None

    def _running(self) -> Process:
        if self._process and self._process.poll() is not None:
            self._stop()  # died while idle, which is no file's fault
        with self._lock:
            if self._closed:
                raise CrashError("the batch was stopped; run the command again")
            if self._process is None:
                self._process, self._greeted = new_process(), False
            return self._process


def _crash(status: int | None) -> CrashError:
    if status == -9:
        return CrashError("its worker was killed, probably for lack of memory; try a lower -j")
    return CrashError(
        f"its worker crashed (status {status}); the file may be damaged, so copy it again"
    )
