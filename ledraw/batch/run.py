"""A batch from start to finish. `prepare_batch` lists its phases."""

import contextlib
from collections.abc import Generator, Iterable, Sequence
from dataclasses import replace

from ledraw.batch.existing_outputs import ExistingOutputs
from ledraw.batch.finding.batch import Batch, find_batch
from ledraw.batch.grouping.jobs import jobs_for
from ledraw.batch.job import Job, Result, Step, jobs_in
from ledraw.batch.measuring import combine_stacks, with_one_view_each, with_shared_measurements
from ledraw.batch.naming.assign import with_output_names
from ledraw.batch.naming.template import Template
from ledraw.batch.request import Request
from ledraw.batch.reruns import without_finished_work
from ledraw.batch.running.local import run_locally
from ledraw.batch.running.worker import Worker
from ledraw.errors import LedrawError, UsageError
from ledraw.machine import usable_cores
from ledraw.writing.atomic import folder_of, sweep

LEAVES_GAP = (
    "its number stays unused, and a video encoder would stop there; "
    "move the file away and convert into a new folder, or add --deflicker"
)


def prepare_batch(
    names: Sequence[str], request: Request, cleanup: contextlib.ExitStack
) -> list[Step]:
    """One step for each input, or set of merged inputs. The steps hold until `cleanup` closes.

    Measuring comes before naming, so that a frame which `--deflicker` cannot read takes no number.
    """
    existing = ExistingOutputs()
    batch = find_batch(names, request, existing)
    template = None if batch.request.name is None else Template(batch.request.name)
    steps = _grouped(batch)
    steps = with_shared_measurements(steps, batch, cleanup)
    steps = with_output_names(steps, batch, template, existing)
    return without_finished_work(steps, request.update, existing)


def run_batch(steps: Sequence[Step], request: Request) -> Generator[tuple[int, Result], None, None]:
    """Yields each step's place and its result, as they finish."""
    if request.dry_run:
        for place, step in enumerate(steps):
            yield place, step.result("planned") if isinstance(step, Job) else step
        return
    folders = {folder_of(step.output) for step in steps if step.output}
    try:
        _sweep(folders)  # leftovers may be what fills the disk
        for place, step in enumerate(steps):
            if isinstance(step, Result):
                yield place, step
        if jobs := jobs_in(steps):
            yield from _run_jobs(jobs, request)
    finally:
        _sweep(folders)


def convert_to_memory(names: Sequence[str], request: Request) -> tuple[Result, bytes]:
    """The one output of `--stdout`."""
    batch = find_batch(names, request._replace(overwrite=False, update=False), ExistingOutputs())
    steps = _grouped(batch)
    if batch.request.merge:  # an earlier output among the frames does no harm
        steps = [step for step in steps if isinstance(step, Job) or step.error]
        if failed := [step for step in steps if isinstance(step, Result)]:
            return failed[0], b""
    if len(steps) > 1:
        raise UsageError(f"--stdout takes one file, not {len(steps)}; use -o for more")
    with contextlib.ExitStack() as cleanup:
        (step,) = with_shared_measurements(steps, batch, cleanup)
        if isinstance(step, Result):
            return step, b""
        combine_stacks(step.stacks, step.options)
        job = step._replace(output="-", threads=request.jobs or usable_cores())
        try:
            with Worker(job.threads) as worker:
                return worker.call("convert_to_memory", job)
        except LedrawError as fault:
            return job.failed(fault), b""


def _grouped(batch: Batch) -> list[Step]:
    steps, merge = jobs_for(batch), batch.request.merge
    if not merge:
        return steps
    from ledraw.batch.grouping.sets import sets_to_merge, with_one_job_a_set

    sets = sets_to_merge(steps, merge)
    if merge == "auto" and sets:
        sets = with_one_view_each(sets, steps, batch)
    return with_one_job_a_set(steps, sets, batch)


def _run_jobs(jobs: dict[int, Job], request: Request) -> Generator[tuple[int, Result], None, None]:
    places = {job.output: place for place, job in jobs.items()}
    waiting = list(jobs.values())
    combine_stacks(waiting[0].stacks, waiting[0].options)
    if request.scheduler is None:
        finishing = run_locally(waiting, request.jobs)
    else:
        from ledraw.batch.running.cluster import run_on_cluster

        finishing = run_on_cluster(waiting, request.scheduler)
    with contextlib.closing(finishing):
        for job, result in finishing:
            yield places[job.output], _with_gap_warning(result, job)


def _with_gap_warning(result: Result, job: Job) -> Result:
    is_numbered = job.numbering is not None and "{number" in job.numbering.template
    if is_numbered and result.reason in ("unreadable", "unsupported", "damaged"):
        return replace(result, warnings=(LEAVES_GAP,))
    return result


def _sweep(folders: Iterable[str]) -> None:
    for folder in folders:
        sweep(folder)
