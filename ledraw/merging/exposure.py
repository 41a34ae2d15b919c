"""Measure how much light a frame has beside the merge, once it is aligned."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.scratch import Scratch
from ledraw.merging.guides import THUMBNAIL
from ledraw.merging.motion import Motion, resampled
from ledraw.rectangle import Rectangle

_BRIGHTEST = 0.85  # of white
_MOST_PLACES, _LEAST_PLACES = 100_000, 8
_OUTLYING = 4  # median deviations of the ratio
_SHARED = 0.02  # of the other channels' light, for a channel that has next to none


def remaining_scales(merge: ndarray, frame: ndarray, motion: Motion, white: float) -> ndarray:
    """What brings each channel of the frame's thumbnail to the merge's.

    Each channel has its own, since flickering light changes colour too.
    """
    ours, theirs = _sound_pairs(merge, frame, motion.reduced(THUMBNAIL), white)
    if ours.shape[1] < _LEAST_PLACES:
        return np.ones(len(ours))
    # Bright places count most. They are where frames change over, and black levels matter least.
    brightness = ours.sum(axis=0)
    ratios = np.log(brightness / theirs.sum(axis=0))
    deviations = abs(ratios - _median(ratios, brightness))
    still = deviations <= _OUTLYING * _median(deviations, brightness)
    wanted, found = (light @ (brightness * still) for light in (ours, theirs))
    wanted, found = (light.clip(0) + _SHARED * light.sum() for light in (wanted, found))
    return wanted / found


def _sound_pairs(
    merge: ndarray, frame: ndarray, motion: Motion, white: float
) -> tuple[ndarray, ndarray]:
    """Channels x places, of the merge and of the frame, where both are lit and neither clips."""
    scratch, whole = Scratch(), Rectangle(0, 0, *merge.shape[1:])
    places, moved = motion.places(whole, scratch), scratch.planes("moved", *merge.shape)
    resampled(frame, whole, places, moved, scratch, sharp=False)
    step = int((merge[0].size / _MOST_PLACES) ** 0.5) + 1
    (rows, columns), ours, theirs = (one[:, ::step, ::step] for one in (places, merge, moved))
    sound = (rows >= 1) & (rows <= whole.height - 3) & (columns >= 1) & (columns <= whole.width - 3)
    for light in ours, theirs:
        sound &= (light[-1] < _BRIGHTEST * white) & (light[:-1].sum(axis=0) > 0)
    return ours[:-1, sound].astype(float), theirs[:-1, sound].astype(float)


def _median(values: ndarray, weights: ndarray) -> float:
    order = values.argsort()
    running = weights[order].cumsum()
    return float(values[order[running.searchsorted(running[-1] / 2)]])
