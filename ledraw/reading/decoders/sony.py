"""Sony's compressed ARW: one byte a pixel, in blocks of 16 like-coloured pixels.

A block is a little-endian number of 128 bits. From the lowest: its maximum and minimum (11 bits
each), their places (4 each), and for the 14 other places 7 bits above the minimum.
"""

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.simd import peek, poke, shift_left, shift_right
from ledraw.reading.decoders.stream_ends import Ending

RUN = 32  # columns to a pair of blocks: the even ones, then the odd ones


def decode(stored: memoryview, curve: ndarray, out: ndarray) -> Ending:
    """The sizes alone decide what is read and written, and a code has 11 bits."""
    height, width = out.shape
    if width % RUN or len(stored) != out.size or len(curve) < 4096:
        raise ValueError("the blocks do not fill the picture")
    words = np.frombuffer(stored, "<i8").reshape(height, -1)
    return Ending(len(stored), None if _unpack(words, curve[:4096:2].copy(), out) else 0)


@inline
def _unpack_block(low: int, high: int, curve: ndarray, line: ndarray, start: int) -> bool:
    most, least = low & 0x7FF, (low >> 11) & 0x7FF
    most_at, least_at = (low >> 22) & 15, (low >> 26) & 15
    span = most - least
    shift = (span >= 128) + (span >= 256) + (span >= 512) + (span >= 1024)
    fields, later = shift_right(low, 30) | shift_left(high, 34), shift_right(high, 26)
    first, second = min(most_at, least_at), max(most_at, least_at)
    for n in range(14):
        field = (fields >> (7 * n) if n < 9 else later >> (7 * n - 60)) & 0x7F
        place = n + (n >= first) + (n + 1 >= second)
        poke(line, start + 2 * place, peek(curve, min(least + (field << shift), 0x7FF)))
    poke(line, start + 2 * least_at, peek(curve, least))
    poke(line, start + 2 * most_at, peek(curve, most))
    return most_at == least_at or span < 0


@kernel
def _unpack(words: ndarray, curve: ndarray, out: ndarray) -> int:
    """Returns the number of impossible blocks."""
    faults = 0
    for y in range(len(out)):
        row, line = words[y], out[y]
        for block in range(len(row) // 2):
            low, high, start = peek(row, 2 * block), peek(row, 2 * block + 1), block // 2 * RUN
            faults += _unpack_block(low, high, curve, line, start + (block & 1))
    return faults
