"""Fill bad sites from the sound ones of their colour."""

import numpy as np
from numpy import ndarray

_DIRECTIONS = (0, 1), (1, 0), (1, 1), (1, -1)
_KNIGHTS = (1, 2), (2, 1), (1, -2), (2, -1)
_FURTHEST = 24  # steps


def fill(samples: ndarray, unit: ndarray, bad: ndarray) -> None:
    """In one plane, in place. `unit` has the colours, and `bad` marks the sites.

    Each is a blend of the lines through it. A line counts by how well its two ends agree, so an
    edge runs on through the gap.
    """
    rows, columns = np.divmod(np.flatnonzero(bad), bad.shape[1])
    totals, weights = np.zeros((2, len(rows)))
    floor = 1e-4 * float(samples[::7, ::7].max()) + 1e-9
    for down, right in _DIRECTIONS + _KNIGHTS * (len(unit) > 2):
        (first, before), (second, after) = (
            _nearest(samples, unit, bad, rows, columns, way * down, way * right) for way in (1, -1)
        )
        both, near = np.isfinite(before + after), 1 / before + 1 / after
        estimate = (first / before + second / after) / np.maximum(near, 1e-9)
        doubt = np.where(both, abs(first - second) + floor, 1e4 * floor)
        weight = (near / doubt) ** 2
        totals, weights = totals + weight * estimate, weights + weight
    found = weights > 0
    filled = totals[found] / weights[found]
    samples[rows[found], columns[found]] = filled if samples.dtype.kind == "f" else np.rint(filled)


def _nearest(
    samples: ndarray,
    unit: ndarray,
    bad: ndarray,
    rows: ndarray,
    columns: ndarray,
    down: int,
    right: int,
) -> tuple[ndarray, ndarray]:
    """The first sound sample of the same colour this way, and its distance, or infinity."""
    values, distances = np.zeros(len(rows)), np.full(len(rows), np.inf)
    own, waiting = unit[rows % len(unit), columns % unit.shape[1]], np.arange(len(rows))
    for step in range(1, _FURTHEST + 1):
        y, x = rows[waiting] + step * down, columns[waiting] + step * right
        inside = (y >= 0) & (y < len(bad)) & (x >= 0) & (x < bad.shape[1])
        waiting, y, x = waiting[inside], y[inside], x[inside]
        found = ~bad[y, x] & (unit[y % len(unit), x % unit.shape[1]] == own[waiting])
        values[waiting[found]] = samples[y[found], x[found]]
        distances[waiting[found]] = step * np.hypot(down, right)
        waiting = waiting[~found]
    return values, distances
