"""One frame of a merge, demosaicked tile by tile by the pipeline's own stages."""

from dataclasses import replace
from typing import NamedTuple

from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, any_less, load, maximum, ramp, splat, store
from ledraw.frame.frame import Frame
from ledraw.frame.levels import plane_colours
from ledraw.frame.measurements import Measurements
from ledraw.merging.mismatch import AlignedArea
from ledraw.merging.motion import Motion, inside
from ledraw.merging.resampling import resample_roughly, resample_sharply
from ledraw.options import Options
from ledraw.pipeline.chain import Stage, Tile, pull
from ledraw.pipeline.order import SENSOR, stages_for
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.demosaic import Demosaic
from ledraw.pipeline.stages.greens import EvenGreens
from ledraw.pipeline.stages.highlights import Highlights
from ledraw.pipeline.stages.level import Level
from ledraw.pipeline.stages.mirror import Mirror
from ledraw.pipeline.stages.polynomial import Polynomials
from ledraw.pipeline.stages.refine import Refine
from ledraw.pipeline.stages.restore import Restore
from ledraw.rectangle import Rectangle

BORDER = LANES
"""Pixels around a frame, in which it is mirrored for the margins of tiles."""
# Shares of the clipping level. Between them a frame fades out, so that the changeover has no step.
_FADING, _GONE = 0.88, 0.98
_SPOILT = 1  # pixel around a clipped sample; 2 cost 0.3 dB on the training photographs' brackets


class Development(NamedTuple):
    """What all layers of a merge share."""

    neutral: ndarray
    options: Options
    shading: Stage | None
    """Puts back the reference's vignetting, as `shading` explains."""


class Layer:
    def __init__(
        self, frame: Frame, development: Development, darkest: bool, demosaicked: bool = True
    ) -> None:
        """The `darkest` frames keep their blown areas as a linear DNG does, for the pipeline.
        Another's stay only where no darker frame could fill them, and are made neutral."""
        measurements = Measurements(tuple(development.neutral.tolist()), 0, 0, fringes=())
        options = replace(development.options, format="dng") if darkest else development.options
        recipe = Recipe(frame, options, measurements)
        demosaicking = (EvenGreens, Highlights, Demosaic, Refine, Restore) if demosaicked else ()
        order = (*SENSOR, Mirror, *demosaicking)
        self.colours = plane_colours(frame.channels) if demosaicked else frame.levels.colours
        self.size, self._samples, self._shading = frame.size, frame.samples, development.shading
        self._stages = stages_for(recipe, order)
        self._levelling = stages_for(recipe, (Level, Polynomials, Mirror))
        self.tile = max(stage.tile for stage in self._stages)
        clips = frame.levels.clip[: frame.channels]
        self._limit = min(float(clips.min()), frame.levels.linear_limit)
        self.white = self._limit * float(recipe.gains.min())
        """The balanced light up to which every channel is sound."""

    def shaded(self, area: Rectangle, scratch: Scratch) -> ndarray:
        """Balanced light in the frame's own view."""
        light = pull(self._samples, self._stages, area, scratch).planes
        self._shade(light, area, scratch)
        return light

    def unmoved(self, area: Rectangle, light: ndarray, scratch: Scratch) -> AlignedArea:
        """For the reference, whose `shaded` light is known."""
        places, clipping = Motion.none().places(area, scratch), self._clipping(area, scratch)
        clipping = _plane("clipping", area, scratch, 0) if clipping is None else clipping
        return AlignedArea(light, clipping[0], _plane("seen", area, scratch, 1)[0], places)

    def aligned(
        self, area: Rectangle, motion: Motion, scales: ndarray, scratch: Scratch
    ) -> AlignedArea | None:
        """An area of the reference's view, or None if the frame saw none of it."""
        source = motion.source_of(area).intersection(Rectangle(0, 0, *self.size).grown(BORDER))
        if not source:
            return None
        places = motion.places(area, scratch)
        clipping, seen = _plane("clipping", area, scratch, 0), _plane("seen", area, scratch)[0]
        _mark_seen(places, *self.size, seen)
        if (clipped := self._clipping(source, scratch)) is not None:
            resample_roughly(clipped, source, places, clipping, scratch)
        demosaicked = pull(self._samples, self._stages, source, scratch).planes
        light = scratch.planes(Layer, len(scales), area.height, area.width + LANES)
        light = light[..., : area.width]
        resample_sharply(demosaicked, source, places, scales, light, scratch)
        self._shade(light, area, scratch)
        return AlignedArea(light, clipping[0], seen, places)

    def _shade(self, light: ndarray, area: Rectangle, scratch: Scratch) -> None:
        if self._shading and (part := area.intersection(Rectangle(0, 0, *self.size))):
            self._shading.apply(Tile(part, light[:, *part.relative_to(area).slices]), part, scratch)

    def _clipping(self, area: Rectangle, scratch: Scratch) -> ndarray | None:
        """A plane from 0 for sound to 1 for clipped, or None if all of the area is sound."""
        samples = pull(self._samples, self._levelling, area.grown(_SPOILT), scratch).planes
        out = _plane("own clipping", area, scratch)
        return out if _mark_clipped(samples, self._limit, out[0]) else None


def _plane(name: str, area: Rectangle, scratch: Scratch, value: float | None = None) -> ndarray:
    """With room to be read two vectors at a time."""
    plane = scratch.planes((Layer, name), 1, area.height, area.width + LANES)
    if value is not None:
        plane[...] = value
    return plane[..., : area.width]


@kernel
def _mark_seen(places: ndarray, height: int, width: int, out: ndarray) -> None:
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            store(out[y], x, inside(places, y, x, height, width, -0.25))


@kernel
def _mark_clipped(samples: ndarray, limit: float, out: ndarray) -> int:
    """Returns whether any pixel may be marked."""
    highest, step = splat(0), samples.strides[1] // 4
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            peak = splat(0)
            for plane in range(len(samples)):
                for down in range(2 * _SPOILT + 1):
                    for across in range(2 * _SPOILT + 1):
                        peak = maximum(load(samples[plane, y], down * step + x + across), peak)
            highest = maximum(peak, highest)
            store(out[y], x, ramp(peak * (1 / limit), _FADING, _GONE))
    return 1 if any_less(_FADING * limit, highest) else 0
