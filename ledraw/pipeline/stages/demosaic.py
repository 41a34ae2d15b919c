"""A mosaic to three planes. `demosaicking.led_kernel` explains the fields in between."""

import math

from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    any_less,
    load,
    load_pairs,
    maximum,
    minimum,
    splat,
    store,
    store_interleaved,
)
from ledraw.demosaicking import companding, fields
from ledraw.demosaicking.windowed import Demosaicker
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.companded import compand, compand_planes, expand, expand_planes
from ledraw.rectangle import Rectangle


class Demosaic(Stage):
    """Above white, an estimate never passes the samples of its colour beside it.

    Green has no room to overshoot at the edge of a blown area, so red and blue would leave it pink.
    """

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.frame.pattern is not None and not recipe.fringes_on_mosaic

    def __init__(self, recipe: Recipe) -> None:
        pattern, options, offset = recipe.frame.pattern, recipe.options, recipe.companding_offset
        assert pattern
        bounds = companding.compand(recipe.sample_ranges, offset)
        self.demosaicker = Demosaicker(pattern, options.applied_method, options.steepness, bounds)
        self.white = float(companding.compand(recipe.ceiling, offset))
        self._root = math.sqrt(offset)
        if self.demosaicker.period > 2:  # larger units have more fields, which must fit the cache
            self.tile = max(self.tile, (288, 360))

    def needs(self, area: Rectangle) -> Rectangle:
        return self.demosaicker.window(area)

    def corrected(self, mosaic: ndarray, window: Rectangle, scratch: Scratch) -> ndarray:
        return mosaic

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        """For Bayer, companding and its undoing happen on the way into and out of the fields."""
        demosaicker, window, ceiling = self.demosaicker, tile.area, self.white
        mosaic, in_quads = demosaicker.field(window, scratch), demosaicker.period == 2
        if in_quads:
            above_white = _split(tile.planes[0], self._root, ceiling, mosaic)
        else:
            samples = scratch.planes((Demosaic, "samples"), *tile.planes.shape)
            above_white = compand_planes(tile.planes, self._root, 0.0, ceiling, samples)
            fields.split(samples[0], demosaicker.period, mosaic)
        mosaic = self.corrected(mosaic, window, scratch)
        rgb = demosaicker.run(mosaic, window, scratch)
        if above_white:
            demosaicker.restrain(mosaic, window, ceiling, rgb)
            ceiling = math.inf
        if not in_quads:
            out = demosaicker.joined(rgb, window, area, scratch)
            expand_planes(out, self._root, ceiling)
            return Tile(area, out, uncut=tile.uncut)
        top, (skipped, odd) = area.top - window.top, divmod(area.left - window.left, 2)
        out = scratch.planes(Demosaic, 3, area.height, window.width)
        _join(rgb, window.width // 2, top, skipped, area.width + odd, self._root, ceiling, out)
        return Tile(area, out[..., odd : odd + area.width], uncut=tile.uncut)


@kernel
def _split(window: ndarray, root: float, white: float, mosaic: ndarray) -> int:
    """Compand a window into a field. Returns whether some sample lies above `white`."""
    stride, peak = window.shape[1] // 2, splat(0)
    for row in range(len(window)):
        y, start = row & 1, (row >> 1) * stride
        line, left, right = window[row], mosaic[2 * y], mosaic[2 * y + 1]
        for quad in range(0, stride, LANES):
            even, odd = load_pairs(line, 2 * quad)
            even, odd = compand(even, root), compand(odd, root)
            peak = maximum(peak, maximum(even, odd))
            store(left, start + quad, even)
            store(right, start + quad, odd)
    return 1 if any_less(white, peak) else 0


@kernel
def _join(
    rgb: ndarray,
    stride: int,
    top: int,
    skipped: int,
    width: int,
    root: float,
    ceiling: float,
    out: ndarray,
) -> None:
    """Undo the companding and the split, from row `top` and quad `skipped` on."""
    for colour in range(3):
        for row in range(out.shape[1]):
            site, start = ((top + row) & 1) * 2, ((top + row) >> 1) * stride + skipped
            left, right, line = rgb[colour, site], rgb[colour, site + 1], out[colour, row]
            for quad in range(0, (width + 1) // 2, LANES):
                even = expand(minimum(load(left, start + quad), ceiling), root)
                odd = expand(minimum(load(right, start + quad), ceiling), root)
                store_interleaved(line, 2 * quad, (even, odd))
