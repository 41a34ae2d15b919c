"""The note in a linear DNG of ledraw's that says how its values were scaled.

Other readers undo the scaling through BaselineExposure. ledraw would bend the highlights for that
tag, as it does for a camera's. With the note it develops them as it would the source's.
"""

import struct
from dataclasses import replace
from typing import TypeVar

from ledraw.frame.frame import Header
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag

Described = TypeVar("Described", bound=Header)
_OWNER = b"ledraw\0"  # DNGPrivateData starts with its writer's name
_NOTE = struct.Struct(f">{len(_OWNER)}sd")
_MOST_STOPS = 32


def scaling_note(stops: float) -> Field:
    """For DNGPrivateData. `stops` is the part of BaselineExposure that is a plain gain."""
    return Field(Kind.BYTE, _NOTE.pack(_OWNER, stops))


def unscaled(header: Described, first: Directory) -> Described:
    """Moves that gain from the baseline exposure into the levels."""
    if first.length(Tag.DNGPrivateData) != _NOTE.size:
        return header
    owner, stops = _NOTE.unpack(first.data(Tag.DNGPrivateData).ljust(_NOTE.size)[: _NOTE.size])
    if owner != _OWNER or not abs(stops) < _MOST_STOPS:
        return header
    gain = 2**stops
    levels = header.levels
    levels = replace(
        levels,
        white=levels.white + levels.span * (1 / gain - 1),
        clip=levels.clip * gain,
        linear_limit=levels.linear_limit * gain,
    )
    colour = header.colour._replace(baseline_exposure=header.colour.baseline_exposure - stops)
    return replace(header, levels=levels, colour=colour)
