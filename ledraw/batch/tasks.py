"""The work that worker processes do."""

import io
import pickle
import time
from dataclasses import replace
from typing import BinaryIO

from ledraw.batch.job import Job, Light, Result
from ledraw.batch.plan import Step, planned_again
from ledraw.conversion import look_for, prepare, read_developable, write
from ledraw.description import describe as describe
from ledraw.look import Look
from ledraw.metadata.record import record_of
from ledraw.options import Options
from ledraw.pipeline.measuring.flicker import evened_out, reading_of
from ledraw.pipeline.measuring.look import choose_look
from ledraw.tiff.source import open_source
from ledraw.writing.atomic import AlreadyThereError, whole_file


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


def look_of(path: str, options: Options) -> tuple[Look, tuple[str, ...]]:
    with open_source(path) as source:
        frame = read_developable(source, options)
        look, warnings = look_for(source, frame, options)
    return look, (*frame.warnings, *warnings)


def light_in(job: Job) -> Light:
    with open_source(job.source) as source:
        frame = read_developable(source, job.options)
    look, warnings = (
        (job.look, [])
        if job.look
        else choose_look(frame, replace(job.options, tone="neutral"), None)
    )
    reading = reading_of(frame, look)
    return Light(
        (frame.metadata.camera, reading.cells.shape), pickle.dumps(reading), tuple(warnings)
    )


def even_out(readings: list[bytes], middle: Job) -> tuple[list[Look], tuple[str, ...]]:
    """All frames share one tone, since a fit to each one's preview would flicker by itself."""
    looks = evened_out([pickle.loads(reading) for reading in readings])
    if middle.look or middle.options.tone != "camera":
        return looks, ()
    with open_source(middle.source) as source:
        shared, warnings = look_for(
            source, read_developable(source, middle.options), middle.options
        )
    return [look._replace(tone=shared.tone) for look in looks], tuple(warnings)


def comparison(path: str, options: Options, at: list[tuple[int, int]], threads: int) -> bytes:
    from ledraw.evaluation.sheet import comparison_sheet  # needs the extra

    return comparison_sheet(path, options, at, threads)


def _convert(job: Job, file: BinaryIO) -> Result:
    with open_source(job.source) as source:
        prepared = prepare(source, job.options, job.look, job.threads)
        record = record_of(job.source, source, job.options, job.look, job.naming)
    losses = write(file, prepared, record, job.threads)
    return job.result(
        "converted",
        method=prepared.developer.method,
        warnings=(*prepared.warnings, *losses),
        exposure=prepared.look.exposure,
        white_balance=prepared.look.white_balance,
    )
