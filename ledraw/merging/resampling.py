"""Resample planes at the places that a `Motion` gives.

Each row is first blended from the source's rows, and then along its length. Every lane has weights
of its own, so turning and local motion cost no more than a shift.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    clip,
    lane_numbers,
    load,
    maximum,
    minimum,
    splat,
    store,
    where_less,
)
from ledraw.rectangle import Rectangle

LOBES = 3  # of the sharp filter; 4 gain 0.1 dB on clean bursts, and take a quarter longer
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
    return lines, scratch.take((_room, "taps"), max(height, width) + 3 * _RIM, LANES)


@inline
def _sinc(distance: Vector, tap: int) -> Vector:
    """Without its sine, which all taps share but for the sign, and which normalising takes out."""
    window = maximum(1 - distance * distance * (1 / LOBES**2), 0)
    return window * window * (1 - 2 * (tap & 1)) / (distance + 1e-20)


@inline
def _catmull_rom(distance: Vector) -> Vector:
    d = minimum(abs(distance), 2)
    return where_less(d, 1, (1.5 * d - 2.5) * d * d + 1, ((2.5 - 0.5 * d) * d - 4) * d + 2)


class _Axis(NamedTuple):
    start: int
    """The index of tap 0 in a plane."""
    step: int
    lowest: int
    highest: int
    """The taps that there are samples for."""


@inline
def _sample(samples: ndarray, axis: _Axis, tap: int, usual: bool) -> Vector:
    held = tap if usual else min(max(tap, axis.lowest), axis.highest)
    return load(samples, axis.start + held * axis.step)


@inline
def _blend_taps(
    planes: ndarray,
    axis: _Axis,
    place: Vector,
    taps: tuple[int, int],
    sharp: bool,
    usual: bool,
    room: ndarray,
) -> None:
    """`taps` has the first and their number. Their weights go after the planes' results."""
    (first, count), total = taps, splat(0)
    place -= first
    for n in range(count):
        weight = _sinc(place - n, n) if sharp else _catmull_rom(place - n)
        store(room, (len(planes) + n) * LANES, weight)
        total += weight
    scale = 1 / total
    for plane in range(len(planes)):
        value = straight = splat(0)
        for n in range(count):
            sample = _sample(planes[plane], axis, first + n, usual)
            value += sample * load(room, (len(planes) + n) * LANES)
            if sharp and LOBES - 1 <= n <= count - LOBES:
                straight += sample * maximum(1 - abs(place - n), 0)
        if sharp:
            reach = abs(straight) * _RINGING
            value = clip(value * scale, straight - reach, straight + reach)
        store(room, plane * LANES, value)


@inline
def _blend(
    planes: ndarray,
    axis: _Axis,
    place: Vector,
    ends: tuple[float, float],
    sharp: bool,
    room: ndarray,
) -> None:
    """`ends` has the place's first and last lane. Each plane's result starts the `room`."""
    lobes = LOBES if sharp else 2
    # The offset keeps the numbers positive, where `int` rounds down.
    first = int(min(ends) + _RIM) - _RIM + 1 - lobes
    last = int(max(ends) + _RIM) - _RIM + lobes
    if last - first < 2 * lobes and axis.lowest <= first and last <= axis.highest:
        # All lanes lie between the same two samples. With a fixed number of taps, loops unroll.
        _blend_taps(planes, axis, place, (first, 2 * lobes), sharp, True, room)
    else:
        _blend_taps(planes, axis, place, (first, last + 1 - first), sharp, False, room)


@inline
def _held(place: float, size: int) -> float:
    return min(max(0, place), size - 1)


@inline
def _resample(
    planes: ndarray,
    top: int,
    left: int,
    places: ndarray,
    scales: ndarray,
    lines: ndarray,
    room: ndarray,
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
            start = rows[x] - top + (left + column - columns[x]) * slope
            ends = _held(start, height), _held(start + (LANES - 1) * slope, height)
            down = _Axis(column, step, 0, height - 1)
            _blend(planes, down, clip(start + lanes * slope, 0, height - 1), ends, sharp, room)
            for plane in range(len(planes)):
                value = where_less(lanes, width - column, load(room, plane * LANES), 0)
                store(lines[plane], _RIM + column, value)
        for x in range(0, out.shape[2], LANES):
            # Each lane of a load lies one further along already.
            place = clip(load(columns, x) - left, 0, width - 1) - lanes
            last = _held(columns[x + LANES - 1] - left, width) - (LANES - 1)
            ends = _held(columns[x] - left, width), last
            _blend(lines, _Axis(_RIM, 1, -_RIM, width + LOBES), place, ends, sharp, room)
            for plane in range(len(planes)):
                store(out[plane, y], x, load(room, plane * LANES) * scales[plane])


@kernel
def _resample_sharply(
    planes: ndarray,
    top: int,
    left: int,
    places: ndarray,
    scales: ndarray,
    lines: ndarray,
    room: ndarray,
    out: ndarray,
) -> None:
    _resample(planes, top, left, places, scales, lines, room, out, True)


@kernel
def _resample_roughly(
    planes: ndarray,
    top: int,
    left: int,
    places: ndarray,
    scales: ndarray,
    lines: ndarray,
    room: ndarray,
    out: ndarray,
) -> None:
    _resample(planes, top, left, places, scales, lines, room, out, False)
