"""Convert many files: plan, run, clean up."""

import contextlib
import logging
import os
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, NamedTuple

from ledraw.batch.inputs import Input, find_inputs, mark_of
from ledraw.batch.job import Job, Result
from ledraw.batch.local import run_locally
from ledraw.batch.naming import output_paths
from ledraw.batch.plan import Step, make_plan
from ledraw.batch.worker import Worker
from ledraw.errors import LedrawError, UsageError
from ledraw.options import Look, Options, options_from
from ledraw.typed import as_path
from ledraw.writing.atomic import folder_of, sweep

PathName = str | os.PathLike[str]


class Request(NamedTuple):
    """The flags that say where a batch's pictures go."""

    output: PathName | None = None
    recursive: bool = False
    overwrite: bool = False
    update: bool = False
    match: PathName | None = None


def convert(
    inputs: PathName | Iterable[PathName],
    *,
    output: PathName | None = None,
    jobs: int | None = None,
    recursive: bool = False,
    overwrite: bool = False,
    update: bool = False,
    dry_run: bool = False,
    match: PathName | None = None,
    scheduler: str | None = None,
    on_result: Callable[[Result], object] | None = None,
    **options: Any,
) -> list[Result]:
    """Convert RAW files and folders to TIFFs, and return a result for each file, in order.

    The keywords are the flags of `ledraw convert`; `options` are the fields of `Options`.
    `on_result` is called as each file finishes. A file that fails raises nothing and has the
    status "failed". Wrong options, or nothing to convert, raise `UsageError`.
    """
    if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
        raise UsageError(f"jobs must be a whole number from 1 up, not {jobs!r}")
    names = [inputs] if isinstance(inputs, str | bytes | os.PathLike) else inputs
    plan = plan_batch(
        names, options_from(options), Request(output, recursive, overwrite, update, match)
    )
    results = {}
    with contextlib.closing(run_plan(plan, jobs, scheduler, dry_run)) as finishing:
        for place, result in finishing:
            results[place] = result
            if on_result:
                on_result(result)
    return [results[place] for place in range(len(plan))]


def plan_batch(names: Iterable[PathName], options: Options, request: Request) -> list[Step]:
    if request.overwrite and request.update:
        raise UsageError("--overwrite and --update exclude each other; give one")
    paths = list(map(as_path, names))
    inputs = find_inputs(paths, request.recursive)
    protected = [] if request.match is None else [as_path(request.match)]
    output = None if request.output is None else as_path(request.output)
    named = bool(output and _names_a_file(output, paths, inputs))
    if output and named:
        if mark_of(output) in {mark_of(path) for path in (inputs[0].path, *protected)} - {()}:
            raise UsageError(f"{output} is an input; give the output another name")
        outputs = [output]
    elif output and os.path.lexists(output) and not os.path.isdir(output):
        raise UsageError(
            f"{output} is a file; give a folder, or one input and a name ending in .tif"
        )
    else:
        outputs = output_paths(inputs, output, protected)
    look = look_to_match(request.match, options)
    wanted = [
        Job(one.path, path, options, look, request.overwrite, named=named)
        for one, path in zip(inputs, outputs, strict=True)
    ]
    return make_plan(inputs, wanted, request.update, [*protected, *(one.path for one in inputs)])


def _names_a_file(output: str, names: list[str], inputs: list[Input]) -> bool:
    """A folder of inputs may grow, so its output is a folder whatever that is called."""
    one_file = len(inputs) == 1 and not any(map(os.path.isdir, names))
    return one_file and output.lower().endswith((".tif", ".tiff")) and not os.path.isdir(output)


def look_to_match(reference: PathName | None, options: Options) -> Look | None:
    if reference is None:
        return None
    path = as_path(reference)
    try:
        with Worker() as worker:
            look, warnings = worker.call("look_of", path, options)
    except LedrawError as fault:
        raise UsageError(f"cannot match {path}: {fault}") from None
    for warning in warnings:
        logging.getLogger("ledraw").warning("%s: %s", path, warning)
    if options.exposure == "auto":
        logging.getLogger("ledraw").info("%s: auto exposure %+.2f EV", path, look.exposure)
    return look


def run_plan(
    plan: Sequence[Step], cores: int | None, scheduler: str | None, dry_run: bool
) -> Generator[tuple[int, Result], None, None]:
    """Yields each step's place in the plan and its result, as they finish."""
    places = {step.output: n for n, step in enumerate(plan) if isinstance(step, Job)}
    jobs = [step for step in plan if isinstance(step, Job)]
    if dry_run:
        for place, step in enumerate(plan):
            yield place, step.result("planned") if isinstance(step, Job) else step
        return
    folders = {folder_of(step.output) for step in plan if step.output}
    try:
        _sweep(folders)  # leftovers may be what fills the disk
        yield from ((n, step) for n, step in enumerate(plan) if isinstance(step, Result))
        if jobs:
            with contextlib.closing(_execute(jobs, cores, scheduler)) as finishing:
                for job, result in finishing:
                    yield places[job.output], result
    finally:
        _sweep(folders)


def _execute(
    jobs: list[Job], cores: int | None, scheduler: str | None
) -> Generator[tuple[Job, Result], None, None]:
    if scheduler is None:
        return run_locally(jobs, cores)
    from ledraw.batch.cluster import run_on_cluster

    return run_on_cluster(jobs, scheduler)


def _sweep(folders: Iterable[str]) -> None:
    for folder in folders:
        sweep(folder)
