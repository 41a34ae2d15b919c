"""The camera's motion: one quadratic over the whole frame, for down and for across.

It covers turning, tilting and a rolling shutter.
"""

import math

import numpy as np
from numpy import ndarray

from ledraw.merging.cells import CELL, Cells
from ledraw.merging.level import Level
from ledraw.merging.search import Guess, best_shift, best_turn

_SETTLED = 0.02  # of a level's pixel
_MOST_STEPS = 8
_USUAL_SIZES = np.array([0.02, 0.01, 0.01, 0.001, 0.001, 0.001])
"""Of `Level.terms`, as shares of the frame's length. They decide where the scene cannot."""
_TEXTURED = 3  # times the contrast of noise alone
_AGREEING = 0.5  # a cell's correlation
_LEAST_AGREEMENT, _GOOD_AGREEMENT = 0.3, 0.8
_LEAST_OVERLAP = 0.2


def first_fit(levels: list[Level]) -> ndarray | None:
    """The camera's motion from the guess that ends best. A moving subject can mislead any one.

    None if the two pictures show different things.
    """
    judge = levels[-1]

    def fitted(guess: Guess) -> tuple[ndarray, Cells]:
        camera = prior = _camera_of(guess, judge)
        for level in levels:
            camera, cells = fit_camera(level, camera, prior, level.cells(level.mesh(camera)))
        return camera, cells

    def likeness(fit: tuple[ndarray, Cells]) -> float:
        return float((fit[1].pixels * fit[1].correlation.clip(0) ** 2).sum())

    fits = [fitted(Guess()), fitted(best_shift(judge.merge, judge.frame))]
    if _agreement(max(fits, key=likeness)[1], judge) < _GOOD_AGREEMENT:
        fits.append(fitted(best_turn(judge.merge, judge.frame)))
    camera, cells = max(fits, key=likeness)
    return camera if _agreement(cells, judge) >= _LEAST_AGREEMENT else None


def fit_camera(
    level: Level, camera: ndarray, prior: ndarray, cells: Cells
) -> tuple[ndarray, Cells]:
    """Gauss-Newton steps from `camera`, under which the level has these cells."""
    terms = level.terms(at_nodes=False).reshape(-1, len(_USUAL_SIZES)) / level.factor
    stiffness = np.tile(1 / (_USUAL_SIZES * max(level.size)) ** 2, 2)
    for _ in range(_MOST_STEPS):
        # A cell counts by how well it fits, which leaves out both noise and what moves by itself.
        weights = cells.correlation.clip(0) ** 2 / level.variance(cells)
        yy, yx, xx = (terms.T * (weights * one).ravel() @ terms for one in cells[1:4])
        slope = np.concatenate([(weights * one).ravel() @ terms for one in (cells.yd, cells.xd)])
        curvature = np.block([[yy, yx], [yx, xx]]) + np.diag(stiffness)
        step = np.linalg.solve(curvature, -slope - stiffness * (camera - prior).ravel())
        camera = camera + step.reshape(2, -1)
        if level.is_large or abs(level.mesh(step.reshape(2, -1))).max() < _SETTLED:
            break
        cells = level.cells(level.mesh(camera))
    return camera, cells


def _camera_of(guess: Guess, level: Level) -> ndarray:
    cos, sin = (max(level.size) * part for part in (math.cos(guess.turn) - 1, math.sin(guess.turn)))
    down, across = guess.down * level.factor, guess.across * level.factor
    return np.array([[down, cos, sin, 0, 0, 0], [across, -sin, cos, 0, 0, 0]])


def _agreement(cells: Cells, level: Level) -> float:
    """The share of the textured cells that look alike. A blank scene agrees with itself."""
    inner = (len(level.merge) - 6) * (level.merge.shape[1] - 6)  # cells leave out the rim
    if min(level.merge.shape) > CELL and cells.pixels.sum() < _LEAST_OVERLAP * inner:
        return 0.0
    textured = cells.pixels * (cells.contrast > _TEXTURED * level.noise * cells.pixels)
    if textured.sum() < CELL**2:
        return 1.0
    return float(textured[cells.correlation > _AGREEING].sum() / textured.sum())
