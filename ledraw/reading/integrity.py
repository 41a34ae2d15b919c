"""Catch the damage that other people's decoders pass over in silence.

Given a cut or filled file, LibRaw may return black, or the pixels of the file that it decoded
before, and libjpeg returns grey or streaks. ledraw's own decoders notice by themselves.
"""

import contextlib
import math
import struct
from collections.abc import Iterator

import numpy as np

from ledraw.errors import DamagedError, UnsupportedError, cut_short, damaged
from ledraw.frame.frame import check_size
from ledraw.metadata import containers, cr3_tracks
from ledraw.reading.raw_directory import stated_raw_directory
from ledraw.tiff.reader import OLYMPUS, PANASONIC, Directory, Tiff, largest
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag

ZERO_FILLED = "part of its pixel data is filled with zeros"
_ERASED = "part of its pixel data is erased"
SECTOR = 512
_CLUSTER = 32768  # what a memory card loses at a time
_SHORTEST_ERASED_HOLE = 2048
_LONGEST_CR3_ZEROS = 128  # bytes; each of its codes has a set bit within 64
_LONGEST_ZERO_RUN = 128  # raw values, from a sensor whose black level is above zero
_RW2_WIDTH, _RW2_HEIGHT, _RW2_FORMAT, _RW2_PIXELS = 0x02, 0x03, 0x2D, 0x118
JPEG_START, JPEG_END = b"\xff\xd8", b"\xff\xd9"
_JPEG_XS = b"\xff\x10\xff\x50"
_JPEG_FRAMES, _HUFFMAN_TABLES = (0xC0, 0xC1, 0xC2, 0xC3), 0xC4


def check_structure(source: Source, directories: list[Directory]) -> list[tuple[int, int]]:
    """Check that a maker's file is as long as it says. Returns where its pixel data lies."""
    head = source.head(32)
    if directories:
        return _check_tiff(source, directories[0].tiff, directories)
    if containers.is_cr3(head):
        return _check_cr3(source)
    if containers.is_crw(head):
        # Its table of contents comes last. LibRaw refuses a file that has lost it.
        with contextlib.suppress(DamagedError):
            return _required(source, containers.pixel_extents(source))
        return []
    return _required(source, containers.pixel_extents(source))


def _required(source: Source, extents: list[tuple[int, int]]) -> list[tuple[int, int]]:
    for extent in extents:
        source.require(*extent)
    return extents


def _check_cr3(source: Source) -> list[tuple[int, int]]:
    all_media = _required(source, containers.pixel_extents(source))
    if not all_media:
        raise cut_short("it ends before its pixel data")
    tracks = cr3_tracks.tracks(source)
    for track in tracks:
        if track.is_shooting_data:
            _check_shooting_data(source, track)
    picture = cr3_tracks.picture_track(tracks)
    return _required(source, [(picture.offset, picture.size)]) if picture else all_media


def _check_shooting_data(source: Source, track: cr3_tracks.Track) -> None:
    """It ends the file, and holds the levels and the white balance."""
    end = track.offset + track.size
    source.require(track.offset, track.size)
    place = track.offset
    for kind, offset, size in cr3_tracks.records(source, track):
        if kind == cr3_tracks.COLOUR_RECORD:
            return
        place = offset + size
    if end - place >= SECTOR and ends_blank(source, place + SECTOR):
        raise damaged("its end is erased or filled with zeros")


