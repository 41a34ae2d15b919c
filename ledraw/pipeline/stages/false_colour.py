"""Smooth the colour of rebuilt highlights, and keep their detail.

A rebuilt sample is less sharp than its sound neighbours. A demosaicker takes that difference for
colour, which would leave a pink and green rim. At the peak of a light, rebuilt samples also fall
short of the sound ones, and no blur removes that tint. So a pale highlight takes its colour from
`Rebuild`'s estimate, in which all channels are equally sharp.
"""

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, any_less, load, maximum, mix, ramp, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.channels import (
    FLOOR,
    Channels,
    any_around,
    least_of,
    most_around,
    most_of,
    planes_at,
)
from ledraw.rectangle import Rectangle

_RADIUS = 2
_COLOURED, _PALE = 0.6, 0.85  # the lowest channel over the highest
_GREEN_IN_BRIGHTNESS = 0.2  # beside red and blue, which are less often rebuilt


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
        lines = scratch.planes((SmoothFalseColour, "lines"), 2, 3, tile.area.width)
        _smooth_colour(tile.planes, rebuilt, clipped, lines, out)
        return Tile(area, out, uncut=uncut)


@inline
def _tent(first: Vector, second: Vector, middle: Vector, fourth: Vector, last: Vector) -> Vector:
    return (first + last + 2 * (second + fourth) + 3 * middle) * (1 / 9)


@inline
def _blur_down(plane: ndarray, y: int, x: int, out: ndarray) -> None:
    a, b, c = load(plane[y], x), load(plane[y + 1], x), load(plane[y + 2], x)
    store(out, x, _tent(a, b, c, load(plane[y + 3], x), load(plane[y + 4], x)))


@inline
def _blurred_across(line: ndarray, x: int) -> Vector:
    a, b, c = load(line, x), load(line, x + 1), load(line, x + 2)
    return maximum(_tent(a, b, c, load(line, x + 3), load(line, x + 4)), 0) + FLOOR


@inline
def _colour(lines: ndarray, x: int) -> Channels:
    return _blurred_across(lines[0], x), _blurred_across(lines[1], x), _blurred_across(lines[2], x)


@inline
def _brightness(light: Channels) -> Vector:
    return light[0] + _GREEN_IN_BRIGHTNESS * light[1] + light[2]


@inline
def _recolour(out: ndarray, y: int, x: int, lines: ndarray, share: Vector) -> None:
    found, estimate = _colour(lines[0], x), _colour(lines[1], x)
    pale = ramp(least_of(estimate) / most_of(estimate), _COLOURED, _PALE)
    colour = (
        mix(found[0], estimate[0], pale),
        mix(found[1], estimate[1], pale),
        mix(found[2], estimate[2], pale),
    )
    light = planes_at(out, y, x)
    scale = (_brightness(light) + (2 + _GREEN_IN_BRIGHTNESS) * FLOOR) / _brightness(colour)
    for n in range(3):
        store(out[n, y], x, mix(light[n], colour[n] * scale - FLOOR, share))


@kernel
def _smooth_colour(
    planes: ndarray, rebuilt: ndarray, clipped: ndarray, lines: ndarray, out: ndarray
) -> None:
    """`lines` is room for a row of `planes` and one of `rebuilt`, each blurred downwards."""
    for y in range(out.shape[1]):
        start, end = planes.shape[2], 0
        for x in range(0, out.shape[2], LANES):
            for n in range(3):
                store(out[n, y], x, load(planes[n, y + _RADIUS], x + _RADIUS))
            if any_around(clipped, y, x):
                start, end = min(start, x), min(x + LANES, out.shape[2])
        for n in range(3):
            for x in range(start, end + 2 * _RADIUS, LANES):
                _blur_down(planes[n], y, x, lines[0, n])
                _blur_down(rebuilt[n], y, x, lines[1, n])
        for x in range(start, end, LANES):
            share = most_around(clipped, y, x)
            if any_less(0, share):
                _recolour(out, y, x, lines, share)
