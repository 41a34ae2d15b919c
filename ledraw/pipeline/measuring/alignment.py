"""Find where each part of a picture lies in the camera's preview of it.

The preview may be turned, padded with black, cropped, or corrected for the lens.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

_SIDE = 96  # cells along the picture; on a finer grid small misalignments would count
_LEAST_LIKENESS, _SURE = 0.6, 0.985
_ZOOMS = (1, 1.07, 1.15, 1.3, 1.5, 1.75, 2)


class Fit(NamedTuple):
    """From the preview's coordinates, which run from -1 to 1, to the picture's."""

    height: float = 1
    width: float = 1
    down: float = 0
    across: float = 0
    bulge: float = 0


def shrunk(picture: ndarray, side: int = _SIDE) -> ndarray:
    """Means over even cells, at most this many along the longer side."""
    scale = min(1, side / max(picture.shape[:2]))
    for axis in range(2):
        size = picture.shape[axis]
        edges = np.linspace(0, size, max(1, round(size * scale)) + 1)
        covered = np.diff((edges[:, None] - np.arange(size)).clip(0, 1), axis=0)
        weights = (covered / covered.sum(axis=1, keepdims=True)).astype(np.float32)
        picture = np.moveaxis(np.tensordot(weights, picture, (1, axis)), 0, axis)
    return picture


def without_bars(preview: ndarray, shape: tuple[int, ...]) -> ndarray:
    """Of 8 bits. Bars are black, equal on both sides, and leave a shape that pictures have."""
    for axis in range(2):
        lines = np.moveaxis(preview, axis, 0)
        lit = lines[:, :: max(lines.shape[1] // 64, 1)].reshape(len(lines), -1).max(axis=1) > 24
        bar, other = int(lit.argmax()), int(lit[::-1].argmax())
        sides = sorted((len(lines) - bar - other, lines.shape[1]))
        usual = any(
            abs(sides[1] / max(sides[0], 1) / ratio - 1) < 0.03
            for ratio in (max(shape[:2]) / min(shape[:2]), 1, 4 / 3, 1.5, 16 / 9)
        )
        if (
            bar
            and abs(bar - other) <= 2 + len(lines) // 50
            and usual
            and 2 * (bar + other) < len(lines)
        ):
            return np.moveaxis(lines[bar : len(lines) - other], 0, axis)
    return preview


def aligned(picture: ndarray, preview: ndarray) -> tuple[ndarray, ndarray, ndarray] | None:
    """Both are small and linear. Gives the picture on the preview's grid, the preview turned to lie
    like it, and where the two overlap. None if they show different things."""
    ours = _ranks(picture)
    best, chosen, fit = -1.0, preview, Fit()
    turned = [np.rot90(side, n) for side in (preview, preview.swapaxes(0, 1)) for n in range(4)]
    ranked = [(candidate, _ranks(candidate[::3, ::3])) for candidate in turned]
    for zoom, (candidate, theirs) in itertools.product(_ZOOMS, ranked):
        if best > _SURE:
            break
        ratio = (candidate.shape[1] / len(candidate)) / (picture.shape[1] / len(picture))
        inside = Fit(min(1, 1 / ratio) / zoom, min(1, ratio) / zoom)
        around = Fit(max(1, 1 / ratio), max(1, ratio))
        for start in (Fit(), inside, around) if zoom == 1 and abs(ratio - 1) > 0.02 else (inside,):
            if (likeness := _likeness(ours, theirs, start, candidate.shape, 3)) > best:
                best, chosen, fit = likeness, candidate, start
    best, fit = _refined(ours, _ranks(chosen[::2, ::2]), fit, chosen.shape)
    moved, overlap = _sampled(picture, fit, chosen.shape, 1)
    return (moved, chosen, overlap) if best >= _LEAST_LIKENESS else None


def _refined(ours: ndarray, theirs: ndarray, fit: Fit, shape: tuple[int, ...]) -> tuple[float, Fit]:
    moves = np.array(
        [(1, 1, 0, 0, 0), (0, 0, 1, 0, 0), (0, 0, 0, 1, 0), (-1, -1, 0, 0, 1), (1, -1, 0, 0, 0)]
    )
    best = _likeness(ours, theirs, fit, shape, 2)
    for step in 0.04, 0.02, 0.01, 0.005:
        for move in (*moves, *-moves):
            for _ in range(6):
                trial = Fit(*(fit + step * move))
                if (likeness := _likeness(ours, theirs, trial, shape, 2)) < best + 2e-4:
                    break
                best, fit = likeness, trial
    return best, fit


def _ranks(picture: ndarray) -> ndarray:
    """Of brightness, which no tone curve changes. Equal cells get equal ranks."""
    brightness = (np.sqrt(picture.clip(0, 1)) @ (0.3, 0.6, 0.1)).round(3)
    return np.searchsorted(np.sort(brightness, axis=None), brightness) / brightness.size


def _likeness(ours: ndarray, theirs: ndarray, fit: Fit, shape: tuple[int, ...], step: int) -> float:
    moved, overlap = _sampled(ours, fit, shape, step)
    if np.count_nonzero(overlap) * 3 < overlap.size:
        return -1.0
    a, b = moved[overlap], theirs[overlap]
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b) / math.sqrt(float(a @ a) * float(b @ b) + 1e-9)


def _sampled(
    picture: ndarray, fit: Fit, shape: tuple[int, ...], step: int
) -> tuple[ndarray, ndarray]:
    """The picture at every `step`th cell of a preview of this shape, and where it has one."""
    y, x = ((np.arange(0, size, step) + 0.5) * (2 / size) - 1 for size in shape[:2])
    y = y[:, None]
    radial = 1 + fit.bulge * ((y * shape[0]) ** 2 + (x * shape[1]) ** 2) / (
        shape[0] ** 2 + shape[1] ** 2
    )
    y, x = y * radial * fit.height + fit.down, x * radial * fit.width + fit.across
    height, width = picture.shape[:2]
    rows, columns = (
        ((n + 1) * (size / 2) - 0.5).clip(0, size - 1) for n, size in ((y, height), (x, width))
    )
    top, left = rows.astype(int), columns.astype(int)
    down, across = (
        share.reshape(y.shape + (1,) * (picture.ndim - 2)) for share in (rows - top, columns - left)
    )
    bottom, right = np.minimum(top + 1, height - 1), np.minimum(left + 1, width - 1)
    upper = picture[top, left] * (1 - across) + picture[top, right] * across
    lower = picture[bottom, left] * (1 - across) + picture[bottom, right] * across
    return upper + down * (lower - upper), (abs(y) < 1) & (abs(x) < 1)
