"""`--lut`: encode the light as the output will be, look it up, and make it light again."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    clip,
    copysign,
    interpolate,
    load,
    power,
    store,
    where_less,
)
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.cube import looked_up
from ledraw.rectangle import Rectangle

_DARKEST = 1e-7  # `power` takes no 0


class LookUp(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return bool(recipe.frame.colour.lut)

    def __init__(self, recipe: Recipe) -> None:
        self._curve = tuple(map(float, recipe.space.curve))
        self._steps = []
        for entries, (lowest, highest) in recipe.frame.colour.lut:
            is_cube = entries.ndim > 2
            if not is_cube:  # one row for each curve, in which every entry has a next one
                entries = np.pad(entries.T, [(0, 0), (0, 1)], "edge")
            to_unit = np.array([lowest, 1 / (highest - lowest)], np.float32)
            step = _through_cube if is_cube else _through_curves
            self._steps.append((step, entries.astype(np.float32, order="C"), to_unit))

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        _encode(tile.planes, *self._curve)
        for step, entries, to_unit in self._steps:
            step(tile.planes, entries, to_unit)
        _decode(tile.planes, *self._curve)
        return tile


@kernel
def _encode(planes: ndarray, gamma: float, offset: float, slope: float, toe_end: float) -> None:
    darkest = _DARKEST ** max(gamma, 1.0)
    for plane in range(3):
        for y in range(planes.shape[1]):
            for x in range(0, planes.shape[2], LANES):
                light = load(planes[plane, y], x)
                toe = abs(light) * slope
                base = clip(abs(light), darkest, 1 / _DARKEST)
                curved = power(base, 1 / gamma) * (1 + offset) - offset
                store(planes[plane, y], x, copysign(where_less(toe, toe_end, toe, curved), light))


@kernel
def _decode(planes: ndarray, gamma: float, offset: float, slope: float, toe_end: float) -> None:
    for plane in range(3):
        for y in range(planes.shape[1]):
            for x in range(0, planes.shape[2], LANES):
                code = load(planes[plane, y], x)
                base = clip((abs(code) + offset) * (1 / (1 + offset)), _DARKEST, 1 / _DARKEST)
                light = where_less(abs(code), toe_end, abs(code) * (1 / slope), power(base, gamma))
                store(planes[plane, y], x, copysign(light, code))


@inline
def _in_domain(planes: ndarray, plane: int, y: int, x: int, to_unit: ndarray) -> Vector:
    return clip((load(planes[plane, y], x) - to_unit[0, plane]) * to_unit[1, plane], 0, 1)


@kernel
def _through_curves(planes: ndarray, curves: ndarray, to_unit: ndarray) -> None:
    for plane in range(3):
        for y in range(planes.shape[1]):
            for x in range(0, planes.shape[2], LANES):
                place = _in_domain(planes, plane, y, x, to_unit) * (curves.shape[1] - 2)
                store(planes[plane, y], x, interpolate(curves[plane], 0, place))


@kernel
def _through_cube(planes: ndarray, cube: ndarray, to_unit: ndarray) -> None:
    for y in range(planes.shape[1]):
        for x in range(0, planes.shape[2], LANES):
            found = looked_up(
                cube,
                _in_domain(planes, 0, y, x, to_unit),
                _in_domain(planes, 1, y, x, to_unit),
                _in_domain(planes, 2, y, x, to_unit),
            )
            for plane in range(3):
                store(planes[plane, y], x, found[plane])
