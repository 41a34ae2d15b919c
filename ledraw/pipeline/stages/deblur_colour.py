"""Colour under `--deblur`: each channel's share of the brightness.

The finest colour is mostly the error of demosaicking. So one smoothed step of sharpening does as
well as deconvolving each channel, in half the time.
"""

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.simd import LANES, Vector, clip, load, splat, store
from ledraw.pipeline.stages.deblur_guards import range_around

_STRENGTH = 2.2


@kernel
def split_colour(light: ndarray, blurred: ndarray, brightness: ndarray) -> None:
    """`light` becomes the shares. `blurred` becomes what blurring took from them."""
    for y in range(len(brightness)):
        for x in range(0, brightness.shape[1], LANES):
            total = splat(0)
            for channel in range(len(light)):
                total += load(blurred[channel, y], x)
            scale, blurred_scale = 1 / load(brightness[y], x), len(light) / total
            for channel in range(len(light)):
                share = load(light[channel, y], x) * scale
                store(light[channel, y], x, share)
                store(blurred[channel, y], x, share - load(blurred[channel, y], x) * blurred_scale)


@kernel
def recolour(
    shares: ndarray, detail: ndarray, before: ndarray, after: ndarray, mask: ndarray, plane: ndarray
) -> None:
    """Give one channel its sharpened share of the new brightness, where the mask allows.

    `shares` and `detail` have a margin of one pixel.
    """
    for y in range(len(plane)):
        for x in range(0, plane.shape[1], LANES):
            share = load(shares[y + 1], x + 1)
            low, high = range_around(shares, y + 1, x + 1, 1)
            sharpened = clip(share + _smoothed(detail, y, x) * _STRENGTH, low, high)
            change = sharpened * load(after[y], x) - share * load(before[y], x)
            store(plane[y], x, load(plane[y], x) + change * load(mask[y], x))


@inline
def _smoothed(plane: ndarray, top: int, left: int) -> Vector:
    """Over 3 x 3 pixels."""
    outer = _across(plane[top], left) + _across(plane[top + 2], left)
    return (outer + _across(plane[top + 1], left) * 2) * (1 / 16)


@inline
def _across(row: ndarray, x: int) -> Vector:
    return load(row, x) + load(row, x + 1) * 2 + load(row, x + 2)
