"""Convert many files: plan, run, clean up."""

import contextlib
import importlib.util
import logging
import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ledraw.batch.finding.calibration_frames import (
    Stack,
    combine,
    stacks_in,
    with_room,
    without_stacks,
)
from ledraw.batch.finding.inputs import Input, find_inputs, mark_of
from ledraw.batch.job import Job, Result, failure
from ledraw.batch.measuring import deflickered
from ledraw.batch.naming.assign import Step, make_plan
from ledraw.batch.naming.existing_outputs import Shelf, without_own_dngs
from ledraw.batch.naming.numbering import in_order_taken, named_by
from ledraw.batch.naming.template import Template
from ledraw.batch.naming.usual import output_paths
from ledraw.batch.running.local import run_locally
from ledraw.batch.running.worker import Worker
from ledraw.errors import LedrawError, UsageError, missing_extra
from ledraw.frame.measurements import Measurements
from ledraw.machine import usable_cores
from ledraw.metadata.output_files import is_original
from ledraw.options import Options, options_from
from ledraw.options.formats import format_of
from ledraw.options.parsing import as_path
from ledraw.writing.atomic import folder_of, sweep

PathName = str | os.PathLike[str]


class Request(NamedTuple):
    """The flags that belong to a batch, as opposed to its pictures."""

    output: PathName | None = None
    recursive: bool = False
    overwrite: bool = False
    update: bool = False
    match: PathName | None = None
    name: str | None = None
    deflicker: bool = False
    keep_time: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    dry_run: bool = False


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
    name: str | None = None,
    deflicker: bool = False,
    keep_time: bool = False,
    scheduler: str | None = None,
    on_result: Callable[[Result], object] | None = None,
    **options: Any,
) -> list[Result]:
    """Convert RAW files and folders to pictures, and return a result for each file, in order.

    The keywords are the flags of `ledraw convert`; `options` are the fields of `Options`.
    `on_result` is called as each file finishes. A file that fails raises nothing and has the
    status "failed". Wrong options, or nothing to convert, raise `UsageError`.
    """
    if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
        raise UsageError(f"jobs must be a whole number from 1 up, not {jobs!r}")
    names = [inputs] if isinstance(inputs, str | bytes | os.PathLike) else inputs
    request = Request(
        output,
        recursive,
        overwrite,
        update,
        match,
        name,
        deflicker,
        keep_time,
        jobs,
        scheduler,
        dry_run,
    )
    results = {}
    with contextlib.ExitStack() as cleanup:
        plan = plan_batch(names, options, request, cleanup)
        for place, result in cleanup.enter_context(contextlib.closing(run_plan(plan, request))):
            results[place] = result
            if on_result:
                on_result(result)
    return [results[place] for place in range(len(plan))]


def plan_batch(
    names: Iterable[PathName],
    values: Mapping[str, Any],
    request: Request,
    cleanup: contextlib.ExitStack,
) -> list[Step]:
    """`values` are fields of `Options`. An output's suffix can add the format to them.

    The plan holds until `cleanup` closes.
    """
    if request.overwrite and request.update:
        raise UsageError("--overwrite and --update exclude each other; give one")
    template = None if request.name is None else Template(request.name)
    paths, shelf = list(map(as_path, names)), Shelf()
    inputs = find_inputs(paths, request.recursive)
    output = None if request.output is None else as_path(request.output)
    file = output if output and not template and _names_a_file(output, paths, inputs) else None
    options = options_for(values, file or request.name)
    stacks = stacks_in(options)
    inputs = without_stacks(without_own_dngs(inputs, paths, options, shelf), stacks)
    protected = [
        *(one.path for one in inputs),
        *(path for stack in stacks for path in stack.paths),
        *([as_path(request.match)] if request.match else []),
    ]
    if file and mark_of(file) in set(map(mark_of, protected)) - {()}:
        raise UsageError(f"{file} is an input; give the output another name")
    if file and is_original(file):
        raise UsageError(f"{file} is an original, which ledraw never replaces; choose another name")
    if output and not file and os.path.lexists(output) and not os.path.isdir(output):
        raise UsageError(
            f"{output} is a file; give a folder, or one input and a name such as out.tif"
        )
    outputs = [file] if file else output_paths(inputs, output, protected, options.suffix)
    on_cluster = request.scheduler and not request.dry_run
    stacks = with_room(stacks, cleanup, folder_of(outputs[0]) if on_cluster else None)
    measurements = look_to_match(request.match, options, stacks)
    wanted = [
        Job(
            one.path,
            path,
            options,
            measurements,
            request.overwrite,
            named=bool(file),
            keep_time=request.keep_time,
            stacks=stacks,
        )
        for one, path in zip(inputs, outputs, strict=True)
    ]
    shots = in_order_taken(inputs) if template or request.deflicker else []
    if template:
        wanted = named_by(template, shots, wanted, output, shelf)
    if request.deflicker:
        combine(stacks, options)
        wanted = deflickered(wanted, [n for n, _ in shots], request.jobs)
    return make_plan(inputs, wanted, request.update, shelf, protected)


