"""Where a shot stands in a burst, a bracket or a pixel-shift set, as far as its maker says."""

import contextlib
from typing import NamedTuple

from ledraw.errors import DamagedError
from ledraw.reading.makers.notes import note_of
from ledraw.tiff.reader import Directory, Tiff
from ledraw.tiff.source import Source

_CANON_SHOT_INFO, _CANON_NUMBER = 0x4, 9
_FUJIFILM_NUMBER, _FUJIFILM_PIXEL_SHIFT = 0x1101, 0x1105
_OLYMPUS_SETTINGS, _OLYMPUS_DRIVE = 0x2020, 0x600
_PANASONIC_NUMBER = 0x2B
_SONY_NUMBER, _SONY_PIXEL_SHIFT = 0xB04A, 0x202F
_UNKNOWN = 0xFFFF


class InSequence(NamedTuple):
    number: int = 0
    """From 1. It is 0 for a single shot, and where the file does not say."""
    is_pixel_shift: bool = False


def place_in_sequence(source: Source, make: str) -> InSequence:
    with contextlib.suppress(DamagedError, IndexError):
        directories = [Tiff(source).first] if Tiff.recognises(source.head(16)) else []
        if note := note_of(source, directories):
            place = _stated_in(note, make.upper().partition(" ")[0])
            return place if 0 <= place.number < _UNKNOWN else InSequence()
    return InSequence()


def _stated_in(note: Directory, maker: str) -> InSequence:
    match maker:
        case "CANON":
            return InSequence(int(note.numbers(_CANON_SHOT_INFO)[_CANON_NUMBER]))
        case "FUJIFILM":
            is_pixel_shift = note.integer(_FUJIFILM_PIXEL_SHIFT) > 1
            return InSequence(note.integer(_FUJIFILM_NUMBER), is_pixel_shift)
        case "OLYMPUS" | "OM" if settings := note.inner(_OLYMPUS_SETTINGS):
            return InSequence(settings.integers(_OLYMPUS_DRIVE)[1])  # after the drive mode
        case "PANASONIC":
            return InSequence(note.integer(_PANASONIC_NUMBER))
        case "SONY":
            # Four bytes name the set. The shot's number follows, and is 0 without pixel shift.
            if number := int.from_bytes(note.data(_SONY_PIXEL_SHIFT)[4:5]):
                return InSequence(number, is_pixel_shift=True)
            return InSequence(note.integer(_SONY_NUMBER))
    return InSequence()
