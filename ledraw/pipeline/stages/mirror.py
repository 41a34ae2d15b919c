"""The frame's borders. Later stages may ask for any rectangle, and earlier ones stay inside."""

import functools
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, load, peek, poke, store
from ledraw.demosaicking.borders import mirrored
from ledraw.demosaicking.patterns import unit_of
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle


class Mirror(Stage):
    """As `demosaicking.borders` has it, which keeps a mosaic's pattern."""

    def __init__(self, recipe: Recipe) -> None:
        self.bounds, self.pattern = Rectangle(0, 0, *recipe.frame.size), recipe.frame.pattern

    def needs(self, area: Rectangle) -> Rectangle:
        if area.intersection(self.bounds) == area:
            return area
        rows, columns = self._sources(area)
        top, left = self.bounds.top + rows.first, self.bounds.left + columns.first
        return Rectangle(top, left, rows.span, columns.span)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        if tile.area == area:
            return tile
        rows, columns = self._sources(area)
        first = min(max(self.bounds.left - area.left, 0), area.width)
        last = max(min(self.bounds.right - area.left, area.width), first)

        def copied(name: str, planes: ndarray) -> ndarray:
            out = scratch.planes((type(self), name), len(planes), area.height, area.width)
            _mirror(planes, rows.lines, columns.lines, first, last, out)
            return out

        limits = None if tile.limits is None else copied("limits", tile.limits)
        return Tile(area, copied("planes", tile.planes), limits)

    def _sources(self, area: Rectangle) -> list["_Sources"]:
        inside = area.relative_to(self.bounds)
        return [
            _sources(*inside[axis::2], self.bounds[2 + axis], self.pattern, axis) for axis in (0, 1)
        ]


class _Sources(NamedTuple):
    first: int
    span: int
    lines: ndarray
    """For each wanted row or column, the one that stands in, counted from the first."""


@functools.lru_cache(256)
def _sources(start: int, count: int, size: int, pattern: str | None, axis: int) -> _Sources:
    lines = mirrored(start, count, size, unit_of(pattern or "G").swapaxes(0, axis))
    return _Sources(int(lines.min()), int(np.ptp(lines)) + 1, lines - lines.min())


@kernel
def _mirror(
    planes: ndarray, rows: ndarray, columns: ndarray, first: int, last: int, out: ndarray
) -> None:
    """The columns from `first` to `last` lie inside the frame."""
    for plane in range(len(out)):
        for y in range(out.shape[1]):
            given, line = planes[plane, rows[y]], out[plane, y]
            for x in range(first, last, LANES):
                store(line, x, load(given, columns[x]))
            for start, end in (0, first), (last, out.shape[2]):
                for x in range(start, end):
                    poke(line, x, peek(given, peek(columns, x)))
