"""Keep blown areas neutral, without touching light that the sensor held.

White balance leaves each channel with a limit of its own, so where one has saturated, the others
rise past it and turn white to pink. They are cut back there, and only there. This goes before
demosaicking, which needs channels that agree.
"""

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, any_less, clip, load, maximum, minimum, ramp, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.neighbours import (
    MARGIN,
    Kind,
    Kinds,
    brightness_around,
    kinds_at,
    may_pass_white,
    white_of,
)
from ledraw.rectangle import Rectangle

# Shares of a channel's limit. Between them the cut fades in, which avoids contours.
NEAR, SATURATED = 0.94, 0.995
_COLOUR_ROOM = 2.0  # how far a pure colour may stay above the saturated channel, in whites


class Highlights(Stage):
    margin = MARGIN

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.frame.channels > 1 and not recipe.rebuilds_highlights

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        inner = tile.planes[:, MARGIN:-MARGIN, MARGIN:-MARGIN]
        if tile.limits is None:
            return Tile(area, inner)
        out = scratch.planes(Highlights, *inner.shape)
        _cut_back(tile.planes, tile.limits, out)
        return Tile(area, out, uncut=tile)


@inline
def _cut_by(light: Vector, kind: Kind, room: Vector) -> Vector:
    above = maximum(light - maximum(kind.limit, kind.peak) - room, 0)
    return ramp(kind.peak / kind.limit, NEAR, SATURATED) * above


@inline
def colour_room(kinds: Kinds, planes: ndarray, y: int, x: int) -> Vector:
    """Where some channel is still far from white, the subject is coloured, and may stay so."""
    (a, b, c, d), white = kinds, white_of(kinds)
    dimmest = minimum(minimum(a.peak, b.peak), minimum(c.peak, d.peak))
    return clip(1 - dimmest / brightness_around(planes, y, x, white), 0, 1) * white * _COLOUR_ROOM


@inline
def excess(light: Vector, kinds: Kinds, room: Vector) -> Vector:
    a, b, c, d = kinds
    return maximum(
        maximum(_cut_by(light, a, room), _cut_by(light, b, room)),
        maximum(_cut_by(light, c, room), _cut_by(light, d, room)),
    )


@kernel
def _cut_back(planes: ndarray, limits: ndarray, out: ndarray) -> None:
    for plane in range(len(out)):
        for y in range(MARGIN, out.shape[1] + MARGIN):
            line, cut = planes[plane, y], out[plane, y - MARGIN]
            for x in range(MARGIN, out.shape[2] + MARGIN, LANES):
                light = load(line, x)
                if may_pass_white(planes, limits, light, y, x):
                    kinds = kinds_at(planes, limits, y, x)
                    if any_less(white_of(kinds), light):
                        light -= excess(light, kinds, colour_room(kinds, planes, y, x))
                store(cut, x - MARGIN, light)
