"""The work that worker processes do."""

import io
import os
import pickle
import time
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TYPE_CHECKING, BinaryIO

from ledraw.batch.job import FlickerReply, Job, Result, Stack, Step
from ledraw.conversion.description import describe as describe
from ledraw.conversion.sources import Opened, open_frame
from ledraw.conversion.sources import split_by_view as split_by_view
from ledraw.conversion.steps import Masters, measure, prepare_frame, write
from ledraw.frame.measurements import Measurements
from ledraw.measuring.flicker import STRAY, evened_out, light_of
from ledraw.measuring.measure import measure_light
from ledraw.metadata.record import Record, origin_of
from ledraw.options import Options
from ledraw.tiff.source import Source
from ledraw.writing.atomic import AlreadyThereError, output_error, whole_file

if TYPE_CHECKING:
    from ledraw.charts.request import Calibrated, ChartRequest


def convert_to_file(job: Job) -> Result:
    started = time.perf_counter()
    timed_like = job.source if job.keep_time else None
    step: Step = job
    while isinstance(step, Job):
        try:
            # Opened first: an unwritable folder should not cost a decode.
            with whole_file(step.output, step.overwrite, timed_like) as file:
                result = _convert(step, file)
            step = result
        except AlreadyThereError:
            from ledraw.batch.reruns import planned_again  # rare, and slow to import

            step = planned_again(job)
    return replace(step, seconds=round(time.perf_counter() - started, 3))


def convert_to_memory(job: Job) -> tuple[Result, bytes]:
    started = time.perf_counter()
    result = _convert(job, file := io.BytesIO())
    return replace(result, seconds=round(time.perf_counter() - started, 3)), file.getvalue()


def combine(stack: Stack, options: Options) -> None:
    from ledraw.calibration import masters

    try:
        masters.save(masters.combined(stack.kind, stack.paths, options), stack.master)
    except OSError as fault:
        raise output_error(fault, stack.master) from None


def measure_job(job: Job) -> tuple[Measurements, tuple[str, ...]]:
    with _open(job) as (source, frame, _):
        measurements, warnings = measure(source, frame, job.options)
    return measurements, (*frame.warnings, *warnings)


def measure_flicker(job: Job) -> FlickerReply:
    with _open(job) as (_, frame, _):
        measurements, warnings = job.measurements, list[str]()
    if measurements is None:
        measurements, warnings = measure_light(frame, replace(job.options, tone="neutral"), None)
    light = light_of(frame, measurements)
    camera = frame.metadata.camera, light.cells.shape
    return FlickerReply(camera, pickle.dumps(light), tuple(warnings))


def even_out(sequence: list[tuple[Job, FlickerReply]]) -> list[Job]:
    """The jobs of one time-lapse, each with the measurements that even it out.

    They share one frame's tone, chromatic aberration, noise and blur, which would flicker too.
    """
    evened, belongs = evened_out([pickle.loads(reply.light) for _, reply in sequence])
    members = [job for (job, _), is_member in zip(sequence, belongs, strict=True) if is_member]
    middle = members[len(members) // 2]
    shared_warnings: tuple[str, ...] = ()
    if middle.measurements is None:  # otherwise they share those of --match
        shared, shared_warnings = measure_job(middle)
        evened = [
            one._replace(
                tone=shared.tone, fringes=shared.fringes, noise=shared.noise, blur=shared.blur
            )
            for one in evened
        ]
    jobs = []
    for (job, reply), measurements, is_member in zip(sequence, evened, belongs, strict=True):
        job = job._replace(measurements=measurements).warned(*reply.warnings, *shared_warnings)
        jobs.append(job if is_member else job.warned(STRAY))
    return jobs


def comparison(path: str, options: Options, at: list[tuple[int, int]], threads: int) -> bytes:
    from ledraw.evaluation.sheet import comparison_sheet  # needs the extra

    return comparison_sheet(path, options, at, threads)


def calibrate(request: "ChartRequest", threads: int) -> "Calibrated":
    from ledraw.batch.finding.calibration_frames import find_stacks
    from ledraw.calibration.masters import combined
    from ledraw.charts import calibrate as steps  # needs the extra

    options = request.options
    masters = {one.kind: combined(one.kind, one.paths, options) for one in find_stacks(options)}
    return steps.calibrate(request, masters, threads)


def _convert(job: Job, file: BinaryIO) -> Result:
    with _open(job) as (source, frame, left_out):
        prepared = prepare_frame(source, frame, job.options, job.measurements, job.threads)
        job = job._replace(reference=source.path)
        record = _record(job, source, left_out)
    losses = write(file, prepared, record, job.threads)
    blur = prepared.measurements.blur
    return job.result(
        "converted",
        method=prepared.developer.method,
        warnings=(*prepared.warnings, *losses),
        exposure=prepared.measurements.exposure,
        white_balance=prepared.measurements.white_balance,
        corrections=prepared.developer.recipe.corrections,
        deblur_radius=blur.centre if blur else None,
    )


def _record(job: Job, reference: Source, left_out: tuple[str, ...]) -> Record:
    record = Record(
        source=os.path.basename(job.reference or job.source),
        origin=origin_of(reference),
        settings=job.settings,
        output=job.chosen_name,
        numbering=job.numbering,
    )
    return record.merged_from(job.sources, left_out) if job.is_merged else record


def _open(job: Job) -> AbstractContextManager[Opened]:
    return open_frame(job.sources, job.options, job.threads, _masters(job))


def _masters(job: Job) -> Masters:
    if not job.stacks:
        return {}
    from ledraw.calibration.masters import loaded

    return {stack.kind: loaded(stack.master) for stack in job.stacks}


def check_files(options: Options) -> dict[str, str]:
    """Gives the digest of each, by its option."""
    from ledraw.reading.profiles.apply import checked_digests

    digests = checked_digests(options)
    if options.lens_profile or options.lens_database:
        from ledraw.reading.lenses import lensfun

        if database := lensfun.check_options(options):
            digests["lens_database"] = database
    return digests
