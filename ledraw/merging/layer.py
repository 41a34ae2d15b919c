"""One frame of a merge, demosaicked tile by tile by the pipeline's own stages."""

from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, load, maximum, ramp, splat, store
from ledraw.frame.frame import Frame
from ledraw.frame.measurements import Measurements
from ledraw.options import Options
from ledraw.pipeline.chain import pull
from ledraw.pipeline.order import SENSOR, stages_for
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.demosaic import Demosaic
from ledraw.pipeline.stages.greens import EvenGreens
from ledraw.pipeline.stages.highlights import Highlights
from ledraw.pipeline.stages.level import Level
from ledraw.pipeline.stages.mirror import Mirror
from ledraw.pipeline.stages.polynomial import Polynomials
from ledraw.pipeline.stages.refine import Refine
from ledraw.rectangle import Rectangle

# Shares of the clipping level. Between them a frame fades out, so that the changeover has no step.
_FADING, _GONE = 0.88, 0.98
_SPOILT = 1  # pixels around a clipped sample, whose colours demosaicking takes from it


class Layer:
    def __init__(self, frame: Frame, neutral: ndarray, options: Options, darkest: bool) -> None:
        """The `darkest` frames keep their blown areas as they are, for the pipeline to treat.
        Another's stay only where no darker frame could fill them, and are made neutral."""
        measurements = Measurements(tuple(neutral.tolist()), 0, 0, fringes=())
        recipe = Recipe(frame, options, measurements)
        highlights = () if darkest else (Highlights,)
        order = (*SENSOR, Mirror, EvenGreens, *highlights, Demosaic, Refine)
        self.size, self._samples = frame.size, frame.samples
        self._stages = stages_for(recipe, order)
        self._levelling = stages_for(recipe, (Level, Polynomials, Mirror))
        self.tile = max(stage.tile for stage in self._stages)
        clips = frame.levels.clip[: frame.channels]
        self._limit = min(float(clips.min()), frame.levels.linear_limit)
        self.white = self._limit * float(recipe.gains.min())
        """The balanced light up to which every channel is sound."""

    def light(self, area: Rectangle, scratch: Scratch) -> ndarray:
        """Balanced, with every channel. Beyond the frame it is mirrored."""
        return pull(self._samples, self._stages, area, scratch).planes

    def clipping(self, area: Rectangle, scratch: Scratch) -> ndarray | None:
        """A plane from 0 for sound to 1 for clipped, or None if all of the area is sound."""
        samples = pull(self._samples, self._levelling, area.grown(_SPOILT), scratch).planes
        if samples.max() < _FADING * self._limit:
            return None
        out = scratch.planes(Layer, 1, area.height, area.width)
        line = scratch.planes((Layer, "line"), 1, 1, samples.shape[2])[0, 0]
        _clipping(samples, self._limit, line, out[0])
        return out


@kernel
def _clipping(samples: ndarray, limit: float, line: ndarray, out: ndarray) -> None:
    for y in range(len(out)):
        for x in range(0, samples.shape[2], LANES):
            peak = splat(0)
            for plane in range(len(samples)):
                for n in range(2 * _SPOILT + 1):
                    peak = maximum(load(samples[plane, y + n], x), peak)
            store(line, x, peak)
        for x in range(0, out.shape[1], LANES):
            peak = splat(0)
            for n in range(2 * _SPOILT + 1):
                peak = maximum(load(line, x + n), peak)
            store(out[y], x, ramp(peak / limit, _FADING, _GONE))
