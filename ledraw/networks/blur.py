"""A Gaussian blur of one plane, for the checks on a denoiser's result."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, load, splat, store


class Blur:
    def __init__(self, sigma: float, reach: int) -> None:
        bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
        self.reach = reach
        self.area = float(bell.sum() ** 2)
        """The sum of the weights, if the middle one were 1."""
        self.square_area = float(np.square(bell).sum() ** 2)
        """Likewise, of their squares."""
        self._taps = (bell / bell.sum()).astype(np.float32)

    def __call__(self, plane: ndarray, name: str, scratch: Scratch) -> ndarray:
        """The result is smaller by `reach` on every side. `name` is its place in `scratch`."""
        height, width = (side - 2 * self.reach for side in plane.shape)
        out = scratch.planes((Blur, name), 1, height, width)[0]
        line = scratch.planes(Blur, 1, 1, plane.shape[1])[0, 0]
        _blur(plane, self._taps, line, out)
        return out


def middle(planes: ndarray, like: ndarray) -> ndarray:
    """The middle of `planes`, as high and wide as `like`."""
    height, width = like.shape[-2:]
    rim = (planes.shape[-1] - width) // 2
    return planes[..., rim : rim + height, rim : rim + width]


@kernel
def _blur(plane: ndarray, taps: ndarray, line: ndarray, out: ndarray) -> None:
    for y in range(len(out)):
        for x in range(0, plane.shape[1], LANES):
            total = splat(0)
            for n in range(len(taps)):
                total += load(plane[y + n], x) * taps[n]
            store(line, x, total)
        for x in range(0, out.shape[1], LANES):
            total = splat(0)
            for n in range(len(taps)):
                total += load(line, x + n) * taps[n]
            store(out[y], x, total)
