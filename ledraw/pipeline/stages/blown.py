"""Lift what is blown in every channel to the white level of a picture for an editor.

Below that level it would be neutral under one white balance only.
"""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, load, maximum, minimum, mix, ramp, splat, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.highlights import NEAR, SATURATED
from ledraw.pipeline.stages.neighbours import kinds_at
from ledraw.rectangle import Rectangle


class MarkBlown(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        if not recipe.options.file_format.for_editor or recipe.frame.channels != 3:
            return False
        return recipe.headroom.hides_clipping

    def __init__(self, recipe: Recipe) -> None:
        self._whites = (recipe.gains * recipe.headroom.white).astype(np.float32)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        if (uncut := tile.uncut) and uncut.limits is not None:
            top, left, _, _ = area.relative_to(uncut.area)
            _mark(uncut.planes, uncut.limits, top, left, self._whites, tile.planes)
        return tile


@kernel
def _mark(
    planes: ndarray, limits: ndarray, top: int, left: int, whites: ndarray, out: ndarray
) -> None:
    for row in range(out.shape[1]):
        for column in range(0, out.shape[2], LANES):
            a, b, c, d = kinds_at(planes, limits, top + row, left + column)
            emptiest = minimum(
                minimum(a.mean / a.limit, b.mean / b.limit),
                minimum(c.mean / c.limit, d.mean / d.limit),
            )
            blown = ramp(emptiest, NEAR, SATURATED)
            for channel in range(len(out)):
                light = load(out[channel, row], column)
                lifted = maximum(light, splat(whites[channel]))
                store(out[channel, row], column, mix(light, lifted, blown))
