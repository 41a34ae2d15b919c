"""Counts to linear light, where 0 is black and 1 is white."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, load, peek, poke, prefetch, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.rows import unit_rows
from ledraw.rectangle import Rectangle

_ROWS_AHEAD = 3


class Level(Stage):
    def __init__(self, recipe: Recipe) -> None:
        levels, (height, width) = recipe.frame.levels, recipe.frame.size
        self._black = unit_rows(levels.black[:height], width)
        if levels.column_black is not None:
            self._black[..., :width] += levels.column_black
        row_black = np.zeros(height) if levels.row_black is None else levels.row_black
        self._row_black = row_black.astype(np.float32)
        self._scales = (1 / levels.span).astype(np.float32)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        out = scratch.planes(Level, len(self._scales), area.height, area.width)
        _level(tile.planes, area.top, area.left, self._black, self._row_black, self._scales, out)
        return Tile(area, out)


@kernel
def _level(
    counts: ndarray,
    top: int,
    left: int,
    black: ndarray,
    row_black: ndarray,
    scales: ndarray,
    out: ndarray,
) -> None:
    """The counts have no room after their rows, so what fills no vector goes one by one."""
    width, step = counts.shape[1], counts.strides[1] // counts.strides[2]
    in_vectors = width - width % LANES if step == 1 else 0
    ahead = _ROWS_AHEAD * (counts.strides[0] // counts.strides[2])
    for y in range(len(counts)):
        for plane in range(len(out)):
            line, levelled = counts[y], out[plane, y]
            blacks = black[plane, (top + y) % black.shape[1]]
            extra, scale = row_black[top + y], scales[plane]
            for x in range(0, in_vectors, LANES):
                prefetch(line, ahead + x)  # a tile's rows are too short for the processor to guess
                store(levelled, x, (load(line, x) - load(blacks, left + x) - extra) * scale)
            for x in range(in_vectors, width):
                poke(levelled, x, peek(line, x * step + plane))
            for x in range(in_vectors, width, LANES):
                store(levelled, x, (load(levelled, x) - load(blacks, left + x) - extra) * scale)
