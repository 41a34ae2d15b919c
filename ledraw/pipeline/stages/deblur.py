"""`--deblur`: undo a Gaussian blur, by a few long steps of Richardson-Lucy deconvolution.

Each step blurs the estimate, compares that with the picture, and scales the estimate by the ratio.
`deblur_guards` keeps halos, grain and false colour out of the result.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, clip, load, maximum, splat, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.deblur_guards import DetailMask, add_change, find_bounds
from ledraw.rectangle import Rectangle

# Each ratio counts this many times. An ordinary step counts it once, and 15 of those do as much.
_STEPS = (2.0, 2.0, 2.0, 2.0)
_PEDESTAL = 0.002  # added to the light, since a ratio means nothing near black
_LEAST_RADIUS = 0.3  # a smaller blur does not reach the next pixel


class _Gaussian(NamedTuple):
    """A pixel at distance n has the weight falloff ** (n * n)."""

    reach: int
    falloff: float
    """At the centre of the picture."""
    growth: float
    """What the falloff gains from there to a corner."""


def _gaussian(centre: float, corner: float) -> _Gaussian:
    near, far = (math.exp(-0.5 / max(radius, 0.1) ** 2) for radius in (centre, corner))
    return _Gaussian(max(int(2.6 * corner + 0.4), 1), near, far - near)


class Deblur(Stage):
    tile = 192, 500

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        blur = recipe.measurements.blur
        return blur is not None and blur.corner >= _LEAST_RADIUS

    def __init__(self, recipe: Recipe) -> None:
        blur = recipe.measurements.blur
        assert blur
        self._blur = _gaussian(*blur)
        # The ratios are smoothed less than the textbook's, which gets further in each step.
        self._smoothing = _gaussian(*(radius / math.sqrt(2) for radius in blur))
        self._lens = recipe.frame.geometry.behind_lens
        self._mask = DetailMask(recipe)
        self.margin = len(_STEPS) * (self._blur.reach + self._smoothing.reach) + 1

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        planes = tile.planes[:, *area.relative_to(tile.area).slices]
        mask = self._mask.of(tile, area, scratch)
        if mask is not None:
            distances = self._distances(tile.area, scratch)
            shape = len(planes), *tile.planes.shape[1:]
            before = scratch.planes((Deblur, "before"), *shape)
            after = scratch.planes((Deblur, "after"), *shape)
            for channel, plane in enumerate(tile.planes):
                _lift(plane, _PEDESTAL, before[channel])
                self._deconvolve(before[channel], distances, scratch, after[channel])
            around = area.grown(1).relative_to(tile.area).slices
            add_change(before[:, *around], after[:, *around], mask, planes, scratch)
        return Tile(area, planes, uncut=tile.uncut)

    def _distances(self, window: Rectangle, scratch: Scratch) -> tuple[ndarray, ndarray]:
        """Of each row and column from the lens's centre, squared. They add up to 1 in a corner."""
        lens, lines = self._lens, scratch.planes((Deblur, "distances"), 2, 1, max(window[2:]))[:, 0]
        inside = window.relative_to(lens)
        for line, start, size in zip(lines, inside[:2], lens[2:], strict=True):
            offsets = (np.arange(start, start + len(line)) + 0.5 - size / 2).clip(
                -size / 2, size / 2
            )
            line[:] = (2 * offsets / lens.diagonal) ** 2
        return lines[0], lines[1]

    def _deconvolve(
        self, seen: ndarray, distances: tuple[ndarray, ndarray], scratch: Scratch, estimate: ndarray
    ) -> None:
        """Each step leaves out more of the margin."""
        ratios, *bounds = scratch.planes(Deblur, 3, *seen.shape)
        line = scratch.planes((Deblur, "line"), 1, 1, seen.shape[1])[0, 0]
        find_bounds(seen, max(self._blur.reach, 2), *bounds)
        so_far, inset = seen, 0
        for step in _STEPS:
            inset += self._blur.reach
            _compare(seen, so_far, inset, *self._blur, *distances, line, ratios)
            inset += self._smoothing.reach
            smoothing = *self._smoothing, *distances
            _correct(ratios, so_far, inset, *smoothing, step, *bounds, line, estimate)
            so_far = estimate


@inline
def _weighted_sum(
    centre: ndarray, x: int, spacing: int, reach: int, falloff: Vector
) -> tuple[Vector, Vector]:
    """Of the values that lie `spacing` elements apart around x. Also the sum of the weights."""
    values, weights = load(centre, x), splat(1)
    weight, shrink = falloff, falloff * falloff * falloff
    for n in range(1, reach + 1):
        values += weight * (load(centre, x - n * spacing) + load(centre, x + n * spacing))
        weights += weight * 2
        weight, shrink = weight * shrink, shrink * (falloff * falloff)
    return values, weights


@inline
def _sum_down(
    plane: ndarray,
    y: int,
    inset: int,
    reach: int,
    falloff: float,
    growth: float,
    columns: ndarray,
    line: ndarray,
) -> None:
    """The first half of a blur, for a row whose own distance is in `falloff` already."""
    spacing = plane.strides[0] // 4
    for x in range(inset, plane.shape[1] - inset, LANES):
        here = load(columns, x) * growth + falloff
        store(line, x, _weighted_sum(plane[y], x, spacing, reach, here)[0])


@kernel
def _lift(plane: ndarray, pedestal: float, out: ndarray) -> None:
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            store(out[y], x, maximum(load(plane[y], x) + pedestal, pedestal / 2))


@kernel
def _compare(
    seen: ndarray,
    estimate: ndarray,
    inset: int,
    reach: int,
    falloff: float,
    growth: float,
    rows: ndarray,
    columns: ndarray,
    line: ndarray,
    ratios: ndarray,
) -> None:
    """The picture over the blurred estimate, leaving out `inset` pixels all round."""
    for y in range(inset, len(seen) - inset):
        in_row = falloff + growth * rows[y]
        _sum_down(estimate, y, inset - reach, reach, in_row, growth, columns, line)
        for x in range(inset, seen.shape[1] - inset, LANES):
            values, weights = _weighted_sum(line, x, 1, reach, load(columns, x) * growth + in_row)
            store(ratios[y], x, load(seen[y], x) * (weights * weights) / values)


@kernel
def _correct(
    ratios: ndarray,
    estimate: ndarray,
    inset: int,
    reach: int,
    falloff: float,
    growth: float,
    rows: ndarray,
    columns: ndarray,
    step: float,
    lowest: ndarray,
    highest: ndarray,
    line: ndarray,
    out: ndarray,
) -> None:
    """Scale the estimate by the smoothed ratios, within the bounds."""
    for y in range(inset, len(out) - inset):
        in_row = falloff + growth * rows[y]
        _sum_down(ratios, y, inset - reach, reach, in_row, growth, columns, line)
        for x in range(inset, out.shape[1] - inset, LANES):
            values, weights = _weighted_sum(line, x, 1, reach, load(columns, x) * growth + in_row)
            scale = (values / (weights * weights) - 1) * step + 1
            light = load(estimate[y], x) * scale
            store(out[y], x, clip(light, load(lowest[y], x), load(highest[y], x)))
