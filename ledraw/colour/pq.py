"""PQ, the curve of HDR pictures, from SMPTE ST 2084. Light is in nits."""

import numpy as np
from numpy import ndarray

WHITE_NITS = 203  # of diffuse white, from ITU-R BT.2408
PEAK_NITS = 10_000
_M1, _M2 = 2610 / 16384, 2523 / 32
_C1, _C2, _C3 = 3424 / 4096, 2413 / 128, 2392 / 128


def encode(nits: ndarray) -> ndarray:
    power = (nits / PEAK_NITS) ** _M1
    return ((_C1 + _C2 * power) / (1 + _C3 * power)) ** _M2


def decode(encoded: ndarray) -> ndarray:
    root = encoded ** (1 / _M2)
    return PEAK_NITS * (np.maximum(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1)
