"""Bring the sensor's white back to white, after a DNG's BaselineExposure has moved it."""

from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, clip, load, store
from ledraw.measuring.shoulder import ShoulderCurve, flicker_curve, shoulder_for
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle


class Shoulder(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.options.for_viewing and bool(_curves(recipe))

    def __init__(self, recipe: Recipe) -> None:
        self._curves = _curves(recipe)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        for curve in self._curves:
            _bend(tile.planes, *curve)
        return tile


def _curves(recipe: Recipe) -> list[ShoulderCurve]:
    blown = recipe.blown_level
    measurements = recipe.measurements
    if merge := recipe.frame.merge:  # its white lies above the reference's, as after a baseline
        measurements = measurements._replace(baseline=measurements.baseline + merge.extra_stops)
        blown /= 2**merge.extra_stops
    curves = flicker_curve(measurements, blown), shoulder_for(measurements)
    return [curve for curve in curves if curve and (curve.lift or curve.squeeze)]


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
