"""`--highlights rebuild`: estimate clipped samples from the channels that did not clip.

A first pass of LED gives each pixel all three channels. A clipped one then follows the others, as
it does in the bright, sound pixels around; `highlight_colours` surveys those. The estimates replace
the clipped samples, so every method and the denoiser start from a mosaic whose channels agree.

The constants are fitted to the training photographs and to drawn clouds and coloured lights.
"""

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    any_less,
    clip,
    exp2,
    interpolate,
    lane_numbers,
    load,
    maximum,
    minimum,
    mix,
    ramp,
    store,
)
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.channels import (
    FLOOR,
    OWN_SITE,
    Channels,
    bilinear_weights,
    channels_at,
    clipped_samples,
    in_stops,
    planes_at,
)
from ledraw.pipeline.stages.demosaic import Demosaic
from ledraw.pipeline.stages.highlights import NEAR, SATURATED
from ledraw.pipeline.stages.neighbours import MARGIN
from ledraw.rectangle import Rectangle

# Where each group of the survey's sums starts. A ratio has two: of the weights, and of the stops
# between its channels. Green's fit has five: of the weights, warmth, tint, warmth squared, and
# warmth times tint. Warmth is red over blue, and tint is green over their mean, both in stops.
RED_FROM_BLUE, BLUE_FROM_RED, RED_FROM_GREEN, BLUE_FROM_GREEN, GREEN_FIT, SUMS = 0, 2, 4, 6, 8, 13

# The weight of samples at which their colour counts as much as neutral.
_DOUBT_OPPOSITE, _DOUBT_GREEN, _DOUBT_FIT = 1e-5, 1e-4, 0.03
_NEUTRAL_IN_FIT = 0.2  # the weight of a neutral sample, against all the others
_RIDGE, _USUAL_SLOPE = 0.004, 0.1  # of tint against warmth
_OTHER_OBJECT = 1.25  # stops above the samples, at which their colour counts half
_REFUTED = 0.08  # likewise, stops by which their colour would leave a clipped channel unclipped
# Shares of the emptiest channel's limit, from which colour fades, and from which channels meet.
_FADING, _MEETING = 0.5, 0.8


class Rebuild(Stage):
    margin = MARGIN  # for the stages that look at the uncut tile

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.rebuilds_highlights

    def __init__(self, recipe: Recipe) -> None:
        assert recipe.highlight_colours
        self._cell, self._sums = recipe.highlight_colours
        self._weights = bilinear_weights(recipe.frame.levels.colours)
        self._first_pass = Demosaic(recipe) if recipe.frame.pattern else None

    def needs(self, area: Rectangle) -> Rectangle:
        return self._first_pass.needs(area) if self._first_pass else super().needs(area)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        inside = area.relative_to(tile.area)
        inner = tile.planes[:, *inside.slices]
        if tile.limits is None:
            return Tile(area, inner)
        rgb = self._first_pass.apply(tile, area, scratch).planes if self._first_pass else inner
        around = slice(len(inner)), *inside.grown(1).slices
        planes, limits = tile.planes[around], tile.limits[around]
        clipped = clipped_samples(planes, limits, scratch)
        sums = scratch.planes((Rebuild, "sums"), 2, SUMS, area.width)
        out = scratch.planes(Rebuild, *inner.shape)
        survey = self._sums, self._cell, sums
        _rebuild(planes, limits, clipped, rgb, self._weights, area.top, area.left, *survey, out)
        return Tile(area, out, uncut=tile)


Surroundings = tuple[ndarray, int, float]
"""The sums in the rows of cells above and below, a column, and how far it is between them."""


@inline
def _sum(surroundings: Surroundings, n: int) -> Vector:
    sums, x, down = surroundings
    return mix(load(sums[0, n], x), load(sums[1, n], x), down)


@inline
def _belief(above: Vector, refuted: Vector) -> Vector:
    """In a colour that puts a clipped channel this many stops above its limit.

    The samples lie at the limit. What is far brighter is another object, such as a cloud in a sky.
    """
    apart = maximum(above, 0) * (1 / _OTHER_OBJECT)
    return 1 / (1 + (apart * apart) * (apart * apart) + refuted * refuted)


@inline
def _ratio(around: Surroundings, first: int, doubt: float, rise: Vector) -> Vector:
    """Stops from a channel that lies `rise` above the clipped one's limit, to the clipped one."""
    weight, stops = _sum(around, first), _sum(around, first + 1)
    above = rise + stops / (weight + doubt * 1e-3)
    return stops / (weight + doubt) * _belief(above, minimum(above, 0) * (1 / _REFUTED))


@inline
def _tint(around: Surroundings, warmth: Vector, rise: Vector, colour: Vector) -> Vector:
    """On a line through the samples' colours and neutral. `rise` is that of red and blue's mean."""
    weight, tint = _sum(around, GREEN_FIT), _sum(around, GREEN_FIT + 2)
    belief = colour * _belief(rise + tint / (weight + _DOUBT_FIT * 1e-3), weight * 0)
    scale = belief / ((weight + _DOUBT_FIT) * (1 + _NEUTRAL_IN_FIT))
    mean_warmth, mean_tint = _sum(around, GREEN_FIT + 1) * scale, tint * scale
    variance = _sum(around, GREEN_FIT + 3) * scale - mean_warmth * mean_warmth
    covariance = _sum(around, GREEN_FIT + 4) * scale - mean_warmth * mean_tint
    slope = (covariance + _RIDGE * _USUAL_SLOPE) / (variance + _RIDGE)
    return mean_tint + slope * (warmth - mean_warmth)


