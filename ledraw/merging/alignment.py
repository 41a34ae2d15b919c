"""Measure a frame's motion against the merge so far, from coarse to fine."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.merging.camera_motion import first_fit, fit_camera
from ledraw.merging.cells import CELL, TILE_ROWS, Cells, cells_in
from ledraw.merging.level import Level
from ledraw.merging.local_motion import cells_moved_by, doubled, fit_locally
from ledraw.merging.motion import Motion

_SEARCHED = 400  # pixels along the level on which first guesses are made and judged, at most
_ENOUGH = 2_000_000  # pixels of a level, to fit the camera's motion to
_NOISE_FALL = 3.5  # of the variance, from one level to the next
_ON_TRIPOD, _MOST_PIXEL_SHIFT = 0.06, 2  # pixels


class Alignment(NamedTuple):
    motion: Motion
    is_pixel_shift: bool
    noise: float
    """The variance of the difference in flat places, over what the noise model expects."""


def aligned(
    merge: list[ndarray], frame: list[ndarray], noise: float, size: tuple[int, int], threads: int
) -> Alignment | None:
    """From the two pyramids, or None if they show different things.

    `noise` is the variance that it gives the difference of their first levels.
    """
    levels = [
        Level(ours, theirs, 2 ** (n + 1), noise / _NOISE_FALL**n, size, threads)
        for n, (ours, theirs) in enumerate(zip(merge, frame, strict=True))
    ][::-1]
    coarse = [level for level in levels if max(level.merge.shape) <= _SEARCHED]
    if (camera := first_fit(coarse)) is None:
        return None
    prior, local = camera, np.zeros((2, 2, 2))
    for level in levels:
        local = doubled(local, level)
        wanted = cells_moved_by(local) | _sample_of_cells(level)
        cells = level.cells(level.mesh(camera), wanted)
        if level.factor < coarse[-1].factor:
            camera, cells = fit_camera(level, camera, prior, cells)
        local = fit_locally(level, level.mesh(camera), local, cells)
    shifts = _snapped(level.mesh(camera) * level.factor)
    on_tripod = not np.ptp(shifts, axis=(1, 2)).any()
    is_pixel_shift = on_tripod and 0 < abs(shifts).max() <= _MOST_PIXEL_SHIFT
    if not is_pixel_shift:  # which has no parallax, but often moire that looks like it
        shifts = shifts + local * level.factor
    motion = Motion(shifts.astype(np.float32, order="C"), CELL * level.factor)
    return Alignment(motion, is_pixel_shift, _noise_seen(cells) / noise)


def _sample_of_cells(level: Level) -> ndarray:
    """All of them, or on the largest levels a few stripes, which are enough for the camera."""
    rows, columns = cells_in(level.merge)
    stripes = np.arange(rows) // TILE_ROWS % (1 + level.merge.size // _ENOUGH) == 0
    return np.broadcast_to(stripes[:, None], (rows, columns))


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
