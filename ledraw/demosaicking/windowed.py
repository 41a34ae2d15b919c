"""Demosaic one window of a mosaic. `led_kernel` explains the layout of a field."""

from numpy import ndarray

from ledraw.compiled.scratch import Scratch, round_up
from ledraw.compiled.simd import LANES
from ledraw.demosaicking import extended_kernel, extended_reference, fields, led_kernel
from ledraw.demosaicking.patterns import BAYER, GREEN, phases
from ledraw.rectangle import Rectangle

_DECISIVE = 1e6  # a steepness that always picks one direction


class Demosaicker:
    """LED or Hamilton-Adams. `refined` starts from LED."""

    def __init__(
        self, pattern: str, method: str, k: float, bounds: ndarray, scale: float = 1
    ) -> None:
        """`bounds` has the lowest and highest sample of red, green and blue in the whole mosaic,
        whose white is `scale` times 255."""
        self.family, self.origin = phases()[pattern]
        self.period = self.family.period
        self.green_halo = 2 if self.family == BAYER else 9
        self.halo = 8 if self.family == BAYER else extended_reference.MARGIN
        self._method, self._k, self._scale = method, k, scale
        self._bounds = bounds.astype("float32", order="C")

    def window(self, piece: Rectangle) -> Rectangle:
        """What a piece depends on: whole units with the halo, and for Bayer whole vectors."""
        top, left, height, width = piece.grown(self.halo).snapped(self.period, self.origin)
        return Rectangle(
            top, left, height, round_up(width, 2 * LANES if self.family == BAYER else 1)
        )

    def field(self, window: Rectangle, scratch: Scratch) -> ndarray:
        """Room for the window's samples. Loops overrun by a few vectors."""
        sites = self.period**2
        return scratch.take("mosaic", sites, window.height * window.width // sites + 3 * LANES)

    def run(self, mosaic: ndarray, window: Rectangle, scratch: Scratch) -> ndarray:
        """The fields of red, green and blue, which are right inside the halo."""
        stride, rows = window.width // self.period, window.height // self.period
        rgb, spare = (scratch.take(name, 3, *mosaic.shape) for name in ("rgb", "differences"))
        if self.family != BAYER:
            tables = extended_kernel.tables(self.family.pattern, stride, mosaic.shape[1])
            steepness = _DECISIVE if self._method == "ha" else self._k * extended_reference.STEEPER
            extended_kernel.led(mosaic, stride, rows, steepness, self._bounds, *tables, spare, rgb)
        elif self._method == "ha":
            led_kernel.hamilton_adams(mosaic, stride, rows, self._bounds, spare, rgb)
        else:
            led_kernel.led(mosaic, stride, rows, self._k / self._scale, self._bounds, spare, rgb)
        return rgb

    def green(self, mosaic: ndarray, window: Rectangle, scratch: Scratch) -> ndarray:
        """Its field alone, which is right inside `green_halo`."""
        if self.family != BAYER:
            return self.run(mosaic, window, scratch)[GREEN]
        rgb, spare = (scratch.take(name, 3, *mosaic.shape) for name in ("rgb", "differences"))
        led_kernel.led_green(
            mosaic, window.width // 2, window.height // 2, self._k, self._bounds, spare, rgb
        )
        return rgb[GREEN]

    def restrain(self, mosaic: ndarray, window: Rectangle, white: float, rgb: ndarray) -> None:
        stride, rows, rim = (
            side // self.period for side in (window.width, window.height, self.halo)
        )
        places = fields.like_coloured(self.family.pattern, stride, mosaic.shape[1])
        fields.restrain(mosaic, rim * stride, (rows - rim) * stride, white, places, rgb)

    def joined(
        self, rgb: ndarray, window: Rectangle, piece: Rectangle, scratch: Scratch
    ) -> ndarray:
        """A piece's three planes."""
        (top, left, height, width), period = piece.relative_to(window), self.period
        out = scratch.planes("joined", 3, height, round_up(left % period + width, period))
        fields.join(rgb, period, window.width // period, top, left // period, out)
        return out[..., left % period :][..., :width]
