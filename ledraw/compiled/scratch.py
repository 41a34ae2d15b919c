"""Memory for vector loads and stores, which may run past the last element that counts."""

import math

import numpy as np
from numpy import ndarray

from ledraw.compiled.simd import LANES

CACHE_LINE = 64


def aligned_zeros(shape: tuple[int, ...]) -> ndarray:
    """float32 zeros that start on a cache line, so that a vector does not straddle two."""
    size = math.prod(shape)
    buffer = np.zeros(size + CACHE_LINE // 4, np.float32)
    skip = -buffer.ctypes.data % CACHE_LINE // 4
    return buffer[skip : skip + size].reshape(shape)


def round_up(count: int, step: int) -> int:
    return -(-count // step) * step


class Scratch:
    """One thread's working memory. Each name is a buffer that its next use overwrites."""

    def __init__(self) -> None:
        self._buffers: dict[object, ndarray] = {}
        self._views: dict[tuple[object, ...], ndarray] = {}  # most tiles have the same shape

    def take(self, name: object, *shape: int) -> ndarray:
        if (view := self._views.get((name, shape))) is None:
            size, buffer = math.prod(shape), self._buffers.get(name)
            if buffer is None or len(buffer) < size:
                buffer = self._buffers[name] = aligned_zeros((size + size // 8,))
                self._views.clear()
            view = self._views[name, shape] = buffer[:size].reshape(shape)
        return view

    def planes(self, name: object, count: int, height: int, width: int) -> ndarray:
        """With room after each row for a vector that starts on its last element."""
        return self.take(name, count, height, round_up(width, LANES) + LANES)[..., :width]
