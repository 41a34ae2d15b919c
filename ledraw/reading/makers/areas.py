"""The active area, the maker's frame and the photographer's crop, with LibRaw's rounding undone.

LibRaw moves an origin inwards to the start of the colour pattern, which loses a row or column
of a Bayer sensor and up to five of an X-Trans one. Its visible area can fall as short.
"""

from typing import Any, NamedTuple

from ledraw.metadata import containers
from ledraw.reading.makers.framing import SONY_CROP_ORIGIN, holds, stated_framing
from ledraw.reading.makers.layouts import is_turned
from ledraw.rectangle import Rectangle
from ledraw.tiff.reader import Directory
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag

_BAYER_ROUNDING, _X_TRANS_ROUNDING = 1, 5
# Of a side. Makers trim less than this from each end, and an aspect ratio cuts off more.
_WIDEST_TRIM = 0.025


class Areas(NamedTuple):
    """In the coordinates of the whole sensor. Each lies within the one before."""

    active: Rectangle
    frame: Rectangle
    """The maker's whole picture, before any aspect ratio that was chosen in the camera."""
    crop: Rectangle


def areas(
    sizes: Any, source: Source, directories: list[Directory], note: Directory | None
) -> Areas:
    sensor = Rectangle(0, 0, sizes.raw_height, sizes.raw_width)
    visible = Rectangle(sizes.top_margin, sizes.left_margin, sizes.height, sizes.width)
    is_raf = containers.is_raf(source.head(8))
    frame = crop = _libraws_crop(sizes, visible, directories)
    if is_raf and (stated := containers.raf_crop(source)) and _is_rounded_from(crop, stated):
        frame = crop = stated
    if sizes.pixel_aspect == 1 and not is_turned(sizes):
        frame, crop = stated_framing(crop, sizes, source, directories, note)

    rounding = _X_TRANS_ROUNDING if is_raf else _BAYER_ROUNDING
    active = visible
    for area in frame, crop:
        if holds(visible.grown(rounding), area) and holds(sensor, area):
            active = active.union(area)
    frame = moved_into(frame, active)
    return Areas(active, _before_aspect_ratio(frame, active), moved_into(crop, frame))


def _libraws_crop(sizes: Any, visible: Rectangle, directories: list[Directory]) -> Rectangle:
    top, left = sizes.crop_top_margin, sizes.crop_left_margin
    height, width = sizes.crop_height, sizes.crop_width
    if not (height and width):
        return visible
    if top == left == 0 and _states_no_origin(directories):
        height, width = min(height, visible.height), min(width, visible.width)
        top = visible.top + (visible.height - height) // 2
        left = visible.left + (visible.width - width) // 2
        return Rectangle(top, left, height, width)
    lost_rows, lost_columns = height % 2, width % 2  # makers' sizes are even
    return Rectangle(top - lost_rows, left - lost_columns, height + lost_rows, width + lost_columns)


def _is_rounded_from(crop: Rectangle, stated: Rectangle) -> bool:
    differences = (abs(ours - theirs) for ours, theirs in zip(stated, crop, strict=True))
    return max(differences) <= _X_TRANS_ROUNDING + 1


def _states_no_origin(directories: list[Directory]) -> bool:
    """Older Sony bodies give only the size of their picture, which lies in the middle."""
    if not directories or "SONY" not in directories[0].text(Tag.Make).upper():
        return False
    return not any(Tag.DefaultCropOrigin in one or SONY_CROP_ORIGIN in one for one in directories)


def _before_aspect_ratio(frame: Rectangle, active: Rectangle) -> Rectangle:
    """For files that state only their crop. One cut from two opposite sides is widened again."""
    spare_rows = min(frame.top - active.top, active.bottom - frame.bottom)
    spare_columns = min(frame.left - active.left, active.right - frame.right)
    trim = min(spare_rows, spare_columns)
    if trim > _WIDEST_TRIM * active.width:
        return frame
    rows, columns = spare_rows - trim, spare_columns - trim
    if rows <= _WIDEST_TRIM * active.height and columns <= _WIDEST_TRIM * active.width:
        return frame
    top, left, height, width = frame
    return Rectangle(top - rows, left - columns, height + 2 * rows, width + 2 * columns)


def moved_into(crop: Rectangle, area: Rectangle) -> Rectangle:
    height, width = min(crop.height, area.height), min(crop.width, area.width)
    top = max(area.top, min(crop.top, area.bottom - height))
    left = max(area.left, min(crop.left, area.right - width))
    return Rectangle(top, left, height, width)
