"""Smooth the colour of rebuilt highlights, and keep their detail.

A rebuilt sample is less sharp than its sound neighbours. A demosaicker takes that difference for
colour, which would leave a pink and green rim.
"""

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, any_less, load, maximum, splat, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.channels import FLOOR
from ledraw.rectangle import Rectangle

_RADIUS = 2


class SmoothFalseColour(Stage):
    """It changes only pixels that have a clipped sample within one pixel."""

    margin = _RADIUS

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.rebuilds_highlights and recipe.frame.pattern is not None

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        uncut = tile.uncut
        if uncut is None or uncut.clipped is None or uncut.rebuilt is None:
            return Tile(area, tile.planes[:, _RADIUS:-_RADIUS, _RADIUS:-_RADIUS])
        clipped = uncut.clipped[0, *area.grown(1).relative_to(uncut.area).slices]
        rebuilt = uncut.rebuilt.planes[:, *tile.area.relative_to(uncut.rebuilt.area).slices]
        out = scratch.planes(SmoothFalseColour, 3, area.height, area.width)
        _smooth_colour(tile.planes, rebuilt, clipped, out)
        return Tile(area, out, uncut=uncut)


@inline
def _row_sum(line: ndarray, x: int) -> Vector:
    outer, inner = load(line, x) + load(line, x + 4), load(line, x + 1) + load(line, x + 3)
    return outer + 2 * inner + 3 * load(line, x + 2)


@inline
def _blurred(plane: ndarray, y: int, x: int) -> Vector:
    """Under a tent of 5 x 5 pixels that starts at `y` and `x`."""
    found = splat(0)
    for row in range(2 * _RADIUS + 1):
        found += _row_sum(plane[y + row], x) * (_RADIUS + 1 - abs(row - _RADIUS))
    return maximum(found * (1 / 81), 0) + FLOOR


@kernel
def _smooth_colour(planes: ndarray, rebuilt: ndarray, clipped: ndarray, out: ndarray) -> None:
    for y in range(out.shape[1]):
        for x in range(0, out.shape[2], LANES):
            share, brightness = splat(0), splat(3 * FLOOR)
            for n in range(3):
                for column in range(3):
                    share = maximum(share, load(clipped[y + n], x + column))
                light = load(planes[n, y + _RADIUS], x + _RADIUS)
                store(out[n, y], x, light)
                brightness += light
            if not any_less(0, share):
                continue
            colour = _blurred(rebuilt[0], y, x), _blurred(rebuilt[1], y, x), _blurred(rebuilt[2], y, x)
            scale = brightness / (colour[0] + colour[1] + colour[2])
            for n in range(3):
                light = load(out[n, y], x)
                store(out[n, y], x, light + share * (colour[n] * scale - FLOOR - light))
