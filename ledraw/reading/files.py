"""Tell a file's format, and hand it to the right reader."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from ledraw.errors import DamagedError, InputError, damaged
from ledraw.frame.frame import Frame, Header
from ledraw.metadata.collect import read_metadata
from ledraw.options import Options
from ledraw.reading.dng.reader import DngReader, is_staggered
from ledraw.reading.integrity import check_structure
from ledraw.reading.kinds import refuse_finished_tiff, refuse_other_kinds
from ledraw.reading.lenses.choice import Described, with_lens
from ledraw.reading.scanner import ScanReader, is_scan
from ledraw.tiff.reader import Tiff
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag

_DEFAULTS = Options()
_MEBIBYTE = 1 << 20


class Reader(Protocol):
    def survey(self) -> Header:
        """Decodes the pixels only if the header is incomplete or doubtful without them."""

    def decode(self, threads: int) -> Frame: ...


def read_frame(source: Source, options: Options = _DEFAULTS, threads: int = 1) -> Frame:
    """Uses the options for levels, decoder, lens, profile and metadata."""
    with _reader(source, options) as reader:
        return _completed(reader.decode(threads), source, options)


def read_header(source: Source, options: Options = _DEFAULTS) -> Header:
    with _reader(source, options) as reader:
        return _completed(reader.survey(), source, options)


def _completed(header: Described, source: Source, options: Options) -> Described:
    metadata, losses = read_metadata(source)
    warnings = header.warnings
    if options.metadata != "none":
        warnings = (*warnings, *losses)
    header = replace(header, metadata=metadata.filled_from(header.metadata), warnings=warnings)
    if options.profile or options.lut or options.tone == "profile":
        from ledraw.reading.profiles.apply import with_profile_and_lut

        header = with_profile_and_lut(header, source, options)
    return with_lens(header, source, options)


@contextlib.contextmanager
def _reader(source: Source, options: Options) -> Iterator[Reader]:
    if source.size == 0:
        raise DamagedError("the file is empty; copy it again from the card or a backup")
    head = source.head(32)
    if not head.strip(b"\0") and not source.head(_MEBIBYTE).strip(b"\0"):
        raise damaged("it is filled with zeros")
    refuse_other_kinds(head)
    directories = Tiff(source).directories() if Tiff.recognises(head) else []
    if directories and Tag.DNGVersion in directories[0] and not is_staggered(directories):
        with np.errstate(over="ignore", invalid="ignore"):  # absurd levels are refused later
            yield DngReader(directories, options)
    elif is_scan(directories):
        yield ScanReader(directories, options)
    else:
        extents = check_structure(source, directories)
        from ledraw.reading import libraw  # a DNG need not wait for LibRaw to load
        from ledraw.reading.makers.reader import MakerReader

        with contextlib.ExitStack() as stack:
            try:
                raw = stack.enter_context(libraw.opened(source))
            except InputError:
                refuse_finished_tiff(directories)
                raise
            yield MakerReader(raw, source, directories, extents, options)
