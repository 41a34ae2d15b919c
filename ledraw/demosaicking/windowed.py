"""Demosaic one window of a Bayer mosaic. `led_kernel` explains the layout of a field."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.scratch import Scratch, round_up
from ledraw.compiled.simd import LANES
from ledraw.demosaicking import led_kernel, network
from ledraw.demosaicking.bayer import GRBG_ORIGIN
from ledraw.rectangle import Rectangle

LED_HALO = 4  # quads


class Demosaicker:
    def __init__(self, pattern: str, method: str, k: float, bounds: ndarray) -> None:
        """`bounds` has the lowest and highest sample of red, green and blue in the whole mosaic."""
        self._origin = GRBG_ORIGIN[pattern]
        self._method, self._k, self._bounds = method, k, bounds.astype(np.float32, order="C")
        self.halo = LED_HALO + (network.load_weights().reach if method == "refined" else 0)

    def window(self, piece: Rectangle) -> Rectangle:
        """The samples that a piece depends on: whole vectors of GRBG quads, with the halo."""
        pad = 2 * self.halo
        top = piece.top - (piece.top - self._origin[0]) % 2 - pad
        left = piece.left - (piece.left - self._origin[1]) % 2 - pad
        height, width = piece.bottom + pad - top, piece.right + pad - left
        return Rectangle(top, left, round_up(height, 2), round_up(width, 2 * LANES))

    def field(self, window: Rectangle, scratch: Scratch) -> ndarray:
        """Room for the window's samples. Loops overrun by a few vectors."""
        return scratch.take("mosaic", 4, window.height * window.width // 4 + 3 * LANES)

    def run(self, mosaic: ndarray, window: Rectangle, scratch: Scratch) -> ndarray:
        """The fields of red, green and blue, which are right inside the halo."""
        shape = window.width // 2, window.height // 2
        rgb = scratch.take("rgb", 3, *mosaic.shape)
        fields = self._bounds, scratch.take("differences", 2, *mosaic.shape), rgb
        if self._method == "ha":
            led_kernel.hamilton_adams(mosaic, *shape, *fields)
        else:
            led_kernel.led(mosaic, *shape, self._k, *fields)
        if self._method == "refined":
            from ledraw.demosaicking import network_kernel  # it asks LLVM about the processor

            network_kernel.refine(rgb, *shape, self.halo, self._bounds, scratch)
        return rgb
