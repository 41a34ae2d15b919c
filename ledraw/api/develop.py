"""`ledraw.develop`, which works in the calling process."""

import functools
import logging
import os
import warnings
from collections.abc import Iterable
from typing import Any

from numpy import ndarray

from ledraw.batch.existing_outputs import ExistingOutputs
from ledraw.batch.finding.batch import find_batch
from ledraw.batch.finding.calibration_frames import find_stacks
from ledraw.batch.grouping.jobs import jobs_for
from ledraw.batch.grouping.sets import sets_to_merge
from ledraw.batch.job import Result, Stack, jobs_in
from ledraw.batch.paths import file_stamp
from ledraw.batch.request import PathName, Request
from ledraw.calibration.masters import Master, combined
from ledraw.conversion.sources import open_frame
from ledraw.conversion.steps import prepare_frame
from ledraw.errors import InputError, LedrawWarning, UsageError, loading_libraries, naming
from ledraw.machine import usable_cores
from ledraw.options import Options, checks, options_from
from ledraw.options.parsing import as_path


@loading_libraries()
def develop(
    path: PathName | Iterable[PathName], *, merge: str | int | None = None, **options: Any
) -> ndarray:
    """The picture in a RAW file as H x W x 3: uint16, or uint8 or float32 by `depth`.

    With `merge="all"`, it merges a list of files, or a folder, into that picture.
    `options` are the fields of `Options`. Raises `InputError` for a file that cannot be
    developed, and issues a `LedrawWarning` for anything that had to be assumed.
    """
    settings, threads = options_from(options), usable_cores()
    paths = _frames(path, checks.merge("merge", merge), options)
    masters = {
        one.kind: _master(one, tuple(map(file_stamp, one.paths)), settings.black, settings.white)
        for one in find_stacks(settings)
    }
    with naming(paths[0]), open_frame(paths, settings, threads, masters) as (source, frame, _):
        prepared = prepare_frame(source, frame, settings, None, threads)
    for warning in prepared.warnings:
        warnings.warn(f"{source.path}: {warning}", LedrawWarning, stacklevel=3)
    if settings.exposure == "auto":
        logging.getLogger("ledraw").info(
            "%s: auto exposure %+.2f EV", source.path, prepared.measurements.exposure
        )
    return prepared.developer.picture(threads)


def _frames(
    named: PathName | Iterable[PathName], merge: str | int | None, options: dict[str, Any]
) -> tuple[str, ...]:
    """The sources of the one picture, in order of capture."""
    if isinstance(named, str | bytes | os.PathLike):
        if not merge:
            return (as_path(named),)
        named = [named]
    if not merge or not isinstance(named, Iterable):
        raise UsageError('develop takes one path; add merge="all" to merge several')
    request = Request(picture=options, merge=merge)
    steps = jobs_for(find_batch(list(map(as_path, named)), request, ExistingOutputs()))
    for step in steps:
        if isinstance(step, Result) and step.error:
            raise InputError(f"{step.source}: {step.error}")
    jobs, sets = jobs_in(steps), sets_to_merge(steps, merge)
    if [len(places) for places in sets] != [len(jobs)]:
        raise UsageError(
            f"develop gives one picture, and merge={merge!r} does not make one set of these "
            'frames; use merge="all", or ledraw.convert'
        )
    return tuple(jobs[place].source for place in sets[0])


@functools.lru_cache(2)
def _master(stack: Stack, _stamps: object, black: float | None, white: float | None) -> Master:
    """The last ones are kept, for a loop over many frames, until a file of theirs changes."""
    return combined(stack.kind, stack.paths, Options(black=black, white=white))
