"""Nikon's lossless and lossy NEF: one stream of differences from two columns to the left."""

import struct
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import kernel
from ledraw.compiled.simd import peek, poke
from ledraw.reading.decoders import huffman
from ledraw.reading.decoders.curve import look_up
from ledraw.reading.decoders.lossless_jpeg import BAND, add_up, highest_of
from ledraw.reading.decoders.stream_ends import Ending

# The number of codes of each length, and their sizes. "9/3" leaves out the low three of nine bits.
CODES = {
    (12, "lossless"): ("0 1 4 2 3 1 2", "5 4 6 3 7 2 8 1 9 0 10 11 12"),
    (14, "lossless"): ("0 1 4 2 2 3 1 2", "7 6 8 5 9 4 10 3 11 12 2 0 1 13 14"),
    (12, "lossy"): ("0 1 5 1 1 1 1 1 1 2", "5 4 3 6 2 7 1 0 8 9 11 10 12 0"),
    (14, "lossy"): ("0 1 4 3 1 1 1 1 1 2", "5 6 4 7 8 3 9 2 1 0 10 11 12 13 14"),
    (12, "split"): ("0 1 5 1 1 1 1 1 1 2", "9/3 10/5 8/3 7/2 6/1 5 4 3 2 1 0 11 12 12"),
    (14, "split"): ("0 1 5 1 1 1 1 1 1 1 2", "8 12/5 11/4 10/3 9/2 7 6 5 4 3 2 1 0 13 14"),
}
# The versions of the coding. Some give their curve as knots, and may change codes at a split row.
_LOSSLESS = b"\x46\x30"
_KNOTTED, _KNOTTED_TWO_BITS_FEWER = b"\x44\x20", b"\x44\x40"
_WITH_LONG_HEADER = b"\x49\x30"
_VERSIONS = _LOSSLESS, b"\x44\x10", _KNOTTED, _KNOTTED_TWO_BITS_FEWER, _WITH_LONG_HEADER
_SPLIT_AT, _LONG_HEADER = 562, 2110
_SPLIT_SLACK = 16  # the coarser code can overshoot this far


class Coding(NamedTuple):
    bits: int
    lossless: bool
    starts: tuple[int, ...]
    """What the first two samples of the first two rows are predicted from."""
    split: int
    """The row from which a coarser code is used, or 0."""
    codes: int
    """How many values the curve is defined for."""


def parse(note: bytes, order: str, bits: int) -> Coding | None:
    """From maker-note tag 0x96. None for a version that is not known."""
    version = note[:2]
    start = 2 + _LONG_HEADER if version == _WITH_LONG_HEADER else 2
    knotted = version in (_KNOTTED, _KNOTTED_TWO_BITS_FEWER)
    if version not in _VERSIONS or bits not in (12, 14):
        return None
    if len(note) < (_SPLIT_AT + 2 if knotted else start + 8):
        return None
    split = struct.unpack_from(order + "H", note, _SPLIT_AT)[0] if knotted else 0
    codes = 2 ** (bits - 2 if version == _KNOTTED_TWO_BITS_FEWER else bits)
    starts = struct.unpack_from(order + "4H", note, start)
    return Coding(bits, version == _LOSSLESS, starts, split, codes)


def decode(stored: memoryview, size: int, coding: Coding, curve: ndarray, out: ndarray) -> Ending:
    """`stored` may go on past the stated `size`. `out` has at least two columns."""
    data = np.empty(len(stored) + huffman.PADDING, np.uint8)
    data[: len(stored)] = stored
    data[len(stored) :] = 0
    kind = "lossless" if coding.lossless else "lossy"
    stream = huffman.Stream(0, len(stored), _code(coding.bits, kind))
    reader = huffman.Reader(data, stream)
    height, width = out.shape
    starts = np.array(coding.starts, np.int64)
    step = max(BAND // width, 1)
    straight = np.array_equal(curve[: coding.codes], np.arange(coding.codes))
    # Past the curve's last rise lie only codes that no camera writes.
    highest = int(np.argmax(curve[: coding.codes] == curve[coding.codes - 1]))
    split = coding.split if 0 < coding.split < height else height
    band = np.empty((min(step, height), width), np.uint16)
    sound = True
    for first, last, slack in (0, split, 0), (split, height, _SPLIT_SLACK):
        for top in range(first, last, step):
            rows = out[top : min(top + step, last)]
            codes = rows if straight else band[: len(rows)]
            reader.read(codes.reshape(-1))
            sound &= _predict(codes, top, starts, slack) <= highest + 2 * slack
            if not straight:
                look_up(codes, curve[:0x4000], rows)
        reader.use(_code(coding.bits, "split"))
    if not sound or reader.position > stream.limit:
        return Ending(size, None)
    stated = stream._replace(size=min(size, len(stored)))
    return Ending(size, huffman.surplus(data, stated, min(reader.position, stated.limit)))


def _code(bits: int, kind: str) -> tuple[bytes, ...]:
    counts, symbols = (text.split() for text in CODES[bits, kind])
    parts = (symbol.partition("/") for symbol in symbols)
    code = huffman.code_of([*map(int, counts)], [int(n) + 32 * int(s or 0) for n, _, s in parts])
    assert code
    return (code,)


@kernel
def _predict(rows: ndarray, top: int, starts: ndarray, slack: int) -> int:
    """Differences to codes. Returns the highest code plus `slack`, where lower ones wrap round."""
    highest = 0
    for y in range(len(rows)):
        row, first = rows[y], 2 * ((top + y) & 1)
        for x in range(2):
            poke(row, x, peek(row, x) + starts[first + x])
            starts[first + x] = peek(row, x)
        add_up(row, 2)
        highest = max(highest, highest_of(row, slack))
        for x in range(len(row) if slack else 0):
            poke(row, x, min(max(np.int16(peek(row, x)), 0), 0x3FFF))
    return highest
