"""Corrections as plain data. The pipeline applies them, and never learns where they came from.

Their methods work on samples picked from any rows and columns, which is what measuring needs.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.rectangle import Rectangle


def spread(unit: ndarray, rows: ndarray, columns: ndarray) -> ndarray:
    """A repeating unit's float32 value at these rows and columns, ready to broadcast."""
    across = unit.astype(np.float32).take(columns % unit.shape[1], axis=1)
    return across if len(unit) == 1 else across[rows % len(unit)]


class Selection(NamedTuple):
    """The samples that a correction touches."""

    area: Rectangle
    pitch: tuple[int, int]
    planes: ndarray
    """A repeating unit that has each sample's plane, or -1 where that is not chosen."""

    def lines(self, axis: int, indices: ndarray) -> ndarray:
        """Which of these rows (axis 0) or columns (axis 1) it touches."""
        inside = indices - self.area[axis]
        return (inside >= 0) & (inside < self.area[2 + axis]) & (inside % self.pitch[axis] == 0)

    @property
    def chosen_planes(self) -> ndarray:
        return self.planes >= 0


class Polynomial(NamedTuple):
    selection: Selection
    coefficients: ndarray
    """From the constant up."""

    def apply(self, values: ndarray, rows: ndarray, columns: ndarray) -> None:
        lines = np.outer(self.selection.lines(0, rows), self.selection.lines(1, columns))
        chosen = lines[..., None] & (spread(self.selection.chosen_planes, rows, columns) > 0)
        values[chosen] = np.polyval(self.coefficients[::-1], values[chosen].clip(-1, 1))


class Grid(NamedTuple):
    """Evenly spaced points, in pixels and vertical first. Its edges hold beyond it."""

    points: tuple[int, int]
    origin: ndarray
    spacing: ndarray

    def places(self, axis: int, pixels: ndarray) -> ndarray:
        """Where the centres of these rows or columns lie among the points."""
        places = (pixels + 0.5 - self.origin[axis]) / self.spacing[axis]
        return places.clip(0, self.points[axis] - 1)

    def between(self, values: ndarray, axis: int, pixels: ndarray) -> ndarray:
        """Interpolate values at the points to these rows or columns."""
        places = self.places(axis, pixels)
        first, second = (values.take(places.astype(int) + n, axis, mode="clip") for n in (0, 1))
        share = (places % 1).astype(np.float32).reshape(-1, *[1] * (values.ndim - 1 - axis))
        return first + share * (second - first)


class GainGrid(NamedTuple):
    selection: Selection
    grid: Grid
    gains: ndarray
    """Planes x rows x columns. The last plane serves any further ones."""

    def served_by(self, index: int) -> ndarray:
        """The samples of a repeating unit that one plane of gains applies to."""
        return np.minimum(self.selection.planes, len(self.gains) - 1) == index

    def apply(self, values: ndarray, rows: ndarray, columns: ndarray) -> None:
        lines = np.outer(self.selection.lines(0, rows), self.selection.lines(1, columns))
        for index, gains in enumerate(self.gains):
            extra = self.grid.between(self.grid.between(gains - 1, 0, rows), 1, columns) * lines
            values += values * extra[..., None] * spread(self.served_by(index), rows, columns)


class GainTable(NamedTuple):
    """A gain for each place and brightness, which a DNG asks for in linear ProPhoto RGB."""

    grid: Grid
    input_weights: ndarray
    """Of red, green, blue, the least of them and the greatest."""
    gamma: float
    gains: ndarray
    """Rows x columns x entries."""

    def gains_for(self, rgb: ndarray, rows: ndarray, columns: ndarray) -> ndarray:
        """From the nearest table and entry, which is close enough for measuring."""
        key = np.dstack([rgb, rgb.min(axis=2), rgb.max(axis=2)]) @ self.input_weights
        entries = self.gains.shape[2]
        entry = (key.clip(0, 1) ** self.gamma * entries).clip(0, entries - 1)
        places = self.grid.places(0, rows)[:, None], self.grid.places(1, columns), entry
        return self.gains[tuple(np.rint(place).astype(int) for place in places)]
