"""Run jobs on this machine: processes for files, and threads for tiles when cores are spare."""

import contextlib
import os
import queue
import threading
from collections import deque
from collections.abc import Generator, Sequence
from typing import Any

from ledraw.batch.job import Job, Result
from ledraw.batch.running.worker import Worker
from ledraw.errors import DiskFullError, LedrawError, unexpected
from ledraw.machine import available_memory, usable_cores
from ledraw.threads import in_order

_MB = 2**20
_WORTH_A_WORKER = 8  # short calls, which take about as long as its start


def run_locally(
    jobs: Sequence[Job], cores: int | None
) -> Generator[tuple[Job, Result], None, None]:
    """Yields as jobs finish. Closing the generator stops every worker."""
    count = min(cores or _affordable_workers(jobs), len(jobs))
    threads = max(1, (cores or usable_cores()) // count)
    waiting = deque(jobs)
    finished: queue.SimpleQueue[tuple[Job, Result]] = queue.SimpleQueue()
    disks = FullDisks()

    def serve(worker: Worker) -> None:
        with contextlib.suppress(IndexError):
            while True:
                job = waiting.popleft()
                with contextlib.suppress(IndexError):
                    _read_ahead(waiting[count - 1].source)
                result = disks.refusal(job) or attempt(worker, job._replace(threads=threads))
                disks.note(job, result)
                finished.put((job, result))

    workers = [Worker(threads) for _ in range(count)]
    try:
        for worker in workers:
            threading.Thread(target=serve, args=(worker,), daemon=True).start()
        for _ in jobs:
            yield _next(finished)
    finally:
        waiting.clear()
        for worker in workers:
            worker.close()


def call_each(
    task: str, calls: Sequence[tuple[object, ...]], cores: int | None
) -> Generator[Any, None, None]:
    """Each call's reply from a worker, or its LedrawError, in order."""
    count = min(cores or usable_cores(), len(calls) // _WORTH_A_WORKER + 1)
    workers = [Worker() for _ in range(count)]
    idle = deque(workers)

    def call(arguments: tuple[object, ...]) -> Any:
        worker = idle.pop()
        try:
            return worker.call(task, *arguments)
        except LedrawError as fault:
            return fault
        finally:
            idle.append(worker)

    try:
        yield from in_order(call, calls, len(workers))
    finally:
        for worker in workers:
            worker.close()


def attempt(worker: Worker, job: Job) -> Result:
    try:
        return worker.call("convert_to_file", job)
    except LedrawError as fault:
        return job.failed(fault)
    except Exception as fault:  # a job without a result would leave the batch waiting
        return job.failed(unexpected(fault))


class FullDisks:
    """Once a disk is full, the remaining files bound for it fail without being decoded."""

    def __init__(self) -> None:
        self._messages: dict[int, str] = {}

    def note(self, job: Job, result: Result) -> None:
        if result.reason == DiskFullError.reason:
            self._messages.setdefault(_device(job.output), str(result.error))

    def refusal(self, job: Job) -> Result | None:
        if not self._messages:
            return None
        message = self._messages.get(_device(job.output))
        return job.failed(DiskFullError(message)) if message else None


def _device(path: str) -> int:
    """Of the nearest folder that exists."""
    path = os.path.abspath(path)
    while (parent := os.path.dirname(path)) != path:
        with contextlib.suppress(OSError):
            return os.stat(path := parent).st_dev
    return 0


def _next(finished: queue.SimpleQueue[tuple[Job, Result]]) -> tuple[Job, Result]:
    while True:
        with contextlib.suppress(queue.Empty):
            return finished.get(timeout=0.2)  # on Windows, an endless wait ignores Ctrl-C


def _affordable_workers(jobs: Sequence[Job]) -> int:
    if len(jobs) == 1:
        return 1
    largest = 0
    for job in jobs:
        with contextlib.suppress(OSError):
            largest = max(largest, os.path.getsize(job.source))
    # Python, then the file, its samples, and LibRaw's planes for a frame that needs them.
    each = 250 * _MB + max(150 * _MB, 8 * largest)
    if any(job.is_merged for job in jobs):
        each += max(
            500 * _MB, 20 * largest
        )  # the sums, which are as large for any number of frames
    if encoder := max((job.options.file_format.megabytes for job in jobs), default=0):
        each += encoder * max(_MB, largest // 24)  # a RAW file has about a byte for each pixel
    return max(1, min(usable_cores(), available_memory() // each))


def _read_ahead(path: str) -> None:
    """Have the system fetch a file from a slow card while the one before it is converted."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError):
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            try:
                os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_WILLNEED)
            finally:
                os.close(descriptor)
