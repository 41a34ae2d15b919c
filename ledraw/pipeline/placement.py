"""Where each pixel of the finished picture lies on the sensor: crop, stretch and rotation."""

import math

import numpy as np
from numpy import ndarray

from ledraw.options import Options
from ledraw.reading.frame import Header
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


class Placement:
    def __init__(self, header: Header, options: Options) -> None:
        crop, orientation, aspect, resolution = header.geometry
        self.crop = crop if options.crop else Rectangle(0, 0, *header.size)
        turns = options.rotate and options.orientation == "camera"
        self.orientation_tag = (
            None if options.orientation == "sensor" else 1 if turns else orientation
        )
        *self._reversed, self._transposed = _STEPS[orientation if turns else 1]
        # Pixels become square by stretching, never by squeezing, so that no detail is lost.
        self._square = (
            round(self.crop.height * max(1, 1 / aspect)),
            round(self.crop.width * max(1, aspect)),
        )
        self.stretched = self._square != (self.crop.height, self.crop.width)
        self.height, self.width = self._square[::-1] if self._transposed else self._square
        down, across = resolution or _PRINT_RESOLUTION
        if resolution:
            down, across = (
                down * self._square[0] / self.crop.height,
                across * self._square[1] / self.crop.width,
            )
        self.resolution = (across, down) if self._transposed else (down, across)

    def as_on_sensor(self, picture: ndarray) -> ndarray:
        """A view of part of the finished picture, turned back to lie as the sensor does."""
        view = picture.swapaxes(0, 1) if self._transposed else picture
        down, across = (-1 if reverse else 1 for reverse in self._reversed)
        return view[::down, ::across]

    def unturned(self, part: Rectangle) -> Rectangle:
        """A part of the finished picture as the last stage sees it, counted like the sensor."""
        top, left, height, width = part
        if self._transposed:
            top, left, height, width = left, top, width, height
        top = self._square[0] - top - height if self._reversed[0] else top
        left = self._square[1] - left - width if self._reversed[1] else left
        return Rectangle(self.crop.top + top, self.crop.left + left, height, width)

    def behind(self, area: Rectangle) -> Rectangle:
        """The samples behind an unturned area."""
        rows, columns = self.positions(area)
        top, left = math.floor(rows[0]), math.floor(columns[0])
        return Rectangle(
            top, left, math.ceil(rows[-1]) + 1 - top, math.ceil(columns[-1]) + 1 - left
        )

    def positions(self, area: Rectangle) -> list[ndarray]:
        """An unturned area's rows and columns on the sensor, in fractional samples."""
        positions = []
        for axis, square in enumerate(self._square):
            origin, size = self.crop[axis], self.crop[2 + axis]
            centres = np.arange(area[2 + axis]) + (area[axis] - origin + 0.5)
            positions.append(origin + (centres * (size / square) - 0.5).clip(0, size - 1))
        return positions
