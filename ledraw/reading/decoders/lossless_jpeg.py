"""Lossless JPEG (ITU-T T.81, annex H), as DNG, CR2 and Sony's lossless ARW hold it."""

import functools
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.simd import (
    LANES,
    load_word,
    peek,
    poke,
    store_word,
    sum_fours,
    sum_pairs,
    sum_singles,
)
from ledraw.metadata.containers import jpeg_segments
from ledraw.reading.decoders import huffman
from ledraw.reading.decoders.stream_ends import Ending

BAND = 1 << 19  # samples at a time, which stay in the cache between decoding and placing
_LOSSLESS_FRAME, _HUFFMAN_TABLES, _SCAN, _RESTARTS, _END = 0xC3, 0xC4, 0xDA, 0xDD, 0xD9
_COMMENTS = (0xFE, *range(0xE0, 0xF0))
_ONES, _TOPS = 0x0101010101010101, -0x7F7F7F7F7F7F7F80


class Shape(NamedTuple):
    rows: int
    length: int
    """Of a row, in samples."""
    components: int


class Scan(NamedTuple):
    shape: Shape
    bits: int
    predictor: int
    codes: tuple[bytes, ...]
    data: memoryview
    """From the first coded byte, and as far as the stream can reach."""
    stated_size: int


def parse(jpeg: memoryview, stated_size: int) -> Scan | None:
    """None for what is left to other decoders: restarts, subsampling, odd tables and markers."""
    codes: dict[int, bytes | None] = {}
    frame, place = b"", 2
    for marker, content, place in jpeg_segments(jpeg):  # noqa: B007 (the last place is the scan's)
        if marker == _HUFFMAN_TABLES:
            codes |= _codes(content)
        elif marker == _LOSSLESS_FRAME:
            frame = content
        elif marker == _SCAN:
            break
        elif marker not in _COMMENTS and (marker, content) != (_RESTARTS, b"\0\0"):
            return None
    else:
        return None
    count = frame[5] if len(frame) > 5 else 0
    if not (1 <= count <= 4 and len(frame) >= 6 + 3 * count and len(content) == 4 + 2 * count):
        return None
    bits, height, width = struct.unpack_from(">BHH", frame)
    predictor, _, point_transform = content[-3:]
    chosen = tuple(filter(None, (codes.get(choice >> 4) for choice in content[2:-3:2])))
    plain = frame[7::3][:count] == b"\x11" * count and not point_transform
    if not (plain and len(chosen) == count and height and width and 2 <= bits <= 16):
        return None
    shape = Shape(height, width * count, count)
    scan = Scan(shape, bits, predictor, chosen, jpeg[place:], max(stated_size - place, 0))
    return scan if 1 <= predictor <= 7 else None


@functools.lru_cache(maxsize=64)
def _codes(content: bytes) -> dict[int, bytes | None]:
    codes = {}
    while len(content) > 17:
        end = 17 + sum(content[1:17])
        sizes = content[17:end]
        usable = max(sizes, default=0) < 32
        codes[content[0]] = huffman.code_of(content[1:17], sizes) if usable else None
        content = content[end:]
    return codes


def decode_together(scans: Sequence[Scan]) -> list[tuple[ndarray, Ending]]:
    """Up to four scans of one shape."""
    data, streams = _unstuffed(scans)
    shape = scans[0].shape
    differences, positions = huffman.read_together(data, streams, shape.rows * shape.length)
    decoded = []
    for scan, stream, flat, position in zip(scans, streams, differences, positions, strict=True):
        samples = flat.reshape(shape.rows, shape.length)
        in_range = not _predict(samples, 0, shape.components, scan.bits, scan.predictor)
        left = huffman.surplus(data, stream, position) if in_range else None
        decoded.append((samples, Ending(stream.size, left)))
    return decoded


