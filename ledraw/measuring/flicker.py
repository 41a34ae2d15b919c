"""`--deflicker`: measure each frame's light, and even out what changes too quickly to be real."""

import itertools
import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from numpy.lib.stride_tricks import sliding_window_view

from ledraw.frame.frame import Frame
from ledraw.frame.measurements import Measurements
from ledraw.measuring.alignment import shrunk
from ledraw.measuring.overview import overview
from ledraw.tiff.tags import Tag

STRAY = (
    "it does not show the scene of the frames around it, so --deflicker left it as it is; "
    "move it away if it does not belong in the video"
)
_CELLS = 16  # along the picture
_LIGHT_FRAMES, _SETTINGS_FRAMES = 14, 40  # the width of the bell that smooths each
_STEP = 0.2  # EV; a change of settings of this much is deliberate
_NEIGHBOURS = 4  # on each side, with which a frame is compared
_SAME_SCENE = 0.15  # EV; in one scene, neighbouring cells change alike to within this
_LASTING_FRAMES = 12  # a scene with fewer frames is an interruption
_LEAST_JUMP = 0.7  # EV; a single frame that is further off than this is no ordinary flicker
_WEIGHTS_IN_EV = np.array([1, 1, -2])  # of the logarithms of ISO, time and f-number


class Light(NamedTuple):
    """What is measured on one frame."""

    measurements: Measurements
    cells: ndarray
    """Each cell's light in each channel; NaN where it is blown or black."""
    settings: tuple[float, ...]
    """ISO, exposure time and f-number; NaN where the file does not say."""


def light_of(frame: Frame, measurements: Measurements) -> Light:
    small = overview(frame, frame.geometry.crop)
    blown = (small >= 0.98 * frame.levels.clip[: frame.channels]).any(axis=2, keepdims=True)
    means = shrunk(small, _CELLS)
    unusable = (shrunk(blown.astype(np.float32), _CELLS) > 0.02) | (means < 1e-4)
    cells = np.where(unusable, np.nan, means).reshape(-1, frame.channels)
    shot = frame.metadata
    stated = shot.iso, shot.number(Tag.ExposureTime), shot.number(Tag.FNumber)
    settings = tuple(value if value and value > 0 else math.nan for value in stated)
    return Light(measurements, cells.astype(np.float32), settings)


def evened_out(frames: Sequence[Light]) -> tuple[list[Measurements], list[bool]]:
    """For the frames of one time-lapse. Also says which of them show its scene.

    The others, such as a test shot or a frame with the lens cap on, stay as they are.
    """
    evened = [frame.measurements for frame in frames]
    belongs = [False] * len(frames)
    for scene in _lasting_scenes(frames):
        changes = _changes_that_even_out([frames[index] for index in scene])
        for index, change in zip(scene, changes, strict=True):
            evened[index], belongs[index] = _changed(evened[index], change), True
    return evened, belongs


def _lasting_scenes(frames: Sequence[Light]) -> list[list[int]]:
    """The frames of each scene. There is more than one if someone turned the camera halfway."""
    scenes = _scenes(frames)
    least = min(_LASTING_FRAMES, max(map(len, scenes)))
    lasting = [scene for scene in scenes if len(scene) >= least]
    if len(frames) < 4 or 2 * sum(map(len, lasting)) <= len(frames):  # there is no one scene
        return [list(range(len(frames)))]
    return lasting


def _scenes(frames: Sequence[Light]) -> list[list[int]]:
    """A frame goes on with a scene if it is as like it as frames around here are like each other.

    So a scene goes on after an interruption, and while the camera pans.
    """
    steps = np.array([_unlikeness(*pair) for pair in itertools.pairwise(frames)])
    scenes = [[0]]
    for index in range(1, len(frames)):
        nearby = steps[max(index - 2 * _NEIGHBOURS, 0) : index + 2 * _NEIGHBOURS]
        usual = statistics.median_low(nearby[np.isfinite(nearby)].tolist() or [0])
        for scene in (*reversed(scenes[-_NEIGHBOURS:]), max(scenes, key=len)):
            if _unlikeness(frames[scene[-1]], frames[index]) <= max(4 * usual, _SAME_SCENE):
                scene.append(index)
                break
        else:
            scenes.append([index])
    return scenes


def _unlikeness(first: Light, second: Light) -> float:
    """In EV, how closely most cells change as the one beside them does.

    A cloud's shadow changes neighbouring cells alike, and another scene does not.
    """
    before, after = _shared_cells(first, second)
    usable = max(np.isfinite(one.cells).all(axis=1).sum() for one in (first, second))
    if len(before) < 2 or 10 * len(before) <= usable:
        return math.inf
    changes = np.log2(after.sum(axis=1) / before.sum(axis=1))
    return float(np.quantile(abs(np.diff(changes)), 0.75))


