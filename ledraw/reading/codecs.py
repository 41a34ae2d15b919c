"""One strip or tile, from its bytes to its values, through libraries."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.errors import LedrawError, UnsupportedError, damaged
from ledraw.reading.decoders.stream_ends import CORRUPT
from ledraw.reading.integrity import check_jpeg
from ledraw.tiff.deflate import deflate_library
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag

UNCOMPRESSED, LOSSLESS_JPEG, VC5, LOSSY_JPEG, JPEG_XL = 1, 7, 9, 34892, 52546
DEFLATE = (8, 32946)
_DECODERS = {
    UNCOMPRESSED: "ledraw",
    LOSSLESS_JPEG: "ledraw",
    LOSSY_JPEG: "libjpeg",
    JPEG_XL: "libjxl",
    **dict.fromkeys(DEFLATE, "zlib"),
}
_FLOATING_POINT = 3
# How many pixels back each predictor looks: between values, or between the bytes of floats.
_VALUE_PREDICTORS, _BYTE_PREDICTORS = {2: 1, 34892: 2, 34893: 4}, {3: 1, 34894: 2, 34895: 4}


class UnusualJpegError(Exception):
    """A lossless JPEG that libjpeg refuses too."""


class Format(NamedTuple):
    compression: int
    bits: int
    floating: bool
    predictor: int
    order: str
    top_code: float
    """The stored value that stands for white."""

    @classmethod
    def of(cls, directory: Directory) -> "Format":
        compression = directory.integer(Tag.Compression, UNCOMPRESSED)
        bits = directory.integer(Tag.BitsPerSample)
        floating = directory.integer(Tag.SampleFormat) == _FLOATING_POINT
        predictor = directory.integer(Tag.Predictor) or 1
        if not (bits in (16, 24, 32) if floating else 1 <= bits <= 32):
            raise damaged("its header describes impossible pixels")
        if compression == VC5:
            raise UnsupportedError(
                "its GoPro VC-5 compression has no decoder here; "
                "convert it to a plain DNG first, with GoPro's gpr_tools or Adobe DNG Converter"
            )
        known_predictor = predictor in (1, *_VALUE_PREDICTORS, *_BYTE_PREDICTORS)
        if compression not in _DECODERS or (compression in DEFLATE and not known_predictor):
            raise UnsupportedError(
                f"its compression (TIFF code {compression}, predictor {predictor}) has no decoder "
                "here; save it again with Adobe DNG Converter"
            )
        table = directory.length(Tag.LinearizationTable)
        top_code = table - 1 if table else max(directory.numbers(Tag.WhiteLevel) or [2**bits - 1])
        return cls(compression, bits, floating, predictor, directory.tiff.order, top_code)

    @property
    def dtype(self) -> type:
        return np.float32 if self.floating or self.bits > 16 else np.uint16

    @property
    def decoder(self) -> str:
        return _DECODERS[self.compression]

    def row_size(self, samples: int) -> int:
        return math.ceil(samples * self.bits / 8)


def decode(
    data: memoryview, size: int, shape: tuple[int, int, int], form: Format, most: int, threads: int
) -> ndarray:
    """`data` may go on past its stated `size`. No more than `most` values are allowed."""
    try:
        if form.compression in (LOSSLESS_JPEG, LOSSY_JPEG):
            values = _from_jpeg(bytes(data), size, shape[2], form, most)
        elif form.compression == JPEG_XL:
            from ledraw.reading.jpeg_xl import decode_jpeg_xl

            values = decode_jpeg_xl(data, form.top_code, most, threads)
        elif form.compression in DEFLATE:
            values = _from_bytes(_inflated(data, 4 * most), shape, form)
        else:
            values = _from_bytes(data, shape, form._replace(predictor=1))
    except (LedrawError, MemoryError, UnusualJpegError):
        raise
    except Exception as fault:  # every codec has its own, and all of them mean the same here
        raise damaged(CORRUPT) from fault
    if values.dtype.kind == "f":
        return np.nan_to_num(values.astype(np.float32), copy=False, posinf=1e30, neginf=0)
    return values


def _inflated(data: memoryview, most: int) -> bytes:
    inflater = deflate_library().decompressobj()
    inflated = inflater.decompress(data, most + 1)
    if not inflater.eof:  # only then has its checksum been compared
        raise damaged(CORRUPT)
    return inflated


def _from_bytes(data: bytes | memoryview, shape: tuple[int, int, int], form: Format) -> ndarray:
    _, width, depth = shape
    row_size, order = form.row_size(width * depth), form.order
    rows = np.frombuffer(data, np.uint8, len(data) // row_size * row_size).reshape(-1, row_size)
    if distance := _BYTE_PREDICTORS.get(form.predictor):
        # Adobe's TIFF Technical Note 3: each row's bytes by significance, then their differences.
        planes = _summed(rows, distance * depth).reshape(len(rows), form.bits // 8, -1)
        rows, order = planes.swapaxes(1, 2).reshape(len(rows), -1), ">"
    if form.bits in (8, 16, 32):
        values = rows.view(f"{order}{'f' if form.floating else 'u'}{form.bits // 8}")
    else:
        import imagecodecs

        if form.floating:
            return imagecodecs.float24_decode(rows.tobytes(), byteorder=order)
        kind = np.min_scalar_type(2**form.bits - 1)
        values = imagecodecs.packints_decode(rows.tobytes(), kind, form.bits, runlen=width * depth)
    if distance := _VALUE_PREDICTORS.get(form.predictor):
        summed = _summed(values.reshape(len(rows), -1), distance * depth)
        return summed if form.floating else summed & (2**form.bits - 1)
    return values


def _summed(differences: ndarray, distance: int) -> ndarray:
    values = differences.astype(differences.dtype.newbyteorder("="))
    for phase in (values[:, first::distance] for first in range(distance)):
        phase.cumsum(axis=1, dtype=phase.dtype, out=phase)
    return values


def _from_jpeg(jpeg: bytes, size: int, depth: int, form: Format, most: int) -> ndarray:
    import imagecodecs

    count, bits, components = check_jpeg(jpeg, size)
    if count > most:
        raise damaged(CORRUPT)
    lossless = form.compression == LOSSLESS_JPEG
    # Three components are luma and chroma only where a lossy tile holds three planes.
    as_stored = components == 3 and (lossless or depth != 3)
    colours = {"colorspace": "RGB", "outcolorspace": "RGB"} if as_stored else {}
    try:
        values = imagecodecs.jpeg8_decode(jpeg, **colours)
    except (imagecodecs.Jpeg8Error, ValueError):
        raise UnusualJpegError if lossless else damaged(CORRUPT) from None
    if int(values.max()) >> bits:  # a flipped bit sends the predictor astray
        raise damaged(CORRUPT)
    return values
