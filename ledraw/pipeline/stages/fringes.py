"""Move red and blue to where green is, on the mosaic.

A demosaicker copies green's detail into red and blue, where it is in place already, so shifting
finished channels does harm. Here each red or blue sample is compared with green at the place that
it really saw. That difference is smooth. It is moved back, and green at the site is added again.
"""

import functools
import math

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch, round_up
from ledraw.compiled.simd import (
    LANES,
    Vector,
    clip,
    lane_numbers,
    load,
    maximum,
    minimum,
    peek,
    splat,
    sqrt,
    store,
)
from ledraw.demosaicking import fields
from ledraw.demosaicking.patterns import GREEN, unit_of
from ledraw.frame.warps import Circle, largest_shift
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.demosaic import Demosaic
from ledraw.pipeline.stages.resample import cubic
from ledraw.rectangle import Rectangle

ROWS = 4  # of units, which share their shifts
ROUNDS = 2  # the second starts from a green that fringes no longer disturb
_FIRST_TRUST = 0.4  # in red's and blue's detail, for the first estimate of green


class DemosaicWithoutFringes(Demosaic):
    """It stands in for `Demosaic`, whose fields it works in."""

    tile = 384, 768

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.fringes_on_mosaic

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        self._weights = np.reshape(recipe.fringes, (2, -1)).astype(np.float32)
        self._circle = Circle.around(Rectangle(0, 0, *recipe.frame.size))
        demosaicker = self.demosaicker
        self._reach = math.ceil(largest_shift(recipe.fringes, recipe.frame.size)) + 2
        self._rim = -(-self._reach // demosaicker.period)  # units, in which nothing is moved
        self._margin = ROUNDS * (demosaicker.green_halo + 2 * self._reach) + demosaicker.halo
        self._coloured = unit_of(demosaicker.family.pattern).ravel() != GREEN

    def needs(self, area: Rectangle) -> Rectangle:
        period, origin = self.demosaicker.period, self.demosaicker.origin
        rim = self._rim * period
        top, _, height, _ = area.grown(self._margin - rim).snapped(ROWS * period, origin).grown(rim)
        _, left, _, width = area.grown(self._margin).snapped(period, origin)
        return Rectangle(top, left, height, round_up(width, LANES * period))

    def corrected(self, mosaic: ndarray, window: Rectangle, scratch: Scratch) -> ndarray:
        period, pattern = self.demosaicker.period, self.demosaicker.family.pattern
        stride, rows = window.width // period, window.height // period
        out, differences = scratch.take(DemosaicWithoutFringes, 2, *mosaic.shape)
        taps = scratch.take("taps", 2, 2 * self._reach + 2, LANES)
        corner = np.array(
            [*self._circle.relative(*np.array(window[:2])), 1 / self._circle.radius], np.float32
        )
        tables = _tables(pattern, self._reach, stride, mosaic.shape[1])
        layout = corner, self._weights, period, stride, self._rim, rows - self._rim, *tables, taps
        np.multiply(
            mosaic, np.where(self._coloured, _FIRST_TRUST, 1).astype("f4")[:, None], out=out
        )
        for _ in range(ROUNDS):
            green = self.demosaicker.green(out, window, scratch)
            for back in False, True:
                _move(mosaic, green, differences, back, self.white, *layout, out)
        return out


@functools.lru_cache(64)
def _tables(pattern: str, reach: int, stride: int, length: int) -> tuple[ndarray, ndarray]:
    """For each site, the places and colours of the square around it."""
    unit, steps = unit_of(pattern), np.moveaxis(np.indices((2 * reach + 1,) * 2), 0, 2) - reach
    places = fields.places_of(steps[None, None], len(unit), stride, length)
    return places, unit.ravel()[(places + length // 2) // length]


@inline
def _shift(y: Vector, x: Vector, w: ndarray) -> tuple[Vector, Vector]:
    """As `reading.warps.fringe_terms` sums it."""
    square = y * y + x * x
    r = sqrt(square)
    outward = w[0] + r * (w[1] + r * (w[2] + r * (w[3] + r * w[4]))) + 2 * (w[7] * y + w[8] * x)
    return y * outward + w[5] + w[7] * square, x * outward + w[6] + w[8] * square


@inline
def _weigh(shift: Vector, straight: bool, reach: int, taps: ndarray) -> tuple[int, int]:
    """Fill in the weights along one axis, and give the taps that count in some lane.

    Green gets a crisp cubic. A difference gets a straight line between samples two apart.
    """
    shift = clip(shift, 2 - reach, reach - 2) + reach
    store(taps[-1], 0, shift)
    first, last = (
        int(min(taps[-1, 0], taps[-1, -1])) - 1,
        min(int(max(taps[-1, 0], taps[-1, -1])) + 3, 2 * reach + 1),
    )
    for n in range(first, last):
        store(taps[n], 0, maximum(2 - abs(shift - n), 0) if straight else cubic(shift - n))
    return first, last


@kernel
def _move(
    m: ndarray,
    green: ndarray,
    differences: ndarray,
    back: bool,
    white: float,
    corner: ndarray,
    weights: ndarray,
    period: int,
    stride: int,
    start: int,
    stop: int,
    places: ndarray,
    colours: ndarray,
    taps: ndarray,
    out: ndarray,
) -> None:
    """First the differences from the green that each sample saw, and then the way `back`."""
    reach, sign = places.shape[1] // 2, 1 if back else -1
    source, pixel = differences if back else green, corner[2]
    lanes = lane_numbers() * period
    for top in range(start, stop, ROWS):
        for site in range(len(m)):
            colour = colours[site, reach, reach]
            y = splat(corner[0] + ((top + (ROWS - 1) / 2) * period + site // period) * pixel)
            for left in range(0, 0 if colour == GREEN else stride, LANES):
                x = corner[1] + (lanes + (left * period + site % period)) * pixel
                down, right = _shift(y, x, weights[colour // 2])
                highest, lowest = _weigh(sign * down, back, reach, taps[0])
                first, last = _weigh(sign * right, back, reach, taps[1])
                unit = top * stride + left
                total = a = b = c = d = splat(0)
                for row in range(highest, lowest):
                    for column in range(first, last):
                        if not back or peek(colours[site, row], column) == colour:
                            weight = load(taps[0, row], 0) * load(taps[1, column], 0)
                            at = unit + peek(places[site, row], column)
                            a, b = (
                                a + weight * load(source, at),
                                b + weight * load(source, at + stride),
                            )
                            c += weight * load(source, at + 2 * stride)
                            d, total = d + weight * load(source, at + 3 * stride), total + weight
                scale = 1 / maximum(total, 1e-6)
                for found in a, b, c, d:
                    sample = load(m[site], unit)
                    if back:  # nothing is raised above white, which would tint a blown edge
                        moved = load(green[site], unit) + found * scale
                        store(out[site], unit, minimum(moved, maximum(sample, white)))
                    else:
                        store(differences[site], unit, sample - found * scale)
                    unit += stride
