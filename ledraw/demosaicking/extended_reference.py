"""LED for X-Trans and Quad Bayer, in plain NumPy. This is ledraw's extension, not the paper's.

The idea is the paper's: estimate green along each axis, blend the two by a logistic function of
how much each axis varies, and fill red and blue from colour differences. `taps` has the filters.
The product runs `extended_kernel`, which tests hold to this module.
"""

import numpy as np
from numpy import ndarray

from ledraw.demosaicking.borders import mirrored_window
from ledraw.demosaicking.patterns import BLUE, GREEN, RED, phases, site_colours
from ledraw.demosaicking.reference import HORIZONTAL, VERTICAL, at, logistic
from ledraw.demosaicking.taps import LINE, NEAREST, taps_for
from ledraw.rectangle import Rectangle

MARGIN = 12  # it reaches 10 pixels
STEEPER = 120  # times k, since the contrast here is a share and not on 0..255
STILL = 1e-3  # a surprise this small is rounding


def demosaic(cfa: ndarray, pattern: str, k: float = 0.05) -> ndarray:
    family, (top, left) = phases()[pattern]
    height, width = cfa.shape
    rows, columns = (-(-size // family.period) * family.period + 3 * MARGIN for size in cfa.shape)
    window = Rectangle(top - 2 * MARGIN, left - 2 * MARGIN, rows, columns)
    rgb = led(mirrored_window(cfa, window, pattern).astype(float), family.pattern, k)
    return rgb[Rectangle(0, 0, height, width).relative_to(window).slices]


def led(m: ndarray, pattern: str, k: float) -> ndarray:
    taps, sites = taps_for(pattern), site_colours(pattern, *m.shape)
    rows, columns = np.indices(m.shape)
    phase = rows % len(taps.green), columns % len(taps.green)

    def along(weights: ndarray, axis: int) -> ndarray:
        line = np.dstack([at(m, (HORIZONTAL, VERTICAL)[axis], step) for step in LINE.tolist()])
        return (line * weights[phase][:, :, axis]).sum(axis=2)

    across, down = (summed_around(abs(along(taps.surprise, axis))) for axis in range(2))
    w_h = logistic((across - down) / (across + down + STILL), STEEPER * k)
    green = w_h * along(taps.green, 0) + (1 - w_h) * along(taps.green, 1)
    green = np.where(sites == GREEN, m, green)

    def channel(colour: int) -> ndarray:
        places, shares = taps.places[phase][:, :, colour], taps.shares[phase][:, :, colour]
        known = []
        for n in range(NEAREST):
            y, x = rows + places[..., n, 0], columns + places[..., n, 1]
            known.append((green - m)[y % m.shape[0], x % m.shape[1]])
        return np.where(sites == colour, m, green - (np.dstack(known) * shares).sum(axis=2))

    return np.dstack([channel(RED), green, channel(BLUE)])


def summed_around(plane: ndarray) -> ndarray:
    """Over 3 x 3."""
    for direction in HORIZONTAL, VERTICAL:
        plane = at(plane, direction, -1) + plane + at(plane, direction, 1)
    return plane