def _check_tiff(source: Source, tiff: Tiff, directories: list[Directory]) -> list[tuple[int, int]]:
    if tiff.magic == PANASONIC:
        # Its strip tags are void. Formats 4 to 7 take at least 16 bytes for 14 pixels.
        pixels = tiff.first.integer(_RW2_WIDTH) * tiff.first.integer(_RW2_HEIGHT)
        has_fixed_size = 4 <= tiff.first.integer(_RW2_FORMAT) <= 7
        offset = tiff.first.integer(_RW2_PIXELS)
        source.require(offset, pixels * 16 // 14 if has_fixed_size else 0)
        return [(offset, source.size - offset)] if offset else []
    for directory in directories:
        check_size(*(directory.integer(tag) or 1 for tag in (Tag.ImageLength, Tag.ImageWidth)))
    stated = stated_raw_directory(directories)
    if not (segments := (stated or largest(directories)).segments()):
        tiff.first.require_links()
        return []
    start, end = min(segments)[0], max(offset + size for offset, size in segments)
    if tiff.magic in OLYMPUS or tiff.first.text(Tag.Model) == "DSLR-A100":
        end = max(start + 1, min(end, source.size))  # these may state the uncompressed size
    source.require(start, end - start)
    if not stated and (end - start) * 4 < source.size:
        return []  # only a thumbnail: some makers keep the pixels' place to themselves
    opening = source.read(start, min(end - start, 4))
    if opening == _JPEG_XS:
        raise UnsupportedError(
            "its Nikon High Efficiency compression has no open decoder; convert it with Adobe DNG "
            "Converter first, or set the camera to Lossless compression"
        )
    return segments if opening.startswith(JPEG_START) else [(start, end - start)]


def check_content(
    source: Source, extents: list[tuple[int, int]], blown_looks_erased: bool = False
) -> None:
    """Look through pixel data that LibRaw is about to decode.

    `blown_looks_erased` is for a compression that spells a blown sky as a long run of set bits.
    """
    head = source.head(16)
    for offset, size in extents:
        data = source.view(offset, min(size, source.size - offset))
        values = np.frombuffer(data, np.uint8)
        if data[:2] == JPEG_START:
            # Some makers' variants of JPEG have no end marker.
            if containers.is_cr2(head) or ends_blank(source, offset + len(data)):
                check_jpeg(source.read(offset, min(size + SECTOR, source.size - offset)), size)
            _check_jpeg_not_erased(values)
            continue
        if containers.is_cr3(head) and any(_zero_runs(values, _LONGEST_CR3_ZEROS)):
            raise damaged(ZERO_FILLED)
        _check_runs(values)
        if not blown_looks_erased:
            _check_erased_holes(values)


def ends_blank(source: Source, end: int) -> bool:
    """Whether the bytes before `end` look like a failed copy or an erased card."""
    end = min(end, source.size)
    return set(source.read(max(end - 16, 0), min(end, 16))) in ({0}, {0xFF})


def _check_runs(data: np.ndarray) -> None:
    """A few rows of padding at either end are normal. A hundredth of the data is not.

    Away from the ends, one cluster of zeros is enough.
    """
    least = max(len(data) // 100, SECTOR)
    for first, last in _zero_runs(data, min(least, _CLUSTER)):
        is_long = last - first >= least
        is_inside = least < first and last < len(data) - least
        if is_long and last == len(data):
            raise damaged(ZERO_FILLED)
        if (is_long or is_inside) and _interrupts_a_picture(data, first, last):
            raise damaged(ZERO_FILLED)
    _check_erased_tail(data, 0xFF, least)


def _check_erased_holes(data: np.ndarray) -> None:
    least = min(max(len(data) // 100, _SHORTEST_ERASED_HOLE), _CLUSTER)
    for first, last in _runs_of(0xFF, data, least):
        if last < len(data) and _is_erased(data, 0xFF, first, last):
            raise damaged(_ERASED)


def _check_jpeg_not_erased(jpeg: np.ndarray) -> None:
    """Within a JPEG's scan, no two bytes in a row are all ones."""
    for _, last in _runs_of(0xFF, jpeg, SECTOR):
        if last < len(jpeg) - len(JPEG_END):
            raise damaged(_ERASED)


def _check_erased_tail(values: np.ndarray, all_ones: int, least: int) -> None:
    if len(values) > least and values[-least:].min() == all_ones:
        first = len(values) - int(np.argmax(values[::-1] != all_ones))
        if _is_erased(values, all_ones, first, len(values)):
            raise damaged("the end of its pixel data is erased")


def _is_erased(values: np.ndarray, all_ones: int, first: int, last: int) -> bool:
    """All ones can also be a blown sky, but that neither starts nor stops at once."""
    reach = 16384  # a row or two
    sides = values[max(first - reach, 0) : first], values[last : last + reach]
    is_sudden = all(np.mean(side == all_ones) < 0.02 for side in sides if len(side))
    return is_sudden and _interrupts_a_picture(values, first, last)


def check_jpeg(jpeg: bytes, size: int | None = None) -> tuple[int, int, int]:
    """Check a tile's markers. Returns how many samples it holds, their bits and components.

    Its end marker may lie past its stated `size`.
    """
    end = jpeg.rfind(JPEG_END, 0, size)
    if end < 0:
        end = jpeg.find(JPEG_END)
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
    inner = _without_rim(samples)
    least = max(inner.size // 100, _LONGEST_ZERO_RUN)
    if inner[-1].min() == all_ones:
        _check_erased_tail(inner.ravel(), all_ones, least)
    if black > 0:
        check_zero_runs(samples)
    elif _may_hold_zero_run(inner):
        values = inner.ravel()
        for first, last in _zero_runs(values, max(least, SECTOR)):
            if _interrupts_a_picture(values, first, last):
                raise damaged(ZERO_FILLED)


def check_zero_runs(samples: np.ndarray) -> None:
    """For raw values whose black level is above zero."""
    inner = _without_rim(samples)
    if _may_hold_zero_run(inner) and any(_zero_runs(inner.ravel(), _LONGEST_ZERO_RUN)):
        raise damaged(ZERO_FILLED)


def _without_rim(samples: np.ndarray) -> np.ndarray:
    """Dead lines there are only a sloppy crop."""
    rim = min(16, min(samples.shape[:2]) // 100)
    return samples[rim : len(samples) - rim, rim : samples.shape[1] - rim]


def _may_hold_zero_run(samples: np.ndarray) -> bool:
    """A quick look, which spares a sound frame from being copied."""
    planes = math.prod(samples.shape[2:])
    zeros = (samples[:, :: max(_LONGEST_ZERO_RUN // 2 // planes, 1)] == 0).ravel()
    return bool((zeros[1:] & zeros[:-1]).any())


def _zero_runs(values: np.ndarray, least: int) -> Iterator[tuple[int, int]]:
    return _runs_of(0, values, least)


def _runs_of(value: int, values: np.ndarray, least: int) -> Iterator[tuple[int, int]]:
    """Start and end of each run of at least this length. Looks at few of the other values."""
    step = least // 8
    matches = np.concatenate([[False], values[::step] == value, [False]])
    edges = np.flatnonzero(np.diff(matches)).reshape(-1, 2)
    for first, last in edges[edges[:, 1] - edges[:, 0] >= 8] * step:
        start, end = max(first - step, 0), min(last, len(values))
        others = np.flatnonzero(values[start:end] != value) + start
        bounds = np.concatenate([[start - 1], others, [end]])
        for n in np.flatnonzero(np.diff(bounds) > least):
            yield int(bounds[n]) + 1, int(bounds[n + 1])


def _interrupts_a_picture(values: np.ndarray, first: int, last: int) -> bool:
    """Where zero can mean black, the sign of damage is noisy data that stops dead."""
    sides = values[max(first - 256, 0) : first], values[last : last + 256]
    return first > 0 and all(len(np.unique(side)) > 24 for side in sides if len(side))
