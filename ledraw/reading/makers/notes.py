"""Find a file's maker note, whichever container holds it."""

import contextlib

from ledraw.errors import DamagedError
from ledraw.metadata import containers
from ledraw.metadata.maker_notes import maker_note, raf_note
from ledraw.tiff.reader import Directory, Tiff
from ledraw.tiff.source import Source


def note_of(source: Source, directories: list[Directory]) -> Directory | None:
    """A note that cannot be read counts as absent."""
    head = source.head(16)
    if containers.is_raf(head):
        return raf_note(source)
    if containers.is_cr3(head):
        with contextlib.suppress(DamagedError):
            return Tiff(Source(containers.cr3_blocks(source).get(b"CMT3", b""))).first
    return maker_note(directories[0]) if directories else None
