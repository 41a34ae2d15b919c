"""Choose the light that becomes the white level of a picture for an editor.

An editor takes only values at the white level for blown. So that level belongs where the sensor
clips, unless light that the sensor held lies higher, as after a vignetting correction.
"""

import numpy as np

from ledraw.compiled.scratch import Scratch
from ledraw.frame.corrections import spread
from ledraw.pipeline.chain import pull
from ledraw.pipeline.order import SENSOR, stages_for
from ledraw.pipeline.recipe import Headroom, Recipe
from ledraw.pipeline.stages.highlights import NEAR, SATURATED

# Light so little above the clipping point is not worth making room for.
_SHADING_SLACK = 1.02
_CHANNEL_SLACK = 1.06  # most sensors' channels clip this far apart
_TILE = 96, 1024


def headroom_for(recipe: Recipe) -> Headroom:
    frame = recipe.frame
    clips = frame.levels.clip[: frame.channels]
    lowest, highest = float(clips.min()), float(clips.max())
    # Four channels are stored as RGB, and late opcodes may lift light past the clipping point.
    white = max(lowest, 1.0) if frame.channels > 3 or frame.levels.late else lowest
    if frame.levels.shading:
        brightest = _brightest_unclipped(recipe)
        if brightest > white * _SHADING_SLACK:
            # Any nearer to the white level, it would be taken for blown.
            white = brightest / NEAR
    elif highest > white * _CHANNEL_SLACK and _brightest_unclipped(recipe) > white * _CHANNEL_SLACK:
        white = highest
    return Headroom(white, hides_clipping=white > lowest)


def _brightest_unclipped(recipe: Recipe) -> float:
    """After shading and before white balance. It looks at every sample, for the sake of stars."""
    frame = recipe.frame
    stages = stages_for(recipe, SENSOR)
    gains = recipe.gains[frame.levels.colours]
    scratch = Scratch()
    brightest = 0.0
    for area in recipe.placement.crop.pieces(*_TILE):
        tile = pull(frame.samples, stages, area, scratch)
        light = tile.planes
        if tile.limits is not None:
            light = light * (light < SATURATED * tile.limits[: len(light)])
        for phase in range(min(len(gains), area.height)):
            peaks = light[:, phase :: len(gains)].max(axis=1).T
            row = np.array([area.top + phase])
            columns = np.arange(area.left, area.right)
            brightest = max(brightest, float((peaks / spread(gains, row, columns)).max()))
    return brightest