def convert_to_memory(
    names: Iterable[PathName], values: Mapping[str, Any], request: Request
) -> tuple[Result, bytes]:
    """The one picture of `--stdout`."""
    options = options_for(values, request.name)
    only, *others = find_inputs(map(as_path, names), request.recursive)
    if others:
        raise UsageError(f"--stdout takes one file, not {len(others) + 1}; use -o for more")
    threads = request.jobs or usable_cores()
    with contextlib.ExitStack() as cleanup:
        stacks = with_room(stacks_in(options), cleanup)
        combine(stacks, options)
        measurements = look_to_match(request.match, options, stacks)
        job = Job(only.path, "-", options, measurements, threads=threads, stacks=stacks)
        try:
            with Worker(threads) as worker:
                return worker.call("convert_to_memory", job)
        except LedrawError as fault:
            return failure(job.source, fault), b""


def options_for(values: Mapping[str, Any], name: str | None = None) -> Options:
    """For pictures with this name, whose suffix may give their format."""
    implied = format_of(name or "")
    options = options_from({"format": implied, **values} if implied else values)
    if implied not in (None, options.format):
        raise UsageError(f"{name} is no name for --format {options.format}; leave one of them out")
    if options.format == "exr" and not importlib.util.find_spec("OpenEXR"):
        raise missing_extra("exr", "--format exr")
    if options.lens_profile:
        with Worker() as worker:
            worker.call("require_profile", options.lens_profile)
    return options


def _names_a_file(output: str, names: list[str], inputs: list[Input]) -> bool:
    """A folder of inputs may grow, so its output is a folder whatever that is called."""
    one_file = len(inputs) == 1 and not any(map(os.path.isdir, names))
    return one_file and bool(format_of(output)) and not os.path.isdir(output)


def look_to_match(
    reference: PathName | None, options: Options, stacks: tuple[Stack, ...]
) -> Measurements | None:
    if reference is None:
        return None
    path = as_path(reference)
    combine(stacks, options)
    try:
        with Worker() as worker:
            measurements, warnings = worker.call("look_of", Job(path, "", options, stacks=stacks))
    except LedrawError as fault:
        raise UsageError(f"cannot match {path}: {fault}") from None
    for warning in warnings:
        logging.getLogger("ledraw").warning("%s: %s", path, warning)
    if options.exposure == "auto":
        logging.getLogger("ledraw").info("%s: auto exposure %+.2f EV", path, measurements.exposure)
    return measurements


def run_plan(plan: Sequence[Step], request: Request) -> Generator[tuple[int, Result], None, None]:
    """Yields each step's place in the plan and its result, as they finish."""
    places = {step.output: n for n, step in enumerate(plan) if isinstance(step, Job)}
    jobs = [step for step in plan if isinstance(step, Job)]
    if request.dry_run:
        for place, step in enumerate(plan):
            yield place, step.result("planned") if isinstance(step, Job) else step
        return
    folders = {folder_of(step.output) for step in plan if step.output}
    try:
        _sweep(folders)  # leftovers may be what fills the disk
        yield from ((n, step) for n, step in enumerate(plan) if isinstance(step, Result))
        if jobs:
            combine(jobs[0].stacks, jobs[0].options)
            with contextlib.closing(_execute(jobs, request.jobs, request.scheduler)) as finishing:
                for job, result in finishing:
                    yield places[job.output], result
    finally:
        _sweep(folders)


def _execute(
    jobs: list[Job], cores: int | None, scheduler: str | None
) -> Generator[tuple[Job, Result], None, None]:
    if scheduler is None:
        return run_locally(jobs, cores)
    from ledraw.batch.running.cluster import run_on_cluster

    return run_on_cluster(jobs, scheduler)


def _sweep(folders: Iterable[str]) -> None:
    for folder in folders:
        sweep(folder)
