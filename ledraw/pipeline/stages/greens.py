"""Even out the two greens of a Bayer quad, whose difference LED would draw as a maze."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, clip, load, maximum, store
from ledraw.demosaicking.patterns import GREEN
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.rows import unit_rows
from ledraw.rectangle import Rectangle


class EvenGreens(Stage):
    """Each green moves halfway to the other kind around it.

    Lines at the sensor's limit look the same, so it moves no further than the frame's split.
    """

    margin = 2

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.green_split > 0

    def __init__(self, recipe: Recipe) -> None:
        green = recipe.frame.levels.colours == GREEN
        self._most = unit_rows(np.where(green, recipe.green_split, 0), 1)[0]

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        out = scratch.planes(EvenGreens, 1, area.height, area.width)
        _even_out(tile.planes[0], area.top, area.left, self._most, out[0])
        return Tile(area, out, None if tile.limits is None else tile.limits[:, 2:-2, 2:-2])


@inline
def _own_kind(line: ndarray, x: int) -> Vector:
    """Weighted to be as wide as the other kind's mean, so that curvature cancels."""
    return (load(line, x) + load(line, x + 4)) * 0.125 + load(line, x + 2) * 0.75


@kernel
def _even_out(mosaic: ndarray, top: int, left: int, most: ndarray, out: ndarray) -> None:
    for y in range(len(out)):
        share, line = load(most[(top + y) & 1], left & 1), out[y]
        highest, above, middle = mosaic[y], mosaic[y + 1], mosaic[y + 2]
        below, lowest = mosaic[y + 3], mosaic[y + 4]
        for x in range(0, out.shape[1], LANES):
            own = (_own_kind(highest, x) + _own_kind(lowest, x)) * 0.125 + _own_kind(
                middle, x
            ) * 0.75
            other = (
                load(above, x + 1) + load(above, x + 3) + load(below, x + 1) + load(below, x + 3)
            )
            green = load(middle, x + 2)
            reach = maximum(green, 0) * share
            store(line, x, green - clip(own * 0.5 - other * 0.125, 0 - reach, reach))
