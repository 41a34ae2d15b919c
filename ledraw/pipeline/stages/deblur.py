"""`--deblur`: undo a Gaussian blur, by a few long steps of Richardson-Lucy deconvolution.

Each step blurs the estimate, compares that with the picture, and scales the estimate by the ratio.
`deblur_guards` keeps halos, grain and false colour out of the result.
"""

import math

from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, clip, load, maximum, store
from ledraw.frame.measurements import Blur
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.deblur_guards import DetailMask, add_change, find_bounds
from ledraw.pipeline.stages.gaussian import Gaussian, Weights, blur_down, blurred_across
from ledraw.rectangle import Rectangle

# Each step goes twice as far as the textbook's, and its ratios are smoothed less.
# Four such steps do as much as 15 ordinary ones.
_STEPS, _STEP_LENGTH, _SMOOTHING = 4, 2.0, 1 / math.sqrt(2)
_PEDESTAL = 0.0005  # added to the light, since a ratio means nothing near black
_LEAST_RADIUS = 0.3  # a smaller blur does not reach the next pixel


class Deblur(Stage):
    tile = 256, 750

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        blur = recipe.measurements.blur
        return blur is not None and blur.corner >= _LEAST_RADIUS

    def __init__(self, recipe: Recipe) -> None:
        blur, lens = recipe.measurements.blur, recipe.frame.geometry.behind_lens
        assert blur
        self._blur = Gaussian(blur, lens)
        self._smoothing = Gaussian(Blur(*(_SMOOTHING * radius for radius in blur)), lens)
        self._mask = DetailMask(recipe)
        self.margin = _STEPS * (self._blur.reach + self._smoothing.reach) + 1

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        planes = tile.planes[:, *area.relative_to(tile.area).slices]
        mask = self._mask.of(tile, area, scratch)
        if mask is not None:
            blur, smoothing = self._blur.within(tile.area), self._smoothing.within(tile.area)
            before = scratch.planes((Deblur, "before"), *tile.planes.shape)
            after = scratch.planes((Deblur, "after"), *tile.planes.shape)
            for channel, plane in enumerate(tile.planes):
                _lift(plane, before[channel])
                self._deconvolve(before[channel], blur, smoothing, scratch, after[channel])
            around = area.grown(1).relative_to(tile.area).slices
            add_change(before[:, *around], after[:, *around], mask, planes, scratch)
        return Tile(area, planes, uncut=tile.uncut)

    def _deconvolve(
        self, seen: ndarray, blur: Weights, smoothing: Weights, scratch: Scratch, estimate: ndarray
    ) -> None:
        """Each step spoils more of the margin. Its rows are left out. Its columns are not, since
        vectors are faster from the start of a row."""
        ratios, *bounds = scratch.planes(Deblur, 3, *seen.shape)
        line = scratch.planes((Deblur, "line"), 1, 1, LANES + seen.shape[1])[0, 0, LANES:]
        find_bounds(seen, max(self._blur.reach, 2), *bounds)
        so_far, inset = seen, 0
        for _ in range(_STEPS):
            inset += self._blur.reach
            _compare(seen, so_far, inset, *blur, line, ratios)
            inset += self._smoothing.reach
            _correct(so_far, ratios, inset, *smoothing, *bounds, line, estimate)
            so_far = estimate


@kernel
def _lift(plane: ndarray, out: ndarray) -> None:
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            store(out[y], x, maximum(load(plane[y], x) + _PEDESTAL, _PEDESTAL / 2))


@kernel
def _compare(
    seen: ndarray,
    estimate: ndarray,
    inset: int,
    down: ndarray,
    across: ndarray,
    line: ndarray,
    ratios: ndarray,
) -> None:
    """The picture over the blurred estimate, leaving out `inset` rows at either end."""
    for y in range(inset, len(seen) - inset):
        blur_down(estimate, y, down, line)
        for x in range(0, seen.shape[1], LANES):
            store(ratios[y], x, load(seen[y], x) / blurred_across(line, x, across))


@kernel
def _correct(
    estimate: ndarray,
    ratios: ndarray,
    inset: int,
    down: ndarray,
    across: ndarray,
    lowest: ndarray,
    highest: ndarray,
    line: ndarray,
    out: ndarray,
) -> None:
    """Scale the estimate by the smoothed ratios, within the bounds."""
    for y in range(inset, len(out) - inset):
        blur_down(ratios, y, down, line)
        for x in range(0, out.shape[1], LANES):
            scale = (blurred_across(line, x, across) - 1) * _STEP_LENGTH + 1
            light = load(estimate[y], x) * scale
            store(out[y], x, clip(light, load(lowest[y], x), load(highest[y], x)))
