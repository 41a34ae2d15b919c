"""`--sharpen`: steeper edges in brightness, which never pass the values on either side."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, clip, load, maximum, minimum, sqrt, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.mirror import Mirror
from ledraw.rectangle import Rectangle

_PEDESTAL = 0.002  # under the root; it keeps noise in black from being multiplied


class Sharpen(Stage):
    margin = 1

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.options.sharpen > 0

    def __init__(self, recipe: Recipe) -> None:
        self._luminance = recipe.space.to_xyz_d50[1].astype(np.float32)
        self._gain = 2 * recipe.options.sharpen

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        lightness, inner = scratch.planes(Sharpen, 1, *tile.area[2:])[0], tile.planes[:, 1:-1, 1:-1]
        _lightness(tile.planes, self._luminance, lightness)
        _sharpen(lightness, self._gain, inner)
        return Tile(area, inner)


class MirrorPicture(Mirror):
    """Gives `Sharpen` its margin at the finished picture's borders."""

    wanted = staticmethod(Sharpen.wanted)

    def __init__(self, recipe: Recipe) -> None:
        self.bounds, self.pattern = recipe.placement.bounds, None


@kernel
def _lightness(planes: ndarray, weights: ndarray, out: ndarray) -> None:
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            luminance = load(planes[0, y], x) * weights[0] + load(planes[1, y], x) * weights[1]
            luminance += load(planes[2, y], x) * weights[2]
            store(out[y], x, sqrt(maximum(luminance, 0) + _PEDESTAL))


@inline
def _three(line: ndarray, x: int) -> tuple[Vector, Vector, Vector]:
    """The blurred, least and greatest value of three side by side."""
    a, b, c = load(line, x), load(line, x + 1), load(line, x + 2)
    return (a + c) * 0.25 + b * 0.5, minimum(a, minimum(b, c)), maximum(a, maximum(b, c))


@kernel
def _sharpen(lightness: ndarray, gain: float, planes: ndarray) -> None:
    for y in range(planes.shape[1]):
        for x in range(0, planes.shape[2], LANES):
            a, b, c = (
                _three(lightness[y], x),
                _three(lightness[y + 1], x),
                _three(lightness[y + 2], x),
            )
            own, blurred = load(lightness[y + 1], x + 1), (a[0] + c[0]) * 0.25 + b[0] * 0.5
            low, high = minimum(a[1], minimum(b[1], c[1])), maximum(a[2], maximum(b[2], c[2]))
            ratio = clip(own + (own - blurred) * gain, low, high) / own
            for plane in range(3):
                line = planes[plane, y]
                store(line, x, (load(line, x) + _PEDESTAL) * (ratio * ratio) - _PEDESTAL)
