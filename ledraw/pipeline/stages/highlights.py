"""Keep blown areas neutral, without touching light that the sensor held.

White balance leaves each channel with a limit of its own, so where one has saturated, the others
rise past it and turn white to pink. `clip` cuts them back there, and only there. `rebuild` raises
the saturated one instead, to the mean of the sound ones, which is exact for grey subjects such as
clouds. Both go before demosaicking, which needs channels that agree.

A sample sees four *kinds* of neighbour, each of one colour: in a Bayer mosaic the four sites of a
quad, and else the planes.
"""

from typing import NamedTuple

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    any_less,
    clip,
    load,
    maximum,
    minimum,
    mix,
    ramp,
    splat,
    store,
)
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle

# Shares of a channel's limit. Between them the treatment fades in, which avoids contours.
NEAR, SATURATED = 0.94, 0.995
_DOUBTFUL = 0.9  # from here on, `rebuild` relies less on a channel
_COLOUR_ROOM = 2.0  # how far a pure colour may stay above the saturated channel, in whites
_EDGE_FROM, _EDGE = 1.15, 1.4  # a peak over the mean beside it


class Highlights(Stage):
    margin = 2

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.frame.channels > 1

    def __init__(self, recipe: Recipe) -> None:
        self._kernel = _rebuild if recipe.options.highlights == "rebuild" else _cut_back

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        inner = tile.planes[:, 2:-2, 2:-2]
        if tile.limits is None:
            return Tile(area, inner)
        out = scratch.planes(Highlights, *inner.shape)
        self._kernel(tile.planes, tile.limits, out)
        return Tile(area, out)


class Kind(NamedTuple):
    limit: Vector
    mean: Vector
    """Of the nearest ones."""
    peak: Vector
    """Of those within one pixel."""
    far_peak: Vector
    """Within two."""


@inline
def _place(planes: ndarray, plane: int, y: int, x: int) -> tuple[int, int]:
    """The index of an output pixel's sample, and the step to the row below it."""
    row = planes.strides[1] // 4
    return plane * (planes.strides[0] // 4) + (y + 2) * row + x + 2, row


@inline
def _peak(planes: ndarray, at: int, step: int) -> Vector:
    return maximum(load(planes, at - step), load(planes, at + step))


@inline
def _sum(planes: ndarray, at: int, step: int) -> Vector:
    return load(planes, at - step) + load(planes, at + step)


@inline
def _pair(planes: ndarray, limit: Vector, at: int, along: int, across: int) -> Kind:
    peak = _peak(planes, at, along)
    far = maximum(_peak(planes, at - 2 * across, along), _peak(planes, at + 2 * across, along))
    return Kind(limit, _sum(planes, at, along) * 0.5, peak, maximum(peak, far))


@inline
def _of_plane(planes: ndarray, limits: ndarray, plane: int, y: int, x: int) -> Kind:
    at, row = _place(planes, plane, y, x)
    own = load(planes, at)
    peak = maximum(own, maximum(_peak(planes, at, 1), _peak(planes, at, row)))
    return Kind(load(limits, _place(limits, plane, y, x)[0]), own, peak, own)


@inline
def _kinds(planes: ndarray, limits: ndarray, y: int, x: int) -> tuple[Kind, Kind, Kind, Kind]:
    if len(planes) > 1:
        return (
            _of_plane(planes, limits, 0, y, x),
            _of_plane(planes, limits, 1, y, x),
            _of_plane(planes, limits, 2, y, x),
            _of_plane(planes, limits, 3 if len(planes) > 3 else 1, y, x),
        )
    (at, row), (limit, limit_row) = _place(planes, 0, y, x), _place(limits, 0, y, x)
    own = load(planes, at)
    corners = maximum(_peak(planes, at - row, 1), _peak(planes, at + row, 1))
    corner_mean = (_sum(planes, at - row, 1) + _sum(planes, at + row, 1)) * 0.25
    return (
        Kind(load(limits, limit), own, own, own),
        _pair(planes, load(limits, limit + 1), at, 1, row),
        _pair(planes, load(limits, limit + limit_row), at, row, 1),
        Kind(load(limits, limit + limit_row + 1), corner_mean, corners, corners),
    )


@inline
def _surroundings(planes: ndarray, y: int, x: int, white: Vector) -> Vector:
    """The brightness a knight's move away, which beside a glint is below any colour in it."""
    at, row = _place(planes, 0, y, x)
    brightness = splat(0)
    for step in row + 2, row - 2, 2 * row + 1, 2 * row - 1:
        brightness += minimum(load(planes, at + step), white) + minimum(
            load(planes, at - step), white
        )
    return maximum(brightness * 0.125, white * 0.01)


@inline
def _excess(light: Vector, kind: Kind, room: Vector) -> Vector:
    above = maximum(light - maximum(kind.limit, kind.peak) - room, 0)
    return ramp(kind.peak / kind.limit, NEAR, SATURATED) * above


@kernel
def _cut_back(planes: ndarray, limits: ndarray, out: ndarray) -> None:
    """Where another channel is still far from white, the subject is coloured, and stays so."""
    for plane in range(len(out)):
        for y in range(out.shape[1]):
            for x in range(0, out.shape[2], LANES):
                light = load(planes, _place(planes, plane, y, x)[0])
                a, b, c, d = _kinds(planes, limits, y, x)
                white = minimum(minimum(a.limit, b.limit), minimum(c.limit, d.limit))
                if any_less(white, light):
                    dimmest = minimum(minimum(a.peak, b.peak), minimum(c.peak, d.peak))
                    around = _surroundings(planes, y, x, white) if len(planes) == 1 else white
                    room = clip(1 - dimmest / around, 0, 1) * white * _COLOUR_ROOM
                    light -= maximum(
                        maximum(_excess(light, a, room), _excess(light, b, room)),
                        maximum(_excess(light, c, room), _excess(light, d, room)),
                    )
                store(out[plane, y], x, light)


@inline
def _witness(kind: Kind) -> tuple[Vector, Vector]:
    """What a kind says the light is, and how far to trust it.

    On the rim of a blown area its mean takes in the dark outside, so there its peak speaks.
    """
    on_edge = ramp(kind.far_peak / maximum(kind.mean, 1e-6), _EDGE_FROM, _EDGE)
    light = mix(kind.mean, kind.far_peak, on_edge)
    return light, 1 - ramp(light / kind.limit, _DOUBTFUL, SATURATED)


@kernel
def _rebuild(planes: ndarray, limits: ndarray, out: ndarray) -> None:
    """A sample is never lowered. Where all channels are saturated, they meet at the highest."""
    for plane in range(len(out)):
        for y in range(out.shape[1]):
            for x in range(0, out.shape[2], LANES):
                light = load(planes, _place(planes, plane, y, x)[0])
                saturated_from = load(limits, _place(limits, plane, y, x)[0]) * SATURATED
                if any_less(saturated_from, light):
                    a, b, c, d = _kinds(planes, limits, y, x)
                    (la, ta), (lb, tb) = _witness(a), _witness(b)
                    (lc, tc), (ld, td) = _witness(c), _witness(d)
                    doubt = 1 - maximum(maximum(ta, tb), maximum(tc, td))
                    highest = maximum(maximum(la, lb), maximum(lc, ld))
                    heard = la * ta + lb * tb + lc * tc + ld * td + highest * doubt
                    estimate = heard / (ta + tb + tc + td + doubt)
                    light += (saturated_from < light) * maximum(estimate - light, 0)
                store(out[plane, y], x, light)
