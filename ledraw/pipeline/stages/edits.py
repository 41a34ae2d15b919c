"""The tables and per-line corrections that a DNG's third opcode list asks for after demosaicking.

Hardly any file has them, so the corrections' own NumPy methods serve here too.
"""

import numpy as np

from ledraw.compiled.scratch import Scratch
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle


class LateEdits(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return bool(recipe.frame.levels.late)

    def __init__(self, recipe: Recipe) -> None:
        self._levels, self._gains = recipe.frame.levels, recipe.gains.astype(np.float32)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        pixels = tile.planes.transpose(1, 2, 0)
        rows, columns = (np.arange(lines.start, lines.stop) for lines in area.slices)
        pixels[...] = self._levels.edited(pixels / self._gains, rows, columns) * self._gains
        return tile
