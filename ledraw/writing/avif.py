"""AVIF. libavif codes the pixels. imagecodecs gives it no metadata, so the boxes are made here."""

import itertools
import math
import struct
from typing import BinaryIO, NamedTuple

import imagecodecs

from ledraw.colour.spaces import SPACES, SRGB
from ledraw.errors import OutputError
from ledraw.metadata import heif
from ledraw.metadata.containers import boxes
from ledraw.metadata.tags import payload
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag
from ledraw.writing.boxes import box, box_header, exif_payload, full_box
from ledraw.writing.picture import Picture

_SPEED = 9  # 6, which is avifenc's, takes five times as long for a file that is 6% smaller
_LONGEST_SIDE, _MOST_PIXELS = 32768, 2**28  # that libavif reads
_FULL_CHROMA_FROM = 70
_PQ_ALLOWANCE = 0.4  # PQ has fewer codes for the mid-tones; this gives about the ordinary size
_PICTURE, _EXIF, _XMP = 1, 2, 3  # item numbers
_FULL_RANGE = _ESSENTIAL = 0x80
_TOP_TO_BOTTOM, _LEFT_TO_RIGHT = 0, 1
_ORIENTATIONS = {
    2: (0, _LEFT_TO_RIGHT),
    3: (2, None),
    4: (0, _TOP_TO_BOTTOM),
    5: (1, _TOP_TO_BOTTOM),
    6: (3, None),
    7: (3, _TOP_TO_BOTTOM),
    8: (1, None),
}
"""For each of Exif's: the quarter turns to the left, and then the mirroring."""


class _ColourCodes(NamedTuple):
    """From ITU-T H.273."""

    primaries: int
    transfer: int
    matrix: int


_NAMED_SPACES = {SRGB.name: _ColourCodes(1, 13, 6), SPACES["p3"].name: _ColourCodes(12, 13, 6)}
_PQ, _SEE_PROFILE = _ColourCodes(9, 16, 9), _ColourCodes(2, 2, 6)


class _Property(NamedTuple):
    box: bytes
    is_essential: bool = False
    """Whether a reader that does not know it must refuse the picture."""


def write(file: BinaryIO, picture: Picture) -> list[str]:
    height, width, _ = picture.developer.shape
    if max(height, width) > _LONGEST_SIDE or height * width > _MOST_PIXELS:
        raise OutputError(
            f"programs read an AVIF of at most {_LONGEST_SIDE} pixels a side and "
            f"{_MOST_PIXELS // 10**6} megapixels; give --size"
        )
    options, tags = picture.options, picture.tags()
    codes = _PQ if options.hdr else _NAMED_SPACES.get(picture.developer.space.name, _SEE_PROFILE)
    encoded = _encoded(picture, codes)

    properties = [
        _Property(box(name, heif.inner_box(encoded, b"iprp", b"ipco", name)), name == b"av1C")
        for name in (b"ispe", b"pixi", b"av1C")
    ]
    properties.append(_Property(box(b"colr", b"nclx", struct.pack(">3HB", *codes, _FULL_RANGE))))
    if codes == _SEE_PROFILE:
        properties.append(_Property(box(b"colr", b"prof", payload(tags, Tag.ICCProfile))))
    if options.hdr:  # the brightest light, and no average
        properties.append(
            _Property(box(b"clli", struct.pack(">H2x", math.ceil(picture.peak_nits))))
        )
    properties += _orientation(picture.developer.placement.orientation_tag or 1)

    items = {
        _EXIF: exif_payload(tags, height, width),
        _XMP: payload(tags, Tag.XMP),
        _PICTURE: heif.first_item(encoded),
    }
    _, start, end = next(boxes(encoded, 0, encoded.size))
    brands = box(b"ftyp", encoded.read(start, end - start))
    data_header = box_header(b"mdat", sum(map(len, items.values())))
    data_start = len(brands + _meta(items, properties, 0) + data_header)
    file.writelines([brands, _meta(items, properties, data_start), data_header, *items.values()])
    return []


def _encoded(picture: Picture, codes: _ColourCodes) -> Source:
    quality = picture.options.quality
    if picture.options.hdr:
        quality += round(_PQ_ALLOWANCE * (100 - quality))
    avif = imagecodecs.avif_encode(
        picture.whole(),
        quality,
        speed=_SPEED,
        bitspersample=picture.options.depth,
        pixelformat="yuv444" if quality >= _FULL_CHROMA_FROM else "yuv420",
        numthreads=picture.threads,
        **codes._asdict(),
    )
    return Source(avif)


def _orientation(exif_orientation: int) -> list[_Property]:
    """Readers of AVIF ignore Exif's."""
    turns, mirroring = _ORIENTATIONS.get(exif_orientation, (0, None))
    properties = []
    if turns:
        properties.append(_Property(box(b"irot", bytes([turns])), is_essential=True))
    if mirroring is not None:
        properties.append(_Property(box(b"imir", bytes([mirroring])), is_essential=True))
    return properties


def _meta(items: dict[int, bytes], properties: list[_Property], data_start: int) -> bytes:
    describing = (box(b"cdsc", struct.pack(">3H", item, 1, _PICTURE)) for item in (_EXIF, _XMP))
    return full_box(
        b"meta",
        full_box(b"hdlr", bytes(4), b"pict", bytes(13)),
        full_box(b"pitm", struct.pack(">H", _PICTURE)),
        _locations(items, data_start),
        full_box(
            b"iinf",
            struct.pack(">H", len(items)),
            _item_info(_PICTURE, b"av01"),
            _item_info(_EXIF, b"Exif"),
            _item_info(_XMP, b"mime", heif.XMP_TYPE + b"\0"),
        ),
        full_box(b"iref", *describing),
        _picture_properties(properties),
    )


def _locations(items: dict[int, bytes], data_start: int) -> bytes:
    """Each item is one extent, with an offset and a length of four bytes."""
    offsets = itertools.accumulate(map(len, items.values()), initial=data_start)
    entries = [
        struct.pack(">H2xHII", item, 1, offset, len(content))
        for (item, content), offset in zip(items.items(), offsets, strict=False)
    ]
    return full_box(b"iloc", struct.pack(">BxH", 0x44, len(items)), *sorted(entries))


def _item_info(item: int, kind: bytes, content_type: bytes = b"") -> bytes:
    no_name = b"\0"
    return full_box(b"infe", struct.pack(">H2x", item), kind, no_name, content_type, version=2)


def _picture_properties(properties: list[_Property]) -> bytes:
    numbers = bytes(n + _ESSENTIAL * one.is_essential for n, one in enumerate(properties, 1))
    return box(
        b"iprp",
        box(b"ipco", *(one.box for one in properties)),
        full_box(b"ipma", struct.pack(">IHB", 1, _PICTURE, len(numbers)), numbers),
    )
