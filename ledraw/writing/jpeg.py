"""JPEG, through libjpeg-turbo, with the metadata in segments of its own."""

import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO, cast

import imagecodecs
from numpy import ndarray

from ledraw.errors import OutputError
from ledraw.metadata import containers, xmp
from ledraw.metadata.tags import exif_block, payload
from ledraw.tiff.tags import Tag
from ledraw.writing.picture import Picture

if TYPE_CHECKING:
    from ledraw.pipeline.hdr import GainMapDeveloper

_START, _SEGMENT_HEADER = b"\xff\xd8", 4
_APP1, _APP2 = 0xE1, 0xE2
_LARGEST_SEGMENT, _LONGEST_SIDE = 65533, 65500
_FULL_CHROMA_FROM = 90
_EXTENSION = b"http://ns.adobe.com/xmp/extension/\0"


def write(file: BinaryIO, picture: Picture) -> list[str]:
    height, width, _ = picture.developer.shape
    if max(height, width) > _LONGEST_SIDE:
        raise OutputError(f"a JPEG holds at most {_LONGEST_SIDE} pixels a side; give --size")
    quality, tags = picture.options.quality, picture.tags()
    if picture.options.hdr:
        from ledraw.writing import ultra_hdr

        pixels, gain_map = _with_gain_map(picture)
        directory = ultra_hdr.directory(len(gain_map))
    else:
        pixels, gain_map, directory = picture.whole(), b"", ""
    subsampling = "444" if quality >= _FULL_CHROMA_FROM else "420"
    coded = _without_jfif(
        imagecodecs.jpeg8_encode(pixels, quality, subsampling=subsampling, optimize=False)
    )
    exif, whole = exif_block(tags, height, width, _LARGEST_SEGMENT - len(containers.JPEG_EXIF))
    head = _START + _segment(_APP1, containers.JPEG_EXIF + exif)
    for part in _xmp_parts(payload(tags, Tag.XMP), directory, picture):
        head += _segment(_APP1, part)
    head += _segment(_APP2, containers.JPEG_ICC + b"\1\1" + payload(tags, Tag.ICCProfile))
    if gain_map:
        head += _segment(_APP2, ultra_hdr.ISO_VERSION)
        index = ultra_hdr.picture_index(len(head) + _SEGMENT_HEADER, len(coded), len(gain_map))
        head += _segment(_APP2, index)
    file.writelines([head, coded, gain_map])
    return [] if whole else ["its longest Exif texts do not fit in a JPEG, and were left out"]


def _with_gain_map(picture: Picture) -> tuple[ndarray, bytes]:
    """The map has every pixel. A smaller one would put halos around the highlights."""
    from ledraw.writing import ultra_hdr

    developer = cast("GainMapDeveloper", picture.developer)
    pixels, gains = developer.picture_and_gain_map(picture.threads)
    ranges = developer.highest_gain, developer.headroom
    coded = imagecodecs.jpeg8_encode(gains, picture.options.quality, optimize=False)
    parts = [
        _START,
        _segment(_APP1, containers.JPEG_XMP + ultra_hdr.gain_map_xmp(*ranges)),
        _segment(_APP2, ultra_hdr.iso_metadata(*ranges)),
    ]
    return pixels, b"".join([*parts, _without_jfif(coded)])


def _without_jfif(jpeg: bytes) -> memoryview:
    """The metadata takes its place."""
    _, _, end = next(containers.jpeg_segments(jpeg))
    return memoryview(jpeg)[end:]


def _segment(marker: int, content: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content


def _xmp_parts(packet: bytes, directory: str, picture: Picture) -> Iterator[bytes]:
    """What does not fit becomes "extended XMP", as part 3 of the XMP specification has it.

    The `directory` of a gain map stays in the first part, where readers look for it.
    """
    room = _LARGEST_SEGMENT - len(containers.JPEG_XMP) - len(directory)
    if len(packet) <= room:
        yield containers.JPEG_XMP + xmp.with_description(packet, directory)
        return
    main, name, extended = xmp.split(packet, picture.record.as_json(), room)
    if len(main) > room:
        raise OutputError("a JPEG has no room to record so many merged frames; use --format tiff")
    yield containers.JPEG_XMP + xmp.with_description(main, directory)
    for start in range(0, len(extended), 65400):
        place = struct.pack(">II", len(extended), start)
        yield _EXTENSION + name.encode() + place + extended[start : start + 65400]
