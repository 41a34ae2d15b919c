"""Give a resampled frame back the finest detail, which only the merge has.

Lines one pixel wide vanish when they are sampled half a pixel aside. A plain mean of shifted frames
is therefore softer than its reference. So what a frame's shift takes from a picture is worked out
on the merge, and added to the frame.
"""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, clip, floor, load, minimum, store

REACH = 6  # pixels
_SIGMA = 2.3
_MOST = 0.5  # of the light; more would ring beside lamps and stars


def restore_finest(
    merge: ndarray, places: ndarray, amounts: ndarray, frame: ndarray, scratch: Scratch
) -> None:
    """In place. `merge` and `places` reach further than the frame's planes, by REACH."""
    offsets = np.arange(-REACH, REACH + 1)
    bell = np.exp(-((offsets / _SIGMA) ** 2) / 2)
    taps = bell * (-1.0) ** offsets
    taps = ((taps - bell * taps.sum() / bell.sum()) / bell.sum()).astype(np.float32)
    line = scratch.planes(restore_finest, 1, 1, merge.shape[2])[0, 0]
    _restore(merge, places, amounts, taps[REACH:], line, frame)


@inline
def _loss(place: Vector) -> Vector:
    """About the squared sine: 0 on a pixel, and 1 halfway between two."""
    part = place - floor(place)
    bow = 4 * part * (1 - part)
    return bow * bow * (1.35 - 0.35 * bow * bow)


@inline
def _finest(samples: ndarray, at: int, step: int, taps: ndarray) -> Vector:
    total = load(samples, at) * taps[0]
    for n in range(1, REACH + 1):
        total += (load(samples, at - n * step) + load(samples, at + n * step)) * taps[n]
    return total


@kernel
def _restore(
    merge: ndarray, places: ndarray, amounts: ndarray, taps: ndarray, line: ndarray, frame: ndarray
) -> None:
    step = merge.strides[1] // 4
    for channel in range(len(frame)):
        for y in range(frame.shape[1]):
            sharp, rows, columns = (
                merge[channel, y + REACH],
                places[0, y + REACH],
                places[1, y + REACH],
            )
            for x in range(0, merge.shape[2], LANES):
                store(
                    line, x, load(sharp, x) - _loss(load(rows, x)) * _finest(sharp, x, step, taps)
                )
            for x in range(0, frame.shape[2], LANES):
                at = x + REACH
                soft = load(line, at) - _loss(load(columns, at)) * _finest(line, at, 1, taps)
                light, lost = load(frame[channel, y], x), load(sharp, at) - soft
                most = _MOST * minimum(abs(light), abs(load(sharp, at)))
                store(
                    frame[channel, y], x, light + clip(lost, 0 - most, most) * load(amounts[y], x)
                )
