"""The camera's channels to the output space, at the chosen exposure."""

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import SPACES, SRGB
from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, load, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle

Weights = tuple[float, float, float, float]


class Colour(Stage):
    def __init__(self, recipe: Recipe) -> None:
        measurements = recipe.measurements
        space = SPACES["prophoto"].to_xyz_d50 if recipe.applies_profile else toned_space(recipe)
        if recipe.options.file_format.for_editor:
            stops = -recipe.headroom.stops
        else:
            stops = measurements.baseline + measurements.exposure
        self._matrix = matrix_to(space, recipe, stops)

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        planes = tile.planes
        out = planes[:3] if len(planes) >= 3 else scratch.planes(Colour, 3, *planes.shape[1:])
        _multiply(planes, self._matrix, out)
        return Tile(area, out)


def toned_space(recipe: Recipe) -> ndarray:
    """The way to XYZ from the space that `Tone` is given. The camera's look starts from sRGB."""
    return (recipe.space if recipe.measurements.tone is None else SRGB).to_xyz_d50


def matrix_to(to_xyz_d50: ndarray, recipe: Recipe, stops: float) -> ndarray:
    """From the camera to another space, with zeros for the channels that it has fewer than four."""
    matrix = np.linalg.solve(to_xyz_d50, recipe.camera_to_xyz) * 2**stops
    return np.pad(matrix, [(0, 0), (0, 4 - matrix.shape[1])]).astype(np.float32, order="C")


@inline
def in_registers(matrix: ndarray) -> tuple[Weights, Weights, Weights]:
    a, b, c = matrix[0], matrix[1], matrix[2]
    return (a[0], a[1], a[2], a[3]), (b[0], b[1], b[2], b[3]), (c[0], c[1], c[2], c[3])


@inline
def multiplied(
    planes: ndarray, y: int, x: int, matrix: tuple[Weights, Weights, Weights]
) -> tuple[Vector, Vector, Vector]:
    step = planes.strides[0] // 4 if len(planes) > 1 else 0
    line, (r, g, b) = planes[0, y], matrix
    one, two, three = load(line, x), load(line, x + step), load(line, x + 2 * step)
    red = one * r[0] + two * r[1] + three * r[2]
    green = one * g[0] + two * g[1] + three * g[2]
    blue = one * b[0] + two * b[1] + three * b[2]
    if len(planes) < 4:
        return red, green, blue
    four = load(line, x + 3 * step)
    return red + four * r[3], green + four * g[3], blue + four * b[3]


@kernel
def _multiply(planes: ndarray, matrix: ndarray, out: ndarray) -> None:
    weights = in_registers(matrix)
    for y in range(out.shape[1]):
        for x in range(0, out.shape[2], LANES):
            red, green, blue = multiplied(planes, y, x, weights)
            store(out[0, y], x, red)
            store(out[1, y], x, green)
            store(out[2, y], x, blue)
