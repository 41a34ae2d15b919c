"""Where a chart's patches lie in a picture, and what they hold."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy import ndarray

from ledraw.charts.colorchecker import PLACES

SAMPLED = 0.25  # to each side of a patch's middle, counted in patches
_MOST_SAMPLES = 64  # along a patch


class Grid(NamedTuple):
    perspective: ndarray
    """From `PLACES` to the picture's x and y."""

    @classmethod
    def through(cls, places: ndarray, points: ndarray) -> "Grid | None":
        """None if the points span no area."""
        perspective, _ = cv2.findHomography(places, points)
        return None if perspective is None else cls(perspective)

    def points(self, places: ndarray) -> ndarray:
        mapped = places @ self.perspective[:, :2].T + self.perspective[:, 2]
        return mapped[..., :2] / mapped[..., 2:]

    def squares(self, reach: float = SAMPLED) -> ndarray:
        """Patches x corners x 2."""
        return self.points(PLACES[:, None] + reach * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]))

    def lies_in(self, picture: ndarray) -> bool:
        squares = self.squares()
        return bool(((squares >= 0) & (squares <= np.subtract(picture.shape[1::-1], 1))).all())

    def samples(
        self, picture: ndarray, reach: float = SAMPLED, most: int = _MOST_SAMPLES
    ) -> ndarray:
        """Patches x samples x channels."""
        side = np.linalg.norm(np.diff(self.squares(reach), axis=1), axis=2).mean()
        steps = np.linspace(-reach, reach, int(np.clip(side, 3, most)))
        offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        x, y = np.moveaxis(np.rint(self.points(PLACES[:, None] + offsets)).astype(int), -1, 0)
        return picture[y.clip(0, len(picture) - 1), x.clip(0, picture.shape[1] - 1)]


def patch_colours(samples: ndarray) -> ndarray:
    """The mean of the middle half, which dust and scratches do not reach."""
    quarter = samples.shape[1] // 4
    return np.sort(samples, axis=1)[:, quarter:-quarter].mean(axis=1, dtype=float)
