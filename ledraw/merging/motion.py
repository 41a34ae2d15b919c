"""Where each place of the reference lies in another frame."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch, round_up
from ledraw.compiled.simd import (
    LANES,
    Vector,
    lane_numbers,
    load,
    minimum,
    splat,
    store,
)
from ledraw.merging.resampling import LOBES
from ledraw.rectangle import Rectangle


class Motion(NamedTuple):
    shifts: ndarray
    """Down and across x rows x columns of a mesh whose first node is the frame's corner."""
    spacing: float
    """Between the nodes. Like the shifts, it is in pixels."""

    @classmethod
    def none(cls) -> "Motion":
        return cls(np.zeros((2, 2, 2), np.float32), 1.0)

    def reduced(self, factor: int) -> "Motion":
        """For pictures that are this many times smaller."""
        return Motion(self.shifts / factor, self.spacing / factor)

    def source_of(self, area: Rectangle) -> Rectangle:
        """All that is read to resample this area."""
        nodes = []
        for lines, count in zip(area.grown(LANES).slices, self.shifts.shape[1:], strict=True):
            first = min(max(int(lines.start / self.spacing), 0), count - 1)
            nodes.append(slice(first, max(int(lines.stop / self.spacing), 0) + 2))
        shifts = self.shifts[:, *nodes]
        up, left = (math.floor(one.min()) - LOBES for one in shifts)
        down, right = (math.ceil(one.max()) + LOBES for one in shifts)
        height, width = area.height + down - up, area.width + right - left
        return Rectangle(area.top + up, area.left + left, height, width)

    def places(self, area: Rectangle, scratch: Scratch) -> ndarray:
        """The source's row and column for every pixel of the area."""
        out = scratch.planes(Motion, 2, area.height, round_up(area.width, LANES))
        _places(self.shifts, float(self.spacing), area.top, area.left, out)
        return out[..., : area.width]


@inline
def inside(places: ndarray, y: int, x: int, height: int, width: int, margin: float) -> Vector:
    """1 where a place lies at least this far within a frame of that size, and 0 elsewhere."""
    row, column = load(places[0, y], x), load(places[1, y], x)
    room = minimum(minimum(row, height - 1 - row), minimum(column, width - 1 - column))
    return splat(margin) < room


@inline
def _between_nodes(pixel: int, spacing: float, count: int) -> tuple[int, float]:
    """The node before a pixel's centre, and how far the pixel lies towards the next."""
    place = min(max((pixel + 0.5) * (1 / spacing), 0), count - 1)
    node = min(int(place), count - 2)
    return node, place - node


@inline
def _shift_at(mesh: ndarray, row: int, down: float, x: int, spacing: float) -> float:
    column, across = _between_nodes(x, spacing, mesh.shape[1])
    left = mesh[row, column] + down * (mesh[row + 1, column] - mesh[row, column])
    right = mesh[row, column + 1] + down * (mesh[row + 1, column + 1] - mesh[row, column + 1])
    return left + across * (right - left)


@kernel
def _places(shifts: ndarray, spacing: float, top: int, left: int, out: ndarray) -> None:
    """The mesh is read at the ends of each vector, and is straight between them."""
    lanes = lane_numbers()
    for axis in range(2):
        for y in range(out.shape[1]):
            row, down = _between_nodes(top + y, spacing, shifts.shape[1])
            start = _shift_at(shifts[axis], row, down, left, spacing)
            for x in range(0, out.shape[2], LANES):
                end = _shift_at(shifts[axis], row, down, left + x + LANES, spacing)
                unmoved = lanes + (left + x) if axis else splat(top + y)
                store(out[axis, y], x, unmoved + (start + lanes * ((end - start) / LANES)))
                start = end
