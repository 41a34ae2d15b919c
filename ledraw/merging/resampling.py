"""Resample planes at the places that a `Motion` gives.

Each row is first blended from the source's rows, and then along its length. Every lane has weights
of its own, so turning and local motion cost no more than a shift.
"""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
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

LOBES = 4  # of the sharp filter
_WINDOW = 4.0
_RIM = 2 * LANES  # beside a blended row, for the lanes that look past its ends
_RINGING = 0.5  # of a straight line between the samples; it keeps dark rings from lamps and stars


def resample_sharply(
    planes: ndarray,
    held: Rectangle,
    places: ndarray,
    scales: ndarray,
    out: ndarray,
    scratch: Scratch,
) -> None:
    """By a windowed sinc, with each plane times its scale.

    The planes are the part `held` of their frame. Their edges hold beyond them.
    """
    room = _room(planes, scratch)
    _resample_sharply(planes, held.top, held.left, places, scales.astype(np.float32), *room, out)


def resample_roughly(
    planes: ndarray, held: Rectangle, places: ndarray, out: ndarray, scratch: Scratch
) -> None:
    """Likewise by a cubic, which is enough for measuring."""
    scales = np.ones(len(planes), np.float32)
    _resample_roughly(planes, held.top, held.left, places, scales, *_room(planes, scratch), out)


def _room(planes: ndarray, scratch: Scratch) -> tuple[ndarray, ndarray]:
    """For each plane's blended row, and for the weights of as many taps as there can be."""
    count, height, width = planes.shape
    lines = scratch.planes((_room, "lines"), count, 1, width + 2 * _RIM)[:, 0]
    lines[:, :_RIM] = lines[:, -_RIM:] = 0
    return lines, scratch.take((_room, "taps"), max(height, width) + 2 * _RIM, LANES)


@inline
def _sinc(distance: Vector, tap: int) -> Vector:
    """Without its sine, which all taps share but for the sign, and which normalising takes out."""
    window = where_less(abs(distance), LOBES, 1 - distance * distance * (1 / _WINDOW**2), 0)
    return window * window * (1 - 2 * (tap & 1)) / (distance + 1e-20)


@inline
def _catmull_rom(distance: Vector) -> Vector:
    d = minimum(abs(distance), 2)
    return where_less(d, 1, (1.5 * d - 2.5) * d * d + 1, ((2.5 - 0.5 * d) * d - 4) * d + 2)


Taps = tuple[int, int, Vector]
"""The first, their number, and what normalises their weights."""


@inline
def _weigh(place: Vector, sharp: bool, weights: ndarray) -> Taps:
    lobes = LOBES if sharp else 2
    # The offset keeps the numbers positive, where `int` rounds down.
    first = int(least(place) + _RIM) - _RIM + 1 - lobes
    count = int(_RIM - least(0 - place)) - _RIM + 1 + lobes - first
    total = splat(0)
    for n in range(count):
        distance = place - (first + n)
        weight = _sinc(distance, n) if sharp else _catmull_rom(distance)
        store(weights, n * LANES, weight)
        total += weight
    return first, count, 1 / total if sharp else splat(1)


Axis = tuple[int, int, int]
"""The index of tap 0, the step from tap to tap, and the last one that there are samples for."""


@inline
def _sample(samples: ndarray, axis: Axis, tap: int) -> Vector:
    start, step, last = axis
    return load(samples, start + min(max(tap, -_RIM if step == 1 else 0), last) * step)


@inline
def _blended(
    samples: ndarray, axis: Axis, place: Vector, taps: Taps, sharp: bool, weights: ndarray
) -> Vector:
    first, count, scale = taps
    value = straight = splat(0)
    for n in range(count):
        value += _sample(samples, axis, first + n) * load(weights, n * LANES)
    if not sharp:
        return value
    for tap in range(first + LOBES - 1, first + count - LOBES + 1):
        straight += _sample(samples, axis, tap) * maximum(1 - abs(place - tap), 0)
    reach = abs(straight) * _RINGING
    return clip(value * scale, straight - reach, straight + reach)


@inline
def _resample(
    planes: ndarray,
    top: int,
    left: int,
    places: ndarray,
    scales: ndarray,
    lines: ndarray,
    weights: ndarray,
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
            place = clip(place, 0, height - 1)
            taps, down = _weigh(place, sharp, weights), (column, step, height - 1)
            for plane in range(len(planes)):
                value = _blended(planes[plane], down, place, taps, sharp, weights)
                store(lines[plane], _RIM + column, where_less(lanes, width - column, value, 0))
        for x in range(0, out.shape[2], LANES):
            # Each lane of a load lies one further along already.
            place = clip(load(columns, x) - left, 0, width - 1) - lanes
            taps, along = _weigh(place, sharp, weights), (_RIM, 1, width + LOBES)
            for plane in range(len(planes)):
                value = _blended(lines[plane], along, place, taps, sharp, weights)
                store(out[plane, y], x, value * scales[plane])


@kernel
def _resample_sharply(
    planes: ndarray,
    top: int,
    left: int,
    places: ndarray,
    scales: ndarray,
    lines: ndarray,
    weights: ndarray,
    out: ndarray,
) -> None:
    _resample(planes, top, left, places, scales, lines, weights, out, True)


@kernel
def _resample_roughly(
    planes: ndarray,
    top: int,
    left: int,
    places: ndarray,
    scales: ndarray,
    lines: ndarray,
    weights: ndarray,
    out: ndarray,
) -> None:
    _resample(planes, top, left, places, scales, lines, weights, out, False)
