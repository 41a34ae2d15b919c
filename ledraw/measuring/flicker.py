"""`--deflicker`: measure each frame's light, and even out what changes too quickly to be real."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.frame.frame import Frame
from ledraw.frame.measurements import Measurements
from ledraw.measuring.alignment import shrunk
from ledraw.measuring.overview import overview
from ledraw.tiff.tags import Tag

_CELLS = 16  # along the picture
_LIGHT_FRAMES, _SETTINGS_FRAMES = 14, 40  # the width of each one's bell
_STEP = 0.2  # EV; a change of settings of this much is deliberate


class Reading(NamedTuple):
    measurements: Measurements
    cells: ndarray
    """Each cell's light in each channel; NaN where it is blown or black."""
    settings: float
    """The EV by which ISO, shutter and aperture brighten it, from any fixed start."""


def reading_of(frame: Frame, measurements: Measurements) -> Reading:
    light, shot = overview(frame, frame.geometry.crop), frame.metadata
    blown = (light >= 0.98 * frame.levels.clip[: frame.channels]).any(axis=2, keepdims=True)
    means, spoilt = shrunk(light, _CELLS), shrunk(blown.astype(np.float32), _CELLS) > 0.02
    cells = np.where(spoilt | (means < 1e-4), np.nan, means).reshape(-1, frame.channels)
    values = shot.iso, shot.number(Tag.ExposureTime), shot.number(Tag.FNumber)
    iso, seconds, f_number = (value if value and value > 0 else 1 for value in values)
    return Reading(measurements, cells.astype(np.float32), math.log2(iso * seconds / f_number**2))


def evened_out(readings: Sequence[Reading]) -> list[Measurements]:
    """For consecutive frames of one camera."""
    looks = [reading.measurements for reading in readings]
    light = np.cumsum(
        [_change(*pair) for pair in zip([readings[0], *readings], readings, strict=False)], axis=0
    )
    lifts = np.array([measurements.baseline + measurements.exposure for measurements in looks])
    shown = light + lifts[:, None] - np.log2([measurements.neutral for measurements in looks])
    # A step in the settings is bridged over a long stretch, while the light may change faster.
    settings = np.array([reading.settings for reading in readings]) + lifts
    one_step = np.count_nonzero(abs(np.diff(settings)) > _STEP) == 1  # which makes no trend
    bridged = _smooth(settings[:, None], _SETTINGS_FRAMES, trend=0.4 if one_step else 1)
    wanted = _smooth(shown - settings[:, None], _LIGHT_FRAMES, trend=1) + bridged
    evened = []
    for measurements, change in zip(looks, wanted - shown, strict=True):
        neutral = measurements.neutral / 2**change
        stops = round(-math.log2(neutral.max()), 4)
        evened.append(
            measurements._replace(
                neutral=tuple((neutral / neutral.max()).round(5).tolist()),
                exposure=round(measurements.exposure + stops, 4),
                flicker=stops,
            )
        )
    return evened


def _change(before: Reading, after: Reading) -> ndarray:
    """In each channel, over the cells that changed as most did, so a passer-by changes nothing."""
    both = np.stack([before.cells, after.cells])
    if not (both := both[:, np.isfinite(both).all(axis=(0, 2))]).size:
        return np.zeros(after.cells.shape[1])
    changes = np.log2(both[1] / both[0])
    strays = abs(changes - np.median(changes, axis=0)).max(axis=1)
    first, second = both[:, strays <= 3 * np.median(strays)].sum(axis=1, dtype=float)
    return np.log2(second / first)


def _smooth(values: ndarray, width: float, trend: float) -> ndarray:
    """A straight line under a bell around each frame, so a steady change lasts to the very ends.

    With a `trend` of 0 the line is level.
    """
    reach = min(round(4 * width), len(values) - 1)
    offsets = np.arange(-reach, reach + 1)
    bell = np.exp(-0.5 * (offsets / width) ** 2)

    def summed(series: ndarray, power: int) -> ndarray:
        padded = np.pad(series, [(reach, reach), (0, 0)])
        return np.lib.stride_tricks.sliding_window_view(padded, len(bell), axis=0) @ (
            bell * offsets**power
        )

    total, first, second = (summed(np.ones((len(values), 1)), power) for power in range(3))
    mean, centre = summed(values, 0) / total, first / total
    slope = (summed(values, 1) / total - centre * mean) / (second / total - centre**2 + 1e-9)
    return mean - trend * slope * centre
