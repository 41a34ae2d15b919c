"""Bring the sensor's white back to white, after a DNG's BaselineExposure has moved it."""

from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, clip, load, store
from ledraw.measuring.shoulder import shoulder_for
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle


class Shoulder(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.options.for_viewing and shoulder_for(recipe.measurements).white != 1

    def __init__(self, recipe: Recipe) -> None:
        self._bend = shoulder_for(recipe.measurements)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        _bend(tile.planes, *self._bend)
        return tile


@kernel
def _bend(planes: ndarray, knee: float, white: float, lift: float, squeeze: float) -> None:
    for plane in range(len(planes)):
        for y in range(planes.shape[1]):
            line = planes[plane, y]
            for x in range(0, planes.shape[2], LANES):
                light = load(line, x)
                past = clip(light - knee, 0, white - knee)
                bent = past * (1 + lift * past) / (1 + squeeze * past)
                store(line, x, light + (bent - past))