class Bands:
    """One long scan, a few rows at a time. `ending` is known after the last of them."""

    ending: Ending

    def __init__(self, scan: Scan) -> None:
        self._scan = scan

    def __iter__(self) -> Iterator[ndarray]:
        scan = self._scan
        rows, length, components = scan.shape
        data, (stream,) = _unstuffed([scan])
        reader = huffman.Reader(data, stream)
        step = max(BAND // length, 1)
        band = np.empty((1 + min(step, rows), length), np.uint16)
        strays = 0
        for top in range(0, rows, step):
            count = min(step, rows - top)
            above = min(top, 1)  # the last row of the band before
            reader.read(band[1 : 1 + count].reshape(-1))
            part = band[1 - above : 1 + count]
            strays |= _predict(part, above, components, scan.bits, scan.predictor)
            yield band[1 : 1 + count]
            band[0] = band[count]
        left = None if strays else huffman.surplus(data, stream, reader.position)
        self.ending = Ending(stream.size, left)


def _unstuffed(scans: Sequence[Scan]) -> tuple[ndarray, list[huffman.Stream]]:
    """A stream ends at its marker, even past its stated size. Without one, that size holds."""
    data = np.empty(sum(len(scan.data) + huffman.PADDING for scan in scans), np.uint8)
    streams, start = [], 0
    for scan in scans:
        stuffed = np.frombuffer(scan.data, np.uint8)
        size = _unstuff(stuffed, data[start:])
        if not (marked := size >= 0):
            size = _unstuff(stuffed[: scan.stated_size], data[start:])
            size = size if size >= 0 else ~size
        data[start + size : start + size + huffman.PADDING] = 0
        streams.append(huffman.Stream(start, size, scan.codes, may_be_padded=marked))
        start += size + huffman.PADDING
    return data, streams


@kernel
def _unstuff(stuffed: ndarray, out: ndarray) -> int:
    """Drop the zero after each FF, up to a marker. `out` is never ahead of `stuffed`.

    Returns the size, or its complement if no end marker came.
    """
    read = written = 0
    while read < len(stuffed):
        while read + 8 <= len(stuffed):
            word = load_word(stuffed, read)
            if (~word - _ONES) & word & _TOPS:  # some byte is FF
                break
            store_word(out, written, word)
            read, written = read + 8, written + 8
        byte = 0
        while read < len(stuffed) and byte != 0xFF:
            byte = peek(stuffed, read)
            poke(out, written, byte)
            read, written = read + 1, written + 1
        if byte == 0xFF:
            while read < len(stuffed) and peek(stuffed, read) == 0xFF:  # fill bytes
                read += 1
            marker = peek(stuffed, read) if read < len(stuffed) else -1
            if marker:
                return written - 1 if marker == _END else ~(written - 1)
            read += 1
    return ~written


@inline
def add_up(row: ndarray, step: int) -> None:
    """Differences from `step` places to the left, to samples. The first ones must be samples."""
    done = step
    while step != 3 and done + LANES <= len(row):
        if step == 1:
            sum_singles(row, done)
        elif step == 2:
            sum_pairs(row, done)
        else:
            sum_fours(row, done)
        done += LANES
    for x in range(done, len(row)):
        poke(row, x, peek(row, x) + peek(row, x - step))


@inline
def highest_of(row: ndarray, offset: int) -> int:
    """After adding `offset`, in 16 bits that wrap round."""
    peak = np.uint16(0)
    for x in range(len(row)):
        peak = max(peak, np.uint16(peek(row, x) + offset))
    return int(peak)


@inline
def _prediction(predictor: int, left: int, above: int, corner: int) -> int:
    """Table H.1."""
    if predictor == 2:
        return above
    if predictor == 3:
        return corner
    if predictor == 4:
        return left + above - corner
    if predictor == 5:
        return left + ((above - corner) >> 1)
    if predictor == 6:
        return above + ((left - corner) >> 1)
    return (left + above) >> 1


@kernel
def _predict(rows: ndarray, first: int, components: int, bits: int, predictor: int) -> int:
    """Differences to samples, from row `first` on. Returns the bits that no sample should have."""
    peak = 0
    for y in range(first, len(rows)):
        row, above = rows[y], rows[max(y - 1, 0)]
        for x in range(components):
            poke(row, x, peek(row, x) + (peek(above, x) if y else 1 << (bits - 1)))
        if predictor == 1 or y == 0:
            add_up(row, components)
        else:
            for x in range(components, len(row)):
                left, corner = peek(row, x - components), peek(above, x - components)
                poke(row, x, peek(row, x) + _prediction(predictor, left, peek(above, x), corner))
        peak = max(peak, highest_of(row, 0))
    return peak >> bits
