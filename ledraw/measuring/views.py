"""Whether two frames show the same view, whatever their exposures.

It tells a burst from a quick panorama, which have the same metadata.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.frame.frame import Frame
from ledraw.measuring.alignment import shrunk
from ledraw.measuring.overview import overview

_SIDE = 64  # cells along the picture
_MOST_SHIFT = 4  # cells; more than a hand shakes, and less than a panorama turns
_DARK, _CLIPPED, _FEW = 0.01, 0.9, 0.02
_MOST_COLOUR_CHANGE = 0.3  # stops
_LEAST_LIKENESS = 0.5
_LEAST_SIGNAL = 0.25  # of the variance; below it the frames show little but noise


class View(NamedTuple):
    sensor: tuple[object, ...]
    halves: ndarray
    """Two small pictures from different samples. Where they differ, that is noise."""
    clipped_share: float
    colour: ndarray | None
    """The share of each channel. None if the frame is too dark or too bright to tell."""

    @property
    def detail(self) -> float:
        """How much it shows beside noise."""
        return _shared_variance(_structure(self.halves, 1)) if _is_large_enough(self) else 0.0


def view_of(frame: Frame) -> View:
    light = overview(frame, frame.geometry.crop)
    clips = frame.levels.clip[: light.shape[2]]
    brightness = light.mean(axis=2)
    even_rows = len(brightness) // 2 * 2
    halves = [shrunk(brightness[first:even_rows:2].repeat(2, axis=0), _SIDE) for first in (0, 1)]
    clipped = (light > _CLIPPED * clips).any(axis=2)
    mean = light.mean(axis=(0, 1))
    colour = mean / mean.sum() if mean.min() > _DARK and clipped.mean() < _FEW else None
    return View((frame.size, frame.pattern), np.array(halves), float(clipped.mean()), colour)


def are_alike(first: View, second: View) -> bool:
    """Frames with too little to judge by get the benefit of the doubt."""
    if first.sensor != second.sensor or first.halves.shape != second.halves.shape:
        return False
    if _colour_change(first, second) > _MOST_COLOUR_CHANGE:
        return False
    if not _is_large_enough(first):
        return True
    unclipped = 1 - max(first.clipped_share, second.clipped_share)
    ours, theirs = (_structure(view.halves, unclipped) for view in (first, second))
    signal = math.sqrt(max(_correlation(*ours), 0) * max(_correlation(*theirs), 0))
    if signal < _LEAST_SIGNAL:
        # Noise may hide what the other frame shows. A clear sky does not.
        quieter = min(float(ours.var()), float(theirs.var()))
        return quieter >= _LEAST_SIGNAL * max(map(_shared_variance, (ours, theirs)))
    return _best_correlation(ours[0], theirs[0]) > _LEAST_LIKENESS * signal


def _colour_change(first: View, second: View) -> float:
    if first.colour is None or second.colour is None:
        return 0.0
    return float(abs(np.log2(first.colour / second.colour)).max())


def _is_large_enough(view: View) -> bool:
    return min(view.halves.shape[1:]) > 4 * _MOST_SHIFT


def _shared_variance(halves: ndarray) -> float:
    first, second = halves - halves.mean(axis=(1, 2), keepdims=True)
    return float((first * second).mean())


def _structure(halves: ndarray, unclipped: float) -> ndarray:
    """Without the exposure, the lens's shading, and what either frame has lost to clipping."""
    middle, top = np.quantile(halves, [unclipped / 2, unclipped])
    logs = np.log(halves.clip(0, max(top, 0)) + max(middle, 1e-5) / 4)
    surroundings = np.lib.stride_tricks.sliding_window_view(logs, (7, 7), (1, 2)).mean(axis=(3, 4))
    return logs[:, 3:-3, 3:-3] - surroundings


def _best_correlation(first: ndarray, second: ndarray) -> float:
    middle = first[_MOST_SHIFT:-_MOST_SHIFT, _MOST_SHIFT:-_MOST_SHIFT]
    shifted = np.lib.stride_tricks.sliding_window_view(second, middle.shape)
    return max(_correlation(middle, one) for row in shifted for one in row)


def _correlation(first: ndarray, second: ndarray) -> float:
    first, second = first - first.mean(), second - second.mean()
    spread = math.sqrt(np.square(first).sum() * np.square(second).sum())
    return float((first * second).sum() / (spread + 1e-6))
