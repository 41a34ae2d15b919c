"""What each maker states about its whole frame, and about the aspect ratio chosen in the camera.

LibRaw gives one crop. For Canon, Panasonic and Sony it is the photographer's. For Fujifilm and
Olympus it is the whole frame. Rectangles are in the coordinates of the whole sensor.
"""

import contextlib
from typing import Any, NamedTuple

from ledraw.errors import DamagedError
from ledraw.metadata import containers
from ledraw.rectangle import Rectangle
from ledraw.tiff.reader import OLYMPUS, PANASONIC, Directory
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag

SONY_CROP_ORIGIN, _SONY_CROP_SIZE = 0x74C7, 0x74C8
_CANON_SENSOR_INFO = 0x00E0
_PANASONIC_BORDERS = 0x04, 0x05, 0x06, 0x07  # top, left, bottom, right
_FUJI_ASPECT_RATIO = 0x115
_OLYMPUS_PROCESSING, _OLYMPUS_ASPECT_RATIO, _OLYMPUS_ASPECT_FRAME = 0x2040, 0x1112, 0x1113
_OLYMPUS_RATIOS = {2: 3 / 2, 3: 16 / 9, 4: 1.0, 5: 5 / 4, 6: 7 / 6, 7: 6 / 5, 8: 7 / 5, 9: 3 / 4}
_SAME_SHAPE = 0.02  # a frame is seldom of exactly its nominal ratio
_WIDEST_RATIO = 3  # Fujifilm's panoramas are 65:24 and 17:6


class Framing(NamedTuple):
    frame: Rectangle
    """All that the camera would show at the sensor's own aspect ratio."""
    crop: Rectangle
    """What the photographer saw."""


def stated_framing(
    crop: Rectangle,
    sizes: Any,
    source: Source,
    directories: list[Directory],
    note: Directory | None,
) -> Framing:
    """`crop` is LibRaw's. It stands for whatever the file does not state, or states absurdly."""
    with contextlib.suppress(DamagedError):
        framing = _by_maker(crop, sizes, source, directories, note)
        sensor = Rectangle(0, 0, sizes.raw_height, sizes.raw_width)
        if framing and holds(sensor, framing.frame) and holds(framing.frame, framing.crop):
            return framing
    return Framing(crop, crop)


def holds(outer: Rectangle, inner: Rectangle) -> bool:
    return inner.intersection(outer) == inner


def _by_maker(
    crop: Rectangle,
    sizes: Any,
    source: Source,
    directories: list[Directory],
    note: Directory | None,
) -> Framing | None:
    head = source.head(16)
    if containers.is_raf(head):
        return _fujifilm(crop, source)
    if containers.is_cr3(head) or containers.is_cr2(head):
        return _canon(crop, sizes, note) if note else None
    if not directories:
        return None
    first = directories[0]
    if first.tiff.magic == PANASONIC:
        top, left, bottom, right = map(first.integer, _PANASONIC_BORDERS)
        return Framing(Rectangle(top, left, bottom - top, right - left), crop)
    if first.tiff.magic in OLYMPUS:
        return _olympus(crop, note) if note else None
    return _sony(crop, directories)


def _canon(crop: Rectangle, sizes: Any, note: Directory) -> Framing | None:
    sensor_info = note.integers(_CANON_SENSOR_INFO)
    if len(sensor_info) < 9 or sensor_info[1:3] != (sizes.raw_width, sizes.raw_height):
        return None  # an sRAW may describe the sensor that it was reduced from
    left, top, right, bottom = sensor_info[5:9]
    frame = Rectangle(top, left, bottom - top + 1, right - left + 1)
    has_crop = sizes.crop_height and sizes.crop_width
    return Framing(frame, crop if has_crop else frame)


def _sony(crop: Rectangle, directories: list[Directory]) -> Framing:
    frame = _origin_and_size(directories, Tag.DefaultCropOrigin, Tag.DefaultCropSize)
    chosen = _origin_and_size(directories, SONY_CROP_ORIGIN, _SONY_CROP_SIZE)
    if chosen is None:
        return Framing(crop, crop)
    if frame is None or not holds(frame, chosen):
        return Framing(chosen, chosen)
    return Framing(frame, chosen)


def _origin_and_size(directories: list[Directory], origin: int, size: int) -> Rectangle | None:
    for directory in directories:
        if directory.length(origin) == directory.length(size) == 2:
            left, top = directory.integers(origin)
            width, height = directory.integers(size)
            return Rectangle(top, left, height, width)
    return None


def _fujifilm(frame: Rectangle, source: Source) -> Framing | None:
    short, long = sorted(containers.raf_records(source).get(_FUJI_ASPECT_RATIO, (0, 0)))
    if not 0 < long <= _WIDEST_RATIO * short:
        return None
    ratio = long / short if frame.width >= frame.height else short / long
    return Framing(frame, _centred(frame, ratio))


def _olympus(frame: Rectangle, note: Directory) -> Framing | None:
    processing = note.inner(_OLYMPUS_PROCESSING)
    if processing is None or (code := processing.integer(_OLYMPUS_ASPECT_RATIO)) == 1:
        return None  # 1 is the sensor's own 4:3
    edges = processing.integers(_OLYMPUS_ASPECT_FRAME)
    if len(edges) == 4:
        left, top, right, bottom = edges
        crop = Rectangle(frame.top + top, frame.left + left, bottom - top + 1, right - left + 1)
        crop = crop.intersection(frame) or frame
        # If it spans neither side, it counts the pixels of a smaller JPEG.
        if _spans(crop.height, frame.height) != _spans(crop.width, frame.width):
            return Framing(frame, crop)
    if code in _OLYMPUS_RATIOS:
        return Framing(frame, _centred(frame, _OLYMPUS_RATIOS[code]))
    return None


def _spans(side: int, whole: int) -> bool:
    return side >= (1 - _SAME_SHAPE) * whole


def _centred(frame: Rectangle, ratio: float) -> Rectangle:
    """The largest part of the frame whose width is `ratio` times its height."""
    height = min(frame.height, round(frame.width / ratio))
    width = min(frame.width, round(frame.height * ratio))
    if _spans(height, frame.height) and _spans(width, frame.width):
        return frame
    top = frame.top + (frame.height - height) // 2
    left = frame.left + (frame.width - width) // 2
    return Rectangle(top, left, height, width)
