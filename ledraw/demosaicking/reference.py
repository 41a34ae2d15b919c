"""LED and Hamilton-Adams in plain NumPy, to be read beside the paper.

Y. Niu, J. Ouyang, W. Zuo and F. Wang, "Low Cost Edge Sensing for High Quality Demosaicking",
IEEE Transactions on Image Processing 28(5), 2019, doi 10.1109/TIP.2018.2883815.

Values are on 0..255 and the pattern is GRBG. Comments give the labels that the equations have in
the paper's source. The product runs `led_kernel`, which tests hold to this module.
"""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from ledraw.demosaicking.borders import mirrored_window
from ledraw.demosaicking.patterns import BLUE, GREEN, RED, phases, site_colours
from ledraw.rectangle import Rectangle

Direction = tuple[int, int]
HORIZONTAL, VERTICAL, DIAGONAL, ANTIDIAGONAL = (0, 1), (1, 0), (1, 1), (-1, 1)
MARGIN = 8  # LED reaches 7 pixels


def demosaic(cfa: ndarray, pattern: str = "GRBG", method: str = "led", k: float = 0.05) -> ndarray:
    """Interpolate a mosaic of at least 2 x 2 pixels.

    >>> demosaic(np.tile([[120, 200], [40, 120]], (3, 3)))[2, 3]
    array([200., 120.,  40.])
    """
    height, width = cfa.shape
    top, left = (MARGIN + offset for offset in phases()[pattern][1])
    padded = mirrored_window(
        cfa, Rectangle(-top, -left, height + 2 * top, width + 2 * left)
    ).astype(float)
    rgb = led(padded, k) if method == "led" else hamilton_adams(padded)
    return rgb[top : top + height, left : left + width]


def led(m: ndarray, k: float) -> ndarray:
    sites = site_colours("GRBG", *m.shape)
    w_h = logistic(variation(m, HORIZONTAL) - variation(m, VERTICAL), k)  # LogisticFunction
    w_d = logistic(variation(m, DIAGONAL) - variation(m, ANTIDIAGONAL), k)  # diagWeight
    green = interpolate_green(m, sites, w_h)
    known = green - m  # g - r at red sites, g - b at blue sites

    def along_diagonal(direction: Direction) -> ndarray:
        return mean(known, direction) - second_derivative(known, direction)

    opposite = blend(w_d, along_diagonal, DIAGONAL, ANTIDIAGONAL)  # grAtB

    def channel(colour: int) -> ndarray:
        difference = np.where(sites == colour, known, opposite)

        def along_axis(direction: Direction) -> ndarray:
            return mean(difference, direction) - curvature_between(difference, direction)

        at_green = blend(w_h, along_axis, HORIZONTAL, VERTICAL)  # grAtG
        estimate = green - np.where(sites == GREEN, at_green, difference)  # rAtB
        return clip_to_samples(estimate, m[sites == colour])

    return np.dstack([channel(RED), green, channel(BLUE)])


def hamilton_adams(m: ndarray) -> ndarray:
    sites = site_colours("GRBG", *m.shape)
    w_h = (1 - np.sign(variation(m, HORIZONTAL) - variation(m, VERTICAL))) / 2  # HAGWeight
    green = interpolate_green(m, sites, w_h)

    def channel(colour: int) -> ndarray:
        difference = np.where(sites == colour, green - m, 0)
        for direction in HORIZONTAL, VERTICAL:  # HA dgr: bilinear, one axis after the other
            difference = difference + mean(difference, direction)
        return clip_to_samples(green - difference, m[sites == colour])  # HAR

    return np.dstack([channel(RED), green, channel(BLUE)])


def interpolate_green(m: ndarray, sites: ndarray, w_h: ndarray) -> ndarray:
    """Unified, and Algorithm 1."""
    estimate = blend(w_h, lambda d: mean(m, d) - second_derivative(m, d), HORIZONTAL, VERTICAL)
    return np.where(sites == GREEN, m, clip_to_samples(estimate, m[sites == GREEN]))


def at(plane: ndarray, direction: Direction, steps: int) -> ndarray:
    """Each pixel's neighbour, `steps` away."""
    return np.roll(plane, (-steps * direction[0], -steps * direction[1]), axis=(0, 1))


def mean(plane: ndarray, d: Direction) -> ndarray:
    """directional summation, diagMean and colorDiffHoriMean."""
    return (at(plane, d, 1) + at(plane, d, -1)) / 2


def first_derivative(plane: ndarray, d: Direction) -> ndarray:
    """horiDiff and diagDiff."""
    return (at(plane, d, 1) - at(plane, d, -1)) / (2 * np.hypot(*d))


def second_derivative(plane: ndarray, d: Direction) -> ndarray:
    """horiDiff and diagDiff."""
    return (at(plane, d, 2) + at(plane, d, -2) - 2 * plane) / (4 * (d[0] ** 2 + d[1] ** 2))


def curvature_between(plane: ndarray, d: Direction) -> ndarray:
    """colorDiffCurv with colorDiffGrad, whose right-hand sides are values, not derivatives."""
    return (at(plane, d, 3) + at(plane, d, -3) - at(plane, d, 1) - at(plane, d, -1)) / 8


def variation(m: ndarray, d: Direction) -> ndarray:
    """HA gradients and diagVari."""
    return abs(first_derivative(m, d)) + abs(2 * np.hypot(*d) * second_derivative(m, d))


def logistic(x: ndarray, k: float) -> ndarray:
    """1 / (1 + exp(kx)), in a form that cannot overflow."""
    return (1 - np.tanh(k * x / 2)) / 2


def blend(
    weight: ndarray, estimate: Callable[[Direction], ndarray], first: Direction, second: Direction
) -> ndarray:
    return weight * estimate(first) + (1 - weight) * estimate(second)


def clip_to_samples(estimate: ndarray, samples: ndarray) -> ndarray:
    return np.clip(estimate, samples.min(), samples.max())
