"""A Gaussian blur that grows from the centre of the lens to its corners.

Its height depends only on the row, and its width only on the column. So it stays separable, and
any tile gets the same weights for a pixel.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import aligned_zeros, round_up
from ledraw.compiled.simd import LANES, Vector, load, peek, store
from ledraw.frame.measurements import Blur
from ledraw.rectangle import Rectangle


class Weights(NamedTuple):
    """Of the pixels at a distance of 0, 1, 2 and so on."""

    down: ndarray
    """Rows x distances."""
    across: ndarray
    """Distances x columns."""


class Gaussian:
    def __init__(self, radius: Blur, lens: Rectangle) -> None:
        self.reach = max(int(2.6 * radius.corner + 0.4), 1)
        self._lens = lens
        self._down = self._along(lens.height, radius).T.copy()
        self._across = self._along(lens.width, radius)

    def _along(self, size: int, radius: Blur) -> ndarray:
        outwards = np.linspace(-1, 1, size) ** 2
        radii = np.maximum(radius.centre + (radius.corner - radius.centre) * outwards, 0.1)
        weights = np.exp(-0.5 * (np.arange(self.reach + 1)[:, None] / radii) ** 2)
        return (weights / (2 * weights.sum(axis=0) - 1)).astype(np.float32)

    def within(self, window: Rectangle) -> Weights:
        inside = window.relative_to(self._lens)
        rows = np.arange(inside.top, inside.bottom)
        columns = inside.left + np.arange(round_up(inside.width, LANES))
        across = aligned_zeros((self.reach + 1, len(columns)))
        self._across.take(columns, 1, across, mode="clip")
        return Weights(self._down.take(rows, 0, mode="clip"), across)


@kernel
def blur(plane: ndarray, down: ndarray, across: ndarray, line: ndarray, out: ndarray) -> None:
    """What lies within the blur's reach of the border is spoilt."""
    reach = len(across) - 1
    for y in range(reach, len(out) - reach):
        blur_down(plane, y, down, line)
        for x in range(0, out.shape[1], LANES):
            store(out[y], x, blurred_across(line, x, across))


@inline
def blur_down(plane: ndarray, y: int, down: ndarray, line: ndarray) -> None:
    """The first half of the blur. The nearest distances are written out, which is faster."""
    reach, row, spacing = down.shape[1] - 1, plane[y], plane.strides[0] // 4
    weights = down[y]
    own, first, second = peek(weights, 0), peek(weights, 1), peek(weights, min(2, reach))
    for x in range(0, plane.shape[1], LANES):
        total = load(row, x) * own + _pair(row, x, spacing) * first
        if reach > 1:
            total += _pair(row, x, 2 * spacing) * second
        if reach > 2:
            total += _pair(row, x, 3 * spacing) * peek(weights, 3)
            for n in range(4, reach + 1):
                total += _pair(row, x, n * spacing) * peek(weights, n)
        store(line, x, total)


@inline
def blurred_across(line: ndarray, x: int, across: ndarray) -> Vector:
    """The second half. `line` needs room for a vector before its start."""
    total = load(line, x) * load(across[0], x) + _pair(line, x, 1) * load(across[1], x)
    if len(across) > 2:
        total += _pair(line, x, 2) * load(across[2], x)
    if len(across) > 3:
        total += _pair(line, x, 3) * load(across[3], x)
        for n in range(4, len(across)):
            total += _pair(line, x, n) * load(across[n], x)
    return total


@inline
def _pair(line: ndarray, x: int, distance: int) -> Vector:
    return load(line, x - distance) + load(line, x + distance)
