"""What a pixel's clipped channels lack, by the colours that `highlight_colours` found around it.

All values are in stops. The constants are fitted to the training photographs, together with drawn
clouds beside coloured surfaces.
"""

from numpy import ndarray

from ledraw.compiled.jit import inline
from ledraw.compiled.simd import (
    Vector,
    any_less,
    copysign,
    load,
    maximum,
    minimum,
    mix,
    ramp,
    splat,
    sqrt,
)
from ledraw.pipeline.stages.channels import Channels, fullness, in_stops, least_of, most_of
from ledraw.pipeline.stages.highlights import NEAR, SATURATED

# Where each group of the survey's sums starts.
# A ratio has two: of the weights, and of the stops between its channels.
RED_FROM_GREEN, RED_FROM_BLUE = 0, 2
BLUE_FROM_GREEN, BLUE_FROM_RED = 4, 6
GREEN_FROM_RED, GREEN_FROM_BLUE = 8, 10
# Green's fit has five: of the weights, warmth, tint, warmth squared, and warmth times tint.
# Warmth is red over blue, and tint is green over their mean.
GREEN_FIT = 12
HARD_EDGES = 17  # the share of pixels that are clipped and lie on a hard edge
SUMS = 18

# The weight of samples at which their colour counts as much as neutral.
_DOUBT_OPPOSITE, _DOUBT_RATIO, _DOUBT_FIT = 2e-6, 1e-4, 0.08
_DOUBT_AT_EDGES = 0.0006  # more of it, behind hard edges and a stop above the samples
_NEUTRAL_IN_FIT = 0.2  # the weight of a neutral sample, against all the others
_RIDGE, _USUAL_SLOPE = 0.0016, 0.1  # of tint against warmth
_FAR_WARMTH = 2.1  # from the samples' mean, where the fit counts half behind hard edges
_FIT_BEFORE_RATIO = 0.15  # how much the samples of green's fit count beside those of its ratios
_MOST_RISE = 0.65  # above its limit, to which a ratio alone may raise a channel
_ABOVE, _BELOW = 1.3, 0.06  # a colour counts half where it puts a channel this far from its limit
# A pixel looks white if red and blue are this alike, and their mean this far above green's limit.
_ALIKE, _WHITE_FROM, _WHITE = 0.15, -0.2, 0.3
# Shares of the emptiest channel's limit, from which colour fades, and from which channels meet.
_FADING, MEETING = 0.46, 0.8
_FADE_IN = 0.2  # from its limit, until the fading has its full effect on a channel

Surroundings = tuple[ndarray, int, float]
"""The sums in the rows of cells above and below, a column, and how far it is between the rows."""


@inline
def missing_stops(
    around: Surroundings, light: Channels, limit: Channels, clipped: Channels, fullest: Vector
) -> Channels:
    """`fullest` is the largest share of its limit that a channel's samples have here."""
    red, green, blue = in_stops(light[0]), in_stops(light[1]), in_stops(light[2])
    full = fullness(light, limit)
    emptiest = maximum(least_of(full), least_of(clipped))
    colour = 1 - ramp(emptiest, _FADING, SATURATED)

    # Red and blue follow green while it lasts, and then each other.
    green_gone = maximum(clipped[1], ramp(full[1], MEETING, SATURATED))
    # Green, and then blue, clip first in white. Raised by only their share of clipped samples, they
    # would leave the edge of a white light pink.
    new_red, new_green, new_blue = red, green, blue
    if any_less(0, clipped[0]):
        highest = in_stops(limit[0])
        first = _following(green, around, RED_FROM_GREEN, _DOUBT_RATIO, highest, colour)
        then = _following(blue, around, RED_FROM_BLUE, _DOUBT_OPPOSITE, highest, colour)
        new_red = _raised(red, mix(first, then, green_gone), clipped[0])
    if any_less(0, clipped[2]):
        highest = in_stops(limit[2])
        first = _following(green, around, BLUE_FROM_GREEN, _DOUBT_RATIO, highest, colour)
        then = _following(red, around, BLUE_FROM_RED, _DOUBT_OPPOSITE, highest, colour)
        new_blue = _raised(blue, mix(first, then, green_gone), clipped[2] * (1 + clipped[1]))
    if any_less(0, clipped[1]):
        estimate = _green(new_red, new_blue, around, clipped, in_stops(limit[1]), colour)
        new_green = _raised(green, estimate, 4 * clipped[1])

    # As the last channel runs out, all meet at the highest.
    blown = ramp(emptiest, MEETING, SATURATED) * ramp(fullest, NEAR, SATURATED)
    highest = most_of((new_red, new_green, new_blue))
    return (
        mix(new_red, highest, blown) - red,
        mix(new_green, highest, blown) - green,
        mix(new_blue, highest, blown) - blue,
    )


