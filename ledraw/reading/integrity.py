"""Catch the damage that other people's decoders pass over in silence.

Given a cut or filled file, LibRaw may return black, or the pixels of the file that it decoded
before, and libjpeg returns grey or streaks. ledraw's own decoders notice by themselves.
"""

import struct
from collections.abc import Iterator

import numpy as np

from ledraw.errors import UnsupportedError, cut_short, damaged
from ledraw.frame.frame import check_size
from ledraw.metadata import containers
from ledraw.tiff.reader import OLYMPUS, PANASONIC, Directory, Tiff, largest
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag

ZERO_FILLED = "part of its pixel data is filled with zeros"
SECTOR = 512
JPEG_START, JPEG_END = b"\xff\xd8", b"\xff\xd9"
_JPEG_XS = b"\xff\x10\xff\x50"
_JPEG_FRAMES, _HUFFMAN_TABLES = (0xC0, 0xC1, 0xC2, 0xC3), 0xC4


def check_structure(source: Source, directories: list[Directory]) -> list[tuple[int, int]]:
    """Check that a maker's file is as long as it says. Returns where its pixel data lies."""
    head = source.head(32)
    if containers.is_cr3(head) and not containers.pixel_extents(source):
        raise cut_short("it ends before its pixel data")
    if directories:
        return _check_tiff(source, directories[0].tiff, directories)
    stated = containers.is_cr3(head) or containers.is_raf(head)
    extents = containers.pixel_extents(source) if stated else []
    for extent in extents:
        source.require(*extent)
    return extents


