"""A DNG's ProfileGainTableMap: the local tone mapping without which a phone's picture is dark."""

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import SPACES
from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    clip,
    floor,
    gather,
    load,
    maximum,
    minimum,
    mix,
    power,
    store,
)
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.colour import in_registers, matrix_to, multiplied
from ledraw.rectangle import Rectangle


class GainTable(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.frame.colour.gain_table is not None and recipe.options.for_viewing

    def __init__(self, recipe: Recipe) -> None:
        table, (height, width) = recipe.frame.colour.gain_table, recipe.frame.size
        assert table
        self._rows = table.grid.places(0, np.arange(height)).astype(np.float32)
        self._columns = table.grid.places(1, np.arange(width + LANES)).astype(np.float32)
        to_prophoto = matrix_to(SPACES["prophoto"].to_xyz_d50, recipe, recipe.measurements.baseline)
        gains = np.pad(table.gains, (0, 1), "edge")  # every entry needs a next one
        self._table = to_prophoto, table.input_weights, table.gamma, gains

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        _apply_gains(tile.planes, self._rows[area.top :], self._columns[area.left :], *self._table)
        return tile


@inline
def _looked_up(tables: ndarray, column: Vector, entry: Vector) -> Vector:
    """In one row of tables, between two of them and between two entries."""
    length, left, before = tables.shape[1], floor(column), floor(entry)
    at, share = left * length + before, entry - before
    first = mix(gather(tables, 0, at), gather(tables, 1, at), share)
    second = mix(gather(tables, length, at), gather(tables, length + 1, at), share)
    return mix(first, second, column - left)


@kernel
def _apply_gains(
    planes: ndarray,
    rows: ndarray,
    columns: ndarray,
    to_prophoto: ndarray,
    weights: ndarray,
    gamma: float,
    gains: ndarray,
) -> None:
    matrix, entries = in_registers(to_prophoto), gains.shape[2] - 1
    for y in range(planes.shape[1]):
        row = int(rows[y])
        for x in range(0, planes.shape[2], LANES):
            red, green, blue = multiplied(planes, y, x, matrix)
            key = red * weights[0] + green * weights[1] + blue * weights[2]
            key += minimum(red, minimum(green, blue)) * weights[3]
            key += maximum(red, maximum(green, blue)) * weights[4]
            if gamma != 1:
                key = power(clip(key, 1e-8, 1), gamma)
            column, entry = load(columns, x), clip(key * entries, 0, entries - 1)
            above = _looked_up(gains[row], column, entry)
            gain = mix(above, _looked_up(gains[row + 1], column, entry), rows[y] - row)
            for plane in range(len(planes)):
                store(planes[plane, y], x, load(planes[plane, y], x) * gain)
