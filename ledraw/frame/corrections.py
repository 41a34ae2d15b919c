"""Corrections as plain data. The pipeline applies them, and never learns where they came from.

Their methods work on samples picked from any rows and columns, which is what measuring needs.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy import ndarray

from ledraw.rectangle import Rectangle

_GRID_POINTS = 81  # between which a lens's shading is straight to a part in ten thousand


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

    def mask(self, rows: ndarray, columns: ndarray) -> ndarray:
        lines = np.outer(self.lines(0, rows), self.lines(1, columns))
        return lines[..., None] & (spread(self.chosen_planes, rows, columns) > 0)


class Polynomial(NamedTuple):
    selection: Selection
    coefficients: ndarray
    """From the constant up."""

    def apply(self, values: ndarray, rows: ndarray, columns: ndarray, highest: float = 1) -> None:
        chosen = np.broadcast_to(self.selection.mask(rows, columns), values.shape)
        values[chosen] = np.polyval(self.coefficients[::-1], values[chosen].clip(-highest, highest))


class Table(NamedTuple):
    selection: Selection
    entries: ndarray
    """Of 16 bits. The last one serves all higher values."""
    full_scale: float
    """The value that 65535 stands for."""

    def apply(self, values: ndarray, rows: ndarray, columns: ndarray, highest: float = 1) -> None:
        chosen = np.broadcast_to(self.selection.mask(rows, columns), values.shape)
        scale = 65535 / self.full_scale
        places = np.rint(np.nan_to_num(values[chosen]) * scale).clip(0, len(self.entries) - 1)
        values[chosen] = self.entries[places.astype(int)] / scale


class Lines(NamedTuple):
    """A factor or a summand for each chosen row (axis 0) or column."""

    selection: Selection
    axis: int
    scales: bool
    amounts: ndarray

    def apply(self, values: ndarray, rows: ndarray, columns: ndarray, highest: float = 1) -> None:
        inside = (rows, columns)[self.axis] - self.selection.area[self.axis]
        amounts = self.amounts.take(inside // self.selection.pitch[self.axis], mode="clip")
        operation = np.multiply if self.scales else np.add
        chosen = self.selection.mask(rows, columns)
        operation(values, amounts.reshape(-1, *[1] * (2 - self.axis)), out=values, where=chosen)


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

    def at(self, y: ndarray, x: ndarray) -> ndarray:
        """Each plane's gains at these places."""
        rows, columns = self.grid.places(0, y), self.grid.places(1, x)
        padded = np.pad(self.gains, [(0, 0), (0, 1), (0, 1)], "edge")
        top, left = rows.astype(int), columns.astype(int)
        shares = (1 - rows % 1, rows % 1), (1 - columns % 1, columns % 1)
        corners = (
            padded[:, top + n, left + m] * shares[0][n] * shares[1][m] for n, m in np.ndindex(2, 2)
        )
        return np.sum(list(corners), axis=0)

    def apply(self, values: ndarray, rows: ndarray, columns: ndarray, highest: float = 1) -> None:
        lines = np.outer(self.selection.lines(0, rows), self.selection.lines(1, columns))
        for index, gains in enumerate(self.gains):
            extra = self.grid.between(self.grid.between(gains - 1, 0, rows), 1, columns) * lines
            values += values * extra[..., None] * spread(self.served_by(index), rows, columns)


def sampled_gains(
    size: tuple[int, int], gains_at: Callable[[ndarray, ndarray], ndarray]
) -> GainGrid:
    """For every sample, from a smooth function of rows and columns that gives planes of gains."""
    rows, columns = (min(side, _GRID_POINTS) for side in size)
    y, x = np.meshgrid(
        np.linspace(0, size[0] - 1, rows), np.linspace(0, size[1] - 1, columns), indexing="ij"
    )
    spacing = np.maximum(np.subtract(size, 1) / np.maximum((rows - 1, columns - 1), 1), 1e-6)
    everything = Selection(Rectangle(0, 0, *size), (1, 1), np.zeros((1, 1, 1), int))
    grid = Grid((rows, columns), np.full(2, 0.5), spacing)
    return GainGrid(everything, grid, gains_at(y, x).astype(np.float32))


class GainField(NamedTuple):
    """A gain for every sample, as a flat frame gives."""

    gains: ndarray
    """Planes x rows x columns, with a spare row, and room for a vector after each."""

    def apply(self, values: ndarray, rows: ndarray, columns: ndarray) -> None:
        values *= self.gains[:, rows[:, None], columns].transpose(1, 2, 0)


Edit = Polynomial | Table | Lines | GainGrid
Edited = TypeVar("Edited", bound=Edit)


def apply_clipped(
    edit: Edit, values: ndarray, rows: ndarray, columns: ndarray, highest: float = 1
) -> None:
    """As a DNG's opcodes are: what one touches ends up between 0 and `highest`."""
    edit.apply(values, rows, columns, highest)
    np.clip(values, 0, highest, out=values, where=edit.selection.mask(rows, columns))


def moved(edit: Edited, down: int, right: int) -> Edited:
    top, left, height, width = edit.selection.area
    changes: dict[str, Any] = {
        "selection": edit.selection._replace(
            area=Rectangle(top + down, left + right, height, width)
        )
    }
    if isinstance(edit, GainGrid):
        changes["grid"] = edit.grid._replace(origin=edit.grid.origin + np.array([down, right]))
    return edit._replace(**changes)  # type: ignore[return-value]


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
