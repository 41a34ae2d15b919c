"""How noisy balanced light is, from place to place."""

import numpy as np
from numpy import ndarray

from ledraw.frame.merge import NOISE_CELL
from ledraw.pipeline.recipe import Recipe
from ledraw.rectangle import Rectangle

_STEP = 12  # pixels; a whole number of any pattern's units


class NoiseMap:
    """A sample's variance is `shot` times its light, plus `read`."""

    def __init__(self, recipe: Recipe) -> None:
        merge = recipe.frame.merge
        noise = merge.noise if merge else recipe.measurements.noise
        assert noise
        gains = _shading(recipe) * recipe.gains[:, None, None]
        shot, read = (np.reshape(part, (-1, 1, 1)) for part in (noise.shot, noise.read))
        self._coarse = np.array([shot * gains, read * gains**2], np.float32)
        self._variances = merge.variances if merge else None

    def within(self, window: Rectangle, cell: int) -> ndarray:
        """Shot and read x channels x rows x columns, for cells of this many pixels.

        There is a single row or column where they would all be the same.
        """
        noise = _picked(self._coarse, _STEP, window, cell)
        if self._variances is None:
            return noise
        return noise * _picked(self._variances, NOISE_CELL, window, cell)


def _picked(values: ndarray, step: int, window: Rectangle, cell: int) -> ndarray:
    """For each cell of the window, from values whose rows and columns lie `step` pixels apart."""
    for axis, lines in enumerate(window.slices, values.ndim - 2):
        if values.shape[axis] > 1:
            places = np.arange(lines.start, lines.stop, cell) // step
            values = values.take(places, axis, mode="clip")
    return values


def _shading(recipe: Recipe) -> ndarray:
    """Channels x coarse rows x columns: the gain of all lens shading, which lifts noise too."""
    frame = recipe.frame
    levels, period = frame.levels, len(frame.levels.colours)
    if not levels.shading or min(frame.size) < period:
        return np.ones((frame.channels, 1, 1))
    rows, columns = (
        (np.arange(0, size - period + 1, _STEP)[:, None] + np.arange(period)).ravel()
        for size in frame.size
    )
    gains = np.ones((len(rows), len(columns), levels.colours.shape[2]), np.float32)
    for correction in levels.shading:
        correction.apply(gains, rows, columns)
    units = gains.reshape(len(rows) // period, period, -1, period, gains.shape[2]).swapaxes(1, 2)
    return np.array([units[:, :, levels.colours == n].mean(axis=2) for n in range(frame.channels)])
