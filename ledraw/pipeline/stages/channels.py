"""All three channels at one pixel, and which of them clipped, for `--highlights rebuild`."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    any_less,
    load,
    log2,
    maximum,
    minimum,
    ramp,
    splat,
    store,
)
from ledraw.pipeline.stages.highlights import SATURATED

Channels = tuple[Vector, Vector, Vector]

OWN_SITE = 4  # of the 3 x 3 around a pixel
FLOOR = 0.02  # is added to light under a logarithm, so that noise in a dark channel counts little
_CLIPPING = 0.985  # of its limit; from here to SATURATED a sample turns from sound to clipped


def bilinear_weights(colours: ndarray) -> ndarray:
    """For each row of a mosaic's unit, site of the 3 x 3, channel and column: the site's share.

    A pixel's own sample stands for its channel alone.
    """
    period = len(colours)
    rows, columns = np.indices((period, period + LANES))
    weights = np.zeros((period, 9, 3, period + LANES), np.float32)
    for site, (y, x) in enumerate(np.ndindex(3, 3)):
        found = colours[(rows + y - 1) % period, (columns + x - 1) % period, 0]
        for channel in range(3):
            weights[:, site, channel] = (found == channel) / 2 ** (abs(y - 1) + abs(x - 1))
    own = weights[:, OWN_SITE, None].copy()
    weights *= 1 - own
    weights[:, OWN_SITE, None] = own
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-6)


def clipped_samples(planes: ndarray, limits: ndarray, scratch: Scratch) -> ndarray:
    """0 for each sound sample, and 1 for each clipped one."""
    clipped = scratch.planes(clipped_samples, *planes.shape)
    _find_clipped(planes, limits, clipped)
    return clipped


@kernel
def _find_clipped(planes: ndarray, limits: ndarray, out: ndarray) -> None:
    for plane in range(len(out)):
        for y in range(out.shape[1]):
            light, limit, line = planes[plane, y], limits[plane, y], out[plane, y]
            for x in range(0, out.shape[2], LANES):
                store(line, x, ramp(load(light, x) / load(limit, x), _CLIPPING, SATURATED))


@inline
def planes_at(planes: ndarray, y: int, x: int) -> Channels:
    return load(planes[0, y], x), load(planes[1, y], x), load(planes[2, y], x)


@inline
def channels_at(planes: ndarray, y: int, x: int, weights: ndarray, phase: int) -> Channels:
    """A mosaic is read up to a pixel away, with its row's `weights` from column `phase` on."""
    if len(planes) == 3:
        return planes_at(planes, y, x)
    red = green = blue = splat(0)
    for row in range(3):
        for column in range(3):
            sample, shares = load(planes[0, y + row - 1], x + column - 1), weights[3 * row + column]
            red += sample * load(shares[0], phase)
            green += sample * load(shares[1], phase)
            blue += sample * load(shares[2], phase)
    return red, green, blue


@inline
def any_around(clipped: ndarray, y: int, x: int) -> bool:
    """Whether `most_around` would find any. The outer columns' vectors cover the middle one."""
    found = splat(0)
    for row in range(3):
        found += load(clipped[y + row], x) + load(clipped[y + row], x + 2)
    return any_less(0, found)


@inline
def most_around(clipped: ndarray, y: int, x: int) -> Vector:
    """Of the 3 x 3 that start at `y` and `x`."""
    found = splat(0)
    for row in range(3):
        for column in range(3):
            found = maximum(found, load(clipped[y + row], x + column))
    return found


@inline
def in_stops(light: Vector) -> Vector:
    """A colour is then a difference between channels, whatever its brightness."""
    return log2(maximum(light, 0) + FLOOR)


@inline
def fullness(light: Channels, limit: Channels) -> Channels:
    return light[0] / limit[0], light[1] / limit[1], light[2] / limit[2]


@inline
def least_of(channels: Channels) -> Vector:
    return minimum(minimum(channels[0], channels[1]), channels[2])


@inline
def most_of(channels: Channels) -> Vector:
    return maximum(maximum(channels[0], channels[1]), channels[2])
