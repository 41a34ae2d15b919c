"""Fit a matrix from white-balanced channels to XYZ, on the chart's patches."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.charts.colorchecker import GREYS, PLACES
from ledraw.colour.difference import ciede2000, from_lab, to_lab
from ledraw.colour.spaces import D50, SRGB, to_xyz

_ACROSS, _DOWN = (PLACES / PLACES.max(axis=0) * 2 - 1).T
# Light may fall off to one side, and the lens darkens the corners.
_LIGHT_TERMS = np.column_stack([np.ones(len(PLACES)), _ACROSS, _DOWN, _ACROSS**2 + _DOWN**2])
# In colour error for each stop. It keeps the light from explaining what the matrix should.
_COST_OF_UNEVEN_LIGHT = np.array([0, 5, 20, 20])
_ITERATIONS, _NUDGE = 8, 1e-6


class Fit(NamedTuple):
    matrix: ndarray
    """Equal channels give the white of D50."""
    light: ndarray
    """On each patch."""


def fitted(channels: ndarray, lab: ndarray, counted: ndarray | slice = slice(None)) -> Fit:
    """Least squares in CIELAB, by Gauss-Newton, on the patches that are `counted`."""
    weights = _as_the_eye_weighs(lab)

    def errors(unknowns: ndarray) -> ndarray:
        fit = _fit_of(unknowns)
        found = to_lab(channels / fit.light[:, None] @ fit.matrix.T)
        weighted = np.einsum("pij,pj->pi", weights, found - lab)[counted]
        return np.r_[weighted.ravel(), _COST_OF_UNEVEN_LIGHT * unknowns[6:]]

    stops = -np.log2(exposure_gain(channels[:, 1], lab))
    unknowns = np.r_[SRGB.to_xyz_d50[:, ::2].ravel(), stops, np.zeros(_LIGHT_TERMS.shape[1] - 1)]
    for _ in range(_ITERATIONS):
        now = errors(unknowns)
        slopes = [
            (errors(unknowns + _NUDGE * step) - now) / _NUDGE for step in np.eye(len(unknowns))
        ]
        unknowns -= np.linalg.lstsq(np.transpose(slopes), now)[0].clip(-1, 1)
    return _fit_of(unknowns)


def as_developed(channels: ndarray, matrix: ndarray, lab: ndarray) -> ndarray:
    """XYZ, at the exposure that gives the greys their brightness."""
    xyz = channels @ matrix.T
    return xyz * exposure_gain(xyz[:, 1], lab)


def exposure_gain(luminance: ndarray, lab: ndarray) -> float:
    return float(from_lab(lab)[GREYS, 1].sum() / luminance[GREYS].sum())


def colour_errors(channels: ndarray, matrix: ndarray, lab: ndarray) -> ndarray:
    """Of each patch in the picture, under the light as it was."""
    return ciede2000(to_lab(as_developed(channels, matrix, lab)), lab)


def errors_left_out(channels: ndarray, lab: ndarray) -> ndarray:
    """Of each patch, under a matrix that was fitted without it."""
    fits = _each_left_out(channels, lab)
    return np.array([colour_errors(channels, one.matrix, lab)[n] for n, one in enumerate(fits)])


def errors_in_even_light(channels: ndarray, lab: ndarray) -> ndarray:
    """Likewise, and with the light as that fit has it."""
    fits = _each_left_out(channels, lab)
    found = [one.matrix @ channels[n] / one.light[n] for n, one in enumerate(fits)]
    return ciede2000(to_lab(np.array(found)), lab)


def _each_left_out(channels: ndarray, lab: ndarray) -> list[Fit]:
    patches = np.arange(len(lab))
    return [fitted(channels, lab, patches != patch) for patch in patches]


def _fit_of(unknowns: ndarray) -> Fit:
    """The matrix's red and blue columns, and the terms of the light in stops."""
    red, blue = unknowns[:6].reshape(3, 2).T
    matrix = np.column_stack([red, to_xyz(D50) - red - blue, blue])
    return Fit(matrix, 2 ** (_LIGHT_TERMS @ unknowns[6:]))


def _as_the_eye_weighs(lab: ndarray) -> ndarray:
    """For each patch, from an error in CIELAB to its lightness, chroma and hue as in CIE94."""
    chroma, hue = np.hypot(lab[:, 1], lab[:, 2]), np.arctan2(lab[:, 2], lab[:, 1])
    weights = np.zeros((len(lab), 3, 3))
    weights[:, 0, 0] = 1
    weights[:, 1, 1:] = np.transpose([np.cos(hue), np.sin(hue)] / (1 + 0.045 * chroma))
    weights[:, 2, 1:] = np.transpose([-np.sin(hue), np.cos(hue)] / (1 + 0.015 * chroma))
    return weights
