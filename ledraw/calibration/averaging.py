"""Average many frames, without the values that lie far from the others, such as cosmic rays."""

from typing import BinaryIO

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import round_up
from ledraw.compiled.simd import LANES, Vector, load, maximum, minimum, splat, store

_BAND_VALUES = 4_000_000  # from all frames together
_REJECTED = 4.5  # median deviations from the median, which is three standard deviations


def average(stack: BinaryIO, count: int, out: ndarray) -> None:
    """`stack` holds `count` frames of the size of `out`, one after the other."""
    length = round_up(_BAND_VALUES // count + 1, LANES)
    bands, work = np.empty((count, length), np.float32), np.empty((2, count, LANES), np.float32)
    for start in range(0, len(out), length):
        part = out[start : start + length]
        for n, band in enumerate(bands):
            stack.seek(n * out.nbytes + 4 * start)
            stack.readinto(band[: len(part)].data)  # type: ignore[attr-defined]
        _clipped_mean(bands, work, part)


@inline
def _median(values: ndarray) -> Vector:
    """Of LANES lists at once, which it sorts."""
    for end in range(1, len(values)):
        largest = load(values[end], 0)
        for n in range(end):
            value = load(values[n], 0)
            store(values[n], 0, minimum(value, largest))
            largest = maximum(value, largest)
        store(values[end], 0, largest)
    return (load(values[(len(values) - 1) // 2], 0) + load(values[len(values) // 2], 0)) * 0.5


@kernel
def _clipped_mean(bands: ndarray, work: ndarray, out: ndarray) -> None:
    values, deviations = work[0], work[1]
    for x in range(0, len(out), LANES):
        for n in range(len(bands)):
            store(values[n], 0, load(bands[n], x))
        middle = _median(values)
        for n in range(len(bands)):
            store(deviations[n], 0, abs(load(values[n], 0) - middle))
        limit = _median(deviations) * _REJECTED + 1e-4  # and a count or two, where most are equal
        total = count = splat(0)
        for n in range(len(bands)):
            kept = abs(load(values[n], 0) - middle) < limit
            total, count = total + kept * load(values[n], 0), count + kept
        store(out, x, total / maximum(count, 1))