def _shared_cells(first: Light, second: Light) -> tuple[ndarray, ndarray]:
    usable = np.isfinite(first.cells + second.cells).all(axis=1)
    return first.cells[usable], second.cells[usable]


def _changes_that_even_out(frames: Sequence[Light]) -> ndarray:
    """In EV, for each frame and channel."""
    steps = [_change(*pair) for pair in itertools.pairwise([frames[0], *frames])]
    measured = [frame.measurements for frame in frames]
    exposures = np.array([one.baseline + one.exposure for one in measured])
    white_balances = -np.log2([one.neutral for one in measured])
    shown = np.cumsum(steps, axis=0) + exposures[:, None] + white_balances
    # A step in the settings is bridged over a long stretch, while the light may change faster.
    settings = (_settings_in_ev(frames) + exposures)[:, None]
    light = _without_jumps(shown - settings)
    settings = _without_jumps(settings)
    one_step = np.count_nonzero(abs(np.diff(settings[:, 0])) > _STEP) == 1  # which makes no trend
    bridged = _smooth(settings, _SETTINGS_FRAMES, trend=0.4 if one_step else 1)
    return _smooth(light, _LIGHT_FRAMES, trend=1) + bridged - shown


def _settings_in_ev(frames: Sequence[Light]) -> ndarray:
    """From any fixed start. A setting that a file leaves out is taken from the files around it."""
    stops = np.log2([frame.settings for frame in frames])
    for column in stops.T:
        known = np.flatnonzero(np.isfinite(column))
        column[:] = np.interp(np.arange(len(column)), known, column[known]) if len(known) else 0
    return stops @ _WEIGHTS_IN_EV


def _without_jumps(values: ndarray) -> ndarray:
    """A frame or two at quite another exposure are corrected, but must not pull on the rest."""
    neighbours = min(_NEIGHBOURS, (len(values) - 1) // 3)
    medians = np.median(sliding_window_view(values, 2 * neighbours + 1, axis=0), axis=2)
    # The first and last frames lie on the line that the nearest medians make.
    reach = min(neighbours, len(medians) - 1)
    slopes = (medians[[reach, -1]] - medians[[0, -1 - reach]]) / max(reach, 1)
    beyond = np.arange(1, neighbours + 1)[:, None]
    expected = np.vstack(
        [medians[0] - slopes[0] * beyond[::-1], medians, medians[-1] + slopes[1] * beyond]
    )
    errors = abs(values - expected).max(axis=1, keepdims=True)
    return np.where(errors > max(_LEAST_JUMP, 5 * np.median(errors)), expected, values)


def _changed(measurements: Measurements, change: ndarray) -> Measurements:
    neutral = measurements.neutral / 2**change
    stops = round(-math.log2(neutral.max()), 4)
    return measurements._replace(
        neutral=tuple((neutral / neutral.max()).round(5).tolist()),
        exposure=round(measurements.exposure + stops, 4),
        flicker=stops,
    )


def _change(earlier: Light, later: Light) -> ndarray:
    """In each channel, over the cells that changed as most did, so a passer-by changes nothing."""
    before, after = _shared_cells(earlier, later)
    if not len(before):
        return np.zeros(later.cells.shape[1])
    changes = np.log2(after / before)
    deviations = abs(changes - np.median(changes, axis=0)).max(axis=1)
    typical = deviations <= 3 * np.median(deviations)
    totals = [cells[typical].sum(axis=0, dtype=float) for cells in (before, after)]
    return np.log2(totals[1] / totals[0])


def _smooth(values: ndarray, width: float, trend: float) -> ndarray:
    """A straight line under a bell around each frame, so a steady change lasts to the very ends.

    With a `trend` of 0 the line is level.
    """
    reach = min(round(4 * width), len(values) - 1)
    offsets = np.arange(-reach, reach + 1)
    bell = np.exp(-0.5 * (offsets / width) ** 2)

    def summed(series: ndarray, power: int) -> ndarray:
        padded = np.pad(series, [(reach, reach), (0, 0)])
        return sliding_window_view(padded, len(bell), axis=0) @ (bell * offsets**power)

    total, first, second = (summed(np.ones((len(values), 1)), power) for power in range(3))
    mean, centre = summed(values, 0) / total, first / total
    slope = (summed(values, 1) / total - centre * mean) / (second / total - centre**2 + 1e-9)
    return mean - trend * slope * centre
