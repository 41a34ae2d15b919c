"""The active area and the maker's crop, with LibRaw's rounding undone."""

from typing import Any

from ledraw.metadata import containers
from ledraw.rectangle import Rectangle
from ledraw.tiff.reader import Directory
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag

_SONY_CROP_ORIGIN = 0x74C7


def areas(sizes: Any, source: Source, directories: list[Directory]) -> tuple[Rectangle, Rectangle]:
    """Both in the coordinates of the whole sensor.

    LibRaw moves an origin inwards to the start of the colour pattern, which loses a row or column
    of a Bayer sensor and up to five of an X-Trans one. Its visible area can fall as short.
    """
    sensor = Rectangle(0, 0, sizes.raw_height, sizes.raw_width)
    visible = Rectangle(sizes.top_margin, sizes.left_margin, sizes.height, sizes.width)
    if not (sizes.crop_height and sizes.crop_width):
        return visible, visible
    if not (sizes.crop_top_margin or sizes.crop_left_margin) and _states_no_origin(directories):
        height, width = min(sizes.crop_height, visible.height), min(sizes.crop_width, visible.width)
        top, left = (visible.height - height) // 2, (visible.width - width) // 2
        return visible, Rectangle(visible.top + top, visible.left + left, height, width)
    odd_rows, odd_columns = sizes.crop_height % 2, sizes.crop_width % 2  # makers' sizes are even
    crop = Rectangle(
        sizes.crop_top_margin - odd_rows,
        sizes.crop_left_margin - odd_columns,
        sizes.crop_height + odd_rows,
        sizes.crop_width + odd_columns,
    )
    slack = 1
    if containers.is_raf(source.head(8)) and (stated := containers.raf_crop(source)):
        slack = 5
        if all(abs(ours - theirs) <= 6 for ours, theirs in zip(stated, crop, strict=True)):
            crop = stated
    around = Rectangle(
        visible.top - slack, visible.left - slack, *(side + 2 * slack for side in visible[2:])
    )
    if crop.intersection(around) == crop == crop.intersection(sensor):
        return visible.union(crop), crop
    return visible, moved_into(crop, visible)


def _states_no_origin(directories: list[Directory]) -> bool:
    """Older Sony bodies give only the size of their picture, which lies in the middle."""
    origins = (
        tag in one for one in directories for tag in (Tag.DefaultCropOrigin, _SONY_CROP_ORIGIN)
    )
    return (
        bool(directories) and "SONY" in directories[0].text(Tag.Make).upper() and not any(origins)
    )


def moved_into(crop: Rectangle, area: Rectangle) -> Rectangle:
    height, width = min(crop.height, area.height), min(crop.width, area.width)
    top = max(area.top, min(crop.top, area.bottom - height))
    return Rectangle(top, max(area.left, min(crop.left, area.right - width)), height, width)
