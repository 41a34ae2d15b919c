"""Measure what the jobs of a batch share: darks and flats, views, `--match` and `--deflicker`.

It is the only phase before the run that decodes frames, and so the only one that starts workers.
"""

import contextlib
import logging
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from ledraw import progress
from ledraw.batch.finding.batch import Batch
from ledraw.batch.grouping.shots import in_order_taken
from ledraw.batch.grouping.time_lapses import time_lapses
from ledraw.batch.job import Job, Stack, Step, jobs_in, with_steps
from ledraw.batch.running.local import call_each
from ledraw.batch.running.worker import Worker
from ledraw.errors import LedrawError, UsageError, concerning
from ledraw.frame.measurements import Measurements
from ledraw.options import Options
from ledraw.writing.atomic import folder_of, passing_file

if TYPE_CHECKING:
    from ledraw.batch.grouping.sets import Sets

_log = logging.getLogger("ledraw")


def with_shared_measurements(
    steps: Sequence[Step], batch: Batch, cleanup: contextlib.ExitStack
) -> list[Step]:
    """The jobs hold until `cleanup` closes, which removes the combined darks and flats."""
    request, options = batch.request, batch.options
    digests = _checked_files(options)
    stacks = tuple(
        stack._replace(master=cleanup.enter_context(passing_file(_folder_for_masters(batch))))
        for stack in batch.stacks
    )
    if request.match or request.deflicker:
        combine_stacks(stacks, options)
    matched = _reference_measurements(request.match, options, stacks) if request.match else None
    jobs = {
        place: job._replace(stacks=stacks, measurements=matched, file_digests=digests)
        for place, job in jobs_in(steps).items()
    }
    return with_steps(steps, _deflickered(jobs, request.jobs) if request.deflicker else jobs)


def with_one_view_each(sets: "Sets", steps: Sequence[Step], batch: Batch) -> "Sets":
    """Split the sets that `--merge auto` found where the view changes, as in a quick panorama."""
    jobs = jobs_in(steps)
    calls = [([jobs[place].source for place in places], batch.options) for places in sets]
    confirmed = []
    progress.report("comparing frames", 0, len(sets))
    with contextlib.closing(call_each("split_by_view", calls, batch.request.jobs)) as replies:
        for count, (places, reply) in enumerate(zip(sets, replies, strict=True), start=1):
            progress.report("comparing frames", count, len(sets))
            if not isinstance(reply, LedrawError):  # otherwise each frame meets its fault alone
                confirmed += [[places[n] for n in part] for part in reply if len(part) > 1]
    return confirmed


def combine_stacks(stacks: Sequence[Stack], options: Options) -> None:
    """It waits until a frame needs them, so that a rerun with nothing to do costs nothing."""
    for stack in stacks:
        if os.path.getsize(stack.master):
            continue
        if len(stack.paths) > 1:
            _log.info("combining %d %s frames", len(stack.paths), stack.kind)
        with concerning(stack.kind), Worker() as worker:
            worker.call("combine", stack, options)


def _checked_files(options: Options) -> tuple[tuple[str, str], ...]:
    """A wrong lens, profile or LUT should stop the batch, and not fail each file."""
    if not (options.lens_profile or options.lens_database or options.profile or options.lut):
        return ()
    with Worker() as worker:
        return tuple(worker.call("check_files", options).items())


def _folder_for_masters(batch: Batch) -> str:
    """A cluster's workers share the output folder with this machine, but not its temporary one."""
    import tempfile

    request = batch.request
    if not request.scheduler or request.dry_run:
        return tempfile.gettempdir()
    if batch.output_file:
        return folder_of(batch.output_file)
    return request.output or folder_of(batch.protected[0])


def _reference_measurements(path: str, options: Options, stacks: tuple[Stack, ...]) -> Measurements:
    reference = Job((path,), options, stacks=stacks)
    try:
        with Worker() as worker:
            measurements, warnings = worker.call("measure_job", reference)
    except LedrawError as fault:
        raise UsageError(f"cannot match {path}: {fault}").about("match", *fault.options) from None
    for warning in warnings:
        _log.warning("%s: %s", path, warning)
    if options.exposure == "auto":
        _log.info("%s: auto exposure %+.2f EV", path, measurements.exposure)
    return measurements


def _deflickered(jobs: Mapping[int, Job], cores: int | None) -> dict[int, Step]:
    """Frames that are converted already are measured too, so a resumed run gets the same gains."""
    _log.info("measuring %d frames for --deflicker", len(jobs))
    shots = in_order_taken(jobs)
    steps: dict[int, Step] = {}
    lights = {}
    shots_by_camera: dict[object, dict] = defaultdict(dict)
    progress.report("measuring", 0, len(shots))
    calls = [(jobs[place],) for place in shots]
    with contextlib.closing(call_each("measure_flicker", calls, cores)) as replies:
        for count, (place, reply) in enumerate(zip(shots, replies, strict=True), start=1):
            progress.report("measuring", count, len(shots))
            if isinstance(reply, LedrawError):
                steps[place] = jobs[place].failed(reply)
            else:
                lights[place] = reply
                shots_by_camera[reply.camera][place] = shots[place]
    sequences = [one for of_camera in shots_by_camera.values() for one in time_lapses(of_camera)]
    if len(sequences) > 1:
        _log.info("--deflicker found %d separate sequences", len(sequences))
    with Worker() as worker:
        for places in sequences:
            measured = [(jobs[place], lights[place]) for place in places]
            steps |= zip(places, worker.call("even_out", measured), strict=True)
    return steps
