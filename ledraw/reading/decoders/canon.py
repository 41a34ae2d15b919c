"""Canon's CR2: one lossless JPEG whose samples fill upright slices of the sensor, one by one."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from ledraw.reading.decoders.lossless_jpeg import Bands, Scan
from ledraw.reading.decoders.stream_ends import Ending


def decode(scan: Scan, slices: Sequence[int], out: ndarray) -> Ending:
    """`slices` has their widths. The JPEG's own rows need not be theirs."""
    columns = np.hsplit(out, np.cumsum(slices[:-1], dtype=int))
    bands = Bands(scan)
    done = 0
    for band in bands:
        start = 0
        for target in columns:
            first, last = max(done, start), min(done + band.size, start + target.size)
            if first < last:
                _pour(band.reshape(-1)[first - done : last - done], target, first - start)
            start += target.size
        done += band.size
    return bands.ending


def _pour(run: ndarray, target: ndarray, start: int) -> None:
    """Copy a run of samples into rows, from the flat index `start` on."""
    width = target.shape[1]
    row, column = divmod(start, width)
    head = min(width - column, len(run))
    target[row, column : column + head] = run[:head]
    rows, tail = divmod(len(run) - head, width)
    target[row + 1 : row + 1 + rows] = run[head : len(run) - tail].reshape(rows, width)
    if tail:
        target[row + 1 + rows, :tail] = run[-tail:]
