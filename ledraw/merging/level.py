"""One level of the two pyramids that are aligned."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.merging.cells import CELL, Cells, cells_in, compared
from ledraw.merging.motion import Motion

_LARGE = 500_000  # pixels
_ALIKE = 4  # neighbouring pixels of a guide that share their noise


class Level(NamedTuple):
    merge: ndarray
    frame: ndarray
    factor: int
    """The frame's pixels to one of its own."""
    noise: float
    """The variance that noise gives the difference of the two."""
    size: tuple[int, int]
    """Of the frame."""
    threads: int

    @property
    def is_large(self) -> bool:
        """The coarser levels then leave so little to find that one step is enough."""
        return self.merge.size > _LARGE

    def terms(self, at_nodes: bool) -> ndarray:
        """Rows x columns x the terms of a quadratic, at the cells' corners or their centres."""
        lines = []
        for count, side in zip(cells_in(self.merge), self.size, strict=True):
            places = np.arange(count + 1) if at_nodes else np.arange(count) + 0.5
            lines.append((places * CELL * self.factor - side / 2) / max(self.size))
        y, x = np.meshgrid(*lines, indexing="ij")
        return np.dstack([np.ones_like(y), y, x, y * y, y * x, x * x])

    def mesh(self, camera: ndarray) -> ndarray:
        """`camera` has the quadratic's weights for down and across, in the frame's pixels."""
        return (self.terms(at_nodes=True) @ camera.T).transpose(2, 0, 1) / self.factor

    def cells(self, shifts: ndarray, wanted: ndarray | None = None) -> Cells:
        motion = Motion(shifts.astype(np.float32, order="C"), CELL)
        wanted = np.ones(cells_in(self.merge), bool) if wanted is None else wanted
        return compared(self.merge, self.frame, motion, wanted, self.threads)

    def variance(self, cells: Cells) -> ndarray:
        """Of one independent difference in each cell."""
        return _ALIKE * (cells.dd / np.maximum(cells.pixels, 1) + 0.1 * self.noise)
