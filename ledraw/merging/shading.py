"""Lens shading in a merge.

Vignetting and dust stay with the sensor while the scene moves, so each frame is corrected before it
is aligned. The smooth part is then put back as the reference has it, and left to the pipeline.
So the merged frame clips at one level and has one noise model, as any frame does.
"""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from ledraw.frame.corrections import GainGrid, Selection, sampled_gains
from ledraw.frame.frame import Frame
from ledraw.frame.levels import plane_colours
from ledraw.frame.measurements import Measurements
from ledraw.options import Options
from ledraw.pipeline.recipe import Recipe
from ledraw.pipeline.stages.shading import Shading
from ledraw.rectangle import Rectangle


def smooth_gains(frame: Frame) -> GainGrid | None:
    """All of the frame's shading as one coarse grid, for a frame that has every channel."""
    levels, period = frame.levels, len(frame.levels.colours)
    if not levels.shading:
        return None

    def gains_at(y: ndarray, x: ndarray) -> ndarray:
        rows, columns = (
            (np.minimum(places, size - period).astype(int)[:, None] // period * period)
            + np.arange(period)
            for places, size in zip((y[:, 0], x[0]), frame.size, strict=True)
        )
        gains = np.ones((rows.size, columns.size, levels.colours.shape[2]), np.float32)
        for correction in levels.shading:
            correction.apply(gains, rows.ravel(), columns.ravel())
        units = gains.reshape(*rows.shape, *columns.shape, -1).swapaxes(1, 2)
        channels = range(frame.channels)
        return np.array([units[:, :, levels.colours == n].mean(axis=2) for n in channels])

    everything = Selection(Rectangle(0, 0, *frame.size), (1, 1), plane_colours(frame.channels))
    return sampled_gains(frame.size, gains_at)._replace(selection=everything)


def undoing(gains: GainGrid, frame: Frame) -> Shading:
    """A stage that divides all channels of this frame by the gains."""
    levels = replace(frame.levels, gains=(gains._replace(gains=1 / gains.gains),), flat=None)
    no_samples = np.broadcast_to(np.float32(0), (*frame.size, frame.channels))
    full_colour = replace(frame, levels=levels, samples=no_samples)
    return Shading(Recipe(full_colour, Options(), Measurements((1.0,) * frame.channels, 0, 0)))
