"""From linear planes to the numbers in the file: gamma, depth and orientation."""

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import Curve
from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.simd import (
    LANES,
    Vector,
    clip,
    copysign,
    load,
    peek,
    poke,
    power,
    store_interleaved,
    where_less,
)

DTYPES = {8: np.uint8, 16: np.uint16, 32: np.float32}
_LEAST = 1e-7  # of white, both linear and encoded

Terms = tuple[float, float, float, float, float]
"""A curve's exponent, the gain and offset of its power, and the slope and linear end of its toe."""


class Output:
    def __init__(self, curve: Curve, depth: int) -> None:
        self.dtype = np.dtype(DTYPES[depth])
        scale = 1 if depth == 32 else 2**depth - 1
        slope, end = curve.toe_slope, curve.toe_end / curve.toe_slope
        if not end:  # a pure power gets the shortest of toes
            end = _LEAST ** max(curve.gamma, 1)
            slope = end ** (1 / curve.gamma - 1)
        gain, offset = scale * (1 + curve.offset), -scale * curve.offset
        self._terms = 1 / curve.gamma, gain, offset, scale * slope, end

    def write(self, planes: ndarray, out: ndarray) -> None:
        """`out` has a pixel for each of the planes'. It may be a turned view, which rotates."""
        _encode(planes, *self._terms, np.empty(3 * LANES, self.dtype), out)


@inline
def _encoded(linear: Vector, terms: Terms) -> Vector:
    exponent, gain, offset, slope, end = terms
    if exponent == 1:
        return linear * slope
    return where_less(linear, end, linear * slope, power(linear, exponent) * gain + offset)


@inline
def _code(line: ndarray, x: int, terms: Terms, floating: bool) -> Vector:
    """Floats keep what lies above white, and mirror the curve for what lies outside the gamut."""
    linear = load(line, x)
    if floating:
        return copysign(_encoded(abs(linear), terms), linear)
    return _encoded(clip(linear, 0, 1), terms) + 0.5


@kernel
def _encode(
    planes: ndarray,
    exponent: float,
    gain: float,
    offset: float,
    slope: float,
    end: float,
    spare: ndarray,
    out: ndarray,
) -> None:
    terms, floating = (exponent, gain, offset, slope, end), out.strides[2] == 4
    width, step = out.shape[1], out.strides[1] // out.strides[2]
    for y in range(len(out)):
        red, green, blue, line = planes[0, y], planes[1, y], planes[2, y], out[y]
        for x in range(0, width, LANES):
            codes = (
                _code(red, x, terms, floating),
                _code(green, x, terms, floating),
                _code(blue, x, terms, floating),
            )
            if step == 3 and x + LANES <= width:
                store_interleaved(line, 3 * x, codes)
                continue
            store_interleaved(spare, 0, codes)
            for lane in range(min(LANES, width - x)):
                for channel in range(3):
                    poke(line, (x + lane) * step + channel, peek(spare, 3 * lane + channel))
