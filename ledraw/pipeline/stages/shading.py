"""Gain grids and flat frames, against a lens's dark and tinted corners, and dust."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, load, maximum, mix, store, where_less
from ledraw.frame.corrections import GainGrid
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.rows import unit_rows
from ledraw.rectangle import Rectangle


class Shading(Stage):
    """A grid's rows are spread across the frame once, and blended for each row of a tile.

    A *layer* is what one grid does to one plane in every so many rows.
    """

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return bool(recipe.frame.levels.shading)

    def __init__(self, recipe: Recipe) -> None:
        planes, places, lines = [], [], [np.zeros((0, recipe.frame.size[1] + LANES), np.float32)]
        for grid in recipe.frame.levels.gains:
            for plane, rows, gains in _layers(grid, *recipe.frame.samples.shape):
                first_line = sum(map(len, lines))
                planes.append(plane)
                places.append(np.where(rows < 0, -1, first_line + rows))
                lines.append(gains)
        height = recipe.frame.size[0]
        self._sets = [
            (
                np.array(planes, np.int64),
                np.array(places, float).reshape(-1, height),
                np.concatenate(lines),
            )
        ]
        if flat := recipe.frame.levels.flat:
            count, rows, length = flat.gains.shape
            own_lines = np.arange(count)[:, None] * rows + np.arange(height, dtype=float)
            self._sets.append(
                (np.arange(count, dtype=np.int64), own_lines, flat.gains.reshape(-1, length))
            )

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        bright = tile.limits is not None
        limits = tile.planes if tile.limits is None else tile.limits
        for layers in self._sets:
            _shade(tile.planes, limits, bright, area.top, area.left, *layers)
        return tile


def _layers(
    grid: GainGrid, height: int, width: int, planes: int
) -> list[tuple[int, ndarray, ndarray]]:
    """Each one's plane, its line for each row of the frame or -1, and its lines of gains."""
    rows, columns, selection = np.arange(height), np.arange(width + LANES), grid.selection
    places = np.where(selection.lines(0, rows), grid.grid.places(0, rows), -1)
    layers = []
    for index, gains in enumerate(grid.gains):
        served = grid.served_by(index) & np.ones(planes, bool)  # a unit of one plane is for all
        chosen = unit_rows(served, width)[..., : len(columns)]
        rising = np.vstack([gains, gains[-1]]) - 1  # the last row needs a next one
        extra = grid.grid.between(rising, 1, columns) * selection.lines(1, columns)
        for plane, phase in np.argwhere(chosen.any(axis=2)):
            in_phase = np.where(rows % chosen.shape[1] == phase, places, -1)
            layers.append((plane, in_phase, 1 + extra * chosen[plane, phase]))
    return layers


@kernel
def _shade(
    planes: ndarray,
    limits: ndarray,
    with_limits: bool,
    top: int,
    left: int,
    layer_planes: ndarray,
    places: ndarray,
    lines: ndarray,
) -> None:
    for y in range(planes.shape[1]):
        for layer in range(len(places)):
            place, plane = places[layer, top + y], layer_planes[layer]
            if place < 0:
                continue
            above, below, share = lines[int(place)], lines[int(place) + 1], place - int(place)
            line, limit = planes[plane, y], limits[plane, y]
            for x in range(0, planes.shape[2], LANES):
                light, gain = (
                    load(line, x),
                    mix(load(above, left + x), load(below, left + x), share),
                )
                if with_limits:  # what is blown is never dimmed
                    gain = where_less(light, load(limit, x), gain, maximum(gain, 1))
                    store(limit, x, load(limit, x) * gain)
                store(line, x, light * gain)
