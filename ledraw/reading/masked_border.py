"""Measure the black level in the photosites around the picture that are covered from light.

Few files say which those are, and a border can as well be lit, or be padding. A border counts
as masked if it is dark, even along its length, equal in every colour, and the picture is nowhere
darker. Only some thousand raw values are looked at.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.rectangle import Rectangle

TOLERANCE = 1 / 256  # of the white level, like the next two
_HIGHEST_BLACK = 0.26
_LEAST_STEP = 1 / 64
_NARROWEST, _SURELY_MASKED = 4, 32  # photosites across a border
_PARTS, _ROW_PAIRS, _MOST_COLUMNS = 8, 128, 32
_RUN = 16  # neighbouring raw values, whose mean is nearly free of noise
_MOST_RUNS = 4096
_DEVIATIONS_PER_MAD = 1.4826


class Border(NamedTuple):
    level: float
    noise: float
    """Its standard deviation."""


def masked_border(sensor: ndarray, picture: Rectangle, white: float, wide: bool) -> Border | None:
    """The widest masked border, if there is one.

    `wide` says that this maker masks any wide border. Otherwise the picture must be seen to
    start: it must be brighter beside the border.
    """
    if min(picture.height, picture.width) < 2 * _RUN:
        return None
    for border, inside in sorted(_sides(sensor, picture), key=lambda side: -side[0].shape[1]):
        if border.shape[1] < _NARROWEST:
            break
        rows = _row_pairs(len(border))
        outer = _outer_part(border)[rows].astype(np.float32)
        level = _quantile(outer)
        noise = _DEVIATIONS_PER_MAD * _quantile(abs(outer - level))
        if not (0 < level <= _HIGHEST_BLACK * white and _is_even(outer, white, noise)):
            continue
        beside = float(inside[rows, :_RUN].mean())
        known = wide and border.shape[1] >= _SURELY_MASKED
        if not (known or beside > level + _LEAST_STEP * white):
            continue
        if darkest_level(sensor[picture.slices]) >= level - TOLERANCE * white - 1.5 * noise:
            without_hot_pixels = outer[abs(outer - level) <= 4 * noise + 1]
            return Border(float(without_hot_pixels.mean()), noise)
    return None


def darkest_level(picture: ndarray) -> float:
    """Of the darkest hundredth of a mosaic, with its noise averaged out."""
    rows = picture[_row_pairs(len(picture))]
    length = min(_RUN, rows.shape[1])
    runs = rows[:, : rows.shape[1] // length * length].reshape(-1, length)
    return _quantile(runs[:: len(runs) // _MOST_RUNS + 1].mean(axis=1), 0.01)


def _sides(sensor: ndarray, picture: Rectangle) -> Iterator[tuple[ndarray, ndarray]]:
    """Each border and the picture, turned so that the border lies to the left of the picture."""
    rows, columns = picture.slices
    across = sensor[rows], picture.left, picture.right
    down = sensor[:, columns].T, picture.top, picture.bottom
    for band, start, end in across, down:
        yield band[:, :start], band[:, start:end]
        yield band[:, end:][:, ::-1], band[:, start:end][:, ::-1]


def _outer_part(border: ndarray) -> ndarray:
    """The outermost columns can be dummies, and light reaches the innermost."""
    width = border.shape[1]
    start = width // 8
    return border[:, start : start + min(max(width // 2, 2), _MOST_COLUMNS)]


def _row_pairs(height: int) -> ndarray:
    starts = np.arange(0, height - 1, 2 * max(height // (2 * _ROW_PAIRS), 1))
    return (starts[:, None] + (0, 1)).ravel()


def _is_even(border: ndarray, white: float, noise: float) -> bool:
    """Light, however dim, raises the colours unequally, and seldom is the same everywhere."""
    colours = [border[y::2, x::2] for y, x in np.ndindex(2, 2)]
    along = np.array_split(border, _PARTS)
    across = np.array_split(border, 2, axis=1)
    return (
        _spread(colours) <= TOLERANCE * white / 4 + noise / 5
        and _spread(across) <= TOLERANCE * white / 4 + noise / 5
        and _spread(along) <= TOLERANCE * white + noise
    )


def _spread(parts: list[ndarray]) -> float:
    medians = [_quantile(part) for part in parts]
    return max(medians) - min(medians)


def _quantile(values: ndarray, share: float = 0.5) -> float:
    """NumPy's own median takes longer to import than this whole check takes to run."""
    place = int(share * values.size)
    return float(np.partition(values, place, axis=None)[place])
