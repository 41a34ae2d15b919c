"""Where each pixel of the finished picture lies on the sensor: crop, rotation, region and size."""

import math
from typing import Any

from numpy import ndarray

from ledraw.errors import InputError
from ledraw.frame.frame import Header
from ledraw.options import Options
from ledraw.options.checks import SMALLEST_SIZE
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
        geometry = header.geometry
        orientation, aspect = geometry.orientation, geometry.pixel_aspect
        uncropped = geometry.uncropped or Rectangle(0, 0, *header.size)
        self.crop = geometry.crop if options.crop else uncropped
        turns = options.rotate and options.orientation == "camera"
        self.orientation_tag: int | None = 1 if turns else orientation
        if options.orientation == "sensor":
            self.orientation_tag = None
        *self.reversed, self.transposed = _STEPS[orientation if turns else 1]
        # Pixels become square by stretching, never by squeezing, so that no detail is lost.
        self._square = (
            round(self.crop.height * max(1, 1 / aspect)),
            round(self.crop.width * max(1, aspect)),
        )
        self.full = Rectangle(0, 0, *self.turned(self._square))
        """The picture before a region is cut from it."""
        self.region = _region(self.full, options.region)
        self.height, self.width = _fitted(self.region, options)
        self.start, spans = self._source(self.region)
        height, width = self.turned((self.height, self.width))
        self.steps = spans[0] / height, spans[1] / width
        """From one finished pixel to the next, in samples. The first one's corner is at `start`."""
        self.bounds = Rectangle(round(self.start[0]), round(self.start[1]), height, width)
        self.resampled = self.steps != (1, 1)
        self.resolution = _PRINT_RESOLUTION
        if scanned := geometry.resolution:
            self.resolution = self.turned((scanned[0] / self.steps[0], scanned[1] / self.steps[1]))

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
        bottom, right = math.ceil(top + height), math.ceil(left + width)
        top, left = math.floor(top), math.floor(left)
        return Rectangle(top, left, bottom - top, right - left).intersection(self.crop) or self.crop

    def _turned_back(self, part: Rectangle, size: tuple[int, int]) -> Rectangle:
        (top, left), (height, width) = self.turned(part[:2]), self.turned(part[2:])
        top = size[0] - top - height if self.reversed[0] else top
        left = size[1] - left - width if self.reversed[1] else left
        return Rectangle(top, left, height, width)

    def _source(self, part: Rectangle) -> tuple[Pair, Pair]:
        """The corner and the size of a part of the full picture, in samples."""
        top, left, height, width = self._turned_back(part, self._square)
        down, across = self.crop.height / self._square[0], self.crop.width / self._square[1]
        corner = self.crop.top + top * down, self.crop.left + left * across
        return corner, (height * down, width * across)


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
        ).about(flag.removeprefix("--").replace("-", "_"))
    return wanted


def _fitted(region: Rectangle, options: Options) -> tuple[int, int]:
    size, (_, _, height, width) = options.size, region
    if size is None:
        return height, width
    if size.endswith("%"):
        scale = max(float(size[:-1]) / 100, SMALLEST_SIZE / max(height, width))
    else:
        widest, _, tallest = size.partition("x")
        box = int(tallest or widest), int(widest)
        scale = min(box[0] / height, box[1] / width)
        if scale < 1 and isinstance(options.region, str):
            # The region is rounded to whole pixels. The output has the ratio that was asked for.
            wide, tall = map(float, options.region.split(":"))
            unit = min(box[0] / tall, box[1] / wide)
            return max(1, min(round(tall * unit), height)), max(1, min(round(wide * unit), width))
    scale = min(scale, 1)
    return max(1, round(height * scale)), max(1, round(width * scale))
