"""Pixel rectangles."""

import math
from collections.abc import Iterator
from typing import NamedTuple


class Rectangle(NamedTuple):
    top: int
    left: int
    height: int
    width: int

    @property
    def bottom(self) -> int:
        return self.top + self.height

    @property
    def right(self) -> int:
        return self.left + self.width

    @property
    def diagonal(self) -> float:
        return math.hypot(self.height, self.width)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def grown(self, margin: int) -> "Rectangle":
        top, left, height, width = self
        return Rectangle(top - margin, left - margin, height + 2 * margin, width + 2 * margin)

    def snapped(self, step: int, origin: tuple[int, int] = (0, 0)) -> "Rectangle":
        """Grown to the lines of a grid."""
        above, before = (self.top - origin[0]) % step, (self.left - origin[1]) % step
        below, after = (origin[0] - self.bottom) % step, (origin[1] - self.right) % step
        top, left, height, width = self
        return Rectangle(top - above, left - before, above + height + below, before + width + after)

    def relative_to(self, outer: "Rectangle") -> "Rectangle":
        return Rectangle(self.top - outer.top, self.left - outer.left, self.height, self.width)

    def intersection(self, other: "Rectangle") -> "Rectangle | None":
        top, left = max(self.top, other.top), max(self.left, other.left)
        height, width = min(self.bottom, other.bottom) - top, min(self.right, other.right) - left
        return Rectangle(top, left, height, width) if height > 0 and width > 0 else None

    def union(self, other: "Rectangle") -> "Rectangle":
        """The smallest rectangle that holds both."""
        top, left = min(self.top, other.top), min(self.left, other.left)
        return Rectangle(
            top, left, max(self.bottom, other.bottom) - top, max(self.right, other.right) - left
        )

    def pieces(self, height: int, width: int) -> Iterator["Rectangle"]:
        """Cover the rectangle, row by row, with pieces of at most this size."""
        for top in range(self.top, self.bottom, height):
            for left in range(self.left, self.right, width):
                yield Rectangle(
                    top, left, min(height, self.bottom - top), min(width, self.right - left)
                )
