"""Run the stages, tile by tile.

Any part of the finished picture can be made on its own, so nothing is ever full-frame but the
sensor's counts.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ledraw.compiled.ahead import compile_ahead
from ledraw.compiled.scratch import Scratch
from ledraw.errors import InputError
from ledraw.frame.frame import Frame, Header
from ledraw.frame.measurements import Measurements
from ledraw.options import Options
from ledraw.pipeline.chain import pull
from ledraw.pipeline.headroom import headroom_for
from ledraw.pipeline.highlight_colours import survey_highlights
from ledraw.pipeline.order import stages_for
from ledraw.pipeline.output import Output
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle
from ledraw.threads import for_each

_SHRUNK_SIDE = 440  # samples behind a tile of a smaller picture
_compiled_chains: set[object] = set()


class Developer:
    def __init__(self, frame: Frame, options: Options, measurements: Measurements) -> None:
        if len(measurements.neutral) != frame.channels:
            raise InputError(
                "its sensor has other channels than the reference frame's; "
                "convert it without --match"
            )
        recipe = Recipe(frame, options, measurements)
        if options.file_format.for_editor:
            recipe = replace(recipe, headroom=headroom_for(recipe))
        if recipe.rebuilds_highlights:
            recipe = replace(recipe, highlight_colours=survey_highlights(recipe))
        self.recipe = recipe
        self.placement, self.space = recipe.placement, recipe.space
        self.shape = self.placement.height, self.placement.width, 3
        self.method = method_for(frame, options)
        self.warnings = list(_notices(recipe))
        self._samples, self._stages = frame.samples, stages_for(recipe)
        kind = options.file_format
        # 16 bits would be too coarse for the shadows of a merge.
        floating = kind.floating or (kind.for_editor and frame.merge is not None)
        self._output = Output(self.space.curve, 32 if floating else options.depth, kind.dithered)
        self.dtype = self._output.dtype
        self._tile = max(stage.tile for stage in self._stages)
        self.strip_rows = self._tile[0]
        if (step := max(self.placement.steps)) > 1:  # the filter's margin grows with the step
            side = round(_SHRUNK_SIDE * max(1, step / 4) ** 0.5 / step) or 1
            tiles_down = math.ceil(self.strip_rows / side)
            self._tile = math.ceil(self.strip_rows / tiles_down), side
        self._per_thread = threading.local()

    def render(self, part: Rectangle, out: ndarray | None = None) -> ndarray:
        """A part of the finished picture."""
        out = np.empty((part.height, part.width, 3), self.dtype) if out is None else out
        scratch = vars(self._per_thread).setdefault("scratch", Scratch())
        region, unturned = self.placement.unturned(part), self.placement.as_on_sensor(out)
        size = self._tile
        for area in region.pieces(*(size if region.width >= region.height else size[::-1])):
            tile = pull(self._samples, self._stages, area, scratch)
            self._output.write(tile.planes, *area[:2], unturned[area.relative_to(region).slices])
        return out

    def compile_kernels(self, cores: int) -> None:
        """On a first run. Otherwise it only looks that they are there, once for each chain."""
        chain = (*map(type, self._stages), self.method, self.dtype, self.recipe.frame.pattern)
        if chain in _compiled_chains:
            return
        corner = Rectangle(0, 0, min(self.shape[0], 2), min(self.shape[1], 2))

        def rehearse() -> None:
            area = self.placement.unturned(corner)
            with np.errstate(all="ignore"):
                tile = pull(self._samples, self._stages, area, Scratch())
            self._output.write(tile.planes, 0, 0, np.empty((*area[2:], 3), self.dtype))

        compile_ahead(rehearse, cores)
        _compiled_chains.add(chain)

    def strips(self) -> Iterator[Rectangle]:
        """The parts in which the picture is best rendered, top to bottom."""
        height, width, _ = self.shape
        return Rectangle(0, 0, height, width).pieces(self.strip_rows, width)

    def picture(self, threads: int) -> ndarray:
        whole = np.empty(self.shape, self.dtype)
        for_each(lambda part: self.render(part, whole[part.slices]), self.strips(), threads)
        return whole


def method_for(header: Header, options: Options) -> str:
    """Who fills in the missing channels: one of ledraw's methods, libraw, or none."""
    if header.merge:
        return header.merge.method
    if header.pattern:
        return options.applied_method
    return "libraw" if header.interpolated or header.is_mosaic else "none"


def _notices(recipe: Recipe) -> Iterator[str]:
    frame, options = recipe.frame, recipe.options
    if recipe.corrections.get("fringes", "") is None:
        why = (
            "too few edges show it, or it is over 4 pixels wide; "
            "--match can take it from another photograph with this lens"
        )
        if frame.channels != 3:
            why = "the sensor has four colours"
        yield f"chromatic aberration was not corrected: {why}"
    if method_for(frame, options) in ("libraw", "none"):
        instead = "LibRaw interpolated it" if frame.interpolated else "it needs no demosaicking"
        yield f"LED was not used: the file is {frame.sensor.layout}, so {instead}"
    if options.colorspace == "camera" and frame.channels != 3:
        yield "its sensor's channels are not red, green and blue; wrote ProPhoto RGB instead"
