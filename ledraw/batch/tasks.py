"""The work that worker processes do."""

import io
import time
from dataclasses import replace
from typing import BinaryIO

from ledraw.batch.job import Job, Result
from ledraw.batch.plan import Step, planned_again
from ledraw.conversion import look_for, prepare, read_developable, write_tiff
from ledraw.description import describe as describe
from ledraw.metadata.record import record_of
from ledraw.options import Look, Options
from ledraw.tiff.source import open_source
from ledraw.writing.atomic import AlreadyThereError, whole_file


def convert_to_file(job: Job) -> Result:
    started = time.perf_counter()
    step: Step = job
    while isinstance(step, Job):
        try:
            # Opened first: an unwritable folder should not cost a decode.
            with whole_file(step.output, step.overwrite) as file:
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


def comparison(path: str, options: Options, at: list[tuple[int, int]], threads: int) -> bytes:
    from ledraw.evaluation.sheet import comparison_sheet  # needs the extra

    return comparison_sheet(path, options, at, threads)


def _convert(job: Job, file: BinaryIO) -> Result:
    with open_source(job.source) as source:
        prepared = prepare(source, job.options, job.look, job.threads)
        record = record_of(job.source, source, job.options, job.look)
    write_tiff(file, prepared, job.options, record, job.threads)
    return job.result(
        "converted",
        method=prepared.developer.method,
        warnings=prepared.warnings,
        exposure=prepared.look.exposure,
        white_balance=prepared.look.white_balance,
    )
