"""`--method refined`: a network's correction to what LED interpolated."""

import math

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, clip, load, maximum, minimum, store
from ledraw.demosaicking import companding
from ledraw.demosaicking.companding import SCALE
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.companded import compand_planes, expand
from ledraw.rectangle import Rectangle


class Learned(Stage):
    """What refining and denoising share. The networks' values count from black."""

    task: str
    tile = 384, 1104  # rows then fill whole blocks of patches, with cells of 2 or 3

    def __init__(self, recipe: Recipe) -> None:
        from ledraw.networks.corrector import Corrector  # a plain run does without it

        offset = recipe.companding_offset
        self.corrector = Corrector(self.task, recipe.frame.pattern)
        self.root = math.sqrt(offset)
        self.black = SCALE * self.root
        self.white = float(companding.compand(recipe.ceiling, offset)) - self.black

    def needs(self, area: Rectangle) -> Rectangle:
        return self.corrector.window(area)

    def companded(self, planes: ndarray, scratch: Scratch) -> ndarray:
        out = scratch.planes(Learned, *planes.shape)
        compand_planes(planes, self.root, self.black, 0.0, out)
        return out


@inline
def changed(led: Vector, change: Vector, white: float) -> Vector:
    """Nothing is raised above white, where LED's estimates are held to the samples beside them."""
    return minimum(led + change, maximum(led, white))


class Refine(Learned):
    task = "refine"

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        options = recipe.options
        return options.method == "refined" and bool(recipe.frame.pattern) and not options.denoise

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        bounds = companding.compand(recipe.sample_ranges, recipe.companding_offset)
        self._bounds = bounds.astype("float32", order="C")

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        led = self.companded(tile.planes, scratch)
        change = self.corrector.change(led, tile.area, area, scratch)
        inner = led[:, *area.relative_to(tile.area).slices]
        _add(inner, self.root, self.white, self._bounds, change)
        return Tile(area, change, uncut=tile.uncut)


@kernel
def _add(led: ndarray, root: float, white: float, bounds: ndarray, change: ndarray) -> None:
    """The change becomes the result, in linear light."""
    for colour in range(3):
        for y in range(led.shape[1]):
            given, line = led[colour, y], change[colour, y]
            for x in range(0, led.shape[2], LANES):
                value = changed(load(given, x), load(line, x), white) + SCALE * root
                store(line, x, expand(clip(value, bounds[colour, 0], bounds[colour, 1]), root))
