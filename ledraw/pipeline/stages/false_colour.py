"""Smooth the colour of rebuilt highlights, and keep their detail.

A rebuilt sample is less sharp than its sound neighbours. A demosaicker takes that difference for
colour, which would leave a pink and green rim. At the peak of a light, rebuilt samples also fall
short of the sound ones, and no blur removes that tint. So a pale highlight takes its colour from
`Rebuild`'s estimate, in which all channels are equally sharp.
"""

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, any_less, load, maximum, mix, ramp, splat, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.channels import FLOOR, Channels, least_of, most_of, planes_at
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


@inline
def _blurred_channels(planes: ndarray, y: int, x: int) -> Channels:
    return _blurred(planes[0], y, x), _blurred(planes[1], y, x), _blurred(planes[2], y, x)


@inline
def _colour(planes: ndarray, rebuilt: ndarray, y: int, x: int) -> Channels:
    red, green, blue = estimate = _blurred_channels(rebuilt, y, x)
    pale = ramp(least_of(estimate) / most_of(estimate), _COLOURED, _PALE)
    if any_less(pale, 1):
        found = _blurred_channels(planes, y, x)
        red, green = mix(found[0], red, pale), mix(found[1], green, pale)
        blue = mix(found[2], blue, pale)
    return red, green, blue


@inline
def _brightness(light: Channels) -> Vector:
    return light[0] + _GREEN_IN_BRIGHTNESS * light[1] + light[2]


@kernel
def _smooth_colour(planes: ndarray, rebuilt: ndarray, clipped: ndarray, out: ndarray) -> None:
    for y in range(out.shape[1]):
        for x in range(0, out.shape[2], LANES):
            share, light = splat(0), planes_at(planes, y + _RADIUS, x + _RADIUS)
            for n in range(3):
                for column in range(3):
                    share = maximum(share, load(clipped[y + n], x + column))
                store(out[n, y], x, light[n])
            if not any_less(0, share):
                continue
            colour = _colour(planes, rebuilt, y, x)
            scale = (_brightness(light) + (2 + _GREEN_IN_BRIGHTNESS) * FLOOR) / _brightness(colour)
            for n in range(3):
                store(out[n, y], x, mix(light[n], colour[n] * scale - FLOOR, share))