def _check_tiff(source: Source, tiff: Tiff, directories: list[Directory]) -> list[tuple[int, int]]:
    if tiff.magic == PANASONIC:
        # Its strip tags are void. Formats 4 to 7 take at least 16 bytes for 14 pixels.
        width, height, packing, offset = map(tiff.first.integer, (0x02, 0x03, 0x2D, 0x118))
        source.require(offset, width * height * 16 // 14 if 4 <= packing <= 7 else 0)
        return [(offset, source.size - offset)] if offset else []
    for directory in directories:
        check_size(*(directory.integer(tag) or 1 for tag in (Tag.ImageLength, Tag.ImageWidth)))
    if not (segments := largest(directories).segments()):
        tiff.first.require_links()
        return []
    start, end = min(segments)[0], max(offset + size for offset, size in segments)
    if tiff.magic in OLYMPUS or tiff.first.text(Tag.Model) == "DSLR-A100":
        end = max(start + 1, min(end, source.size))  # these may state the uncompressed size
    source.require(start, end - start)
    if (end - start) * 4 < source.size:
        return []  # only a thumbnail: some makers keep the pixels' place to themselves
    opening = source.read(start, min(end - start, 4))
    if opening == _JPEG_XS:
        raise UnsupportedError(
            "its Nikon High Efficiency compression has no open decoder; convert it with Adobe DNG "
            "Converter first, or set the camera to Lossless compression"
        )
    return segments if opening.startswith(JPEG_START) else [(start, end - start)]


def check_content(source: Source, extents: list[tuple[int, int]]) -> None:
    """Look through pixel data that LibRaw is about to decode."""
    for offset, size in extents:
        data = source.view(offset, min(size, source.size - offset))
        if data[:2] != JPEG_START:
            _check_runs(np.frombuffer(data, np.uint8))
        # Some makers' variants of JPEG have no end marker.
        elif source.read(8, 2) == b"CR" or ends_blank(source, offset + len(data)):
            check_jpeg(source.read(offset, min(size + SECTOR, source.size - offset)), size)


def ends_blank(source: Source, end: int) -> bool:
    """Whether the bytes before `end` look like a failed copy or an erased card."""
    end = min(end, source.size)
    return set(source.read(max(end - 16, 0), min(end, 16))) in ({0}, {0xFF})


def _check_runs(data: np.ndarray) -> None:
    """A few rows of padding are normal. A hundredth of the data at its end, or a hole, is not."""
    least = max(len(data) // 100, SECTOR)
    for first, last in _zero_runs(data, least):
        if last == len(data) or _interrupts_a_picture(data, first, last):
            raise damaged(ZERO_FILLED)
    _check_erased_tail(data, 0xFF, least)


def _check_erased_tail(values: np.ndarray, all_ones: int, least: int) -> None:
    """All ones can also be a blown sky, but that does not start at once and last to the end."""
    if len(values) > least and values[-least:].min() == all_ones:
        first = len(values) - int(np.argmax(values[::-1] != all_ones))
        before = values[max(first - 16384, 0) : first]
        if _interrupts_a_picture(values, first, len(values)) and np.mean(before == all_ones) < 0.02:
            raise damaged("the end of its pixel data is erased")


def check_jpeg(jpeg: bytes, size: int | None = None) -> tuple[int, int, int]:
    """Check a tile's markers. Returns how many samples it holds, their bits and components.

    Its end marker may lie past its stated `size`.
    """
    end = jpeg.rfind(JPEG_END, 0, size)
    end = end if end >= 0 else jpeg.find(JPEG_END)
    if not jpeg.startswith(JPEG_START) or end < 0:
        zeroed = not jpeg[:8].strip(b"\0") or not jpeg[-8:].strip(b"\0")
        raise damaged(ZERO_FILLED if zeroed else "part of its compressed pixel data is missing")
    headers = [segment[:2] for segment in containers.jpeg_segments(jpeg)]
    frames = [header for header in headers if header[0] in _JPEG_FRAMES and len(header[1]) >= 6]
    if not frames:
        raise damaged("its compressed pixel data has no header")
    # Zero bits spell each table's first code. Only if all mean "no change" can many be real.
    changing = any(data[17:18] != b"\0" for kind, data in headers if kind == _HUFFMAN_TABLES)
    scan = np.frombuffer(jpeg, np.uint8)[sum(len(data) + 4 for _, data in headers) : end]
    if changing and any(_zero_runs(scan, SECTOR)):
        raise damaged(ZERO_FILLED)
    bits, height, width, components = struct.unpack_from(">BHHB", frames[0][1])
    return height * width * components, bits, components


def check_samples(samples: np.ndarray, black: float, all_ones: int) -> None:
    """Uncompressed data has no markers, but no sensor records long runs of zeros."""
    rim = min(16, min(samples.shape[:2]) // 100)  # dead lines here are only a sloppy crop
    inner = samples[rim : len(samples) - rim, rim : samples.shape[1] - rim]
    if inner[-1].min() == all_ones:
        _check_erased_tail(inner.ravel(), all_ones, max(inner.size // 100, 128))
    if inner[:, ::64].all():
        return
    values = inner.ravel()
    for first, last in _zero_runs(values, 128 if black > 0 else max(len(values) // 100, SECTOR)):
        if black > 0 or _interrupts_a_picture(values, first, last):
            raise damaged(ZERO_FILLED)


def _zero_runs(values: np.ndarray, least: int) -> Iterator[tuple[int, int]]:
    """Start and end of each run of at least this many zeros. Looks at few of the other values."""
    step = least // 8
    empty = np.concatenate([[False], values[::step] == 0, [False]])
    edges = np.flatnonzero(np.diff(empty)).reshape(-1, 2)
    for first, last in edges[edges[:, 1] - edges[:, 0] >= 8] * step:
        start, end = max(first - step, 0), min(last, len(values))
        bounds = np.concatenate([[start - 1], np.flatnonzero(values[start:end]) + start, [end]])
        for n in np.flatnonzero(np.diff(bounds) > least):
            yield int(bounds[n]) + 1, int(bounds[n + 1])


def _interrupts_a_picture(values: np.ndarray, first: int, last: int) -> bool:
    """Where zero can mean black, the sign of damage is noisy data that stops dead."""
    sides = values[max(first - 256, 0) : first], values[last : last + 256]
    return first > 0 and all(len(np.unique(side)) > 24 for side in sides if len(side))
