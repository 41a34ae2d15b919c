"""How noisy a frame is."""

import numpy as np

from ledraw.reading.frame import Frame


def noise_at_black(frame: Frame) -> float:
    """The standard deviation, judged by samples below black. Zero if few fall there."""
    rows, columns = (np.arange(0, size, size // 128 | 1) for size in frame.size)
    values = frame.levels.uncorrected(frame.samples[np.ix_(rows, columns)], rows, columns)
    below = np.sort(-values[values < 0])
    if len(below) * 200 <= values.size:
        return 0.0
    below = np.minimum(below, 4 * below[len(below) // 2])  # dead pixels are not noise
    return float(np.sqrt((below**2).sum() / (len(below) + np.count_nonzero(values == 0) / 2)))