@inline
def _raised(stops: Vector, estimate: Vector, share: Vector) -> Vector:
    return stops + minimum(share, 1) * maximum(estimate - stops, 0)


@inline
def _following(
    source: Vector, around: Surroundings, group: int, doubt: float, limit: Vector, colour: Vector
) -> Vector:
    """A clipped channel, at its usual ratio to `source`.

    The samples lie just under its limit. What is far brighter behind a hard edge is another object,
    such as a cloud in a blue sky. So is a pixel that their colour would not have clipped.
    """
    weight = _sum(around, group) + doubt * 1e-3
    ratio = _sum(around, group + 1) / weight
    excess = source + ratio - limit
    above, below = maximum(excess, 0), minimum(excess, 0) * (1 / _BELOW)
    doubts = doubt + _DOUBT_AT_EDGES * _sum(around, HARD_EDGES) * _fourth_power(above)
    trust = weight / ((weight + doubts) * (1 + below * below))
    # The rise levels off. If it turned back, a glow would get a dark ring.
    too_much = above - above / sqrt(1 + above * above * _MOST_RISE**-2)
    # At its limit the channel must meet the sound pixels, whose colour does not fade.
    kept = trust * mix(splat(1), colour, ramp(abs(excess), 0, _FADE_IN))
    return source + kept * copysign(maximum(abs(ratio) - too_much, 0), ratio)


@inline
def _green(
    red: Vector,
    blue: Vector,
    around: Surroundings,
    clipped: Channels,
    limit: Vector,
    colour: Vector,
) -> Vector:
    """In a strong colour, red or blue clips first. The fit lacks samples then; a ratio serves."""
    green = _fitted_green(red, blue, around, limit, colour)
    fit_weight = _FIT_BEFORE_RATIO * _sum(around, GREEN_FIT) + _DOUBT_RATIO
    for group, source, share in (
        (GREEN_FROM_RED, red, clipped[2] * (1 - clipped[0])),
        (GREEN_FROM_BLUE, blue, clipped[0] * (1 - clipped[2])),
    ):
        if any_less(0, share):
            weight = _sum(around, group)
            by_ratio = _following(source, around, group, _DOUBT_RATIO, limit, colour)
            green = mix(green, by_ratio, share * weight / (weight + fit_weight))
    return green


@inline
def _fitted_green(
    red: Vector, blue: Vector, around: Surroundings, limit: Vector, colour: Vector
) -> Vector:
    """Its tint lies on a line through the samples' colours and neutral."""
    mean, warmth = (red + blue) * 0.5, red - blue
    weight, tints = _sum(around, GREEN_FIT), _sum(around, GREEN_FIT + 2)
    above = maximum(mean + tints / (weight + _DOUBT_FIT * 1e-3) - limit, 0)
    unlikeness = 1 + _fourth_power(above * (1 / _ABOVE))
    scale = colour / ((weight + _DOUBT_FIT) * unlikeness * (1 + _NEUTRAL_IN_FIT))
    mean_warmth, mean_tint = _sum(around, GREEN_FIT + 1) * scale, tints * scale
    variance = _sum(around, GREEN_FIT + 3) * scale - mean_warmth * mean_warmth
    covariance = _sum(around, GREEN_FIT + 4) * scale - mean_warmth * mean_tint
    slope = (covariance + _RIDGE * _USUAL_SLOPE) / (variance + _RIDGE)
    greenness = mean_tint - slope * mean_warmth
    # White would have clipped green too, so a cloud needs none of the green of the leaves below it.
    white = ramp(mean - limit, _WHITE_FROM, _WHITE) / (1 + warmth * warmth * _ALIKE**-2)
    green = mean + slope * warmth + greenness - white * maximum(greenness, 0)
    # The line says little of an object whose colour is far from all samples. Its green stays put.
    far = _fourth_power((warmth - mean_warmth) * (1 / _FAR_WARMTH))
    doubt = _sum(around, HARD_EDGES) * far * far
    return green - maximum(green - limit, 0) * doubt / (1 + doubt)


@inline
def _sum(around: Surroundings, n: int) -> Vector:
    sums, x, down = around
    return mix(load(sums[0, n], x), load(sums[1, n], x), down)


@inline
def _fourth_power(value: Vector) -> Vector:
    return (value * value) * (value * value)
