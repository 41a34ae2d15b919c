"""From linear planes to the numbers in the file: gamma, depth and orientation."""

import functools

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
    minimum,
    peek,
    poke,
    power,
    sqrt,
    store_interleaved,
    where_less,
)

DTYPES = {8: np.uint8, 10: np.uint16, 12: np.uint16, 16: np.uint16, 32: np.float32}
_LEAST = 1e-7  # of white, both linear and encoded
_PERIOD = 128  # of the dither
_FITTED, _INTEGER, _FLOAT = range(3)

Terms = tuple[float, float, float, float, float, float, float, float]
"""The slope and linear end of a curve's toe, and then its power: for `_FITTED` a polynomial in
the fourth root, and else the exponent, gain and offset."""


class Output:
    def __init__(self, curve: Curve, depth: int, dithered: bool = False) -> None:
        self.dtype = np.dtype(DTYPES[depth])
        scale = 1 if depth == 32 else 2**depth - 1
        self._noise = _dither() if dithered else np.zeros((0, 3, 0), np.float32)
        end = curve.toe_end / curve.toe_slope
        if end and depth != 32:
            self._kernel, slope, power_terms = _encode_fitted, curve.toe_slope, _fitted(curve, end)
            terms = [scale * slope, end, *(scale * power_terms)]
            terms[2] += 0.5  # for rounding
        else:
            self._kernel = _encode_float if depth == 32 else _encode_integer
            slope = curve.toe_slope
            if not end:  # a pure power gets the shortest of toes
                end = _LEAST ** max(curve.gamma, 1)
                slope = end ** (1 / curve.gamma - 1)
            gain, offset = scale * (1 + curve.offset), -scale * curve.offset
            terms = [scale * slope, end, 1 / curve.gamma, gain, offset, 0, 0, 0]
        self._terms = np.array(terms, np.float32)

    def write(self, planes: ndarray, top: int, left: int, out: ndarray) -> None:
        """`out` has a pixel for each of the planes'. It may be a turned view, which rotates."""
        spare = np.empty((LANES, 3), self.dtype)
        self._kernel(planes, self._terms, self._noise, top, left, spare, out)


@functools.cache
def _dither() -> ndarray:
    """Noise of about half a step, so that a smooth sky gets no bands.

    JPEG throws fine noise away and rounds the flat blocks that remain, so it is as coarse.
    """
    frequencies = np.hypot(*np.meshgrid(*[np.fft.fftfreq(_PERIOD)] * 2))
    passed = frequencies * np.exp(-((frequencies * 14) ** 2))  # and no blotches larger than a block
    white = np.random.default_rng(0).normal(size=(4, _PERIOD, _PERIOD))
    coarse = np.fft.ifft2(np.fft.fft2(white) * passed).real
    square = ((coarse[:3] + coarse[3]) * (0.33 / coarse.std())).swapaxes(0, 1)
    return np.dstack([square, square[..., :LANES]]).astype(np.float32, order="C")


@inline
def _dithered(code: Vector, noise: Vector) -> Vector:
    """Black and white stay as they are."""
    return code + noise * clip(minimum(code - 0.5, 255.5 - code) * 0.5, 0, 1)


@functools.cache
def _fitted(curve: Curve, end: float) -> ndarray:
    """Above its toe a standard curve is this polynomial to about one 16-bit step, for less work."""
    nodes = (1 - np.cos(np.pi * np.arange(6) / 5)) / 2  # with both ends, so that white is exact
    roots = end**0.25 + nodes * (1 - end**0.25)
    return np.linalg.solve(np.vander(roots, increasing=True), curve.encode(roots**4))


@inline
def _encoded(linear: Vector, terms: Terms) -> Vector:
    slope, end, exponent, gain, offset, _, _, _ = terms
    if exponent == 1:
        return linear * slope
    return where_less(linear, end, linear * slope, power(linear, exponent) * gain + offset)


@inline
def _code(linear: Vector, terms: Terms, way: int) -> Vector:
    if way == _FLOAT:  # it keeps what lies above white, and mirrors what lies outside the gamut
        return copysign(_encoded(abs(linear), terms), linear)
    if way == _INTEGER:
        return _encoded(clip(linear, 0, 1), terms) + 0.5
    slope, end, c0, c1, c2, c3, c4, c5 = terms
    linear = clip(linear, 0, 1)
    square = sqrt(linear)
    t = sqrt(square)
    fitted = (c0 + square * (c2 + square * c4)) + t * (c1 + square * (c3 + square * c5))
    return where_less(linear, end, linear * slope + 0.5, fitted)


@inline
def _encode(
    planes: ndarray,
    t: ndarray,
    way: int,
    noise: ndarray,
    top: int,
    left: int,
    spare: ndarray,
    out: ndarray,
) -> None:
    terms = t[0], t[1], t[2], t[3], t[4], t[5], t[6], t[7]
    width, step = out.shape[1], out.strides[1] // out.strides[2]
    for y in range(len(out)):
        red, green, blue, line = planes[0, y], planes[1, y], planes[2, y], out[y]
        for x in range(0, width, LANES):
            codes = (
                _code(load(red, x), terms, way),
                _code(load(green, x), terms, way),
                _code(load(blue, x), terms, way),
            )
            if len(noise):
                grain, at = noise[(top + y) % _PERIOD], (left + x) % _PERIOD
                codes = (
                    _dithered(codes[0], load(grain[0], at)),
                    _dithered(codes[1], load(grain[1], at)),
                    _dithered(codes[2], load(grain[2], at)),
                )
            direct = step == 3 and x + LANES <= width
            store_interleaved(line if direct else spare, 3 * x if direct else 0, codes)
            for lane in range(0 if direct else min(LANES, width - x)):
                for channel in range(3):
                    poke(line, (x + lane) * step + channel, peek(spare, 3 * lane + channel))


@kernel
def _encode_fitted(
    planes: ndarray,
    terms: ndarray,
    noise: ndarray,
    top: int,
    left: int,
    spare: ndarray,
    out: ndarray,
) -> None:
    _encode(planes, terms, _FITTED, noise, top, left, spare, out)


@kernel
def _encode_integer(
    planes: ndarray,
    terms: ndarray,
    noise: ndarray,
    top: int,
    left: int,
    spare: ndarray,
    out: ndarray,
) -> None:
    _encode(planes, terms, _INTEGER, noise, top, left, spare, out)


@kernel
def _encode_float(
    planes: ndarray,
    terms: ndarray,
    noise: ndarray,
    top: int,
    left: int,
    spare: ndarray,
    out: ndarray,
) -> None:
    _encode(planes, terms, _FLOAT, noise, top, left, spare, out)
