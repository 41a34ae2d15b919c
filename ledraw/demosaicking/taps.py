"""The linear filters with which LED works on X-Trans and Quad Bayer.

On a Bayer mosaic, LED's estimates are Hamilton and Adams' formulas. Here the samples lie
differently around every site, so each site's weights are worked out from one model of a picture,
by kriging: the colours share a brightness, and each adds a faint colour difference of its own.
The model's constants were chosen on the training photographs.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.demosaicking.patterns import BLUE, GREEN, RED, unit_of

REACH = 6  # samples either way along an axis
LINE = np.arange(-REACH, REACH + 1)
NEAREST = 6  # samples behind a colour difference
_AROUND = np.argwhere(np.ones((7, 7))) - 3
Variogram = Callable[[ndarray, ndarray], ndarray]
"""How much two samples differ, from their distance and whether they have the same colour."""


class Taps(NamedTuple):
    """Each starts with the row and column of a site in the pattern's unit."""

    green: ndarray
    """Then the axis, across first, and the weights of its LINE for an estimate of green."""
    surprise: ndarray
    """Likewise, for how far the sample lies from what the rest of the line would give it."""
    places: ndarray
    """Then the colour, and the rows and columns to its NEAREST samples."""
    shares: ndarray
    """Their weights."""


@functools.cache
def taps_for(pattern: str) -> Taps:
    unit = unit_of(pattern)
    green, surprise = np.zeros((2, *unit.shape, 2, len(LINE)), np.float32)
    places = np.zeros((*unit.shape, 3, NEAREST, 2), int)
    shares = np.zeros(places.shape[:-1], np.float32)
    for y, x in np.ndindex(unit.shape):
        for axis, line in enumerate(
            (unit[y, (x + LINE) % len(unit)], unit[(y + LINE) % len(unit), x])
        ):
            green[y, x, axis], surprise[y, x, axis] = _along(tuple(line))
        around = unit[(y + _AROUND[:, 0]) % len(unit), (x + _AROUND[:, 1]) % len(unit)]
        for colour in RED, GREEN, BLUE:
            found = _AROUND[around == colour]
            places[y, x, colour] = found[np.hypot(*found.T).argsort(kind="stable")[:NEAREST]]
            fit = _kriged(places[y, x, colour], np.zeros(NEAREST), 0, _difference)
            shares[y, x, colour] = fit[0]
    return Taps(green, surprise, places, shares)


def _picture(distance: ndarray, same_colour: ndarray) -> ndarray:
    return distance**1.5 + 0.08 * same_colour * distance


def _difference(distance: ndarray, _: ndarray) -> ndarray:
    return distance**0.7


@functools.cache
def _along(line: tuple[int, ...]) -> tuple[ndarray, ndarray]:
    colours, others = np.array(line), LINE != 0
    green, _ = _kriged(LINE[:, None], colours, GREEN, _picture)
    expected, variance = _kriged(LINE[others, None], colours[others], line[REACH], _picture)
    return green, np.insert(expected, REACH, -1) / variance**0.5


def _kriged(
    places: ndarray, colours: ndarray, wanted: int, model: Variogram
) -> tuple[ndarray, float]:
    """The best weights for the `wanted` colour at place 0, and the variance of their error.

    That colour's weights sum to 1 and each other's to 0, so a flat area is exact.
    """
    present = np.unique(colours)
    belongs = colours[:, None] == present
    between = model(np.linalg.norm(places[:, None] - places, axis=2), colours[:, None] == colours)
    system = np.block([[between, belongs], [belongs.T, np.zeros((len(present),) * 2)]])
    target = np.r_[model(np.linalg.norm(places, axis=1), colours == wanted), present == wanted]
    solution = np.linalg.solve(system, target)
    return solution[: len(places)], float(solution @ target)
