"""How much the lens blurred a frame, judged by its sharpest edges.

A blurred step is fitted to the green samples around each strong edge. Nothing is demosaicked, so
the pattern and the method make no difference.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.frame.frame import Frame
from ledraw.frame.measurements import Blur
from ledraw.measuring.edges import REACH, Patches, strong_edges

_LOGISTIC = 1.65  # times a Gaussian's sigma; this logistic curve rises as the blurred step does
_WORST_FIT = 0.07  # of the edge's contrast; above it, the patch is texture or noise
_LEAST_EDGES = 12
_SHARPEST = 0.2  # the share of the edges that count as in focus
_SHARP, _SOFT = (
    0.35,
    0.6,
)  # pixels; none of an edge's width is undone at the first, and all at the second
_OUT_OF_FOCUS = 1.7  # pixels
_LARGEST_RADIUS = 1.2  # a wider blur is seldom Gaussian, and undoing it all looks harsh
_OUTER = 0.3  # squared distance from the centre, where a corner has 1
_MOST_GROWTH = 1.3  # more than this is a background out of focus, and not the lens
_SCATTER = 1.08  # between two parts of a picture whose blur is the same


class _Steps(NamedTuple):
    width: ndarray
    """The Gaussian's sigma, in pixels."""
    is_step: ndarray


def measure_blur(frame: Frame) -> Blur | None:
    """None if nothing is in focus."""
    patches = strong_edges(frame)
    steps = _fitted_steps(patches)
    widths, distances = steps.width[steps.is_step], patches.distance[steps.is_step]
    is_outer = distances > _OUTER
    inner, outer = _sharpest(widths[~is_outer]), _sharpest(widths[is_outer])
    centre = min(inner, _sharpest(widths))
    if centre > _OUT_OF_FOCUS:
        return None
    growth = 1.0
    if centre == inner and math.isfinite(outer):
        excess = max(outer / inner / _SCATTER - 1, 0)
        growth = min(1 + excess / float(np.median(distances[is_outer])), _MOST_GROWTH)
    return Blur(_radius_for(centre), _radius_for(centre * growth))


def _sharpest(widths: ndarray) -> float:
    return float(np.quantile(widths, _SHARPEST)) if len(widths) >= _LEAST_EDGES else math.inf


def _radius_for(width: float) -> float:
    share = float(np.interp(width, (_SHARP, _SOFT), (0, 1)))
    return round(min(share * width, _LARGEST_RADIUS), 2)


def _fitted_steps(patches: Patches) -> _Steps:
    """Least squares, by Gauss-Newton, of: base + contrast * logistic(a * x + b * y + c)."""
    light, counts = patches.light, patches.is_green
    places = np.vstack([patches.offsets, np.ones(light.shape[1])]).astype(np.float32)
    # A plane through the samples gives the first direction.
    slope = _solved(np.broadcast_to(places, (len(light), *places.shape)), light, counts)[:, :2]
    line = np.zeros((len(light), 3), np.float32)
    line[:, :2] = slope / (np.hypot(*slope.T)[:, None] + 1e-9)
    base, contrast = np.zeros((len(light), 1), np.float32), np.ones((len(light), 1), np.float32)
    for _ in range(8):
        rise = 0.5 + 0.5 * np.tanh(line @ places / 2)
        errors = light - base - contrast * rise
        by_line = (contrast * rise * (1 - rise))[:, None] * places
        derivatives = np.hstack([by_line, np.ones_like(rise)[:, None], rise[:, None]])
        change = _solved(derivatives, errors, counts)
        line += change[:, :3].clip(-1, 1)
        base, contrast = base + change[:, 3:4], contrast + change[:, 4:]
    misfit = np.sqrt((errors**2 * counts).sum(axis=1) / counts.sum(axis=1))
    steepness = np.hypot(line[:, 0], line[:, 1]) + 1e-9
    has_both_sides = abs(line[:, 2]) / steepness < REACH / 2
    fits = misfit < _WORST_FIT * np.minimum(contrast[:, 0], 1)
    return _Steps(_LOGISTIC / steepness, has_both_sides & fits)


def _solved(terms: ndarray, values: ndarray, counts: ndarray) -> ndarray:
    """For each patch, the weights of its terms x samples that come closest to its values."""
    counted = terms * counts[:, None]
    damping = 1e-4 * np.eye(terms.shape[1], dtype=np.float32)
    normal = counted @ terms.swapaxes(1, 2) + damping
    return np.linalg.solve(normal, counted @ values[..., None])[..., 0]
