"""`--denoise`: one network takes LED's result to a refined and clean one."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, load, store
from ledraw.demosaicking.companding import SCALE
from ledraw.demosaicking.patterns import GREEN
from ledraw.pipeline.chain import Tile
from ledraw.pipeline.noise_map import NoiseMap
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.companded import expand
from ledraw.pipeline.stages.refine import Learned, changed
from ledraw.pipeline.stages.rows import unit_rows_in
from ledraw.rectangle import Rectangle

BLOTCHES_GONE = 0.3  # the strength from which only neutral grain is left
_TRIPLES = {1: [[0, 0, 0]], 3: [[0, 1, 2]], 4: [[0, 1, 2], [1, 2, 3], [2, 3, 0], [3, 0, 1]]}
"""A network takes three planes. Of one or four, each gets every place once, and the mean of the
three results: a slight tint then cancels, which a four-colour sensor's matrix would magnify."""


class Denoise(Learned):
    """The grain that stays is the sensor's own: what was taken from each sample goes back into all
    three of its pixel's channels."""

    task = "denoise"
    tile = 384, 1074  # with the guard's margin, the network's rows are as wide as in `Learned`

    @staticmethod
    def wanted(recipe: Recipe) -> bool:
        return recipe.options.denoise > 0

    def __init__(self, recipe: Recipe) -> None:
        from ledraw.networks.guard import MARGIN, Guard  # a plain run does without it

        super().__init__(recipe)
        frame, strength = recipe.frame, recipe.options.denoise
        assert recipe.measurements.noise
        self._noise = NoiseMap(recipe)
        self._triples = _TRIPLES[frame.channels]
        self._blotches = max(1 - strength / BLOTCHES_GONE, 0)
        # Each sample's grain is brought to the size of green's.
        shot = np.array(recipe.measurements.noise.shot)
        sizes = np.sqrt((shot * recipe.gains)[self._triples[0]] + 1e-20)
        sampled = frame.levels.colours == range(3) if frame.pattern else np.full((1, 1, 3), 1 / 3)
        self._sampled = sampled
        self._grain = (
            sampled * np.minimum(sizes[GREEN] / sizes, 1) * (1 - strength - self._blotches)
        )
        self._guard = Guard(self.corrector.family, Rectangle(0, 0, *frame.size))
        self._guard_margin = MARGIN

    def needs(self, area: Rectangle) -> Rectangle:
        return super().needs(area.grown(self._guard_margin))

    def apply(self, tile: Tile, area: Rectangle, scratch: Scratch) -> Tile:
        window, planes = tile.area, self.companded(tile.planes, scratch)
        out = scratch.planes(Denoise, len(planes), area.height, area.width)
        if len(planes) != 3:  # three planes take one pass, and nothing is summed
            out[...] = 0
        for triple in self._triples:
            led = planes
            if len(planes) != 3:
                led = scratch.planes((Denoise, "triple"), 3, *planes.shape[1:])
                led[...] = planes[triple]
            change = self._change(led, window, area, triple, scratch)
            inner, grain = led[:, *area.relative_to(window).slices], unit_rows_in(self._grain, area)
            _blend(inner, grain, 1 - self._blotches, self.root, self.white, change)
            if len(planes) == 3:
                return Tile(area, change, uncut=tile.uncut)
            for channel, plane in zip(triple, change, strict=True):
                out[channel] += plane / 3
        return Tile(area, out, uncut=tile.uncut)

    def _change(
        self, led: ndarray, window: Rectangle, area: Rectangle, triple: list[int], scratch: Scratch
    ) -> ndarray:
        """What to add to `area` of the window's three planes."""
        from ledraw.networks.corrector import LocalNoise

        around, by_cell = area.grown(self._guard_margin), self._noise_in(window, triple, scratch)
        noise = LocalNoise(by_cell[:3], by_cell[3:], self.root)
        change = self.corrector.change(led, window, around, scratch, noise)

        by_pixel = self._pixel_noise_in(around, triple, scratch)
        noise = LocalNoise(by_pixel[:3], by_pixel[3:], self.root)
        sampled = unit_rows_in(self._sampled, around)
        led = led[:, *around.relative_to(window).slices]
        return self._guard.checked(led, change, around, sampled, noise, scratch)

    def _pixel_noise_in(self, area: Rectangle, triple: list[int], scratch: Scratch) -> ndarray:
        """As `_noise_in`, for each pixel. It has one row if all would be the same."""
        values = np.concatenate(self._noise.within(area, 1)[:, triple])
        noise = scratch.planes((Denoise, "pixel noise"), 6, values.shape[1], area.width)
        noise[...] = values
        return noise

    def _noise_in(self, window: Rectangle, triple: list[int], scratch: Scratch) -> ndarray:
        """For each cell, the three planes' `shot` and then their `read`."""
        cell = self.corrector.family.cell
        noise = scratch.planes((Denoise, "noise"), 6, window.height // cell, window.width // cell)
        noise[...] = np.concatenate(self._noise.within(window, cell)[:, triple])
        return noise


@kernel
def _blend(
    led: ndarray, grain: ndarray, share: float, root: float, white: float, change: ndarray
) -> None:
    """The change becomes the result, in linear light."""
    for y in range(led.shape[1]):
        sampled = grain[:, y % grain.shape[1]]
        for x in range(0, led.shape[2], LANES):
            changes = load(change[0, y], x), load(change[1, y], x), load(change[2, y], x)
            kept = changes[0] * load(sampled[0], x) + changes[1] * load(sampled[1], x)
            kept += changes[2] * load(sampled[2], x)
            for colour in range(3):
                value = changed(load(led[colour, y], x), changes[colour] * share - kept, white)
                store(change[colour, y], x, expand(value + SCALE * root, root))
