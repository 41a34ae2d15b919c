"""A Bayer mosaic to three planes. `demosaicking.led_kernel` explains the fields in between."""

import math

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    any_less,
    load,
    load_pairs,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    store_interleaved,
)
from ledraw.demosaicking import companding
from ledraw.demosaicking.bayer import BLUE, GREEN, RED, colour_ranges
from ledraw.demosaicking.companding import SCALE
from ledraw.demosaicking.led_kernel import (
    ANTIDIAGONAL,
    DIAGONAL,
    HORIZONTAL,
    VERTICAL,
    Direction,
    Pixel,
    at,
    get,
    put,
    quads,
)
from ledraw.demosaicking.windowed import Demosaicker
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.measuring.noise import noise_at_black
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle


class Demosaic(Stage):
    """Above white, an estimate never passes the samples of its colour beside it.

    Green has no room to overshoot at the edge of a blown area, so red and blue would leave it pink.
    """

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.frame.pattern is not None

    def __init__(self, recipe: Recipe) -> None:
        frame, options = recipe.frame, recipe.options
        assert frame.pattern
        offset = companding.offset_for(noise_at_black(frame) * float(recipe.gains.max()))
        bounds = companding.compand(_ranges(recipe), offset)
        self._demosaicker = Demosaicker(frame.pattern, options.method, options.steepness, bounds)
        self._white = float(companding.compand(recipe.limits.min(), offset))
        self._root = math.sqrt(offset)

    def needs(self, area: Rectangle) -> Rectangle:
        return self._demosaicker.window(area)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        window, halo, ceiling = tile.area, self._demosaicker.halo, self._white
        mosaic, stride = self._demosaicker.field(window, scratch), window.width // 2
        above_white = _split(tile.planes[0], self._root, ceiling, mosaic)
        rgb = self._demosaicker.run(mosaic, window, scratch)
        if above_white:
            _restrain(mosaic, stride, window.height // 2, ceiling, rgb)
            ceiling = math.inf
        top, odd = area.top - window.top, (area.left - window.left) % 2
        out = scratch.planes(Demosaic, 3, area.height, window.width)
        _join(rgb, stride, top, halo, area.width + odd, self._root, ceiling, out)
        return Tile(area, out[..., odd : odd + area.width], uncut=tile.uncut)


def _ranges(recipe: Recipe) -> ndarray:
    """The lowest and highest balanced sample of each colour, to which the paper clips."""
    frame, levels = recipe.frame, recipe.frame.levels
    assert frame.pattern
    if not levels.per_site:  # corrections move the samples, so take what they cannot pass
        return np.outer(recipe.gains, (-1, np.inf if levels.gains else 1))
    black = np.broadcast_to(levels.black[:2, :2], (2, 2, 1))
    by_site = ((frame.site_ranges - black) / levels.span[0]).clip(-1, levels.clip[levels.colours])
    ranges = colour_ranges(by_site * recipe.gains[levels.colours], frame.pattern)
    ranges[:, 0] = ranges[:, 0].clip(None, recipe.limits.min())  # blown samples are cut back to it
    return ranges


@inline
def compand(linear: Vector, root: float) -> Vector:
    """As in `companding`, with the square root of its offset."""
    below = minimum(linear, 0) * (0.5 / root)
    return SCALE * (sqrt(maximum(linear, 0) + root * root) + below)


@inline
def expand(companded: Vector, root: float) -> Vector:
    above = companded * (1 / SCALE) - root
    return above * (2 * root + maximum(above, 0))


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


@inline
def _peak(m: ndarray, pixel: Pixel, d: Direction) -> Vector:
    return maximum(at(m, pixel, d, 1), at(m, pixel, d, -1))


@inline
def _lower(field: ndarray, pixel: Pixel, white: float, peak: Vector) -> None:
    put(field, pixel, minimum(get(field, pixel), maximum(peak, white)))


@kernel
def _restrain(m: ndarray, stride: int, rows: int, white: float, rgb: ndarray) -> None:
    for quad in quads(stride, rows, 4):
        for y, x, beside, other in (0, 0, RED, BLUE), (1, 1, BLUE, RED):
            green, coloured = (quad, stride, y, x), (quad, stride, y, 1 - x)
            _lower(rgb[beside], green, white, _peak(m, green, HORIZONTAL))
            _lower(rgb[other], green, white, _peak(m, green, VERTICAL))
            cross = maximum(_peak(m, coloured, HORIZONTAL), _peak(m, coloured, VERTICAL))
            corners = maximum(_peak(m, coloured, DIAGONAL), _peak(m, coloured, ANTIDIAGONAL))
            _lower(rgb[GREEN], coloured, white, cross)
            _lower(rgb[other], coloured, white, corners)


@kernel
def _join(
    rgb: ndarray,
    stride: int,
    top: int,
    halo: int,
    width: int,
    root: float,
    ceiling: float,
    out: ndarray,
) -> None:
    """Undo the companding and the split, from row `top` and quad `halo` on."""
    for colour in range(3):
        for row in range(out.shape[1]):
            site, start = ((top + row) & 1) * 2, ((top + row) >> 1) * stride + halo
            left, right, line = rgb[colour, site], rgb[colour, site + 1], out[colour, row]
            for quad in range(0, (width + 1) // 2, LANES):
                even = expand(minimum(load(left, start + quad), ceiling), root)
                odd = expand(minimum(load(right, start + quad), ceiling), root)
                store_interleaved(line, 2 * quad, (even, odd))
