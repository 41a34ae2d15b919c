"""What keeps deconvolution from ringing, and from sharpening noise and false colour."""

import numpy as np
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
    splat,
    sqrt,
    store,
)
from ledraw.pipeline.chain import Tile
from ledraw.pipeline.noise_map import NoiseMap
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle

# The range of the brightness in 5 x 5 pixels, in standard deviations of the noise.
_ONLY_NOISE, _SURELY_DETAIL = 4.0, 18.0
_LEFT_BY_DENOISER = 0.2  # of the noise, counting its errors
_DEEPEST = 0.6  # of the darkest neighbour; a valley's floor is noisy and counts for much


class DetailMask:
    """1 where the picture varies by far more than its noise, and 0 where noise explains it."""

    def __init__(self, recipe: Recipe) -> None:
        self._noise = NoiseMap(recipe)
        self._noise_left = max(1 - recipe.options.denoise, _LEFT_BY_DENOISER)

    def of(self, tile: Tile, area: Rectangle, scratch: Scratch) -> ndarray | None:
        """None if it is 0 everywhere."""
        around = area.grown(2)
        brightness = scratch.planes((DetailMask, "brightness"), 1, around.height, around.width)[0]
        _mean(tile.planes[:, *around.relative_to(tile.area).slices], brightness)
        coarse = self._noise.within(area, 1).mean(axis=1) * self._noise_left**2
        noise = scratch.planes((DetailMask, "noise"), 2, coarse.shape[1], area.width)
        noise[...] = coarse
        mask = scratch.planes(DetailMask, 1, area.height, area.width)[0]
        ramp = np.array([_ONLY_NOISE, _SURELY_DETAIL], np.float32)
        return mask if _find_detail(brightness, noise, ramp, mask) else None


@kernel
def _mean(planes: ndarray, out: ndarray) -> None:
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            total = splat(0)
            for plane in range(len(planes)):
                total += load(planes[plane, y], x)
            store(out[y], x, total * (1 / len(planes)))


@inline
def _range_around(plane: ndarray, y: int, x: int, reach: int) -> tuple[Vector, Vector]:
    low = high = load(plane[y], x)
    for row in range(y - reach, y + reach + 1):
        for column in range(x - reach, x + reach + 1):
            value = load(plane[row], column)
            low, high = minimum(low, value), maximum(high, value)
    return low, high


@kernel
def _find_detail(brightness: ndarray, noise: ndarray, ramp: ndarray, mask: ndarray) -> int:
    """Returns whether there is any."""
    most = splat(0)
    for y in range(len(mask)):
        row = min(y, noise.shape[1] - 1)
        for x in range(0, mask.shape[1], LANES):
            low, high = _range_around(brightness, y + 2, x + 2, 2)
            light = maximum(load(brightness[y + 2], x + 2), 0)
            deviation = sqrt(load(noise[0, row], x) * light + load(noise[1, row], x) + 1e-12)
            share = clip(((high - low) / deviation - ramp[0]) * (1 / (ramp[1] - ramp[0])), 0, 1)
            store(mask[y], x, share)
            most = maximum(most, share)
    return 1 if any_less(0, most) else 0


@kernel
def find_bounds(plane: ndarray, reach: int, lowest: ndarray, highest: ndarray) -> None:
    """How far each pixel may move, except within `reach` of the border.

    An edge gets steeper, but stays between its neighbours' values, so it has no halo. Only a ridge
    may rise above them, and only a valley may sink below, by as much as it stands out already.
    """
    for y in range(reach, len(plane) - reach):
        for x in range(reach, plane.shape[1] - reach, LANES):
            own = load(plane[y], x)
            foot = rim = own
            for down, across in (0, reach), (reach, -reach), (reach, 0), (reach, reach):
                first, second = load(plane[y - down], x - across), load(plane[y + down], x + across)
                foot = minimum(foot, maximum(first, second))
                rim = maximum(rim, minimum(first, second))
            low, high = _range_around(plane, y, x, 1)
            store(lowest[y], x, maximum(low - (rim - own), low * _DEEPEST))
            store(highest[y], x, high + (own - foot))


def add_change(
    before: ndarray, after: ndarray, mask: ndarray, planes: ndarray, scratch: Scratch
) -> None:
    """Brightness takes all of its change. Colour takes its change smoothed, since the finest colour
    is mostly the error of demosaicking.

    `before` and `after` have a margin of one pixel, and `after` is overwritten.
    """
    gains = scratch.planes(add_change, 1, *before.shape[1:])[0]
    _split_change(before, after, gains)
    for channel, plane in enumerate(planes):
        _add_to(plane, before[channel], gains, after[channel], mask)


@kernel
def _split_change(before: ndarray, after: ndarray, gains: ndarray) -> None:
    """Into a gain for all channels, and what is left of each, which replaces `after`."""
    for y in range(len(gains)):
        for x in range(0, gains.shape[1], LANES):
            old, new = splat(0), splat(0)
            for channel in range(len(before)):
                old += load(before[channel, y], x)
                new += load(after[channel, y], x)
            gain = new / old
            store(gains[y], x, gain)
            for channel in range(len(before)):
                rest = load(after[channel, y], x) - load(before[channel, y], x) * gain
                store(after[channel, y], x, rest)


@inline
def _across(row: ndarray, x: int) -> Vector:
    return load(row, x) + load(row, x + 1) * 2 + load(row, x + 2)


@kernel
def _add_to(plane: ndarray, before: ndarray, gains: ndarray, rest: ndarray, mask: ndarray) -> None:
    for y in range(len(plane)):
        for x in range(0, plane.shape[1], LANES):
            brightness = load(before[y + 1], x + 1) * (load(gains[y + 1], x + 1) - 1)
            colour = _across(rest[y], x) + _across(rest[y + 1], x) * 2 + _across(rest[y + 2], x)
            change = (brightness + colour * (1 / 16)) * load(mask[y], x)
            store(plane[y], x, load(plane[y], x) + change)
