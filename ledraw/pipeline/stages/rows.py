"""Repeating units, laid out so that a kernel reads them as it reads a tile's rows."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.simd import LANES
from ledraw.rectangle import Rectangle


def unit_rows(unit: ndarray, width: int) -> ndarray:
    """From rows x columns x planes to planes x rows x at least `width`, with room for a vector."""
    by_plane = unit.transpose(2, 0, 1).astype(np.float32, order="C")
    return np.tile(by_plane, -(-(width + LANES) // unit.shape[1]))


def unit_rows_in(unit: ndarray, area: Rectangle) -> ndarray:
    """From the area's corner on. The area may reach beyond the frame."""
    return unit_rows(np.roll(unit, (-area.top, -area.left), (0, 1)), area.width)
