"""Find a frame's strongest edges, and gather the green samples around them."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.demosaicking.patterns import GREEN
from ledraw.frame.frame import Frame

REACH = 4  # pixels, from a patch's middle
_MOST_ROWS, _MOST_EDGES = 160, 2400
_RUN = 12  # each stretch of this many pixels offers its steepest place
_NEARLY_CLIPPED = 0.95  # a clipped edge looks sharper than it is
_DARK = 0.002  # under the root that evens out the noise
_ZONES = 0.15, 0.45  # of the squared distance, so that the centre and the corners have their say


class Patches(NamedTuple):
    light: ndarray
    """Patches x samples. Each patch's green runs from 0 to 1."""
    is_green: ndarray
    offsets: ndarray
    """The row and the column of each sample, from the patch's middle."""
    distance: ndarray
    """Of each patch from the lens's centre, squared. A corner has 1."""


def strong_edges(frame: Frame) -> Patches:
    rows, columns, strength = _steepest_places(frame)
    lens = frame.geometry.behind_lens
    down, across = rows - lens.top - lens.height / 2, columns - lens.left - lens.width / 2
    distance = (down**2 + across**2) / (lens.diagonal / 2) ** 2
    by_strength = np.argsort(-strength)[: np.count_nonzero(strength)]
    zones = np.digitize(distance[by_strength], _ZONES)
    count = len(_ZONES) + 1
    chosen = np.hstack([by_strength[zones == n][: _MOST_EDGES // count] for n in range(count)])
    return _patches(frame, rows[chosen], columns[chosen], distance[chosen])


def _steepest_places(frame: Frame) -> tuple[ndarray, ndarray, ndarray]:
    """Their rows, columns and strengths. Only some rows are searched, as an edge crosses many."""
    period = len(frame.levels.colours)  # samples this far apart have one colour
    inside = frame.geometry.crop.grown(-REACH - period)
    if min(inside.height, inside.width) < _RUN:
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
    rows = np.arange(inside.top, inside.bottom, max(inside.height // _MOST_ROWS, 3))
    columns = np.arange(inside.left, inside.left + inside.width // _RUN * _RUN + period)
    own, below = (_roots(frame, lines, columns) for lines in (rows, rows + period))
    across = abs(own[:, period:] - own[:, :-period])
    down = abs(below - own)[:, :-period]
    runs = np.nan_to_num(np.maximum(across, down)).reshape(-1, _RUN)
    steepest = np.arange(len(runs)) * _RUN + runs.argmax(axis=1)
    row, column = np.divmod(steepest, across.shape[1])
    is_across = across[row, column] > down[row, column]
    halfway = period // 2
    return rows[row] + halfway * ~is_across, columns[column] + halfway * is_across, runs.max(axis=1)


def _roots(frame: Frame, rows: ndarray, columns: ndarray) -> ndarray:
    """Of the light, which is NaN where it clipped."""
    light = _light(frame, frame.samples[rows, columns[0] : columns[-1] + 1], rows, columns)
    return np.sqrt(np.maximum(light, 0) + _DARK)


def _light(frame: Frame, samples: ndarray, rows: ndarray, columns: ndarray) -> ndarray:
    light = frame.levels.uncorrected(samples, rows, columns)
    light = light[..., min(GREEN, light.shape[2] - 1)]
    return np.where(light < _NEARLY_CLIPPED * frame.levels.clip.min(), light, np.nan)


def _patches(frame: Frame, rows: ndarray, columns: ndarray, distance: ndarray) -> Patches:
    side = np.arange(-REACH, REACH + 1)
    squares = np.empty((len(rows), len(side), len(side)), np.float32)
    for row in np.unique(rows):
        in_row = rows == row
        lines = row + side, (columns[in_row, None] + side).ravel()
        light = _light(frame, frame.samples[np.ix_(*lines)], *lines)
        squares[in_row] = light.reshape(len(side), -1, len(side)).swapaxes(0, 1)
    in_disc = np.hypot(side[:, None], side) <= REACH + 0.2
    light, offsets = squares[:, in_disc], np.array(np.nonzero(in_disc)) - REACH
    is_green = np.ones(light.shape, bool)
    if frame.is_mosaic:
        unit = frame.levels.colours[..., 0]
        sites = (
            (rows[:, None] + offsets[0]) % len(unit),
            (columns[:, None] + offsets[1]) % len(unit),
        )
        is_green = unit[sites] == GREEN
    low = light.min(axis=1, where=is_green, initial=np.inf, keepdims=True)
    high = light.max(axis=1, where=is_green, initial=-np.inf, keepdims=True)
    sound = (low < high)[:, 0]  # not where some sample is NaN
    scaled = (light[sound] - low[sound]) / (high - low)[sound]
    return Patches(np.where(is_green[sound], scaled, 0), is_green[sound], offsets, distance[sound])
