"""From the sensor's grid to the picture's, where pixels that are not square become so."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, interpolate, load, mix, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle


class Resample(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.placement.stretched

    def __init__(self, recipe: Recipe) -> None:
        self._placement = recipe.placement

    def needs(self, area: Rectangle) -> Rectangle:
        return self._placement.behind(area)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        rows, columns = self._placement.positions(area)
        # Rounded, so that a pixel does not depend on where its tile starts.
        columns = np.rint((columns - tile.area.left) * 4096) / 4096
        columns = np.pad(columns, (0, LANES)).astype(np.float32)
        out = scratch.planes(Resample, len(tile.planes), area.height, area.width)
        line = scratch.take((Resample, "line"), tile.area.width + LANES)
        _interpolate(tile.planes, rows - tile.area.top, columns, line, out)
        return Tile(area, out)


@kernel
def _interpolate(
    planes: ndarray, rows: ndarray, columns: ndarray, line: ndarray, out: ndarray
) -> None:
    for plane in range(len(out)):
        for y in range(len(rows)):
            row = int(rows[y])
            above, below = planes[plane, row], planes[plane, min(row + 1, planes.shape[1] - 1)]
            for x in range(0, planes.shape[2], LANES):
                store(line, x, mix(load(above, x), load(below, x), rows[y] - row))
            line[planes.shape[2]] = line[planes.shape[2] - 1]
            for x in range(0, out.shape[2], LANES):
                store(out[plane, y], x, interpolate(line, 0, load(columns, x)))
