"""`--deblur`: undo a Gaussian blur, by a few long steps of Richardson-Lucy deconvolution.

Each step blurs the estimate of the brightness, compares that with the picture, and scales the
estimate by the ratio. `deblur_guards` keeps halos and grain out. `deblur_colour` does the colour.
"""

from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, clip, load, maximum, splat, store
from ledraw.frame.measurements import Blur
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.deblur_colour import recolour, split_colour
from ledraw.pipeline.stages.deblur_guards import DetailMask, find_bounds
from ledraw.pipeline.stages.gaussian import Gaussian, Weights, blur, blur_down, blurred_across
from ledraw.rectangle import Rectangle

# The textbook's steps have a length of 1, and it takes many. Long ones restore fine detail sooner,
# and overshoot on broad detail. The short ones between them take that back.
_STEPS = 2.5, 2.5, 1.1, 2.5, 2.5, 1.2
_SMOOTHING = 0.85  # of the blur's radius
_PEDESTAL = 0.0005  # added to the light, since a ratio means nothing near black
_LEAST_RADIUS = 0.3  # a smaller blur does not reach the next pixel


class Deblur(Stage):
    tile = 256, 750

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        radii = recipe.measurements.blur
        return radii is not None and radii.corner >= _LEAST_RADIUS

    def __init__(self, recipe: Recipe) -> None:
        radii, lens = recipe.measurements.blur, recipe.frame.geometry.behind_lens
        assert radii
        self._blur = Gaussian(radii, lens)
        self._smoothing = Gaussian(Blur(*(_SMOOTHING * radius for radius in radii)), lens)
        self._blown = float(recipe.limits.min()) + _PEDESTAL
        self._mask = DetailMask(recipe)
        self.margin = len(_STEPS) * (self._blur.reach + self._smoothing.reach)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        def around(margin: int) -> tuple[slice, slice]:
            return area.grown(margin).relative_to(tile.area).slices

        deblurred = Tile(area, tile.planes[:, *around(0)], uncut=tile.uncut)
        light = scratch.planes((Deblur, "light"), *tile.planes.shape)
        seen, estimate = scratch.planes((Deblur, "brightness"), 2, *light.shape[1:])
        _lift(tile.planes, light, seen)
        mask = self._mask.of(seen[around(2)], area, scratch)
        if mask is None:
            return deblurred

        line = scratch.planes((Deblur, "line"), 1, 1, LANES + seen.shape[1])[0, 0, LANES:]
        weights, smoothing = self._blur.within(tile.area), self._smoothing.within(tile.area)
        self._deconvolve(seen, weights, smoothing, line, scratch, estimate)

        detail = scratch.planes((Deblur, "detail"), *light.shape)
        for plane, out in zip(light, detail, strict=True):
            blur(plane, *weights, line, out)
        shares, detail = light[:, *around(1)], detail[:, *around(1)]
        split_colour(shares, detail, seen[around(1)])
        for channel, plane in enumerate(deblurred.planes):
            recolour(
                shares[channel], detail[channel], seen[around(0)], estimate[around(0)], mask, plane
            )
        return deblurred

    def _deconvolve(
        self,
        seen: ndarray,
        weights: Weights,
        smoothing: Weights,
        line: ndarray,
        scratch: Scratch,
        estimate: ndarray,
    ) -> None:
        """Each step spoils more of the margin. Its rows are left out. Its columns are not, since
        vectors are faster from the start of a row."""
        ratios, lowest, highest = scratch.planes(Deblur, 3, *seen.shape)
        find_bounds(seen, max(self._blur.reach, 2), self._blown, lowest, highest)
        so_far, inset = seen, 0
        for length in _STEPS:
            inset += self._blur.reach
            _compare(seen, so_far, inset, *weights, line, ratios)
            inset += self._smoothing.reach
            _correct(so_far, ratios, inset, *smoothing, length, lowest, highest, line, estimate)
            so_far = estimate


@kernel
def _lift(planes: ndarray, light: ndarray, brightness: ndarray) -> None:
    """Put the channels on the pedestal, and take their mean."""
    for y in range(len(brightness)):
        for x in range(0, brightness.shape[1], LANES):
            total = splat(0)
            for channel in range(len(planes)):
                lifted = maximum(load(planes[channel, y], x) + _PEDESTAL, _PEDESTAL / 2)
                store(light[channel, y], x, lifted)
                total += lifted
            store(brightness[y], x, total * (1 / len(planes)))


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
    length: float,
    lowest: ndarray,
    highest: ndarray,
    line: ndarray,
    out: ndarray,
) -> None:
    """Scale the estimate by the smoothed ratios, within the bounds."""
    for y in range(inset, len(out) - inset):
        blur_down(ratios, y, down, line)
        for x in range(0, out.shape[1], LANES):
            scale = (blurred_across(line, x, across) - 1) * length + 1
            light = load(estimate[y], x) * scale
            store(out[y], x, clip(light, load(lowest[y], x), load(highest[y], x)))
