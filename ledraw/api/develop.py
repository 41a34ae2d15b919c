"""`ledraw.develop`, which works in the calling process."""

import functools
import logging
import os
import warnings
from typing import Any

from numpy import ndarray

from ledraw.batch.finding.calibration_frames import find_stacks
from ledraw.batch.job import Stack
from ledraw.batch.paths import file_stamp
from ledraw.calibration.masters import Master, combined
from ledraw.conversion.steps import prepare
from ledraw.errors import LedrawWarning, loading_libraries, naming
from ledraw.machine import usable_cores
from ledraw.options import Options, options_from
from ledraw.options.parsing import as_path
from ledraw.tiff.source import open_source


@loading_libraries()
def develop(path: str | os.PathLike[str], **options: Any) -> ndarray:
    """The picture in a RAW file as H x W x 3: uint16, or uint8 or float32 by `depth`.

    `options` are the fields of `Options`. Raises `InputError` for a file that cannot be
    developed, and issues a `LedrawWarning` for anything that had to be assumed.
    """
    settings, threads = options_from(options), usable_cores()
    masters = {
        one.kind: _master(one, tuple(map(file_stamp, one.paths)), settings.black, settings.white)
        for one in find_stacks(settings)
    }
    with naming(path), open_source(as_path(path)) as source:
        prepared = prepare(source, settings, threads=threads, masters=masters)
    for warning in prepared.warnings:
        warnings.warn(f"{os.fspath(path)}: {warning}", LedrawWarning, stacklevel=3)
    if settings.exposure == "auto":
        logging.getLogger("ledraw").info(
            "%s: auto exposure %+.2f EV", path, prepared.measurements.exposure
        )
    return prepared.developer.picture(threads)


@functools.lru_cache(2)
def _master(stack: Stack, _stamps: object, black: float | None, white: float | None) -> Master:
    """The last ones are kept, for a loop over many frames, until a file of theirs changes."""
    return combined(stack.kind, stack.paths, Options(black=black, white=white))
