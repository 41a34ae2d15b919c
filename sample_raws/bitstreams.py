"""Encoders for the bitstreams that ledraw decodes, written from the formats' descriptions."""

import struct
from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from ledraw.reading.decoders.nikon import CODES

Code = tuple[Sequence[int], Sequence[int]]
"""The number of codes of each length from 1 up, and the size that each stands for."""

GENERAL: Code = (
    [0, 1, 4, 2, 2, 3, 1, 1, 1, 1, 1],
    [6, 5, 7, 4, 8, 3, 9, 2, 10, 1, 11, 0, 12, 13, 14, 15, 16],
)


def packed(values: ndarray, lengths: ndarray, fill: int = 0) -> bytes:
    """Numbers of up to 32 bits, most significant first. The last byte is filled up."""
    spare = -int(lengths.sum()) % 8
    values = np.append(values, fill * ((1 << spare) - 1)).astype(np.uint64)
    ends = np.append(lengths, spare).cumsum()
    words = (ends - np.append(lengths, spare)) // 32
    placed = values << (64 - ends + 32 * words).astype(np.uint64)
    size = int(words[-1]) + 2
    joined = np.bincount(words, placed >> np.uint64(32), size)
    joined += np.bincount(words + 1, placed & np.uint64(0xFFFFFFFF), size)
    return joined.astype(">u4").tobytes()[: int(ends[-1]) // 8]


def coded(differences: ndarray, code: Code, dropped: Sequence[int] = ()) -> tuple[ndarray, ndarray]:
    """Each difference's bits and their number. `dropped` has the low bits left out, by size."""
    counts, symbols = code
    word_of, length_of, word = np.zeros(17, np.int64), np.zeros(17, np.int64), 0
    sizes = iter(symbols)
    for length, count in enumerate(counts, 1):
        for _ in range(count):
            if not length_of[size := next(sizes)]:
                word_of[size], length_of[size] = word, length
            word += 1
        word *= 2
    differences = differences.astype(np.int16).astype(np.int64)
    size = np.frexp(differences)[1]
    left_out = np.array([*dropped, *[0] * (16 - len(dropped)), 16])[size]
    bits = np.where(differences < 0, differences - 1, differences) & ((1 << size) - 1)
    return word_of[size] << (size - left_out) | bits >> left_out, length_of[size] + size - left_out


def lossless_jpeg(samples: ndarray, bits: int, codes: Sequence[Code], predictor: int = 1) -> bytes:
    """Rows of interleaved components, one for each code."""
    x = samples.reshape(len(samples), -1, len(codes)).astype(np.int64)
    a, b = np.roll(x, 1, 1), np.roll(x, 1, 0)
    c = np.roll(a, 1, 0)
    expected = [a, b, c, a + b - c, a + (b - c) // 2, b + (a - c) // 2, (a + b) // 2][
        predictor - 1
    ].copy()
    expected[0], expected[:, 0], expected[0, 0] = a[0], b[:, 0], 1 << (bits - 1)
    by_component = [coded((x - expected)[..., n], code) for n, code in enumerate(codes)]
    values, lengths = (np.dstack(part).ravel() for part in zip(*by_component, strict=True))

    def segment(marker: int, *content: bytes) -> bytes:
        return struct.pack(">BBH", 0xFF, marker, sum(map(len, content)) + 2) + b"".join(content)

    tables = (
        bytes([n, *counts]).ljust(17, b"\0") + bytes(sizes)
        for n, (counts, sizes) in enumerate(codes)
    )
    each = range(len(codes))
    return b"".join(
        [
            b"\xff\xd8",
            segment(0xC4, *tables),
            segment(
                0xC3, struct.pack(">BHHB", bits, *x.shape), *(bytes([n, 0x11, 0]) for n in each)
            ),
            segment(
                0xDA,
                bytes([len(codes)]),
                *(bytes([n, n << 4]) for n in each),
                bytes([predictor, 0, 0]),
            ),
            packed(values, lengths, fill=1).replace(b"\xff", b"\xff\0"),
            b"\xff\xd9",
        ]
    )


def nikon(codes: ndarray, bits: int, kind: str, start: int, split: int = 0) -> bytes:
    """Predicted from `start`. From row `split` on, large differences lose their low bits."""
    x = codes.astype(np.int64)
    before = np.hstack([np.vstack([np.full((2, 2), start), x[:-2, :2]]), x[:, :-2]])
    parts = []
    for name, rows in (kind, slice(split or None)), ("split", slice(split or len(x), None)):
        counts, symbols = (text.split() for text in CODES[bits, name])
        sizes, dropped = [int(symbol.partition("/")[0]) for symbol in symbols], [0] * 16
        for size, symbol in zip(sizes, symbols, strict=True):
            dropped[size] = int(symbol.partition("/")[2] or 0)
        parts.append(coded((x - before)[rows].ravel(), ([*map(int, counts)], sizes), dropped))
    values, lengths = map(np.concatenate, zip(*parts, strict=True))
    return packed(values, lengths)


def sony(codes: ndarray) -> bytes:
    """Codes of 11 bits, in rows of a multiple of 32."""
    blocks = codes.reshape(-1, 16, 2).swapaxes(1, 2).reshape(-1, 16).astype(np.int64)
    most, least = blocks.max(axis=1), blocks.min(axis=1)
    most_at, least_at = blocks.argmax(axis=1), 15 - blocks[:, ::-1].argmin(axis=1)
    others = (np.arange(16) != most_at[:, None]) & (np.arange(16) != least_at[:, None])
    shift = np.searchsorted([128, 256, 512, 1024], most - least, "right")
    rest = (blocks[others].reshape(-1, 14) - least[:, None]) >> shift[:, None]
    # Packed from the top and then reversed byte by byte, which makes a little-endian number.
    fields = np.column_stack([rest[:, ::-1], least_at, most_at, least, most])
    stored = packed(fields.ravel(), np.tile([7] * 14 + [4, 4, 11, 11], len(blocks)))
    return np.frombuffer(stored, np.uint8).reshape(-1, 16)[:, ::-1].tobytes()
