"""From the sensor's grid to the picture's: a smaller size, or pixels that become square.

It works in linear light, down the columns, then turns the tile over and does the same again.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    clip,
    load,
    maximum,
    minimum,
    peek,
    splat,
    store,
    turn,
    where_less,
)
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle

COARSE = 24  # samples to a pixel; beyond it, one lobe keeps tiles small and loses next to nothing


def filter_reach(step: float) -> float:
    """In samples either side of a pixel's centre."""
    return 1 if step <= 1 else step if step > COARSE else 3 * step


def filter_weights(distances: ndarray, step: float) -> ndarray:
    """Lanczos with three lobes to shrink, and a straight line to stretch."""
    x = abs(distances) / max(step, 1)
    return (
        np.where(x < 3, np.sinc(x) * np.sinc(x / 3), 0) if 1 < step <= COARSE else (1 - x).clip(0)
    )


@inline
def cubic(distance: Vector) -> Vector:
    """Keys' kernel with a = -0.75, which stays crisp between samples."""
    d = minimum(abs(distance), 2)
    return where_less(d, 1, (1.25 * d - 2.25) * d * d + 1, ((3.75 - 0.75 * d) * d - 6) * d + 3)


@inline
def cubic_weights(t: Vector) -> tuple[Vector, ...]:
    """`cubic` for the four samples around a place, which lies `t` after the second."""
    bulge = -0.75 * t * (1 - t)
    first, last, rise = bulge * (1 - t), bulge * t, t * t * (3 - 2 * t)
    return first, 1 - rise - last, rise - first, last


class Taps(NamedTuple):
    """How each pixel along one axis is made."""

    spans: ndarray
    """Its first sample, and counted from there the start and end of the filter's main lobe."""
    weights: ndarray

    @classmethod
    def of(cls, count: int, start: float, step: float, first: int, size: int) -> "Taps":
        """Only the `size` samples from `first` on are used."""
        centres = (start + (np.arange(count) + 0.5) * step - 0.5).clip(first, first + size - 1)
        length = min(math.ceil(2 * filter_reach(step)), size)
        firsts = (np.floor(centres - filter_reach(step)) + 1).clip(first, first + size - length)
        distances = (firsts - centres)[:, None] + np.arange(length)
        weights, main = filter_weights(distances, step), abs(distances) < max(step, 1)
        lobe = main.argmax(axis=1)
        spans = np.column_stack([firsts, lobe, lobe + main.sum(axis=1)]).astype(np.int64)
        return cls(spans, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32))

    def needed(self, start: int, count: int) -> tuple[int, int]:
        first, last = int(self.spans[start, 0]), int(self.spans[start + count - 1, 0])
        return first, last + self.weights.shape[1] - first


class Resample(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.placement.resampled and not recipe.warped

    def __init__(self, recipe: Recipe) -> None:
        at = recipe.placement
        self._bounds = at.bounds
        self._rows, self._columns = (
            Taps.of(at.bounds[2 + axis], at.start[axis], at.steps[axis], *at.crop[axis::2])
            for axis in range(2)
        )

    def needs(self, area: Rectangle) -> Rectangle:
        part = area.relative_to(self._bounds)
        top, height = self._rows.needed(part.top, part.height)
        left, width = self._columns.needed(part.left, part.width)
        return Rectangle(top, left, height, width)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        planes, part = tile.planes, area.relative_to(self._bounds)
        for axis, (spans, weights) in enumerate((self._rows, self._columns)):
            lines, count, length = part.slices[axis], part[2 + axis], planes.shape[2]
            blended = scratch.planes((Resample, "blended"), len(planes), count, length)
            _blend_rows(planes, tile.area[axis], spans[lines], weights[lines], blended)
            planes = scratch.planes((Resample, "turned"), len(planes), length, count)
            _transpose(blended, planes)
        return Tile(area, planes)


@kernel
def _blend_rows(planes: ndarray, top: int, spans: ndarray, weights: ndarray, out: ndarray) -> None:
    """A pixel stays between the samples under its main lobe, so bright edges do not ring."""
    step = planes.strides[1] // 4
    for plane in range(len(out)):
        for y in range(out.shape[1]):
            rows, taps, line = planes[plane, spans[y, 0] - top], weights[y], out[plane, y]
            start, end = spans[y, 1], spans[y, 2]
            for x in range(0, out.shape[2], LANES):
                total, low, high = splat(0), splat(math.inf), splat(-math.inf)
                for n in range(start):
                    total += load(rows, n * step + x) * peek(taps, n)
                for n in range(start, end):
                    sample = load(rows, n * step + x)
                    total += sample * peek(taps, n)
                    low, high = minimum(low, sample), maximum(high, sample)
                for n in range(end, len(taps)):
                    total += load(rows, n * step + x) * peek(taps, n)
                store(line, x, clip(total, low, high))


@kernel
def _transpose(planes: ndarray, out: ndarray) -> None:
    step, out_step, (_, height, width) = planes.strides[1] // 4, out.strides[1] // 4, planes.shape
    for plane in range(len(out)):
        for y in range(0, height, LANES):
            for x in range(0, width, LANES):
                turn(planes[plane, y], x, step, height - y, out[plane, x], y, out_step, width - x)
