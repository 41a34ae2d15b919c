"""Distortion and colour fringes as plain data. Places are row and column numbers of the frame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.rectangle import Rectangle

RADII = np.linspace(0, 1.5, 769)
"""At which every radial table is given."""
Places = tuple[ndarray, ndarray]
FRINGE_TERMS = 9


class Circle(NamedTuple):
    """What radii count from."""

    y: float
    x: float
    radius: float
    """In rows."""
    aspect: float = 1.0

    @classmethod
    def around(cls, area: Rectangle, aspect: float = 1.0) -> "Circle":
        middle = area.top + (area.height - 1) / 2, area.left + (area.width - 1) / 2
        return cls(*middle, float(np.hypot(area.height, area.width * aspect)) / 2, aspect)

    def relative(self, y: ndarray, x: ndarray) -> Places:
        return (y - self.y) / self.radius, (x - self.x) * self.aspect / self.radius

    def absolute(self, y: ndarray, x: ndarray) -> Places:
        return self.y + y * self.radius, self.x + x * self.radius / self.aspect

    def moved(self, down: float, right: float) -> "Circle":
        return self._replace(y=self.y + down, x=self.x + right)


class Warp(NamedTuple):
    """From a place in the corrected picture to where the sensor saw it."""

    circle: Circle
    scales: ndarray
    """Planes x RADII: the source's radius over the picture's. One plane serves all."""
    tangential: ndarray = np.zeros((1, 2))
    zoom: float = 1.0

    def source(self, y: ndarray, x: ndarray, plane: int) -> Places:
        y, x = (part / self.zoom for part in self.circle.relative(y, x))
        square = y * y + x * x
        scale = np.interp(np.sqrt(square), RADII, self.scales[min(plane, len(self.scales) - 1)])
        down, across = self.tangential[min(plane, len(self.tangential) - 1)]
        if down or across:
            square = np.minimum(square, 1)
            scale = scale + 2 * (down * y + across * x)
            return self.circle.absolute(scale * y + down * square, scale * x + across * square)
        return self.circle.absolute(scale * y, scale * x)

    @property
    def bends(self) -> bool:
        """Whether it moves green visibly. If not, it only holds the colours' fringes."""
        scales, tilt = (one[min(1, len(one) - 1)] for one in (self.scales, self.tangential))
        return bool((abs(scales - 1).max() + abs(tilt).sum()) * self.circle.radius > 0.02)

    def checked(self, up_to: float = 1.0) -> "Warp":
        """Raises ValueError where it would fold the picture over, or is beyond any lens."""
        scales = self.scales[:, up_to >= RADII]
        rising = (np.diff(scales * RADII[: scales.shape[1]]) > 0).all()
        bounded = np.isfinite(self.scales).all() and scales.min() > 0.2 and scales.max() < 4
        near = max(abs(self.circle.y), abs(self.circle.x)) < 4 * self.circle.radius + 65536
        if not (rising and bounded and near and (abs(self.tangential) < 0.1).all()):
            raise ValueError("no lens bends light so")
        return self

    def filling(self, crop: Rectangle) -> "Warp":
        """Zoomed so that the picture shows all that it can, and no colour comes from outside."""
        along = np.linspace(0, 1, 33)
        ends = np.repeat([0.0, 1.0], len(along))
        y = crop.top + np.r_[ends, along, along] * (crop.height - 1)
        x = crop.left + np.r_[along, along, ends] * (crop.width - 1)
        middle, (low, high) = Circle.around(crop), (0.75, 4.0)
        for _ in range(20):
            trial = self._replace(zoom=(low + high) / 2)
            rows, columns = np.array(
                [trial.source(y, x, n) for n in range(len(self.scales))]
            ).swapaxes(0, 1)
            outside = max(
                abs(rows - middle.y).max() - (crop.height - 1) / 2,
                abs(columns - middle.x).max() - (crop.width - 1) / 2,
            )
            low, high = (trial.zoom, high) if outside > 0 else (low, trial.zoom)
        return self._replace(zoom=high).checked(min(1 / high, RADII[-1]))


def source_of(warps: Sequence[Warp], y: ndarray, x: ndarray, plane: int = 1) -> Places:
    """Through warps that are applied in this order. Without a plane, it is green's."""
    y, x = np.broadcast_arrays(y, x)
    for warp in reversed(warps):
        y, x = warp.source(y, x, plane)
    return y, x


def destination_of(warps: Sequence[Warp], y: ndarray, x: ndarray) -> Places:
    """The reverse, for green."""
    found = y, x
    for _ in range(40):
        rows, columns = source_of(warps, *found)
        found = found[0] + (y - rows) / 2, found[1] + (x - columns) / 2
    return found


def fringe_terms(size: tuple[int, int], y: ndarray, x: ndarray) -> ndarray:
    """Down and right x places x terms, from which a colour's shift against green is summed.

    They are five powers of the radius, then the two even shifts and two tilts of a decentred lens.
    """
    y, x = np.broadcast_arrays(*Circle.around(Rectangle(0, 0, *size)).relative(y, x))
    radius, one = np.hypot(y, x), np.ones(y.shape)
    down, right = ([part * radius**n for n in range(5)] for part in (y, x))
    down += [one, 0 * one, radius**2 + 2 * y * y, 2 * x * y]
    right += [0 * one, one, 2 * x * y, radius**2 + 2 * x * x]
    return np.moveaxis(np.array([down, right]), 1, -1)


def fringes_of(warps: Sequence[Warp], size: tuple[int, int]) -> tuple[float, ...]:
    """Red's weights for `fringe_terms`, then blue's, in pixels. Empty if the colours agree."""
    if all(len(warp.scales) < 3 for warp in warps):
        return ()
    y, x = np.meshgrid(*(np.linspace(0, side - 1, 24) for side in size), indexing="ij")
    green = source_of(warps, y, x)
    shifts = np.array([np.subtract(source_of(warps, y, x, n), green).ravel() for n in (0, 2)])
    terms = fringe_terms(size, *green).reshape(-1, FRINGE_TERMS)
    weights = np.linalg.lstsq(terms, shifts.T, rcond=1e-4)[0].T
    return tuple(weights.round(4).ravel().tolist()) if abs(shifts).max() > 0.02 else ()


def fringe_shifts(
    fringes: Sequence[float], size: tuple[int, int], y: ndarray, x: ndarray
) -> ndarray:
    """Red and blue x down and right x places: how far from green's each one's image lies."""
    return np.moveaxis(fringe_terms(size, y, x) @ np.reshape(fringes, (2, -1)).T, -1, 0)


def largest_shift(fringes: Sequence[float], size: tuple[int, int]) -> float:
    y, x = (np.linspace(0, side - 1, 17) for side in size)
    return float(np.hypot(*fringe_shifts(fringes, size, y[:, None], x).swapaxes(0, 1)).max())
