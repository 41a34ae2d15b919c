"""`--profile` and `--tone profile`: from linear ProPhoto RGB, through the profile, to the output.

All of the profile's steps are worked out once, for a cube of colours. The cube holds square roots,
which gives the shadows their share of its entries.
"""

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import SPACES
from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, clip, load, maximum, sqrt, store
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.colour import toned_space
from ledraw.pipeline.stages.cube import looked_up
from ledraw.pipeline.stages.tone import times
from ledraw.rectangle import Rectangle

_SIZE = 33


class Profile(Stage):
    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.applies_profile

    def __init__(self, recipe: Recipe) -> None:
        colour, measurements = recipe.frame.colour, recipe.measurements
        assert colour.rendering
        roots = np.linspace(0, 1, _SIZE)
        light = np.stack(np.meshgrid(roots, roots, roots, indexing="ij")[::-1], axis=-1) ** 2
        gain = 2 ** (measurements.baseline + measurements.exposure)
        neutral = np.array(measurements.neutral)
        light = gain * colour.rendering.corrected(light / gain, colour.profile, neutral)
        is_toned = recipe.options.tone == "profile"
        if is_toned:
            light = colour.rendering.toned(light)
        self._cube = np.copysign(np.sqrt(abs(light)), light).astype(np.float32, order="C")
        self._most_scale = 1.0 if is_toned else 1e30
        to_output = np.linalg.solve(toned_space(recipe), SPACES["prophoto"].to_xyz_d50)
        self._to_output = to_output.astype(np.float32).ravel()

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        _render(tile.planes, self._cube, self._most_scale, self._to_output)
        return tile


@kernel
def _render(planes: ndarray, cube: ndarray, most_scale: float, to_output: ndarray) -> None:
    """A colour above white is scaled down into the cube, and back up. What still lies outside the
    cube keeps its distance from it."""
    for y in range(planes.shape[1]):
        for x in range(0, planes.shape[2], LANES):
            r, g, b = load(planes[0, y], x), load(planes[1, y], x), load(planes[2, y], x)
            scale = clip(maximum(r, maximum(g, b)), 1, most_scale)
            down = 1 / scale
            inside = clip(r * down, 0, 1), clip(g * down, 0, 1), clip(b * down, 0, 1)
            roots = looked_up(cube, sqrt(inside[0]), sqrt(inside[1]), sqrt(inside[2]))
            rendered = (
                r + (roots[0] * abs(roots[0]) - inside[0]) * scale,
                g + (roots[1] * abs(roots[1]) - inside[1]) * scale,
                b + (roots[2] * abs(roots[2]) - inside[2]) * scale,
            )
            output = times(to_output, rendered)
            for plane in range(3):
                store(planes[plane, y], x, output[plane])
