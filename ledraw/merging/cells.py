"""How a frame's guide differs from the merge's, cell by cell, under some motion.

These are the sums of Lucas and Kanade's method. What a change of a cell's brightness or contrast
would explain is taken out, so haze or a slightly wrong exposure is not mistaken for motion.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, lane_numbers, load, splat, total, where_less
from ledraw.merging.motion import Motion, inside
from ledraw.merging.resampling import resample_roughly
from ledraw.merging.tiles import for_each_tile
from ledraw.rectangle import Rectangle

CELL = LANES  # pixels of a guide
TILE_ROWS = 8  # cells
_TILE = TILE_ROWS * CELL, 32 * CELL


class Cells(NamedTuple):
    """Sums over each cell. y and x are the picture's slopes, and d is frame minus merge."""

    pixels: ndarray
    """How many of them both pictures hold."""
    yy: ndarray
    yx: ndarray
    xx: ndarray
    yd: ndarray
    xd: ndarray
    dd: ndarray
    contrast: ndarray
    """The squared deviations of both pictures from their means."""

    @property
    def correlation(self) -> ndarray:
        """1 where the pictures agree, and about 0 where they are unrelated or only noise."""
        return (self.contrast - self.dd) / (self.contrast + 1e-20)

    def where(self, chosen: ndarray, otherwise: "Cells") -> "Cells":
        return Cells(*np.where(chosen, np.array(self), np.array(otherwise)))

    def around_nodes(self) -> "Cells":
        """The sums over the four cells at each corner."""
        padded = np.pad(np.array(self), [(0, 0), (1, 1), (1, 1)])
        pairs = padded[:, 1:] + padded[:, :-1]
        return Cells(*(pairs[..., 1:] + pairs[..., :-1]))


def cells_in(guide: ndarray) -> tuple[int, int]:
    return -(-len(guide) // CELL), -(-guide.shape[1] // CELL)


def compared(
    merge: ndarray, frame: ndarray, motion: Motion, wanted: ndarray, threads: int
) -> Cells:
    """Of one level of the two pyramids, with the motion in its pixels.

    Cells that are not `wanted` may be left empty.
    """
    whole = Rectangle(0, 0, *merge.shape)
    sums = np.zeros((*cells_in(merge), len(Cells._fields)), np.float32)

    def compare(tile: Rectangle, scratch: Scratch) -> None:
        if not (area := _wanted_part(tile, wanted)):
            return
        window = area.grown(1)
        if held := motion.source_of(window).intersection(whole):
            places = motion.places(window, scratch)
            moved = scratch.planes(Cells, 1, window.height, window.width)
            resample_roughly(frame[None, *held.slices], held, places, moved, scratch)
            _sum_cells(merge, area.top, area.left, moved[0], places, sums)

    for_each_tile(compare, whole, _TILE, threads)
    return Cells(*sums.transpose(2, 0, 1).astype(float, order="C"))


def _wanted_part(tile: Rectangle, wanted: ndarray) -> Rectangle | None:
    """The smallest part of the tile that holds all of its wanted cells."""
    rows, columns = np.nonzero(wanted[Rectangle(*(-(-side // CELL) for side in tile)).slices])
    if not len(rows):
        return None
    top, left = tile.top + CELL * int(rows.min()), tile.left + CELL * int(columns.min())
    height, width = (CELL * (int(np.ptp(lines)) + 1) for lines in (rows, columns))
    return Rectangle(top, left, height, width).intersection(tile)


@kernel
def _sum_cells(
    merge: ndarray, top: int, left: int, moved: ndarray, places: ndarray, out: ndarray
) -> None:
    """`moved` and `places` have a margin of one pixel around the area. s is the pictures' sum."""
    height, width = merge.shape
    step, moved_step = merge.strides[0] // 4, moved.strides[0] // 4
    for row in range(0, len(moved) - 2, CELL):
        for x in range(0, moved.shape[1] - 2, CELL):
            columns = lane_numbers() + (left + x)
            has_slopes = (splat(0) < columns) * (columns < width - 1)
            level = 2 * merge[top + row, left + x]  # taken out early, for precision
            n = sum_y = sum_x = sum_d = sum_s = yy = yx = xx = yd = xd = dd = splat(0)
            ys = xs = ds = ss = splat(0)
            for y in range(max(row, 1 - top), min(row + CELL, height - 1 - top)):
                counts = has_slopes * inside(places, y + 1, x + 1, height, width, 2)
                ours, theirs, a, b = merge[top + y], moved[y + 1], left + x, x + 1
                below = load(ours, a + step) + load(theirs, b + moved_step)
                above = load(ours, a - step) + load(theirs, b - moved_step)
                after = load(ours, a + 1) + load(theirs, b + 1)
                before = load(ours, a - 1) + load(theirs, b - 1)
                down = where_less(0, counts, (below - above) * 0.25, 0)
                across = where_less(0, counts, (after - before) * 0.25, 0)
                d = where_less(0, counts, load(theirs, b) - load(ours, a), 0)
                s = where_less(0, counts, load(theirs, b) + load(ours, a) - level, 0)
                n, sum_y, sum_x = n + counts, sum_y + down, sum_x + across
                sum_d, sum_s, dd, ss = sum_d + d, sum_s + s, dd + d * d, ss + s * s
                yy, yx, xx = yy + down * down, yx + down * across, xx + across * across
                yd, xd = yd + down * d, xd + across * d
                ys, xs, ds = ys + down * s, xs + across * s, ds + d * s
            sums, count = out[(top + row) // CELL, (left + x) // CELL], max(total(n), 1)
            sums[0] = total(n)
            spread = max(_centred(ss, sum_s, sum_s, count), 1e-20)
            by_y, by_x = _centred(ys, sum_y, sum_s, count), _centred(xs, sum_x, sum_s, count)
            by_d = _centred(ds, sum_d, sum_s, count)
            sums[1] = max(_centred(yy, sum_y, sum_y, count) - by_y * by_y / spread, 0)
            sums[2] = _centred(yx, sum_y, sum_x, count) - by_y * by_x / spread
            sums[3] = max(_centred(xx, sum_x, sum_x, count) - by_x * by_x / spread, 0)
            sums[4] = _centred(yd, sum_y, sum_d, count) - by_y * by_d / spread
            sums[5] = _centred(xd, sum_x, sum_d, count) - by_x * by_d / spread
            sums[6] = max(_centred(dd, sum_d, sum_d, count), 0)
            sums[7] = (spread + sums[6]) / 2


@inline
def _centred(products: Vector, first: Vector, second: Vector, count: float) -> float:
    return total(products) - total(first) * total(second) / count
