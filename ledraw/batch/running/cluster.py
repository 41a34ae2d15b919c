"""Run jobs on an existing Dask cluster that shares this machine's files.

Dask itself runs a lost worker's tasks again. Each task hands its job to a local `Worker`, so a
crash in LibRaw costs one file, not a Dask worker.
"""

import contextlib
import logging
import os
import pickle
import queue
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ledraw.batch.job import Job, Result
from ledraw.batch.running.local import FullDisks, attempt
from ledraw.batch.running.worker import Worker
from ledraw.errors import ClusterError, CrashError, LedrawError, missing_extra
from ledraw.version import __version__
from ledraw.writing.atomic import folder_of, output_error

CONNECT_SECONDS, PATIENCE_SECONDS = 10, 60

_idle_workers: deque[Worker] = deque()  # on the cluster's side


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[tuple[Job, Result], None, None]:
    try:
        import distributed
    except ModuleNotFoundError:
        raise missing_extra("dask", "--scheduler") from None
    for logger in "distributed", "distributed.client":  # their faults are reported below
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    waiting: deque[Job] = deque(jobs)
    running: dict[Any, Job] = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # of versions, which are checked below
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        with client:
            yield from _run(client, waiting, running)
            with contextlib.suppress(Exception):
                client.run(_release_workers, on_error="ignore")
        return
    except ClusterError as error:
        fault = error
    except (OSError, ValueError, RuntimeError):
        fault = ClusterError(
            f"no Dask scheduler answers at {address}; start one with 'dask scheduler', "
            "or check the address"
        )
    for job in (*running.values(), *waiting):
        yield job, job.failed(fault)


def _run(
    client: Any, waiting: deque[Job], running: dict[Any, Job]
) -> Generator[tuple[Job, Result], None, None]:
    task, disks = _remote_task(), FullDisks()
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    checked: set[str] = set()
    slots, counted = _slots(client, checked), time.monotonic()
    problems = client.run(task, __version__, [os.path.abspath(waiting[0].source)])
    for name, problem in problems.items():
        if problem:
            raise ClusterError(f"Dask worker {name} {problem}")
    while waiting or running:
        while waiting and len(running) < 2 * slots:
            job = waiting[0]
            if result := disks.refusal(job) or _prepare_folder(job):
                yield waiting.popleft(), result
                continue
            sent = _with_absolute_paths(job)
            paths = [*sent.sources, os.path.dirname(sent.output)]
            paths += [getattr(sent.options, name) for name, _ in sent.file_digests]
            future = client.submit(task, __version__, paths, pickle.dumps(sent), pure=False)
            running[future] = waiting.popleft()
            future.add_done_callback(finished.put)
        if time.monotonic() - counted > 1:
            slots, counted = _slots(client, checked), time.monotonic()
        with contextlib.suppress(queue.Empty):
            future = finished.get(timeout=0.2)
            result = _collect(future, running[future])
            disks.note(running[future], result)
            yield running.pop(future), result


def _with_absolute_paths(job: Job) -> Job:
    """A cluster's workers have working folders of their own."""
    files: dict[str, Any] = {
        name: os.path.abspath(getattr(job.options, name)) for name, _ in job.file_digests
    }
    options = replace(job.options, **files)
    sources = tuple(map(os.path.abspath, job.sources))
    return job._replace(sources=sources, output=os.path.abspath(job.output), options=options)


def _slots(client: Any, checked: set[str]) -> int:
    """How many tasks the cluster runs at once. Waits a while for a worker if it has none."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    told = False
    while client.status == "running":
        if threads := client.nthreads():
            if threads.keys() - checked:
                _require_this_python(client)
                checked.update(threads)
            return sum(threads.values())
        if time.monotonic() > deadline:
            raise ClusterError("the Dask cluster has no workers; start some with 'dask worker'")
        if not told:
            logging.getLogger("ledraw").warning("waiting for a Dask worker to join")
            told = True
        time.sleep(0.5)
    raise ConnectionError


def _require_this_python(client: Any) -> None:
    """Code is sent as bytecode, which crashes any other version. Asking for versions sends none."""
    versions, ours = client.get_versions(), "{}.{}".format(*sys.version_info)
    members = {f"worker {name}": one for name, one in versions["workers"].items()}
    for name, member in ({"scheduler": versions["scheduler"]} | members).items():
        if (theirs := ".".join(member["host"]["python"].split(".")[:2])) != ours:
            raise ClusterError(
                f"Dask {name} runs Python {theirs}, and this is Python {ours}; "
                "use the same version everywhere"
            )


def _prepare_folder(job: Job) -> Result | None:
    """Made from here, so that a worker that does not find it knows that it is not shared."""
    try:
        os.makedirs(folder_of(job.output), exist_ok=True)
    except OSError as fault:
        return job.failed(output_error(fault, job.output))
    return None


def _collect(future: Any, job: Job) -> Result:
    if future.cancelled():
        raise ConnectionError
    fault: LedrawError
    try:
        name, reply = future.result()
    except Exception as error:
        fault = CrashError(f"Dask gave up on it ({type(error).__name__}); run the command again")
        return job.failed(fault)
    if isinstance(reply, str):
        return job.failed(ClusterError(f"Dask worker {name} {reply}"))
    result: Result = pickle.loads(reply)
    output = result.output and Path(job.output).with_name(result.output.name)
    if output and not _visible(str(output)):
        fault = ClusterError(
            f"Dask worker {name} wrote to a folder that this machine does not see; "
            "put the output on the shared file system"
        )
        return job.failed(fault)
    as_named = {Path(os.path.abspath(source)): Path(source) for source in job.sources}
    sources = tuple(map(Path, job.sources))
    return replace(result, source=as_named[result.source], sources=sources, output=output)


def _visible(path: str) -> bool:
    # NFS remembers that a name was missing; listing the folder refreshes that.
    return os.path.lexists(path) or os.path.basename(path) in os.listdir(folder_of(path))


def _remote_task() -> Callable[..., Any]:
    """Nested, so that it is sent by value and can report on a worker that lacks this ledraw."""

    def ledraw_convert(version: str, paths: list[str], job: bytes | None = None) -> Any:
        import importlib

        try:
            found = importlib.import_module("ledraw").__version__
        except (ImportError, AttributeError):
            found = None
        hidden = [path for path in paths if not os.path.exists(path)]
        problem = None
        if found != version:
            has = f"runs ledraw {found}" if found else "has no ledraw"
            problem = f"{has}, and this is version {version}; install the same version there"
        elif hidden:
            problem = (
                f"cannot see the files in {os.path.dirname(hidden[0])}; "
                "mount the shared file system at the same path there"
            )
        if job is None:
            return problem
        name = importlib.import_module("distributed").get_worker().address
        return name, problem or importlib.import_module("ledraw.batch.running.cluster").perform(job)

    return ledraw_convert


def perform(job: bytes) -> bytes:
    """Runs on the cluster."""
    try:
        worker = _idle_workers.pop()
    except IndexError:
        worker = Worker()
    try:
        return pickle.dumps(attempt(worker, pickle.loads(job)))
    finally:
        _idle_workers.append(worker)


def _release_workers() -> None:
    with contextlib.suppress(IndexError):
        while True:
            _idle_workers.pop().close()
