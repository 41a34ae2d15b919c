"""Small blocks of a frame's samples, all at the same phase of its pattern."""

import numpy as np
from numpy import ndarray

from ledraw.frame.frame import Frame


def block_starts(frame: Frame, side: int, most: int) -> tuple[ndarray, ndarray]:
    """The first rows and columns of about `most` blocks at most, spread over the crop."""
    crop, period = frame.geometry.crop, len(frame.levels.colours)
    spacing = max(side, (crop.height * crop.width / most) ** 0.5)
    starts = []
    for start, size in crop[::2], crop[1::2]:
        first = start + -start % period
        places = np.linspace(first, start + size - side, max(int((size - side) / spacing) + 1, 0))
        starts.append(
            places.astype(int) // period * period if size >= side + period else np.zeros(0, int)
        )
    return starts[0], starts[1]


def blocks_at(frame: Frame, tops: ndarray, lefts: ndarray, offsets: ndarray) -> ndarray:
    """Tops x lefts x rows x columns x planes of linear light, without lens shading undone."""
    rows, columns = ((starts[:, None] + offsets).ravel() for starts in (tops, lefts))
    light = frame.levels.uncorrected(frame.samples[rows].take(columns, axis=1), rows, columns)
    return (
        np.nan_to_num(light)
        .reshape(len(tops), len(offsets), len(lefts), len(offsets), -1)
        .swapaxes(1, 2)
    )
