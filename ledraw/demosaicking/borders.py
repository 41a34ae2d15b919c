"""What lies beyond a mosaic's borders: its mirror image, as nearly as the pattern allows."""

import numpy as np
from numpy import ndarray

from ledraw.demosaicking.patterns import site_colours, unit_of
from ledraw.rectangle import Rectangle


def mirrored(start: int, count: int, size: int, unit: ndarray | None = None) -> ndarray:
    """Row numbers from `start` on, folded into 0..size about the edge rows.

    That keeps a Bayer pattern. In any other `unit`, the nearest row of like colours stands in.
    """
    wanted, period = np.arange(start, start + count), max(2 * size - 2, 1)
    folded = np.minimum(wanted % period, period - wanted % period)
    if unit is None or len(unit) <= 2:
        return folded
    kinds = (unit[:, None] == unit).all(axis=2).argmax(axis=1)
    steps = np.array(sorted(range(1 - len(unit), len(unit)), key=abs))
    nearby = (folded[:, None] + steps).clip(0, size - 1)
    right = kinds[nearby % len(unit)] == kinds[wanted % len(unit), None]
    return nearby[np.arange(count), right.argmax(axis=1)]


def mirrored_window(image: ndarray, window: Rectangle, pattern: str | None = None) -> ndarray:
    """A part of `image` that may reach past its borders. A view where it does not."""
    height, width = image.shape[:2]
    if window.intersection(Rectangle(0, 0, height, width)) == window:
        return image[window.slices]
    unit = unit_of(pattern or "G")
    rows = mirrored(window.top, window.height, height, unit)
    columns = mirrored(window.left, window.width, width, unit.T)
    first = columns.min()
    return image[rows, first : columns.max() + 1].take(columns - first, axis=1)


def whole_unit(cfa: ndarray, pattern: str) -> ndarray:
    """A mosaic smaller than its pattern is filled up from the nearest samples of each colour."""
    period = len(unit_of(pattern))
    if min(cfa.shape[:2]) >= period or period <= 2:
        return cfa
    height, width = cfa.shape[:2]
    colours = site_colours(pattern, max(height, period), max(width, period))
    places = np.indices(colours.shape).reshape(2, -1, 1)
    steps = np.indices((2 * period - 1,) * 2).reshape(2, 1, -1) - period + 1
    rows, columns = (places + steps).clip(0, np.reshape((height - 1, width - 1), (2, 1, 1)))
    costs = np.hypot(rows - places[0], columns - places[1])
    costs += 100 * (colours[rows, columns] != colours.reshape(-1, 1))
    best = np.arange(colours.size), costs.argmin(axis=1)
    return cfa[rows[best].reshape(colours.shape), columns[best].reshape(colours.shape)]
