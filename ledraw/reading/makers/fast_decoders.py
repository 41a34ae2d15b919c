"""The makers' variants that ledraw decodes itself.

LibRaw says which of its decoders it would use, and the file's tags must agree with it in every
size. Whatever is not recognised so is left to LibRaw.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import ndarray

from ledraw.errors import DamagedError
from ledraw.metadata import containers
from ledraw.metadata.maker_notes import maker_note
from ledraw.reading.decoders import canon, lossless_jpeg, nikon, sony
from ledraw.reading.decoders.stream_ends import check_endings
from ledraw.reading.makers.identity import Identity
from ledraw.reading.raw_directory import CANON_SLICES, stated_raw_directory
from ledraw.reading.storage import Storage
from ledraw.tiff.reader import Directory, largest
from ledraw.tiff.tags import Tag

Decoder = Callable[[ndarray, int], list[str]]
"""Fills the whole sensor's raw values, with some threads. Raises for damage, and returns doubts."""

_NIKON_CODING = 0x96
_SHIFTED_WIDTH = 3984  # LibRaw moves these sensors by two columns


def fast_decoder(raw: Any, identity: Identity, directories: list[Directory]) -> Decoder | None:
    recognise = _BY_UNPACKER.get(identity.unpacker)
    is_bayer = identity.sites is not None and len(identity.sites) == 2
    if not (recognise and directories and is_bayer):
        return None
    try:
        return recognise(raw, stated_raw_directory(directories) or largest(directories))
    except DamagedError:
        return None


def _strip(directory: Directory) -> tuple[memoryview, int] | None:
    """The only one, with some of what follows it, and its stated size."""
    source = directory.tiff.source
    strips = directory.segments()
    if len(strips) != 1 or Tag.TileOffsets in directory:
        return None
    offset, size = strips[0]
    return source.view(offset, min(size + size // 16 + 64, source.size - offset)), size


def _size(directory: Directory) -> tuple[int, int]:
    return directory.integer(Tag.ImageLength), directory.integer(Tag.ImageWidth)


def _is_linear(curve: ndarray) -> bool:
    return np.array_equal(curve, np.arange(len(curve), dtype=curve.dtype))


def _cr2(raw: Any, directory: Directory) -> Decoder | None:
    """PowerShots measure black in places of their own, so only EOS bodies are taken."""
    height, width = raw.sizes[:2]
    is_cr2 = containers.is_cr2(directory.tiff.source.head(16))
    is_eos = "EOS" in directory.tiff.first.text(Tag.Model)
    strip = _strip(directory)
    if not (strip and is_cr2 and is_eos) or width == _SHIFTED_WIDTH:
        return None
    scan = lossless_jpeg.parse(*strip)
    slices = _slice_widths(directory, width)
    if not (scan and slices):
        return None
    rows, length, components = scan.shape
    fits = rows * length == height * width and sum(slices) == width and min(slices) > 0
    usual = scan.predictor == 1 and components in (2, 4) and scan.bits in (12, 14)
    if not (fits and usual and _is_linear(raw.tone_curve)):
        return None
    return lambda out, _: check_endings([canon.decode(scan, slices, out)])


def _slice_widths(directory: Directory, width: int) -> list[int] | None:
    stated = directory.integers(CANON_SLICES) or (0, 0, width)
    if len(stated) != 3 or stated[0] > width:
        return None
    count, each, last = stated
    return [each] * count + [last] if count else [width]


def _nef(raw: Any, directory: Directory) -> Decoder | None:
    strip = _strip(directory)
    note = maker_note(directory.tiff.first)
    if not (strip and note and _size(directory) == raw.sizes[:2] and raw.sizes.raw_width > 1):
        return None
    bits = directory.integer(Tag.BitsPerSample)
    if not (coding := nikon.parse(note.data(_NIKON_CODING), note.tiff.order, bits)):
        return None
    # Some bodies state a strip of more rows than their picture, and may have coded them.
    spare_rows = directory.integer(Tag.RowsPerStrip) > raw.sizes.raw_height

    def decode(out: ndarray, _: int) -> list[str]:
        ending = nikon.decode(*strip, coding, raw.tone_curve, out)
        padded = spare_rows and 64 < (ending.surplus or 0) < ending.size // 100
        return check_endings([ending._replace(surplus=0) if padded else ending])

    return decode


def _compressed_arw(raw: Any, directory: Directory) -> Decoder | None:
    strip = _strip(directory)
    height, width = raw.sizes[:2]
    if not (strip and _size(directory) == (height, width) and width % sony.RUN == 0):
        return None
    stored, size = strip
    if not size == height * width <= len(stored):
        return None
    return lambda out, _: check_endings([sony.decode(stored[:size], raw.tone_curve, out)])


def _lossless_arw(raw: Any, directory: Directory) -> Decoder | None:
    """Each of a tile's four components is one site of a quad."""
    if Tag.TileWidth not in directory or _size(directory) != raw.sizes[:2]:
        return None
    storage = Storage(directory, block=(2, 2))
    _, _, height, width = storage.segments[0].area
    shapes = {scan.shape for _, scan in storage.scans}
    if storage.planes != 1 or shapes != {(height // 2, 2 * width, 4)}:
        return None
    return lambda out, threads: storage.decode_into(out[..., None], threads)


_BY_UNPACKER: dict[str, Callable[[Any, Directory], Decoder | None]] = {
    "lossless_jpeg_load_raw": _cr2,
    "nikon_load_raw": _nef,
    "sony_arw2_load_raw": _compressed_arw,
    "sony_ljpeg_load_raw": _lossless_arw,
}
