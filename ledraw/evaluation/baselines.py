"""Two linear demosaickers to measure against."""

import numpy as np
from numpy import ndarray
from scipy.ndimage import correlate

from ledraw.demosaicking.patterns import BLUE, GREEN, RED, site_colours

# Malvar, He and Cutler, "High-quality linear interpolation for demosaicing of Bayer-patterned
# color images", ICASSP 2004, figure 2, in eighths.
_GREEN = [[0, 0, -1, 0, 0], [0, 0, 2, 0, 0], [-1, 2, 4, 2, -1], [0, 0, 2, 0, 0], [0, 0, -1, 0, 0]]
_IN_ROW = [
    [0, 0, 0.5, 0, 0],
    [0, -1, 0, -1, 0],
    [-1, 4, 5, 4, -1],
    [0, -1, 0, -1, 0],
    [0, 0, 0.5, 0, 0],
]
_OPPOSITE = [
    [0, 0, -1.5, 0, 0],
    [0, 2, 0, 2, 0],
    [-1.5, 0, 6, 0, -1.5],
    [0, 2, 0, 2, 0],
    [0, 0, -1.5, 0, 0],
]

_FILTERS = {
    "hqli": (_GREEN, _IN_ROW, _OPPOSITE),
    "bilinear": (
        [[0, 2, 0], [2, 0, 2], [0, 2, 0]],
        [[4, 0, 4]],
        [[2, 0, 2], [0, 0, 0], [2, 0, 2]],
    ),
}


def linear_demosaic(cfa: ndarray, pattern: str, method: str) -> ndarray:
    """Unclipped float32, on the scale of the input."""
    cfa, sites = cfa.astype(np.float32), site_colours(pattern, *cfa.shape)
    for_green, for_row, for_opposite = (np.array(taps) / 8 for taps in _FILTERS[method])
    green, in_row, in_column, opposite = (
        correlate(cfa, taps, mode="mirror")
        for taps in (for_green, for_row, for_row.T, for_opposite)
    )

    def channel(colour: int) -> ndarray:
        own = sites == colour
        beside = own.any(axis=1, keepdims=True)
        return np.select([own, sites != GREEN, beside], [cfa, opposite, in_row], in_column)

    return np.dstack([channel(RED), np.where(sites == GREEN, cfa, green), channel(BLUE)])
