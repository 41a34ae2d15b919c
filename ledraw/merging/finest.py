"""Give a resampled frame back the finest detail, which only the merge has.

Lines one pixel wide vanish when they are sampled half a pixel aside. A plain mean of shifted frames
is therefore softer than its reference. So what a frame's shift takes from a picture is worked out
on the merge, and added to the frame. Only brightness has detail so fine.
"""

import functools

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, clip, floor, load, maximum, splat, store
from ledraw.merging.mismatch import MARGIN

_SIGMA = 1.9  # pixels; it makes the filter pass what resampling loses on the way there and back
_MOST = 0.5  # of the light; more would ring beside lamps and stars


def restore_finest(
    merge: ndarray, places: ndarray, amounts: ndarray, frame: ndarray, scratch: Scratch
) -> None:
    """In place. `merge` and `places` have a MARGIN around the frame's planes.

    `amounts` has a row for every two of theirs.
    """
    brightness = scratch.planes((restore_finest, "brightness"), 1, *merge.shape[1:])[0]
    line = scratch.planes((restore_finest, "line"), 1, 1, merge.shape[2])[0, 0]
    _sum_channels(merge, brightness)
    _restore(merge, brightness, places, amounts, _high_pass(), line, frame)


@functools.cache
def _high_pass() -> ndarray:
    """From its middle on. It passes lines one pixel wide in full, and nothing of a flat area."""
    offsets = np.arange(-MARGIN, MARGIN + 1)
    bell = np.exp(-((offsets / _SIGMA) ** 2) / 2)
    bell /= bell.sum()
    taps = bell * (-1.0) ** offsets
    return (taps - bell * taps.sum())[MARGIN:].astype(np.float32)


@inline
def _lost(samples: ndarray, at: int, step: int, place: Vector, taps: ndarray) -> Vector:
    """Along one axis. Nothing is lost on a pixel, and all of the finest halfway between two."""
    finest = load(samples, at) * taps[0]
    for n in range(1, MARGIN + 1):
        finest += (load(samples, at - n * step) + load(samples, at + n * step)) * taps[n]
    part = place - floor(place)
    bow = 4 * part * (1 - part)
    return finest * bow * bow * (0.68 + 0.32 * bow)  # the squared sine of pi times the part


@kernel
def _sum_channels(planes: ndarray, out: ndarray) -> None:
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            total = splat(0)
            for channel in range(len(planes)):
                total += load(planes[channel, y], x)
            store(out[y], x, total)


@kernel
def _restore(
    merge: ndarray,
    brightness: ndarray,
    places: ndarray,
    amounts: ndarray,
    taps: ndarray,
    line: ndarray,
    frame: ndarray,
) -> None:
    step = brightness.strides[0] // 4
    for y in range(frame.shape[1]):
        sharp, rows, columns = brightness[y + MARGIN], places[0, y + MARGIN], places[1, y + MARGIN]
        for x in range(0, len(sharp), LANES):
            store(line, x, load(sharp, x) - _lost(sharp, x, step, load(rows, x), taps))
        for x in range(0, frame.shape[2], LANES):
            at = x + MARGIN
            soft = load(line, at) - _lost(line, at, 1, load(columns, at), taps)
            share = (load(sharp, at) - soft) / maximum(load(sharp, at), 1e-9)
            share = clip(share, -_MOST, _MOST) * load(amounts[y // 2], x)
            for channel in range(len(frame)):
                light, known = load(frame[channel, y], x), load(merge[channel, y + MARGIN], at)
                most = _MOST * abs(light)
                store(frame[channel, y], x, light + clip(share * known, 0 - most, most))