@inline
def _raised(stops: Vector, estimate: Vector, clipped: Vector) -> Vector:
    return stops + clipped * maximum(estimate - stops, 0)


@inline
def _followed(
    around: Surroundings,
    groups: tuple[int, int],
    green: Vector,
    opposite: Vector,
    limit: Vector,
    green_gone: Vector,
    colour: Vector,
) -> Vector:
    """Red or blue. It follows green while that lasts, and then the opposite channel."""
    from_green = green + colour * _ratio(around, groups[0], _DOUBT_GREEN, green - limit)
    from_opposite = opposite + colour * _ratio(around, groups[1], _DOUBT_OPPOSITE, opposite - limit)
    return mix(from_green, from_opposite, green_gone)


@inline
def _missing(around: Surroundings, light: Channels, limit: Channels, clipped: Channels) -> Channels:
    """The stops that each channel lacks."""
    red, green, blue = in_stops(light[0]), in_stops(light[1]), in_stops(light[2])
    full = light[0] / limit[0], light[1] / limit[1], light[2] / limit[2]
    emptiest = maximum(_least(full), _least(clipped))
    colour = 1 - ramp(emptiest, _FADING, SATURATED)
    green_gone = maximum(clipped[1], ramp(full[1], _MEETING, SATURATED))

    new_red, new_green, new_blue = red, green, blue
    if any_less(0, clipped[0]):
        groups = RED_FROM_GREEN, RED_FROM_BLUE
        estimate = _followed(around, groups, green, blue, in_stops(limit[0]), green_gone, colour)
        new_red = _raised(red, estimate, clipped[0])
    if any_less(0, clipped[2]):
        groups = BLUE_FROM_GREEN, BLUE_FROM_RED
        estimate = _followed(around, groups, green, red, in_stops(limit[2]), green_gone, colour)
        new_blue = _raised(blue, estimate, clipped[2])
    if any_less(0, clipped[1]):
        mean = (new_red + new_blue) * 0.5
        estimate = mean + _tint(around, new_red - new_blue, mean - in_stops(limit[1]), colour)
        new_green = _raised(green, estimate, clipped[1])

    # As the last channel runs out, all meet at the highest.
    blown = ramp(emptiest, _MEETING, SATURATED) * ramp(_most(full), NEAR, SATURATED)
    highest = _most((new_red, new_green, new_blue))
    return (
        mix(new_red, highest, blown) - red,
        mix(new_green, highest, blown) - green,
        mix(new_blue, highest, blown) - blue,
    )


@inline
def _least(channels: Channels) -> Vector:
    return minimum(minimum(channels[0], channels[1]), channels[2])


@inline
def _most(channels: Channels) -> Vector:
    return maximum(maximum(channels[0], channels[1]), channels[2])


@inline
def _brighten(line: ndarray, x: int, stops: Vector) -> None:
    light = load(line, x)
    store(line, x, light + (maximum(light, 0) + FLOOR) * (exp2(stops) - 1))


@inline
def _widen(cells: ndarray, row: int, left: int, cell: int, out: ndarray) -> None:
    """The sums in a row of cells and the next, for each column from `left` on."""
    for x in range(0, out.shape[2], LANES):
        place = clip((lane_numbers() + (left + x) + 0.5) / cell - 0.5, 0, cells.shape[2] - 2)
        for below in range(2):
            for n in range(SUMS):
                store(out[below, n], x, interpolate(cells[n, row + below], 0, place))


@kernel
def _rebuild(
    planes: ndarray,
    limits: ndarray,
    clipped: ndarray,
    rgb: ndarray,
    weights: ndarray,
    top: int,
    left: int,
    cells: ndarray,
    cell: int,
    sums: ndarray,
    out: ndarray,
) -> None:
    """The first three have a margin of one pixel."""
    period, widened = len(weights), -1
    for y in range(out.shape[1]):
        place = min(max((top + y + 0.5) / cell - 0.5, 0), cells.shape[1] - 2)
        row = weights[(top + y) % period]
        for x in range(0, out.shape[2], LANES):
            bright = False  # no sample changes below _MEETING
            for plane in range(len(out)):
                sample = load(planes[plane, y + 1], x + 1)
                store(out[plane, y], x, sample)
                bright |= any_less(load(limits[plane, y + 1], x + 1) * _MEETING, sample)
            if not bright:
                continue
            if widened != int(place):
                widened = int(place)
                _widen(cells, widened, left, cell, sums)
            phase = (left + x) % period
            missing = _missing(
                (sums, x, place - widened),
                planes_at(rgb, y, x),
                channels_at(limits, y + 1, x + 1, row, phase),
                channels_at(clipped, y + 1, x + 1, row, phase),
            )
            if len(out) == 3:
                for channel in range(3):
                    _brighten(out[channel, y], x, missing[channel])
            else:
                own = row[OWN_SITE]
                stops = missing[0] * load(own[0], phase) + missing[1] * load(own[1], phase)
                _brighten(out[0, y], x, stops + missing[2] * load(own[2], phase))
