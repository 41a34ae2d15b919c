"""A picture of where the chart was sampled, and of each patch beside its target."""

import cv2
import numpy as np
from numpy import ndarray

from ledraw.charts.colorchecker import COLUMNS, PLACES, ROWS
from ledraw.charts.finding import around, as_seen, scaled
from ledraw.charts.grid import Grid
from ledraw.colour.spaces import SRGB

_CELL, _GAP, _LINE = 150, 8, 28  # pixels
_WIDTH = COLUMNS * _CELL
_BACKGROUND, _TEXT = 32, (235, 235, 235)
_TO_SRGB = np.linalg.inv(SRGB.to_xyz_d50)


def chart_sheet(
    light: ndarray, to_xyz: ndarray, grid: Grid, found: ndarray, wanted: ndarray, errors: ndarray
) -> bytes:
    """A PNG file. `found` and `wanted` are the patches' XYZ."""
    sheet = np.vstack(
        [
            _caption("The squares were sampled."),
            _photograph(light, to_xyz, grid),
            _caption("Each patch with the profile (left) and its target (right), and the error."),
            _swatches(found, wanted, errors),
        ]
    )
    return cv2.imencode(".png", sheet)[1].tobytes()


def _blank(height: int) -> ndarray:
    return np.full((height, _WIDTH, 3), _BACKGROUND, np.uint8)


def _caption(text: str) -> ndarray:
    line = _blank(_LINE + _GAP)
    _write(line, text, _GAP, _LINE - 4)
    return line


def _write(picture: ndarray, text: str, x: int, y: int) -> None:
    cv2.putText(picture, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.55, _TEXT, 1, cv2.LINE_AA)


def _photograph(light: ndarray, to_xyz: ndarray, grid: Grid) -> ndarray:
    window = around(grid, light)
    part, scale = scaled(light[window.slices], _WIDTH)
    picture = _blank(len(part))
    picture[:, : part.shape[1]] = as_seen(part @ (_TO_SRGB @ to_xyz).T)
    squares = np.rint((grid.squares() + 0.5 - (window.left, window.top)) * scale).astype(np.int32)
    for colour, thickness in ((0, 0, 0), 3), (_TEXT, 1):
        cv2.polylines(picture, list(squares), True, colour, thickness, cv2.LINE_AA)
    return picture


def _swatches(found: ndarray, wanted: ndarray, errors: ndarray) -> ndarray:
    height = _CELL * 2 // 3
    picture = _blank(ROWS * height)
    pairs = as_seen(np.stack([found, wanted], axis=1) @ _TO_SRGB.T)
    half = _CELL // 2 - _GAP
    for (column, row), pair, error in zip(PLACES.astype(int), pairs, errors, strict=True):
        top, left = row * height, column * _CELL + _GAP
        picture[top : top + height - _LINE, left : left + 2 * half] = pair.repeat(half, axis=0)
        _write(picture, f"{error:.1f}", left, top + height - _GAP)
    return picture
