"""Find and decode the preview that a RAW file embeds."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.colour.icc import read_profile
from ledraw.colour.spaces import SPACES, SRGB
from ledraw.errors import InputError
from ledraw.frame.preview import Preview
from ledraw.metadata import containers
from ledraw.metadata.maker_notes import maker_note, renders_adobe_rgb
from ledraw.reading.integrity import JPEG_START, check_jpeg
from ledraw.tiff.reader import PANASONIC, Directory, Tiff
from ledraw.tiff.source import Source
from ledraw.tiff.tags import CFA, LINEAR_RAW, Tag

_MOST_SAMPLES = 3 * 110_000_000
_LEAST_PIXELS, _QUICK_PIXELS = 160 * 100, 2_500_000
_JPEG_PLACE, _JPEG_SIZE, _PANASONIC_JPEG, _NIKON_PREVIEW = 513, 514, 0x2E, 0x11
_DNG_SPACES = {3: "adobe", 4: "prophoto"}
_FAULTS = InputError, RuntimeError, ValueError  # libjpeg raises the second


class _Stored(NamedTuple):
    pixels: int
    content: bytes | ndarray
    space: str | None = None


def read_preview(source: Source) -> Preview | None:
    """A small one tells as much about colour as a large one, which takes as long as the picture."""
    found: list[_Stored] = []
    with contextlib.suppress(*_FAULTS):
        found.extend(_in_directories(source))
    quick = [one for one in found if _LEAST_PIXELS <= one.pixels <= _QUICK_PIXELS]
    found.sort(key=lambda one: (one.pixels < _LEAST_PIXELS, one.pixels))
    for stored in *sorted(quick, key=lambda one: abs(np.log(one.pixels / 150_000))), *found, None:
        with contextlib.suppress(*_FAULTS):
            if (stored := stored or _from_libraw(source)) and (preview := _decoded(stored, source)):
                return preview
    return None


def _in_directories(source: Source) -> Iterator[_Stored]:
    if not Tiff.recognises(source.head(4)):
        return
    tiff = Tiff(source)
    if tiff.magic == PANASONIC:
        yield from _jpeg(tiff.first.data(_PANASONIC_JPEG), None)
    note = maker_note(tiff.first) if tiff.first.text(Tag.Make).startswith("NIKON") else None
    for directory in filter(None, [*tiff.directories(), note and note.child(_NIKON_PREVIEW)]):
        space = _DNG_SPACES.get(directory.integer(Tag.PreviewColorSpace))
        if _JPEG_PLACE in directory:
            place, size = map(directory.integer, (_JPEG_PLACE, _JPEG_SIZE))
            yield from _jpeg(source.read(directory.tiff.base + place, size), space)
        elif _is_preview(directory):
            data = b"".join(source.read(*segment) for segment in directory.segments())
            height, width = directory.integer(Tag.ImageLength), directory.integer(Tag.ImageWidth)
            if directory.integer(Tag.Compression, 1) != 1:
                yield from _jpeg(data, space) if len(directory.segments()) == 1 else ()
            elif len(data) == 3 * height * width:
                yield _Stored(
                    height * width, np.frombuffer(data, np.uint8).reshape(height, width, 3), space
                )


def _is_preview(directory: Directory) -> bool:
    photometric = directory.integer(Tag.PhotometricInterpretation)
    is_mask = directory.integer(Tag.NewSubfileType) not in (0, 1, 0x10001)
    return (
        directory.integer(Tag.BitsPerSample) == 8
        and photometric not in (CFA, LINEAR_RAW)
        and not is_mask
    )


def _jpeg(data: bytes, space: str | None) -> Iterator[_Stored]:
    for marker, content, _ in containers.jpeg_segments(data) if data.startswith(JPEG_START) else ():
        if marker in (0xC0, 0xC1, 0xC2):
            yield _Stored(int.from_bytes(content[1:3]) * int.from_bytes(content[3:5]), data, space)


def _from_libraw(source: Source) -> _Stored | None:
    from ledraw.reading import libraw  # a DNG need not wait for it to load

    content = libraw.thumbnail(source)
    return None if content is None else _Stored(0, content)


def _decoded(stored: _Stored, source: Source) -> Preview | None:
    pixels, profile, codes = stored.content, b"", np.linspace(0, 1, 256)
    if isinstance(pixels, bytes):
        import imagecodecs  # a neutral conversion does without it

        if check_jpeg(pixels)[0] > _MOST_SAMPLES:
            return None
        parts = (data for marker, data, _ in containers.jpeg_segments(pixels) if marker == 0xE2)
        profile = b"".join(data[14:] for data in parts if data.startswith(containers.JPEG_ICC))
        pixels = imagecodecs.jpeg8_decode(pixels, outcolorspace="RGB")
    if pixels.dtype != np.uint8 or pixels.shape[2:] != (3,) or min(pixels.shape[:2]) < 8:
        return None
    space = SPACES[stored.space or ("adobe" if renders_adobe_rgb(source) else "srgb")]
    to_xyz, decoding = read_profile(profile, codes) or (space.to_xyz_d50, space.curve.decode(codes))
    return Preview(pixels, decoding.astype(np.float32), np.linalg.solve(SRGB.to_xyz_d50, to_xyz))
