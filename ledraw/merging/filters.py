"""Small filters on planes of float32."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch, aligned_zeros, round_up
from ledraw.compiled.simd import LANES, load, load_pairs, splat, store
from ledraw.demosaicking.patterns import GREEN


def bordered_planes(count: int, height: int, width: int) -> ndarray:
    """Zeros, with room to read a row above and below, and a few vectors to either side."""
    whole = aligned_zeros((count, height + 2, round_up(width, LANES) + 3 * LANES))
    return whole[:, 1:-1, LANES : LANES + width]


def box_means(planes: ndarray, radius: int, scratch: Scratch, name: object) -> ndarray:
    """The mean of the square around each pixel. The result lacks `radius` pixels on every side."""
    count, height, width = planes.shape
    out = scratch.planes(name, count, height - 2 * radius, width - 2 * radius)
    _box_means(planes, 2 * radius + 1, scratch.planes(box_means, 1, 1, width)[0, 0], out)
    return out


def halved(plane: ndarray) -> ndarray:
    """By the filter 1, 3, 3, 1, which keeps the plane's corners in place."""
    out = bordered_planes(1, (len(plane) + 1) // 2, (plane.shape[1] + 1) // 2)[0]
    line = np.zeros(plane.shape[1] + 4 * LANES, np.float32)
    _halve(plane, line, out)
    return out


@inline
def share_of_brightness(channel: int, channels: int) -> float:
    """Green counts twice, as in a Bayer mosaic. The colours of moire then cancel."""
    if channels != 3:
        return 1 / channels
    return 0.5 if channel == GREEN else 0.25


@kernel
def _box_means(planes: ndarray, side: int, line: ndarray, out: ndarray) -> None:
    step = planes.strides[1] // 4
    for plane in range(len(out)):
        for y in range(out.shape[1]):
            rows, means = planes[plane, y], out[plane, y]
            for x in range(0, planes.shape[2], LANES):
                total = splat(0)
                for n in range(side):
                    total += load(rows, n * step + x)
                store(line, x, total)
            for x in range(0, out.shape[2], LANES):
                total = splat(0)
                for n in range(side):
                    total += load(line, x + n)
                store(means, x, total * (1 / (side * side)))


@kernel
def _halve(plane: ndarray, line: ndarray, out: ndarray) -> None:
    """The plane's edges hold beyond it."""
    height, width = plane.shape
    for y in range(len(out)):
        first, second = plane[max(2 * y - 1, 0)], plane[2 * y]
        third, fourth = plane[min(2 * y + 1, height - 1)], plane[min(2 * y + 2, height - 1)]
        for x in range(0, width, LANES):
            inner = load(second, x) + load(third, x)
            store(line, x + 1, load(first, x) + 3 * inner + load(fourth, x))
        line[0] = line[1]
        line[width + 1] = line[width + 2] = line[width]
        for x in range(0, out.shape[1], LANES):
            a, b = load_pairs(line, 2 * x)
            c, d = load_pairs(line, 2 * x + 2)
            store(out[y], x, (a + 3 * (b + c) + d) * (1 / 64))
