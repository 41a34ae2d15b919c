"""Noise that a camera cut off at a floor, which is usually the black level.

Cutting raises the mean and narrows the scatter. For normal noise, both follow from how many
standard deviations the true light lies above the floor.
"""

import math

import numpy as np
from numpy import ndarray

_HEIGHTS = np.linspace(-3, 6, 181)  # in standard deviations; at 6, nothing is cut off
_SHARE_ABOVE = np.array([math.erfc(-height / math.sqrt(2)) / 2 for height in _HEIGHTS])
_DENSITY = np.exp(-(_HEIGHTS**2) / 2) / math.sqrt(2 * math.pi)
_MEANS = _HEIGHTS * _SHARE_ABOVE + _DENSITY
_VARIANCES = (_HEIGHTS**2 + 1) * _SHARE_ABOVE + _HEIGHTS * _DENSITY - _MEANS**2
_LOWEST = 0.001  # of the samples; dead pixels are fewer


def floor_of(samples: ndarray) -> float:
    """The value at which samples pile up from below. Minus infinity if they do not."""
    floor = np.quantile(samples, _LOWEST, method="lower")
    is_piled = np.mean(samples == floor) > 2 * np.mean(samples < floor)
    return float(floor) if is_piled and np.mean(samples == floor) > _LOWEST else -math.inf


def lift(mean: ndarray, deviation: ndarray) -> ndarray:
    """How far cutting raised a mean that now lies this far above the floor.

    `deviation` is that of the noise before it was cut.
    """
    return deviation * np.interp(mean / deviation, _MEANS, _MEANS - _HEIGHTS)


def variance_kept(mean: ndarray, deviation: ndarray) -> ndarray:
    """Likewise, the share of the variance that is left."""
    return np.interp(mean / deviation, _MEANS, _VARIANCES)
