"""The tone curve of `--tone camera`."""

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import SRGB_CURVE
from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, clip, interpolate, load, sqrt, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle

_STEPS = 4096  # of the square root, for fine ones in the shadows


class Tone(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.look.tone is not None

    def __init__(self, recipe: Recipe) -> None:
        points = recipe.look.tone or ()
        linear = (np.arange(_STEPS + 2) / _STEPS) ** 2
        toned = np.interp(SRGB_CURVE.encode(linear), np.linspace(0, 1, len(points)), points)
        self._table = SRGB_CURVE.decode(toned).astype(np.float32)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        _tone(tile.planes, self._table)
        return tile


@kernel
def _tone(planes: ndarray, table: ndarray) -> None:
    """What lies above white or outside the gamut keeps its distance."""
    for plane in range(len(planes)):
        for y in range(planes.shape[1]):
            line = planes[plane, y]
            for x in range(0, planes.shape[2], LANES):
                light = load(line, x)
                inside = clip(light, 0, 1)
                store(line, x, interpolate(table, 0, sqrt(inside) * _STEPS) + (light - inside))
