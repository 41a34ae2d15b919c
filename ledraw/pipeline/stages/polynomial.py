"""The curves that say what a lossy DNG's stored values mean."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, clip, load, splat, store, where_less
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.rows import unit_rows
from ledraw.rectangle import Rectangle


class Polynomials(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return bool(recipe.frame.levels.curves)

    def __init__(self, recipe: Recipe) -> None:
        height, width = recipe.frame.size
        self._curves = []
        for selection, coefficients in recipe.frame.levels.curves:
            columns = unit_rows(selection.chosen_planes, width)
            columns *= selection.lines(1, np.arange(columns.shape[2]))
            rows = selection.lines(0, np.arange(height)).astype(np.uint8)
            for plane in np.flatnonzero(columns.any(axis=(1, 2))):
                self._curves.append((plane, rows, columns[plane], coefficients[::-1].copy()))

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        for plane, *curve in self._curves:
            _polynomial(tile.planes[plane], area.top, area.left, *curve)
        return tile


@kernel
def _polynomial(
    plane: ndarray, top: int, left: int, rows: ndarray, columns: ndarray, coefficients: ndarray
) -> None:
    """On the chosen rows and columns, with the highest power first."""
    for y in range(len(plane)):
        line, chosen = plane[y], columns[(top + y) % len(columns)]
        for x in range(0, plane.shape[1] if rows[top + y] else 0, LANES):
            stored, mapped = load(line, x), splat(0)
            for n in range(len(coefficients)):
                mapped = mapped * clip(stored, -1, 1) + coefficients[n]
            store(line, x, where_less(0, load(chosen, left + x), mapped, stored))
