"""What keeps deconvolution from ringing, and from sharpening noise."""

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

    def of(self, brightness: ndarray, area: Rectangle, scratch: Scratch) -> ndarray | None:
        """`brightness` has a margin of two pixels. None if the mask is 0 everywhere."""
        coarse = self._noise.within(area, 1).mean(axis=1) * self._noise_left**2
        noise = scratch.planes((DetailMask, "noise"), 2, coarse.shape[1], area.width)
        noise[...] = coarse
        mask = scratch.planes(DetailMask, 1, area.height, area.width)[0]
        ramp = np.array([_ONLY_NOISE, _SURELY_DETAIL], np.float32)
        return mask if _find_detail(brightness, noise, ramp, mask) else None


@inline
def range_around(plane: ndarray, y: int, x: int, reach: int) -> tuple[Vector, Vector]:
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
            low, high = range_around(brightness, y + 2, x + 2, 2)
            light = maximum(load(brightness[y + 2], x + 2), 0)
            deviation = sqrt(load(noise[0, row], x) * light + load(noise[1, row], x) + 1e-12)
            share = clip(((high - low) / deviation - ramp[0]) * (1 / (ramp[1] - ramp[0])), 0, 1)
            store(mask[y], x, share)
            most = maximum(most, share)
    return 1 if any_less(0, most) else 0


@kernel
def find_bounds(
    plane: ndarray, reach: int, blown: float, lowest: ndarray, highest: ndarray
) -> None:
    """How far each pixel may move, except within `reach` of the border.

    An edge gets steeper, but stays between its neighbours' values, so it has no halo. Only a ridge
    may rise above them, and only a valley may sink below, by as much as it stands out already.
    No ridge rises past `blown`, or a blown star would get a rim that is brighter than its core.
    """
    for y in range(reach, len(plane) - reach):
        for x in range(reach, plane.shape[1] - reach, LANES):
            own = load(plane[y], x)
            foot = rim = own
            for down, across in (0, reach), (reach, -reach), (reach, 0), (reach, reach):
                first, second = load(plane[y - down], x - across), load(plane[y + down], x + across)
                foot = minimum(foot, maximum(first, second))
                rim = maximum(rim, minimum(first, second))
            low, high = range_around(plane, y, x, 1)
            store(lowest[y], x, maximum(low - (rim - own), low * _DEEPEST))
            store(highest[y], x, minimum(high + (own - foot), maximum(high, blown)))
