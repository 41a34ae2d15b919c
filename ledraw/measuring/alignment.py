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

    def places(
        self, size: tuple[int, ...], shape: tuple[int, ...], step: int
    ) -> tuple[ndarray, ndarray, ndarray]:
        """The rows and columns in a picture of this size for every `step`th cell of a preview of
        this shape, and where it has them."""
        y, x = ((np.arange(0, side, step) + 0.5) * (2 / side) - 1 for side in shape[:2])
        y = y[:, None]
        squares = ((y * shape[0]) ** 2 + (x * shape[1]) ** 2) / (shape[0] ** 2 + shape[1] ** 2)
        radial = 1 + self.bulge * squares
        y, x = y * radial * self.height + self.down, x * radial * self.width + self.across
        return (
            (y + 1) * (size[0] / 2) - 0.5,
            (x + 1) * (size[1] / 2) - 0.5,
            (abs(y) < 1) & (abs(x) < 1),
        )


class Turn(NamedTuple):
    mirrored: bool
    quarters: int

    def __call__(self, picture: ndarray) -> ndarray:
        return np.rot90(picture.swapaxes(0, 1) if self.mirrored else picture, self.quarters)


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
    if not (found := found_in(picture, preview)):
        return None
    turned = found[0](preview)
    rows, columns, overlap = found[1].places(picture.shape, turned.shape, 1)
    return sampled(picture, rows, columns), turned, overlap


def found_in(picture: ndarray, preview: ndarray) -> tuple[Turn, Fit] | None:
    ours = _ranks(picture)
    best, chosen, fit = -1.0, Turn(False, 0), Fit()
    turns = itertools.starmap(Turn, itertools.product((False, True), range(4)))
    ranked = [(turn, turn(preview), _ranks(turn(preview)[::3, ::3])) for turn in turns]
    for zoom, (turn, candidate, theirs) in itertools.product(_ZOOMS, ranked):
        if best > _SURE:
            break
        ratio = (candidate.shape[1] / len(candidate)) / (picture.shape[1] / len(picture))
        inside = Fit(min(1, 1 / ratio) / zoom, min(1, ratio) / zoom)
        around = Fit(max(1, 1 / ratio), max(1, ratio))
        for start in (Fit(), inside, around) if zoom == 1 and abs(ratio - 1) > 0.02 else (inside,):
            if (likeness := _likeness(ours, theirs, start, candidate.shape, 3)) > best:
                best, chosen, fit = likeness, turn, start
    best, fit = _refined(ours, _ranks(chosen(preview)[::2, ::2]), fit, chosen(preview).shape)
    return (chosen, fit) if best >= _LEAST_LIKENESS else None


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
    rows, columns, overlap = fit.places(ours.shape, shape, step)
    if np.count_nonzero(overlap) * 3 < overlap.size:
        return -1.0
    a, b = sampled(ours, rows[overlap], columns[overlap]), theirs[overlap]
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b) / math.sqrt(float(a @ a) * float(b @ b) + 1e-9)


def sampled(picture: ndarray, rows: ndarray, columns: ndarray) -> ndarray:
    """Between its pixels. Its edges hold beyond it."""
    height, width = picture.shape[:2]
    rows, columns = rows.clip(0, height - 1), columns.clip(0, width - 1)
    top, left = rows.astype(int), columns.astype(int)
    down, across = (
        share.reshape(rows.shape + (1,) * (picture.ndim - 2))
        for share in (rows - top, columns - left)
    )
    bottom, right = np.minimum(top + 1, height - 1), np.minimum(left + 1, width - 1)
    upper = picture[top, left] * (1 - across) + picture[top, right] * across
    lower = picture[bottom, left] * (1 - across) + picture[bottom, right] * across
    return upper + down * (lower - upper)
