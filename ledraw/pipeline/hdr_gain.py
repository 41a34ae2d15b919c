"""How much brighter than the ordinary picture an HDR picture is, at each level of light.

The ordinary look squeezes the highlights to fit below white. The gain undoes that, so that they
stay in proportion to the mid-tones. It is the same for all channels, and so changes no colour.
The look is measured on a grey scale, whichever stages make it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.scratch import Scratch
from ledraw.measuring.shoulder import ShoulderCurve, hdr_flicker_curve
from ledraw.pipeline.chain import Stage, Tile
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle

STEPS = 1024
# All three are multiples of white.
_MID_TONES_END = 0.5
_ROLL_OFF_FROM = 2.0
_HIGHEST_PEAK = 8.0


class GainCurve(NamedTuple):
    blown: float
    """The luminance at which the sensor clips, before any exposure."""
    gains: ndarray
    """For STEPS + 1 luminances up to `blown`, whose fourth roots are evenly spaced."""
    peak: float
    """The brightest grey of the HDR picture, as a multiple of white."""

    @property
    def headroom(self) -> float:
        """In stops."""
        return math.log2(max(self.peak, 1))


def gain_curve(recipe: Recipe, look: Sequence[Stage]) -> GainCurve:
    """`look` goes from the camera's balanced channels to the ordinary picture, pixel by pixel."""
    blown = recipe.blown_level
    greys = blown * np.linspace(0, 1, STEPS + 1) ** 4
    ordinary = _as_shown(greys, recipe, look)

    measurements = recipe.measurements
    light = greys * 2 ** (measurements.baseline + measurements.exposure)
    if measurements.flicker:
        light = hdr_flicker_curve(measurements, blown).apply(light)

    # Past the mid-tones, the ratio of picture to light may no longer fall.
    is_highlight = (ordinary > _MID_TONES_END) & (light > 0)
    ratio = np.divide(ordinary, light, out=np.zeros_like(light), where=is_highlight)
    hdr = _rolled_off(np.maximum.accumulate(ratio) * light)
    gains = np.divide(hdr, ordinary, out=np.ones_like(light), where=is_highlight).clip(1, None)
    return GainCurve(blown, gains, float((gains * ordinary).max()))


def _as_shown(greys: ndarray, recipe: Recipe, look: Sequence[Stage]) -> ndarray:
    """Their luminance in the ordinary picture."""
    scratch, area = Scratch(), Rectangle(0, 0, 1, len(greys))
    tile = Tile(area, scratch.planes(GainCurve, recipe.frame.channels, 1, len(greys)))
    tile.planes[:] = greys
    for stage in look:
        tile = stage.apply(tile, area, scratch)
    return recipe.space.to_xyz_d50[1] @ tile.planes[:, 0].clip(0, 1)


def _rolled_off(light: ndarray) -> ndarray:
    knee, brightest = _ROLL_OFF_FROM, float(light.max())
    if brightest <= _HIGHEST_PEAK:
        return light
    squeeze = 1 / (_HIGHEST_PEAK - knee) - 1 / (brightest - knee)
    return ShoulderCurve(knee, brightest, 0.0, squeeze).apply(light)
