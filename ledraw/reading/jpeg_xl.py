"""JPEG XL tiles, whose depth need not be the one that the DNG's levels count in."""

import imagecodecs
import numpy as np
from numpy import ndarray

from ledraw.errors import damaged
from ledraw.metadata import containers
from ledraw.metadata.jpeg_xl import CODESTREAM, INTEGER_BITS, BitReader
from ledraw.reading.decoders.stream_ends import CORRUPT
from ledraw.tiff.source import Source


def decode_jpeg_xl(data: memoryview, top_code: float, most: int, threads: int) -> ndarray:
    """Adobe's reader spreads any depth over 16 bits. Other writers count in the stream's own."""
    pixels, bits = _size_and_depth(_codestream(bytes(data[:65536])))
    if pixels > most:
        raise damaged(CORRUPT)
    values = imagecodecs.jpegxl_decode(data, numthreads=threads)
    full_scale = 2**bits - 1
    if values.dtype.kind == "f" or bits >= 16 or top_code <= full_scale + 1:
        return values
    return np.rint(np.arange(full_scale + 1) * (65535 / full_scale)).astype(np.uint16)[values]


def _codestream(head: bytes) -> bytes:
    if head.startswith(CODESTREAM):
        return head[2:]
    for name, start, _ in containers.boxes(Source(head), 0, len(head)):
        if name in (b"jxlc", b"jxlp"):
            return head[start + (6 if name == b"jxlp" else 2) :]
    raise damaged(CORRUPT)


def _size_and_depth(codestream: bytes) -> tuple[int, int]:
    """From SizeHeader and the start of ImageMetadata, in ISO/IEC 18181-1."""
    bits = BitReader(codestream)
    pixels = bits.pixels()
    if bits.take(1):  # all defaults
        return pixels, 8
    if bits.take(1):  # extra fields
        bits.take(3)  # orientation
        if bits.take(1):
            bits.pixels()  # a size to show it at
        if bits.take(2):  # a preview or an animation, which no tile has
            raise damaged(CORRUPT)
    floating = bits.take(1)
    return pixels, 32 if floating else bits.choose(*INTEGER_BITS)
