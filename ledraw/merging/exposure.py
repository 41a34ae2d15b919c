"""Measure how much light a frame has beside the reference, once it is aligned."""

import math

import numpy as np
from numpy import ndarray

from ledraw.compiled.scratch import Scratch
from ledraw.merging.guides import THUMBNAIL
from ledraw.merging.motion import Motion
from ledraw.merging.resampling import resample_roughly
from ledraw.merging.survey import SAME_EXPOSURE
from ledraw.rectangle import Rectangle

_BRIGHTEST = 0.85  # of white
_DIMMEST = 0.5  # of a sample's noise, which is several times a thumbnail's
_MOST_PLACES, _LEAST_PLACES = 100_000, 8
_OUTLYING = 4  # median deviations of the ratio
_SHARED = 0.02  # of the other channels' light, for a channel that has next to none


class Exposures:
    """Each frame is measured against the one nearest in exposure that is merged already.

    The merge itself would not do: `refined` shifts the mean of fine texture by up to 1%.
    """

    def __init__(self, reference: ndarray, white: float) -> None:
        self._white = white
        self._thumbnails = {0.0: _softened(reference)}
        """In the reference's view and at its exposure, by the stops that they were lifted."""

    def scales_of(
        self, thumbnail: ndarray, motion: Motion, guess: float, noise: float
    ) -> ndarray | None:
        """For each channel, from a frame's light to the reference's exposure.

        Its thumbnail is scaled by the `guess` already. `noise` is a sample's at black.
        None for a frame that holds no light, as behind a lens cap.
        """
        stops = math.log2(guess)
        moved = _softened(_moved(_with_wider_peaks(thumbnail), motion))
        nearest = min(self._thumbnails, key=lambda known: abs(known - stops))
        white = self._white * 2 ** min(stops, nearest)
        if stops > SAME_EXPOSURE and thumbnail[:-1].mean(axis=0).max() < noise:
            return None
        scales = _remaining_scales(*_sound_pairs(self._thumbnails[nearest], moved, noise, white))
        if abs(nearest - stops) > SAME_EXPOSURE:
            moved[:-1] *= scales[:, None, None]
            self._thumbnails[stops] = moved
        return scales * guess


def _softened(thumbnail: ndarray) -> ndarray:
    """In place. A sharp thumbnail would differ from a resampled one at every edge."""
    for light in thumbnail[:-1], thumbnail[:-1].swapaxes(1, 2):
        light[:, 1:-1] = (light[:, :-2] + light[:, 2:]) * 0.25 + light[:, 1:-1] * 0.5
    return _with_wider_peaks(thumbnail)


def _with_wider_peaks(thumbnail: ndarray) -> ndarray:
    """In place. A filter spreads a highlight to the places beside it, so they must not count."""
    for peaks in thumbnail[-1], thumbnail[-1].T:
        peaks[1:] = np.maximum(peaks[1:], peaks[:-1])
        peaks[:-1] = np.maximum(peaks[1:], peaks[:-1])
    return thumbnail


def _moved(thumbnail: ndarray, motion: Motion) -> ndarray:
    """In the reference's view. What the frame did not see counts as blown."""
    scratch, whole = Scratch(), Rectangle(0, 0, *thumbnail.shape[1:])
    places = motion.reduced(THUMBNAIL).places(whole, scratch)
    moved = scratch.planes("moved", *thumbnail.shape)
    resample_roughly(thumbnail, whole, places, moved, scratch)
    for lines, size in zip(places, whole[2:], strict=True):
        moved[-1, (lines < 1) | (lines > size - 3)] = np.inf
    return moved


def _remaining_scales(ours: ndarray, theirs: ndarray) -> ndarray:
    """What brings each channel of a frame's light, `theirs`, to that of the known one.

    Each channel has its own, since flickering light changes colour too.
    """
    if ours.shape[1] < _LEAST_PLACES:
        return np.ones(len(ours))
    brightness = ours.sum(axis=0) + theirs.sum(axis=0)
    ratios = np.log(ours.sum(axis=0) / theirs.sum(axis=0))
    deviations = abs(ratios - _median(ratios, brightness))
    still = deviations <= _OUTLYING * _median(deviations, brightness)
    # Plain sums, which resampling leaves as they are. Weighted ones would favour the sharper frame.
    wanted, found = (light @ still for light in (ours, theirs))
    wanted, found = (light.clip(0) + _SHARED * light.sum() for light in (wanted, found))
    return wanted / found


def _sound_pairs(
    known: ndarray, frame: ndarray, noise: float, white: float
) -> tuple[ndarray, ndarray]:
    """Channels x places of each, where both are lit and neither clips."""
    step = int((known[0].size / _MOST_PLACES) ** 0.5) + 1
    pair = np.array([known[:, ::step, ::step], frame[:, ::step, ::step]], float)
    light, peaks = pair[:, :-1], pair[:, -1]
    sound = ((peaks < _BRIGHTEST * white) & (light.mean(axis=1) > _DIMMEST * noise)).all(axis=0)
    return light[0][:, sound], light[1][:, sound]


def _median(values: ndarray, weights: ndarray) -> float:
    order = values.argsort()
    running = weights[order].cumsum()
    return float(values[order[running.searchsorted(running[-1] / 2)]])
