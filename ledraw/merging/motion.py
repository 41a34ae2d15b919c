"""Where each place of the reference lies in another frame, and resampling a frame to match.

Each row is first blended from the source's rows, and then along its length.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch, round_up
from ledraw.compiled.simd import (
    LANES,
    Vector,
    clip,
    lane_numbers,
    least,
    load,
    maximum,
    minimum,
    splat,
    store,
    where_less,
)
from ledraw.rectangle import Rectangle

LOBES = 4  # of Lanczos
_RIM = 2 * LANES  # beside a blended row, for the lanes that look past its ends
_RINGING = 0.5  # of a straight line between the samples; it keeps dark rings from lamps and stars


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
        """All that `resampled` reads for this area."""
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


def resampled(
    planes: ndarray, held: Rectangle, places: ndarray, out: ndarray, scratch: Scratch, sharp: bool
) -> None:
    """The planes, which hold this part of their frame, at these places. Their edges hold beyond
    them. A `sharp` filter keeps the finest detail, and the other is enough for measuring."""
    lines = scratch.planes((resampled, "lines"), len(planes), 1, held.width + 2 * _RIM)[:, 0]
    lines[:, :_RIM] = lines[:, -_RIM:] = 0
    taps = scratch.take((resampled, "taps"), max(held.height, held.width) + 2 * _RIM, 2 * LANES)
    blend = _resample_sharply if sharp else _resample_roughly
    blend(planes, held.top, held.left, places, lines, taps, out)


@inline
def inside(places: ndarray, y: int, x: int, height: int, width: int, margin: float) -> Vector:
    """1 where a place lies at least this far within a frame of that size, and 0 elsewhere."""
    row, column = load(places[0, y], x), load(places[1, y], x)
    room = minimum(minimum(row, height - 1 - row), minimum(column, width - 1 - column))
    return splat(margin) < room


@inline
def _between_nodes(pixel: int, spacing: float, count: int) -> tuple[int, float]:
    """The node before a pixel's centre, and how far the pixel lies towards the next."""
    place = min(max((pixel + 0.5) / spacing, 0), count - 1)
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


@inline
def _lanczos(distance: Vector) -> Vector:
    """With four lobes: its zeros, and a polynomial for the rest that is right to 0.001."""
    t = minimum(distance * distance, 16)
    end = 1 - t * (1 / 16)
    zeros = (1 - t) * (1 - t * (1 / 4)) * (1 - t * (1 / 9)) * end * end
    return zeros * (1 + t * (-0.2573186 + t * (0.02868354 + t * (-0.001587613 + t * 3.520885e-5))))


@inline
def _catmull_rom(distance: Vector) -> Vector:
    d = minimum(abs(distance), 2)
    return where_less(d, 1, (1.5 * d - 2.5) * d * d + 1, ((2.5 - 0.5 * d) * d - 4) * d + 2)


@inline
def _weigh(place: Vector, sharp: bool, taps: ndarray) -> tuple[int, int]:
    """Gives the first tap and their number. Each has its weights, and a straight line's."""
    lobes = LOBES if sharp else 2
    # The offset keeps the numbers positive, where `int` rounds down.
    first = int(least(place) + _RIM) - _RIM + 1 - lobes
    count = int(_RIM - least(0 - place)) - _RIM + 1 + lobes - first
    for n in range(count):
        distance = place - (first + n)
        if sharp:
            store(taps[n], 0, _lanczos(distance))
            store(taps[n], LANES, maximum(1 - abs(distance), 0))
        else:
            store(taps[n], 0, _catmull_rom(distance))
    return first, count


@inline
def _blended(
    samples: ndarray, start: int, step: int, span: tuple[int, int, int], sharp: bool, taps: ndarray
) -> Vector:
    """`span` has the first tap, their number, and the last one that there are samples for."""
    first, count, last = span
    value = straight = total = splat(0)
    for n in range(count):
        sample, weight = (
            load(samples, start + min(max(first + n, 0), last) * step),
            load(taps[n], 0),
        )
        value += sample * weight
        if sharp:
            total += weight
            straight += sample * load(taps[n], LANES)
    if not sharp:
        return value
    reach = abs(straight) * _RINGING
    return clip(value / total, straight - reach, straight + reach)


@inline
def _resample(
    planes: ndarray,
    top: int,
    left: int,
    places: ndarray,
    lines: ndarray,
    taps: ndarray,
    out: ndarray,
    sharp: bool,
) -> None:
    _, height, width = planes.shape
    lanes, step = lane_numbers(), planes.strides[1] // 4
    for y in range(out.shape[1]):
        rows, columns, x = places[0, y], places[1, y], 0
        for column in range(0, width, LANES):
            # Find the output's vector that reads these columns, and so the rows that it wants.
            while x + LANES < out.shape[2] and columns[x + LANES] <= left + column + LANES // 2:
                x += LANES
            slope = (rows[x + LANES - 1] - rows[x]) / max(columns[x + LANES - 1] - columns[x], 1)
            place = (rows[x] - top) + (lanes + (left + column - columns[x])) * slope
            first, count = _weigh(clip(place, 0, height - 1), sharp, taps)
            for plane in range(len(planes)):
                span = first, count, height - 1
                value = _blended(planes[plane], column, step, span, sharp, taps)
                store(lines[plane], _RIM + column, where_less(lanes, width - column, value, 0))
        for x in range(0, out.shape[2], LANES):
            # Each lane of a load lies one further along already.
            place = clip(load(columns, x) - left, 0, width - 1) - lanes
            first, count = _weigh(place, sharp, taps)
            for plane in range(len(planes)):
                span = _RIM + first, count, lines.shape[1]
                store(out[plane, y], x, _blended(lines[plane], 0, 1, span, sharp, taps))


@kernel
def _resample_sharply(
    planes: ndarray,
    top: int,
    left: int,
    places: ndarray,
    lines: ndarray,
    taps: ndarray,
    out: ndarray,
) -> None:
    _resample(planes, top, left, places, lines, taps, out, True)


@kernel
def _resample_roughly(
    planes: ndarray,
    top: int,
    left: int,
    places: ndarray,
    lines: ndarray,
    taps: ndarray,
    out: ndarray,
) -> None:
    _resample(planes, top, left, places, lines, taps, out, False)
