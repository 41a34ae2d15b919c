"""Modes in which a camera records darker than it meters, to keep highlights, and says so.

Nikon's Active D-Lighting, Canon's Auto Lighting Optimizer, Sony's DRO and Olympus's Gradation are
left out: their files name the setting, but not by how much it changed the exposure.
"""

import contextlib
import math

from ledraw.errors import DamagedError
from ledraw.metadata import containers
from ledraw.reading.makers.identity import Identity
from ledraw.tiff.reader import Directory
from ledraw.tiff.source import Source

_FUJI_CHOSEN_RANGE, _FUJI_AUTOMATIC_RANGE = 0x1403, 0x140B  # in the maker note, as a percentage
_FUJI_EXPOSURE_BIAS = 0x9650  # a record of the RAF, in EV
_FUJI_MOST_STOPS = 4

_CANON_CAMERA_INFO, _CANON_CUSTOM_FUNCTIONS, _CANON_LIGHTING = 0x000D, 0x0099, 0x4018
_PLACE_IN_LIGHTING, _PLACE_IN_CAMERA_INFO = 3, 7
_TONE_PRIORITY_FUNCTION = 0x0203
_TONE_PRIORITY_ON = (1, 2)  # D+ and D+2, which differ in their tone curve and not in exposure
# CameraInfo has another layout in every body. These have the setting at the same place.
_STATED_IN_CAMERA_INFO = {
    f"EOS{name}"
    for name in (" 50D", " 500D", " 550D", " 600D", " 1100D", " 7D", " 5D Mark II", "-1D Mark IV")
}

_PENTAX_HIGHLIGHT_CORRECTION = 0x0069


def stated_underexposure(source: Source, identity: Identity, note: Directory | None) -> float:
    """In EV, like a DNG's BaselineExposure."""
    with contextlib.suppress(DamagedError):
        if containers.is_raf(source.head(8)):
            return _fujifilm_stops(source, note)
        if note and identity.make == "Canon":
            return float(_canon_tone_priority(note, identity.model) in _TONE_PRIORITY_ON)
        if note and identity.is_pentax:
            # Its second byte tells whether the photographer or the camera decided.
            return float(note.data(_PENTAX_HIGHLIGHT_CORRECTION)[:1] == b"\1")
    return 0.0


def _fujifilm_stops(source: Source, note: Directory | None) -> float:
    """One at DR200, and two at DR400."""
    stops = 0.0
    with contextlib.suppress(DamagedError):
        if note:
            percent = note.integer(_FUJI_CHOSEN_RANGE) or note.integer(_FUJI_AUTOMATIC_RANGE)
            stops = math.log2(percent / 100) if percent else 0.0
        numerator, denominator = containers.raf_records(source).get(_FUJI_EXPOSURE_BIAS, (0, 0))
        is_negative = numerator >= 0x8000
        if is_negative and denominator:
            # Its fraction, such as 0.72, is the headroom that all cameras leave, at DR100 too.
            stops = max(stops, math.floor((0x10000 - numerator) / denominator + 0.1))
    return float(stops) if 0 < stops <= _FUJI_MOST_STOPS else 0.0


def _canon_tone_priority(note: Directory, model: str) -> float:
    """The setting of Highlight Tone Priority, from the newest of the three places that hold it."""
    lighting = _words(note, _CANON_LIGHTING)
    if len(lighting) > _PLACE_IN_LIGHTING:
        return lighting[_PLACE_IN_LIGHTING]
    camera_info = note.data(_CANON_CAMERA_INFO)
    if model in _STATED_IN_CAMERA_INFO and len(camera_info) > _PLACE_IN_CAMERA_INFO:
        return camera_info[_PLACE_IN_CAMERA_INFO]
    return _custom_function(_words(note, _CANON_CUSTOM_FUNCTIONS), _TONE_PRIORITY_FUNCTION)


def _words(note: Directory, tag: int) -> list[int]:
    """32-bit numbers, whatever type the tag gives."""
    data = note.data(tag)
    words = (data[start : start + 4] for start in range(0, len(data) - 3, 4))
    if note.tiff.order == "<":
        return [int.from_bytes(word, "little") for word in words]
    return [int.from_bytes(word, "big") for word in words]


def _custom_function(words: list[int], wanted: int) -> int:
    """After a size and a count come groups, each of a number, a size, a count and its functions.

    A function is its number, a count, and that many values.
    """
    place = 2
    while place + 3 <= len(words):
        functions = words[place + 2]
        place += 3
        for _ in range(functions):
            if place + 3 > len(words):
                return 0
            number, count, value = words[place : place + 3]
            if number == wanted:
                return value
            place += 2 + count
    return 0
