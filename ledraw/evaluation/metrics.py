"""The paper's measures, for sRGB pictures on 0..255. docs/quality.md states the settings."""

import math

import numpy as np
from numpy import ndarray
from scipy.ndimage import correlate1d, gaussian_filter

from ledraw.colour.difference import to_lab
from ledraw.colour.spaces import D65, SRGB, SRGB_CURVE

PEAK = 255
SSIM_WINDOW = 11
SAMPLES_PER_DEGREE = 23  # a 72 dpi screen seen from 18 inches

# Zhang and Wandell, "A spatial extension of CIELAB for digital color image reproduction", 1996.
# The matrix has the signs of the authors' released one.
_TO_OPPONENT = np.array([[0.279, 0.722, -0.107], [-0.449, 0.29, 0.077], [0.086, -0.59, 0.501]])
_BLURS = (  # weight and spread in degrees, for luminance, red-green and blue-yellow
    ((0.921, 0.0283), (0.105, 0.133), (-0.108, 4.336)),
    ((0.531, 0.0392), (0.330, 0.494)),
    ((0.488, 0.0536), (0.371, 0.386)),
)


def psnrs(truth: ndarray, estimate: ndarray) -> list[float]:
    """Of red, green and blue, and then of all three together: cPSNR."""
    errors = [np.square(truth[..., c] - estimate[..., c], dtype=float).mean() for c in range(3)]
    return [
        10 * math.log10(PEAK**2 / error) if error else math.inf
        for error in (*errors, np.mean(errors))
    ]


def ssim(truth: ndarray, estimate: ndarray) -> float:
    """Wang et al. 2004, with their Gaussian window, averaged over the channels."""
    rim = SSIM_WINDOW // 2

    def local_mean(values: ndarray) -> ndarray:
        return gaussian_filter(values, 1.5, radius=rim, axes=(0, 1))[rim:-rim, rim:-rim]

    x, y = truth.astype(float), estimate.astype(float)
    mean_x, mean_y = local_mean(x), local_mean(y)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance, variances = local_mean(x * y) - product, local_mean(x * x + y * y) - squares
    c1, c2 = (0.01 * PEAK) ** 2, (0.03 * PEAK) ** 2
    return float(
        np.mean((2 * product + c1) * (2 * covariance + c2) / ((squares + c1) * (variances + c2)))
    )


def scielab(truth: ndarray, estimate: ndarray) -> float:
    """Mean CIE 1976 colour difference, after blurring as the eye does."""
    return float(np.linalg.norm(_seen_lab(truth) - _seen_lab(estimate), axis=2).mean())


def _seen_lab(picture: ndarray) -> ndarray:
    opponent = SRGB_CURVE.decode(picture / PEAK) @ (_TO_OPPONENT @ SRGB.to_xyz).T
    seen = np.dstack([_blurred(opponent[..., n], blurs) for n, blurs in enumerate(_BLURS)])
    return to_lab(seen @ np.linalg.inv(_TO_OPPONENT).T, D65)


def _blurred(plane: ndarray, blurs: tuple[tuple[float, float], ...]) -> ndarray:
    degrees = (np.arange(SAMPLES_PER_DEGREE) - SAMPLES_PER_DEGREE // 2) / SAMPLES_PER_DEGREE
    total = np.zeros(plane.shape)
    for weight, spread in blurs:
        bell = np.exp(-((degrees / spread) ** 2))
        bell /= bell.sum()
        total += weight * correlate1d(correlate1d(plane, bell, axis=0), bell, axis=1)
    return total / sum(weight for weight, _ in blurs)
