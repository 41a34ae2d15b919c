"""Measure a frame's motion against the merge so far, from coarse to fine.

The camera's motion is one quadratic over the whole frame, which covers turning, tilting and a
rolling shutter. Local motion, such as parallax, is added only where it fits clearly better. So a
still scene is aligned with the precision of all its pixels.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.merging.cells import CELL, TILE_ROWS, Cells, cells_in, compared
from ledraw.merging.motion import Motion
from ledraw.merging.search import Guess, best_shift, best_turn

_SEARCHED = 400  # pixels along the level on which first guesses are made and judged, at most
_SETTLED = 0.02  # of a level's pixel
_MOST_STEPS = 8
_LARGE = 500_000  # pixels of a level; with so many, one step is enough
_HUGE = 2_000_000
_USUAL_SIZES = np.array([0.02, 0.01, 0.01, 0.001, 0.001, 0.001])
"""Of the terms in `_terms`, as shares of the frame's length. They decide where the scene cannot."""
_ALIKE = 4  # neighbouring pixels of a guide that share their noise
# Local motion must take away these shares of the squared difference: of the part that noise
# explains, and of the rest. Less can be gained by chance, or from the errors of demosaicking.
_BEYOND_NOISE, _BEYOND_ERRORS = 0.1, 0.25
_TEXTURED = 3  # times the contrast of noise alone
_AGREEING, _LEAST_AGREEMENT, _GOOD_AGREEMENT = 0.5, 0.3, 0.8
_LEAST_OVERLAP = 0.2
_ON_TRIPOD, _MOST_PIXEL_SHIFT = 0.06, 2  # pixels


class Alignment(NamedTuple):
    motion: Motion
    is_pixel_shift: bool
    noise: float
    """The variance of the difference in flat places, over what the noise model expects."""


class _Level(NamedTuple):
    merge: ndarray
    frame: ndarray
    factor: int
    """The frame's pixels to one of its own."""
    noise: float
    """The variance that noise gives the difference of the two."""
    size: tuple[int, int]
    """Of the frame."""
    threads: int

    def terms(self, at_nodes: bool) -> ndarray:
        """Rows x columns x the terms of a quadratic, at the cells' corners or their centres."""
        y, x = (
            ((np.arange(count + at_nodes) + 0.5 * (not at_nodes)) * CELL * self.factor - side / 2)
            / max(self.size)
            for count, side in zip(cells_in(self.merge), self.size, strict=True)
        )
        y, x = np.meshgrid(y, x, indexing="ij")
        return np.dstack([np.ones_like(y), y, x, y * y, y * x, x * x])

    def mesh(self, camera: ndarray) -> ndarray:
        """`camera` has the quadratic's weights for down and across, in the frame's pixels."""
        return (self.terms(at_nodes=True) @ camera.T).transpose(2, 0, 1) / self.factor

    def cells(self, shifts: ndarray, wanted: ndarray | None = None) -> Cells:
        motion = Motion(shifts.astype(np.float32, order="C"), CELL)
        wanted = np.ones(cells_in(self.merge), bool) if wanted is None else wanted
        return compared(self.merge, self.frame, motion, wanted, self.threads)


def aligned(
    merge: list[ndarray], frame: list[ndarray], noise: float, size: tuple[int, int], threads: int
) -> Alignment | None:
    """From the two pyramids, or None if they show different things.

    `noise` is the variance that it gives the difference of their first levels.
    """
    levels = [
        _Level(ours, theirs, 2 ** (n + 1), noise / 3.5**n, size, threads)
        for n, (ours, theirs) in enumerate(zip(merge, frame, strict=True))
    ][::-1]
    coarse = [level for level in levels if max(level.merge.shape) <= _SEARCHED]
    if (camera := _first_fit(coarse)) is None:
        return None
    prior, local = camera, np.zeros((2, 2, 2))
    for level in levels:
        local = _doubled(local, level)
        wanted = _cells_moved_by(local) | _sample_of_cells(level)
        cells = level.cells(level.mesh(camera), wanted)
        if level.factor < coarse[-1].factor:
            camera, cells = _fit_camera(level, camera, prior, cells)
        local = _fit_locally(level, level.mesh(camera), local, cells)
    shifts = _snapped(level.mesh(camera) * level.factor)
    is_pixel_shift = (
        not np.ptp(shifts, axis=(1, 2)).any() and 0 < abs(shifts).max() <= _MOST_PIXEL_SHIFT
    )
    if not is_pixel_shift:  # which has no parallax, but often moire that looks like it
        shifts = shifts + local * level.factor
    motion = Motion(shifts.astype(np.float32, order="C"), CELL * level.factor)
    return Alignment(motion, is_pixel_shift, _noise_seen(cells) / noise)


def _first_fit(levels: list[_Level]) -> ndarray | None:
    """The camera's motion from the guess that ends best. A moving subject can mislead any one."""
    judge = levels[-1]

    def fitted(guess: Guess) -> tuple[ndarray, Cells]:
        camera = prior = _camera_of(guess, judge)
        for level in levels:
            camera, cells = _fit_camera(level, camera, prior, level.cells(level.mesh(camera)))
        return camera, cells

    def likeness(fit: tuple[ndarray, Cells]) -> float:
        return float((fit[1].pixels * fit[1].correlation.clip(0) ** 2).sum())

    fits = [fitted(Guess()), fitted(best_shift(judge.merge, judge.frame))]
    if _agreement(max(fits, key=likeness)[1], judge) < _GOOD_AGREEMENT:
        fits.append(fitted(best_turn(judge.merge, judge.frame)))
    camera, cells = max(fits, key=likeness)
    return camera if _agreement(cells, judge) >= _LEAST_AGREEMENT else None


