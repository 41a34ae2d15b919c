"""Between rows of pixels and fields, which `led_kernel` explains, for a pattern of any period."""

import functools

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.simd import LANES, load, maximum, minimum, peek, poke, splat, store
from ledraw.demosaicking.patterns import unit_of

AROUND = np.argwhere(np.ones((3, 3))) - 1


def places_of(steps: ndarray, period: int, stride: int, length: int) -> ndarray:
    """Where these steps lead in a field, from each site of its first unit.

    `steps` starts with the site's row and column, or two axes of 1. It ends in down and right.
    """
    y, x = (
        axis.reshape(axis.shape + (1,) * (steps.ndim - 3)) for axis in np.indices((period,) * 2)
    )
    down, row = divmod(y + steps[..., 0], period)
    right, column = divmod(x + steps[..., 1], period)
    places = (row * period + column) * length + down * stride + right
    return np.ascontiguousarray(places.reshape(period**2, *places.shape[2:]), np.int64)


@kernel
def split(window: ndarray, period: int, field: ndarray) -> None:
    stride = window.shape[1] // period
    for y in range(len(window)):
        line, start = window[y], y // period * stride
        for x in range(period):
            plane = field[y % period * period + x]
            for unit in range(stride):
                poke(plane, start + unit, peek(line, unit * period + x))


@kernel
def join(fields: ndarray, period: int, stride: int, top: int, skipped: int, out: ndarray) -> None:
    """Whole units, from row `top` and unit `skipped` on."""
    for colour in range(len(out)):
        for row in range(out.shape[1]):
            line, start = out[colour, row], (top + row) // period * stride + skipped
            for x in range(period):
                plane = fields[colour, (top + row) % period * period + x]
                for unit in range(out.shape[2] // period):
                    poke(line, unit * period + x, peek(plane, start + unit))


@functools.lru_cache(64)
def like_coloured(pattern: str, stride: int, length: int) -> ndarray:
    """For each site and colour, the places of its samples within a pixel, repeated to make five."""
    unit = unit_of(pattern)
    steps = np.zeros((*unit.shape, 3, 5, 2), int)
    for y, x, colour in np.ndindex(*unit.shape, 3):
        if unit[y, x] != colour:
            found = unit[(y + AROUND[:, 0]) % len(unit), (x + AROUND[:, 1]) % len(unit)] == colour
            steps[y, x, colour] = np.resize(AROUND[found], (5, 2))
    return places_of(steps, len(unit), stride, length)


@kernel
def restrain(
    m: ndarray, start: int, stop: int, white: float, places: ndarray, rgb: ndarray
) -> None:
    """Above white, no estimate passes the samples of its colour beside it."""
    for colour in range(3):
        for site in range(len(m)):
            plane, beside = rgb[colour, site], places[site, colour]
            for unit in range(start, stop, LANES):
                peak = splat(white)
                for n in range(5):
                    peak = maximum(peak, load(m, unit + peek(beside, n)))
                store(plane, unit, minimum(load(plane, unit), peak))
