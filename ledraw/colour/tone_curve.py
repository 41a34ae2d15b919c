"""A camera profile's tone curve, applied as Adobe's programs apply it."""

import numpy as np
from numpy import ndarray

# Where a profile has no curve, the DNG SDK's default serves. These are 17 of its points.
_DEFAULT_LEVELS = """0 0.00314 0.01485 0.0473 0.10433 0.18891 0.29833 0.41197 0.52069 0.61957
0.70711 0.78328 0.84825 0.90222 0.9454 0.97794 1"""
DEFAULT_CURVE = np.column_stack(
    [np.linspace(0, 1, 17) ** 2, list(map(float, _DEFAULT_LEVELS.split()))]
)
_DENSE = 256  # points; between so many, a straight line is as good as a spline


def toned(rgb: ndarray, points: ndarray) -> ndarray:
    """The highest and the lowest channel follow the curve, and the third keeps the hue."""
    rgb = rgb.clip(0, 1)
    low, high = rgb.min(axis=-1, keepdims=True), rgb.max(axis=-1, keepdims=True)
    new_low, new_high = (along_curve(one, points).clip(0, 1) for one in (low, high))
    return new_low + (new_high - new_low) * (rgb - low) / np.maximum(high - low, 1e-12)


def along_curve(light: ndarray, points: ndarray) -> ndarray:
    """The natural cubic spline through the points."""
    x, y = points.T
    straight = np.interp(light, x, y)
    if not 2 < len(points) < _DENSE:
        return straight
    widths = np.diff(x)
    neighbours = np.diag(widths[1:-1], 1) + np.diag(widths[1:-1], -1)
    equations = np.diag(2 * (widths[:-1] + widths[1:])) + neighbours
    bends = np.pad(np.linalg.solve(equations, 6 * np.diff(np.diff(y) / widths)), 1)
    piece = (np.searchsorted(x, light) - 1).clip(0, len(widths) - 1)
    share = ((light - x[piece]) / widths[piece]).clip(0, 1)
    bend = (2 - share) * bends[piece] + (1 + share) * bends[piece + 1]
    return straight - share * (1 - share) * bend * widths[piece] ** 2 / 6
