"""White balance. It goes before demosaicking, since LED takes colour differences to be smooth."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, any_less, clip, load, maximum, splat, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.highlights import NEAR
from ledraw.pipeline.stages.rows import unit_rows
from ledraw.rectangle import Rectangle

# Under shading, neighbours saturate at slightly different levels. Without this allowance some blown
# samples pass for sound, and an editor shows them pink.
_UNDER_SHADING = 0.975


class Balance(Stage):
    near = NEAR
    """A tile gets its limits once a sample reaches this share of them."""

    def __init__(self, recipe: Recipe) -> None:
        levels, width = recipe.frame.levels, recipe.frame.size[1]
        self._gains = unit_rows(recipe.gains[levels.colours], width)
        self._clips = unit_rows(levels.clip[levels.colours], width)
        trusted = levels.clip.clip(0, levels.linear_limit)[: len(recipe.gains)]
        if recipe.options.file_format.for_editor and levels.shading:
            trusted = trusted * _UNDER_SHADING
        self._limits = unit_rows((recipe.gains * trusted)[levels.colours], width)
        if recipe.frame.pattern and not recipe.frame.is_bayer:
            self._limits = np.vstack([self._limits, unit_rows(levels.colours, width)])
        self._near = self.near * float(trusted.min())

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        if not _balance(tile.planes, area.top, area.left, self._gains, self._clips, self._near):
            return tile
        limits = scratch.planes(Balance, len(self._limits), area.height, area.width)
        _repeat(self._limits, area.top, area.left, limits)
        return Tile(area, tile.planes, limits)


@kernel
def _balance(
    planes: ndarray, top: int, left: int, gains: ndarray, clips: ndarray, near: float
) -> int:
    """Each channel keeps all its range. Returns whether some sample may be near saturation."""
    peak = splat(0)
    for plane in range(len(planes)):
        for y in range(planes.shape[1]):
            line, phase = planes[plane, y], (top + y) % gains.shape[1]
            gain, highest = gains[plane, phase], clips[plane, phase]
            for x in range(0, planes.shape[2], LANES):
                light = clip(load(line, x), -1, load(highest, left + x))
                peak = maximum(peak, light)
                store(line, x, light * load(gain, left + x))
    return 1 if any_less(near, peak) else 0


@kernel
def _repeat(rows: ndarray, top: int, left: int, out: ndarray) -> None:
    for plane in range(len(out)):
        for y in range(out.shape[1]):
            line, repeated = out[plane, y], rows[plane, (top + y) % rows.shape[1]]
            for x in range(0, out.shape[2], LANES):
                store(line, x, load(repeated, left + x))
