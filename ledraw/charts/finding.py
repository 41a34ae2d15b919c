"""Find the chart in a picture with OpenCV's detector, or from its corners."""

import itertools
from collections.abc import Iterator

import cv2
import numpy as np
from numpy import ndarray

from ledraw.charts.colorchecker import COLUMNS, PLACES, ROWS, TYPICAL
from ledraw.charts.grid import Grid, patch_colours
from ledraw.colour.difference import from_lab
from ledraw.colour.spaces import SRGB, SRGB_CURVE
from ledraw.rectangle import Rectangle

_SIDE = 1000  # pixels of what the detector is shown
_SMALLEST_WINDOW = 300
_LEAST_LIKENESS = 0.85
_MARGINS = np.linspace(0, 1.1, 12)  # from the corner patches' middles, counted in patches
_EVEN = 0.36  # a patch is even this far from its middle


def find_chart(light: ndarray, to_srgb: ndarray) -> Grid | None:
    """The detector misses a small chart, so it is shown ever smaller windows."""
    for window in _windows(*light.shape[:2]):
        if grid := _found_in(window, light, to_srgb):
            # A closer look places a small chart more exactly.
            return _found_in(around(grid, light), light, to_srgb) or grid
    return None


def chart_at(light: ndarray, corners: ndarray) -> Grid | None:
    """The corners may come in any order, and lie anywhere from the corner patches to the card's."""
    offsets = corners - corners.mean(axis=0)
    corners = corners[np.arctan2(offsets[:, 1], offsets[:, 0]).argsort()]
    if not cv2.isContourConvex(corners.astype(np.float32)):
        return None
    turns = [np.roll(order, n, axis=0) for order in (corners, corners[::-1]) for n in range(4)]
    grids = [
        grid
        for turned in turns
        for margin in _MARGINS[::2]
        if (grid := _grid_within(turned, margin, margin))
    ]
    if not grids:
        return None
    rough = max(grids, key=lambda grid: _likeness(grid, light))
    first = rough.points(PLACES[[0, COLUMNS - 1]])
    turned = min(turns, key=lambda one: np.linalg.norm(one[:2] - first))
    finer = filter(
        None, (_grid_within(turned, *both) for both in itertools.product(_MARGINS, _MARGINS))
    )
    best = min(finer, key=lambda grid: _unevenness(grid, light), default=rough)
    return best if _is_chart(best, light) else None


def around(grid: Grid, picture: ndarray) -> Rectangle:
    """The chart, with a patch to spare on each side."""
    points = grid.squares(1.5).reshape(-1, 2).clip(0, picture.shape[1::-1])
    (left, top), (right, bottom) = points.min(axis=0), points.max(axis=0)
    return Rectangle(int(top), int(left), max(int(bottom - top), 1), max(int(right - left), 1))


def as_seen(linear_srgb: ndarray) -> ndarray:
    """In OpenCV's order of channels."""
    return np.rint(255 * SRGB_CURVE.encode(linear_srgb[..., ::-1].clip(0, 1))).astype(np.uint8)


def scaled(picture: ndarray, side: int) -> tuple[ndarray, float]:
    """To this longer side. Also gives the scale."""
    scale = side / max(picture.shape[:2])
    size = [max(round(length * scale), 1) for length in picture.shape[1::-1]]
    way = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    return cv2.resize(picture, size, interpolation=way), scale


def _windows(height: int, width: int) -> Iterator[Rectangle]:
    yield Rectangle(0, 0, height, width)
    for parts in 2.5, 5:
        side = int(max(height, width) / parts)
        if side < _SMALLEST_WINDOW:
            return
        tops, lefts = (
            np.linspace(0, max(size - side, 0), int(1.5 * size / side) + 1)
            for size in (height, width)
        )
        for top, left in itertools.product(np.unique(tops), np.unique(lefts)):
            yield Rectangle(int(top), int(left), side, side)


def _found_in(window: Rectangle, light: ndarray, to_srgb: ndarray) -> Grid | None:
    part, scale = scaled(light[window.slices], _SIDE)
    part = part @ to_srgb.T.astype(np.float32)
    pixels = part[::8, ::8].reshape(-1, 3)
    # The second white serves a chart in the shade, or in a light that the camera was not set to.
    for white in np.percentile(pixels[:, 1], 99), np.percentile(pixels, 85, axis=0):
        middles = _detected(as_seen(part / np.maximum(white, 1e-6).astype(np.float32)))
        if middles is not None:
            grid = Grid.through(PLACES, (middles + 0.5) / scale - 0.5 + (window.left, window.top))
            if grid and _is_chart(grid, light):
                return grid
    return None


def _detected(picture: ndarray) -> ndarray | None:
    """The middle of each patch."""
    detector = cv2.mcc.CCheckerDetector.create()
    try:
        if not detector.process(picture, 1):
            return None
    except cv2.error:
        return None
    return np.reshape(detector.getBestColorChecker().getColorCharts(), (-1, 4, 2)).mean(axis=1)


def _grid_within(corners: ndarray, across: float, down: float) -> Grid | None:
    left, top, right, bottom = -across, -down, COLUMNS - 1 + across, ROWS - 1 + down
    return Grid.through(
        np.array([(left, top), (right, top), (right, bottom), (left, bottom)]), corners
    )


def _is_chart(grid: Grid, light: ndarray) -> bool:
    return grid.lies_in(light) and _likeness(grid, light) > _LEAST_LIKENESS


def _likeness(grid: Grid, light: ndarray) -> float:
    """The lowest correlation of a channel with the chart's, which no white balance changes."""
    found = np.cbrt(patch_colours(grid.samples(light, most=5)))
    wanted = np.cbrt((from_lab(TYPICAL) @ np.linalg.inv(SRGB.to_xyz_d50).T).clip(0) + 0.1)
    found, wanted = found - found.mean(axis=0), wanted - wanted.mean(axis=0)
    spread = np.sqrt(np.square(found).sum(axis=0) * np.square(wanted).sum(axis=0))
    return float(((found * wanted).sum(axis=0) / (spread + 1e-9)).min())


def _unevenness(grid: Grid, light: ndarray) -> float:
    samples = np.cbrt(grid.samples(light, _EVEN, most=9))
    return float((samples.std(axis=1) / (abs(samples.mean(axis=1)) + 1e-6)).mean())
