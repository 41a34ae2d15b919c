"""Local motion, such as parallax: a shift at each node of a mesh, on top of the camera's.

A node moves only where that fits clearly better. So a still scene is aligned with the precision of
all its pixels.
"""

import numpy as np
from numpy import ndarray

from ledraw.merging.cells import CELL, Cells, cells_in
from ledraw.merging.level import Level

# Local motion must take away these shares of the squared difference: of the part that noise
# explains, and of the rest. Less can be gained by chance, or from the errors of demosaicking.
_BEYOND_NOISE, _BEYOND_ERRORS = 0.1, 0.25
_WORTH_TRYING = 0.7  # of that gain, as a step is expected to give it


def fit_locally(level: Level, mesh: ndarray, local: ndarray, cells: Cells) -> ndarray:
    """What to add to the camera's mesh, under which the level has these cells.

    `local` is the coarser level's answer.
    """
    unmoved = cells.around_nodes()
    difference = unmoved.dd / np.maximum(unmoved.pixels, 1)
    noise = np.minimum(difference, level.noise)
    gain = _BEYOND_NOISE * noise + _BEYOND_ERRORS * (difference - noise)
    for steps_left in range(1 if level.is_large else 2, -1, -1):
        changed = cells_moved_by(local)
        nodes = level.cells(mesh + local, changed).where(changed, cells).around_nodes()
        better = (nodes.dd < (difference - gain) * nodes.pixels) & (nodes.pixels > CELL**2 / 2)
        local = local * better
        if steps_left:
            nodes = nodes.where(better, unmoved)
            step = _local_step(nodes, level)
            expected_gain = -(step[0] * nodes.yd + step[1] * nodes.xd)
            local += step * (better | (expected_gain > _WORTH_TRYING * gain * nodes.pixels))
    return local


def cells_moved_by(shifts: ndarray) -> ndarray:
    moved = (shifts[0] != 0) | (shifts[1] != 0)
    return moved[:-1, :-1] | moved[:-1, 1:] | moved[1:, :-1] | moved[1:, 1:]


def doubled(shifts: ndarray, finer: Level) -> ndarray:
    """A mesh for the next finer level."""
    for axis, count in enumerate(cells_in(finer.merge), 1):
        nodes = np.arange(count + 1)
        before, after = (shifts.take(n // 2, axis, mode="clip") for n in (nodes, nodes + 1))
        shifts = (before + after) / 2
    return 2 * shifts


def _local_step(nodes: Cells, level: Level) -> ndarray:
    """It is held back where the scene says little, as along a straight edge."""
    stiffness = level.variance(nodes)
    yy, xx = nodes.yy + stiffness, nodes.xx + stiffness
    step = np.array([nodes.yx * nodes.xd - xx * nodes.yd, nodes.yx * nodes.yd - yy * nodes.xd])
    return (step / np.maximum(yy * xx - nodes.yx**2, stiffness**2)).clip(-1.5, 1.5)
