"""The note in a linear DNG of ledraw's that says how its values were scaled.

Other readers undo the scaling through BaselineExposure. ledraw would bend the highlights for that
tag, as it does for a camera's. With the note it develops them as it would the source's.
"""

import struct

from ledraw.tiff.field import Field, Kind
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag

_OWNER = b"ledraw\0"  # DNGPrivateData starts with its writer's name
_NOTE = struct.Struct(f">{len(_OWNER)}sd")
_MOST_STOPS = 32


def scaling_note(stops: float) -> Field:
    """For DNGPrivateData. `stops` is the part of BaselineExposure that is a plain gain."""
    return Field(Kind.BYTE, _NOTE.pack(_OWNER, stops))


def noted_stops(first: Directory) -> float:
    """0 without a note."""
    if first.length(Tag.DNGPrivateData) != _NOTE.size:
        return 0.0
    owner, stops = _NOTE.unpack(first.data(Tag.DNGPrivateData).ljust(_NOTE.size)[: _NOTE.size])
    return stops if owner == _OWNER and abs(stops) < _MOST_STOPS else 0.0
