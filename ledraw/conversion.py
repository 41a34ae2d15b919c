"""One file, from start to finish, in this process."""

import importlib
import logging
import os
import warnings
from typing import Any, BinaryIO, NamedTuple

from numpy import ndarray

from ledraw.errors import LedrawWarning, naming
from ledraw.look import Look
from ledraw.machine import usable_cores
from ledraw.metadata.record import Record
from ledraw.options import Options, options_from
from ledraw.pipeline.developer import Developer
from ledraw.pipeline.fallback import interpolated_by_libraw
from ledraw.pipeline.measuring.look import choose_look
from ledraw.reading.files import read_frame
from ledraw.reading.frame import Frame
from ledraw.reading.preview import read_preview
from ledraw.tiff.source import Source, open_source
from ledraw.typed import as_path
from ledraw.writing.picture import Picture


class Prepared(NamedTuple):
    frame: Frame
    look: Look
    developer: Developer
    warnings: tuple[str, ...]


def develop(path: str | os.PathLike[str], **options: Any) -> ndarray:
    """The picture in a RAW file as H x W x 3: uint16, or uint8 or float32 by `depth`.

    `options` are the fields of `Options`. Raises `InputError` for a file that cannot be
    developed, and issues a `LedrawWarning` for anything that had to be assumed.
    """
    settings, threads = options_from(options), usable_cores()
    with naming(path), open_source(as_path(path)) as source:
        prepared = prepare(source, settings, threads=threads)
    for warning in prepared.warnings:
        warnings.warn(f"{os.fspath(path)}: {warning}", LedrawWarning, stacklevel=2)
    if settings.exposure == "auto":
        logging.getLogger("ledraw").info("%s: auto exposure %+.2f EV", path, prepared.look.exposure)
    return prepared.developer.picture(threads)


def prepare(
    source: Source, options: Options, look: Look | None = None, threads: int = 1
) -> Prepared:
    """Read a frame and settle how to develop it. A given `look` overrides the frame's own."""
    frame = read_developable(source, options, threads)
    look, assumptions = (
        (look, _mismatches(frame, options, look)) if look else look_for(source, frame, options)
    )
    developer = Developer(frame, options, look)
    return Prepared(frame, look, developer, (*frame.warnings, *assumptions, *developer.warnings))


def read_developable(source: Source, options: Options, threads: int = 1) -> Frame:
    frame = read_frame(source, options, threads)
    return interpolated_by_libraw(frame) if frame.is_mosaic and not frame.pattern else frame


def _mismatches(frame: Frame, options: Options, look: Look) -> list[str]:
    warnings = []
    if frame.metadata.camera != look.camera:
        warnings.append(
            "it comes from another camera than the --match frame, whose white balance may not "
            "suit it; match each camera on its own"
        )
    if frame.geometry.orientation != look.orientation and options.orientation == "camera":
        warnings.append(
            "it is turned differently from the --match frame; --orientation sensor keeps all alike"
        )
    return warnings


def write(file: BinaryIO, prepared: Prepared, record: Record, threads: int) -> list[str]:
    """Also gives warnings about what the format cannot hold."""
    picture = Picture(prepared.developer, record, threads)
    writer = importlib.import_module(f"ledraw.writing.{picture.options.format}")
    return writer.write(file, picture)


def look_for(source: Source, frame: Frame, options: Options) -> tuple[Look, list[str]]:
    return choose_look(frame, options, read_preview(source) if options.tone == "camera" else None)
