"""`--tone camera`: from linear sRGB, through a `ToneMap`, to the output space."""

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import SRGB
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
    mix,
    ramp,
    sqrt,
    store,
)
from ledraw.measuring.tone import DEGREE, WHITE_FROM
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle

Colour = tuple[Vector, Vector, Vector]


class Tone(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.measurements.tone is not None

    def __init__(self, recipe: Recipe) -> None:
        tone = recipe.measurements.tone
        assert tone
        self._curve, self._matrix, self._correction = (np.array(part, np.float32) for part in tone)
        steady_exposure = recipe.measurements.exposure - recipe.measurements.flicker
        self._white = 2.0 ** min(steady_exposure, 0)  # where blown areas lie
        if tone.monochrome:
            self._white *= 1e6  # fading out would bring colour back
        to_output = np.linalg.solve(recipe.space.to_xyz_d50, SRGB.to_xyz_d50)
        self._to_output = to_output.astype(np.float32).ravel()
        if np.allclose(to_output, np.eye(3)):
            self._to_output = self._to_output[:0]  # the kernels skip an empty matrix

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        if len(self._correction):
            fit = self._matrix, self._white, self._curve, self._correction
            _as_the_camera(tile.planes, *fit, self._to_output)
        else:
            _keeping_hues(tile.planes, self._curve, self._to_output)
        return tile


@inline
def times(m: ndarray, colour: Colour) -> Colour:
    r, g, b = colour
    return (
        r * m[0] + g * m[1] + b * m[2],
        r * m[3] + g * m[4] + b * m[5],
        r * m[6] + g * m[7] + b * m[8],
    )


@inline
def _curved(inside: Vector, curve: ndarray) -> Vector:
    """The root of the result. Even and odd powers are summed side by side, which is quicker."""
    t = sqrt(inside) * 2 - 1
    tt = t * t
    even, odd = tt * curve[DEGREE - 1] + curve[DEGREE - 3], tt * curve[DEGREE] + curve[DEGREE - 2]
    for n in range(DEGREE - 4, 0, -2):
        even, odd = even * tt + curve[n - 1], odd * tt + curve[n]
    return even + odd * t


@inline
def _corrected(own: Vector, roots: Colour, w: ndarray, at: int, share: Vector) -> Vector:
    r, g, b = roots
    change = r * (w[at] + r * w[at + 3] + g * w[at + 6]) + g * (
        w[at + 1] + g * w[at + 4] + b * w[at + 7]
    )
    change += b * (w[at + 2] + b * w[at + 5] + r * w[at + 8])
    root = maximum(own + change * share, 0)
    return root * root


@inline
def _put(planes: ndarray, y: int, x: int, colour: Colour, to_output: ndarray) -> None:
    colour = times(to_output, colour) if len(to_output) else colour
    for plane in range(3):
        store(planes[plane, y], x, colour[plane])


@kernel
def _as_the_camera(
    planes: ndarray,
    matrix: ndarray,
    white: float,
    curve: ndarray,
    correction: ndarray,
    to_output: ndarray,
) -> None:
    """The fit fades out towards white, which so stays neutral.

    What lies above white or outside the gamut keeps its distance.
    """
    for y in range(planes.shape[1]):
        for x in range(0, planes.shape[2], LANES):
            given = load(planes[0, y], x), load(planes[1, y], x), load(planes[2, y], x)
            share = 1 - ramp(
                minimum(given[0], minimum(given[1], given[2])), WHITE_FROM * white, white
            )
            r, g, b = times(matrix, given)
            if any_less(share, 1):
                r, g, b = mix(given[0], r, share), mix(given[1], g, share), mix(given[2], b, share)
            inside = clip(r, 0, 1), clip(g, 0, 1), clip(b, 0, 1)
            roots = _curved(inside[0], curve), _curved(inside[1], curve), _curved(inside[2], curve)
            toned = (
                _corrected(roots[0], roots, correction, 0, share) + (r - inside[0]),
                _corrected(roots[1], roots, correction, 9, share) + (g - inside[1]),
                _corrected(roots[2], roots, correction, 18, share) + (b - inside[2]),
            )
            _put(planes, y, x, toned, to_output)


@kernel
def _keeping_hues(planes: ndarray, curve: ndarray, to_output: ndarray) -> None:
    """The curve moves the highest and lowest channel, and the third keeps its place between."""
    for y in range(planes.shape[1]):
        for x in range(0, planes.shape[2], LANES):
            r, g, b = load(planes[0, y], x), load(planes[1, y], x), load(planes[2, y], x)
            low, high = minimum(r, minimum(g, b)), maximum(r, maximum(g, b))
            least, most = _curved(clip(low, 0, 1), curve), _curved(clip(high, 0, 1), curve)
            slope = (most * most - least * least) / maximum(high - low, 1e-6)
            base = least * least + (low - clip(low, 0, 1))
            slope += minimum(low, 0) / minimum(low - high, -1e-6)
            toned = base + (r - low) * slope, base + (g - low) * slope, base + (b - low) * slope
            _put(planes, y, x, toned, to_output)