def _camera_of(guess: Guess, level: _Level) -> ndarray:
    cos, sin = (max(level.size) * part for part in (math.cos(guess.turn) - 1, math.sin(guess.turn)))
    down, across = guess.down * level.factor, guess.across * level.factor
    return np.array([[down, cos, sin, 0, 0, 0], [across, -sin, cos, 0, 0, 0]])


def _agreement(cells: Cells, level: _Level) -> float:
    """The share of the textured cells that look alike. A blank scene agrees with itself."""
    inner = (len(level.merge) - 6) * (level.merge.shape[1] - 6)
    if min(level.merge.shape) > CELL and cells.pixels.sum() < _LEAST_OVERLAP * inner:
        return 0.0
    textured = cells.pixels * (cells.contrast > _TEXTURED * level.noise * cells.pixels)
    if textured.sum() < CELL**2:
        return 1.0
    return float(textured[cells.correlation > _AGREEING].sum() / textured.sum())


def _fit_camera(
    level: _Level, camera: ndarray, prior: ndarray, cells: Cells
) -> tuple[ndarray, Cells]:
    """Gauss-Newton steps from `camera`, under which the level has these cells."""
    terms = level.terms(at_nodes=False).reshape(-1, len(_USUAL_SIZES)) / level.factor
    stiffness = np.tile(1 / (_USUAL_SIZES * max(level.size)) ** 2, 2)
    is_large = level.merge.size > _LARGE
    for _ in range(_MOST_STEPS):
        # A cell counts by how well it fits, which leaves out both noise and what moves by itself.
        weights = cells.correlation.clip(0) ** 2 / _variance(cells, level)
        yy, yx, xx = (terms.T * (weights * one).ravel() @ terms for one in cells[1:4])
        slope = np.concatenate([(weights * one).ravel() @ terms for one in (cells.yd, cells.xd)])
        curvature = np.block([[yy, yx], [yx, xx]]) + np.diag(stiffness)
        step = np.linalg.solve(curvature, -slope - stiffness * (camera - prior).ravel())
        camera = camera + step.reshape(2, -1)
        if is_large or abs(level.mesh(step.reshape(2, -1))).max() < _SETTLED:
            break
        cells = level.cells(level.mesh(camera))
    return camera, cells


def _variance(cells: Cells, level: _Level) -> ndarray:
    """Of one independent difference in each cell."""
    return _ALIKE * (cells.dd / np.maximum(cells.pixels, 1) + 0.1 * level.noise)


def _fit_locally(level: _Level, mesh: ndarray, local: ndarray, cells: Cells) -> ndarray:
    """What to add to the camera's mesh, under which the level has these cells.

    `local` is the coarser level's answer.
    """
    unmoved = cells.around_nodes()
    difference = unmoved.dd / np.maximum(unmoved.pixels, 1)
    noise = np.minimum(difference, level.noise)
    gain = _BEYOND_NOISE * noise + _BEYOND_ERRORS * (difference - noise)
    for steps_left in range(1 if level.merge.size > _LARGE else 2, -1, -1):
        changed = _cells_moved_by(local)
        nodes = level.cells(mesh + local, changed).where(changed, cells).around_nodes()
        better = (nodes.dd < (difference - gain) * nodes.pixels) & (nodes.pixels > CELL**2 / 2)
        local = local * better
        if steps_left:
            nodes = nodes.where(better, unmoved)
            step = _local_step(nodes, level)
            expected_gain = -(step[0] * nodes.yd + step[1] * nodes.xd)
            local += step * (better | (expected_gain > 0.7 * gain * nodes.pixels))
    return local


def _cells_moved_by(shifts: ndarray) -> ndarray:
    moved = (shifts[0] != 0) | (shifts[1] != 0)
    return moved[:-1, :-1] | moved[:-1, 1:] | moved[1:, :-1] | moved[1:, 1:]


def _sample_of_cells(level: _Level) -> ndarray:
    """All of them, or on the largest levels a few stripes, which are enough for the camera."""
    rows, columns = cells_in(level.merge)
    stripes = np.arange(rows) // TILE_ROWS % (1 + level.merge.size // _HUGE) == 0
    return np.broadcast_to(stripes[:, None], (rows, columns))


def _local_step(nodes: Cells, level: _Level) -> ndarray:
    """It is held back where the scene says little, as along a straight edge."""
    stiffness = _variance(nodes, level)
    yy, xx = nodes.yy + stiffness, nodes.xx + stiffness
    step = np.array([nodes.yx * nodes.xd - xx * nodes.yd, nodes.yx * nodes.yd - yy * nodes.xd])
    return (step / np.maximum(yy * xx - nodes.yx**2, stiffness**2)).clip(-1.5, 1.5)


def _doubled(shifts: ndarray, finer: _Level) -> ndarray:
    """A mesh for the next finer level."""
    for axis, count in enumerate(cells_in(finer.merge), 1):
        nodes = np.arange(count + 1)
        before, after = (shifts.take(n // 2, axis, mode="clip") for n in (nodes, nodes + 1))
        shifts = (before + after) / 2
    return 2 * shifts


def _snapped(shifts: ndarray) -> ndarray:
    """On a tripod, a frame has moved by whole pixels or not at all. Its samples then stay exact."""
    whole = np.rint(shifts.mean(axis=(1, 2), keepdims=True))
    if np.square(shifts - whole).sum(axis=0).mean() > _ON_TRIPOD**2:
        return shifts
    return np.broadcast_to(whole, shifts.shape)


def _noise_seen(cells: Cells) -> float:
    """The variance of the difference in the quieter cells that are not blown."""
    usable = (cells.pixels > CELL**2 / 2) & (cells.dd > 1e-12)
    return float(np.quantile(cells.dd[usable] / cells.pixels[usable], 0.3)) if usable.any() else 0.0
