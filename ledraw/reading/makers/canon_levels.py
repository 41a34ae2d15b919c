"""The black and white levels in the ColorData of Canon's newest bodies.

LibRaw knows each version of that table by its number, and misreads those that came after it.
Since version 64 (EOS R1 and R5 Mark II) the levels have stayed in the same places.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from ledraw.errors import DamagedError
from ledraw.metadata import containers, cr3_tracks
from ledraw.tiff.reader import Directory, Tiff
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag

_COLOUR_DATA = 0x4001
_FIRST_VERSION, _LAST_VERSION = 64, 255
_BLACKS, _NORMAL_WHITE, _SPECULAR_WHITE = 0x17F, 0x294, 0x295
_RECORD_HEADER, _BLOCK_HEADER = 12, 8
_FULL_SCALE = 2**14 - 1
_MOST_BLACK_SPREAD = 64


class StatedLevels(NamedTuple):
    """Each is None where the numbers in its place make no sense as a level."""

    blacks: tuple[int, ...] | None = None
    """In the order of LibRaw's colours: red, green, blue, second green."""
    white: int | None = None


def newest_levels(source: Source, general_white: int) -> StatedLevels:
    """Neither is given for an older version, which LibRaw reads correctly."""
    # Levels are stated for 14 bits, also where a fast shutter mode records fewer.
    if containers.is_cr3(source.head(16)) and general_white.bit_length() == 14:
        with contextlib.suppress(DamagedError):
            for note in _shooting_notes(source):
                table = note.integers(_COLOUR_DATA)
                if len(table) > _SPECULAR_WHITE and _FIRST_VERSION <= table[0] <= _LAST_VERSION:
                    return StatedLevels(_blacks(table), _white(table))
    return StatedLevels()


def _blacks(table: tuple[int, ...]) -> tuple[int, ...] | None:
    red, green, second_green, blue = table[_BLACKS : _BLACKS + 4]
    blacks = red, green, blue, second_green
    agree = max(blacks) - min(blacks) <= _MOST_BLACK_SPREAD
    return blacks if agree and 0 < min(blacks) < _FULL_SCALE // 4 else None


def _white(table: tuple[int, ...]) -> int | None:
    normal, specular = table[_NORMAL_WHITE], table[_SPECULAR_WHITE]
    return specular if _FULL_SCALE // 3 < normal <= specular <= _FULL_SCALE else None


def _shooting_notes(source: Source) -> Iterator[Directory]:
    """A CR3 keeps its ColorData in a second maker note, in the track of shooting data."""
    for track in cr3_tracks.tracks(source):
        if track.is_shooting_data:
            for kind, offset, size in cr3_tracks.records(source, track):
                if kind == cr3_tracks.COLOUR_RECORD:
                    yield from _notes_in(source, offset + _RECORD_HEADER, offset + size)


def _notes_in(source: Source, place: int, end: int) -> Iterator[Directory]:
    while place + _BLOCK_HEADER < end:
        size, tag = source.unpack("<II", place)
        if not _BLOCK_HEADER <= size <= end - place:
            return
        if tag == Tag.MakerNote:
            yield Tiff(Source(source.read(place + _BLOCK_HEADER, size - _BLOCK_HEADER))).first
        place += size
