"""The lowest and highest samples, found in the one pass that is made over a decoded frame."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.simd import LANES, load, maximum, minimum, store


def row_ranges(samples: ndarray) -> ndarray:
    """Rows x even and odd samples x lowest and highest."""
    rows = samples.reshape(len(samples), -1)
    if rows.shape[1] < LANES + 1:  # mirrored, a narrow frame keeps its parity
        rows = np.pad(rows, [(0, 0), (0, LANES)], "reflect")
    lanes = np.empty((2, len(rows), LANES), np.float32)
    _lane_ranges(rows, lanes)
    low, high = lanes.reshape(2, len(rows), -1, 2).transpose(0, 2, 1, 3)
    ranges = np.stack([low.copy().min(axis=0), high.copy().max(axis=0)], axis=2)
    if rows.shape[1] % 2:
        last = rows[:, -1]
        ranges[:, 0] = np.stack(
            [np.minimum(ranges[:, 0, 0], last), np.maximum(ranges[:, 0, 1], last)], 1
        )
    return ranges


def site_ranges(by_row: ndarray) -> ndarray:
    """The same for the sites of a quad. A single row lends its values to the one that it lacks."""
    halves = by_row[::2], by_row[len(by_row) > 1 :: 2]
    return np.array(
        [np.stack([half[..., 0].min(axis=0), half[..., 1].max(axis=0)], 1) for half in halves]
    )


@kernel
def _lane_ranges(rows: ndarray, out: ndarray) -> None:
    """Without an odd last sample. The last vector overlaps the one before, and so stays inside."""
    last = (rows.shape[1] - LANES) & ~1
    for y in range(len(rows)):
        line = rows[y]
        low = high = load(line, last)
        for x in range(0, last, LANES):
            low, high = minimum(low, load(line, x)), maximum(high, load(line, x))
        store(out[0, y], 0, low)
        store(out[1, y], 0, high)
