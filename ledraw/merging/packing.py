"""Positive numbers in 16 bits, to one part in a thousand. It halves the memory for weights."""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline
from ledraw.compiled.simd import Vector, clip, exponent, floor, ldexp, mantissa

_STEPS, _OCTAVES = 1024, 32  # to an octave, and on either side of 1
PACKED_ONE = _STEPS * _OCTAVES


@inline
def packed(value: Vector) -> Vector:
    """Ready to be stored as uint16."""
    value = clip(value, 2.0**-_OCTAVES, 2.0 ** (_OCTAVES - 1))
    return (exponent(value) + mantissa(value) + (_OCTAVES - 1)) * _STEPS + 0.5


@inline
def unpacked(code: Vector) -> Vector:
    octaves = code * (1 / _STEPS)
    whole = floor(octaves)
    return ldexp(1 + octaves - whole, whole - _OCTAVES)


def unpacked_array(codes: ndarray) -> ndarray:
    octaves, steps = np.divmod(np.arange(2**16), _STEPS)
    return np.ldexp(1 + steps / _STEPS, octaves - _OCTAVES).astype(np.float32)[codes]
