"""Where each pixel of the finished picture lies on the sensor: crop, rotation, region and size."""

import math
from typing import Any

from numpy import ndarray

from ledraw.errors import InputError
from ledraw.frame.frame import Header
from ledraw.options import SMALLEST_SIZE, Options
from ledraw.rectangle import Rectangle

_STEPS = {  # for each Exif orientation: reverse the rows, reverse the columns, then transpose
    1: (False, False, False),
    2: (False, True, False),
    3: (True, True, False),
    4: (True, False, False),
    5: (False, False, True),
    6: (True, False, True),
    7: (True, True, True),
    8: (False, True, True),
}
_PRINT_RESOLUTION = 300.0, 300.0  # for all but scans
Pair = tuple[float, float]


class Placement:
    """Pairs are vertical first. *Unturned* areas lie as the sensor does, within `bounds`."""

    def __init__(self, header: Header, options: Options) -> None:
        crop, orientation, aspect, resolution, uncropped, _ = header.geometry
        self.crop = crop if options.crop else uncropped or Rectangle(0, 0, *header.size)
        turns = options.rotate and options.orientation == "camera"
        self.orientation_tag = (
            None if options.orientation == "sensor" else 1 if turns else orientation
        )
        *self.reversed, self.transposed = _STEPS[orientation if turns else 1]
        # Pixels become square by stretching, never by squeezing, so that no detail is lost.
        self._square = (
            round(self.crop.height * max(1, 1 / aspect)),
            round(self.crop.width * max(1, aspect)),
        )
        self.full = Rectangle(0, 0, *self.turned(self._square))
        """The picture before a region is cut from it."""
        self.region = _region(self.full, options.region)
        self.height, self.width = _fitted(self.region.height, self.region.width, options.size)
        self.start, spans = self._source(self.region)
        height, width = self.turned((self.height, self.width))
        self.steps = spans[0] / height, spans[1] / width
        """From one finished pixel to the next, in samples. The first one's corner is at `start`."""
        self.bounds = Rectangle(round(self.start[0]), round(self.start[1]), height, width)
        self.resampled = self.steps != (1, 1)
        if resolution:
            resolution = self.turned((resolution[0] / self.steps[0], resolution[1] / self.steps[1]))
        self.resolution = resolution or _PRINT_RESOLUTION

    def turned(self, pair: tuple[Any, Any]) -> tuple[Any, Any]:
        return (pair[1], pair[0]) if self.transposed else pair

    def as_on_sensor(self, picture: ndarray) -> ndarray:
        """A view of part of the finished picture, turned back to lie as the sensor does."""
        view = picture.swapaxes(0, 1) if self.transposed else picture
        down, across = (-1 if reverse else 1 for reverse in self.reversed)
        return view[::down, ::across]

    def unturned(self, part: Rectangle) -> Rectangle:
        """A part of the finished picture as the last stage sees it."""
        top, left, height, width = self._turned_back(part, self.bounds[2:])
        return Rectangle(self.bounds.top + top, self.bounds.left + left, height, width)

    def behind(self, part: Rectangle) -> Rectangle:
        """The samples behind a part of the full picture."""
        (top, left), (height, width) = self._source(part)
        first, last = (
            (math.floor(top), math.floor(left)),
            (math.ceil(top + height), math.ceil(left + width)),
        )
        return (
            Rectangle(*first, last[0] - first[0], last[1] - first[1]).intersection(self.crop)
            or self.crop
        )

    def _turned_back(self, part: Rectangle, size: tuple[int, int]) -> Rectangle:
        (top, left), (height, width) = self.turned(part[:2]), self.turned(part[2:])
        top = size[0] - top - height if self.reversed[0] else top
        left = size[1] - left - width if self.reversed[1] else left
        return Rectangle(top, left, height, width)

    def _source(self, part: Rectangle) -> tuple[Pair, Pair]:
        """The corner and the size of a part of the full picture, in samples."""
        top, left, height, width = self._turned_back(part, self._square)
        down, across = self.crop.height / self._square[0], self.crop.width / self._square[1]
        return (self.crop.top + top * down, self.crop.left + left * across), (
            height * down,
            width * across,
        )


def _region(full: Rectangle, region: str | tuple[int, ...] | None) -> Rectangle:
    if region is None:
        return full
    if isinstance(region, str):
        wide, tall = map(float, region.split(":"))
        height = max(1, min(full.height, round(full.width * tall / wide)))
        width = max(1, min(full.width, round(full.height * wide / tall)))
        return Rectangle((full.height - height) // 2, (full.width - width) // 2, height, width)
    return area_within(full, region, "the region", "--region")


def area_within(full: Rectangle, area: tuple[int, ...], name: str, flag: str) -> Rectangle:
    left, top, width, height = area
    if (wanted := Rectangle(top, left, height, width)).intersection(full) != wanted:
        raise InputError(
            f"{name} lies outside its {full.width} x {full.height} pixels; "
            f"check {flag} X,Y,WIDTH,HEIGHT"
        )
    return wanted


def _fitted(height: int, width: int, size: str | None) -> tuple[int, int]:
    if size is None:
        return height, width
    if size.endswith("%"):
        scale = max(float(size[:-1]) / 100, SMALLEST_SIZE / max(height, width))
    else:
        widest, _, tallest = size.partition("x")
        scale = min(int(widest) / width, int(tallest or widest) / height)
    scale = min(scale, 1)
    return max(1, round(height * scale)), max(1, round(width * scale))
