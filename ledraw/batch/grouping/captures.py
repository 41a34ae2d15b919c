"""What `--merge auto` needs to know of a shot."""

import contextlib
import math
import os
from datetime import datetime
from typing import NamedTuple

from ledraw.batch.grouping.shots import CAMERA_FOLDER, Shot
from ledraw.batch.paths import folded
from ledraw.errors import InputError
from ledraw.metadata.exif import Metadata
from ledraw.reading.makers.sequence import InSequence, place_in_sequence
from ledraw.tiff.source import open_source
from ledraw.tiff.tags import Tag

_EXPOSURE_BIAS, _EXPOSURE_MODE = 37380, 41986
_AUTO_BRACKET = 2


class Capture(NamedTuple):
    place: int
    """Among the steps of the batch."""
    time: float
    """In seconds."""
    shutter: float = 0.0
    stops: float = 0.0
    """How much light the camera let in. Only differences mean anything."""
    is_bracketed: bool = False
    """Whether the camera says that it was shooting a bracket."""
    sequence: InSequence = InSequence()


def capture_of(place: int, shot: Shot) -> Capture | None:
    """None without a time of capture."""
    metadata = shot.metadata
    if metadata.taken is None:
        return None
    sequence = InSequence()
    with contextlib.suppress(InputError), open_source(shot.path) as source:
        sequence = place_in_sequence(source, metadata.text(Tag.Make))
    return Capture(
        place,
        time=(metadata.taken - datetime.min).total_seconds(),
        shutter=metadata.number(Tag.ExposureTime) or 0.0,
        stops=_stops(metadata),
        is_bracketed=metadata.number(_EXPOSURE_MODE) == _AUTO_BRACKET,
        sequence=sequence,
    )


def setup_of(shot: Shot) -> tuple[object, ...]:
    """What the frames of one set have in common.

    The folder and the extension count, so that a photograph is not merged with its own copy.
    """
    folder, name = os.path.split(os.path.abspath(shot.path))
    if CAMERA_FOLDER.fullmatch(os.path.basename(folder)):  # a set may run on in the next one
        folder = os.path.dirname(folder)
    metadata = shot.metadata
    body = metadata.camera, metadata.text(Tag.BodySerialNumber)
    return folder, folded(os.path.splitext(name)[1]), body, metadata.number(Tag.FocalLength)


def _stops(metadata: Metadata) -> float:
    shutter = metadata.number(Tag.ExposureTime)
    if not shutter:
        return metadata.number(_EXPOSURE_BIAS) or 0.0
    return math.log2(shutter * (metadata.iso or 1) / (metadata.number(Tag.FNumber) or 1) ** 2)
