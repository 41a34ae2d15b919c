"""The work that worker processes do."""

import io
import pickle
import time
from dataclasses import replace
from typing import BinaryIO

from ledraw.batch.finding.calibration_frames import Stack
from ledraw.batch.job import Job, Light, Result
from ledraw.batch.naming.assign import Step, planned_again
from ledraw.conversion.description import describe as describe
from ledraw.conversion.steps import Masters, measure, prepare, read_developable, write
from ledraw.frame.measurements import Measurements
from ledraw.measuring.flicker import evened_out, reading_of
from ledraw.measuring.measure import measure_light
from ledraw.metadata.record import record_of
from ledraw.options import Options
from ledraw.tiff.source import open_source
from ledraw.writing.atomic import AlreadyThereError, output_error, whole_file


def convert_to_file(job: Job) -> Result:
    started = time.perf_counter()
    step: Step = job
    while isinstance(step, Job):
        try:
            # Opened first: an unwritable folder should not cost a decode.
            with whole_file(
                step.output, step.overwrite, job.source if job.keep_time else None
            ) as file:
                result = _convert(step, file)
            step = result
        except AlreadyThereError:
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


def measurements_of(job: Job) -> tuple[Measurements, tuple[str, ...]]:
    with open_source(job.source) as source:
        frame = read_developable(source, job.options, masters=_masters(job))
        measurements, warnings = measure(source, frame, job.options)
    return measurements, (*frame.warnings, *warnings)


def light_in(job: Job) -> Light:
    with open_source(job.source) as source:
        frame = read_developable(source, job.options, masters=_masters(job))
    measurements, warnings = (
        (job.measurements, [])
        if job.measurements
        else measure_light(frame, replace(job.options, tone="neutral"), None)
    )
    reading = reading_of(frame, measurements)
    return Light(
        (frame.metadata.camera, reading.cells.shape), pickle.dumps(reading), tuple(warnings)
    )


def even_out(readings: list[bytes], middle: Job) -> tuple[list[Measurements], tuple[str, ...]]:
    """All share the middle frame's tone, fringes and noise, which would flicker by themselves."""
    looks = evened_out([pickle.loads(reading) for reading in readings])
    if middle.measurements:
        return looks, ()
    shared, warnings = measurements_of(middle)
    return [
        measurements._replace(tone=shared.tone, fringes=shared.fringes, noise=shared.noise)
        for measurements in looks
    ], warnings


def comparison(path: str, options: Options, at: list[tuple[int, int]], threads: int) -> bytes:
    from ledraw.evaluation.sheet import comparison_sheet  # needs the extra

    return comparison_sheet(path, options, at, threads)


def _convert(job: Job, file: BinaryIO) -> Result:
    with open_source(job.source) as source:
        prepared = prepare(source, job.options, job.measurements, job.threads, _masters(job))
        record = record_of(job.source, source, job.settings, job.naming)
    losses = write(file, prepared, record, job.threads)
    return job.result(
        "converted",
        method=prepared.developer.method,
        warnings=(*prepared.warnings, *losses),
        exposure=prepared.measurements.exposure,
        white_balance=prepared.measurements.white_balance,
        corrections=prepared.developer.recipe.corrections,
    )


def _masters(job: Job) -> Masters:
    if not job.stacks:
        return {}
    from ledraw.calibration.masters import loaded

    return {stack.kind: loaded(stack.master) for stack in job.stacks}


def require_profile(name: str) -> None:
    from ledraw.reading.lenses import lensfun

    lensfun.require_profile(name)
