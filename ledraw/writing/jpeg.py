"""JPEG, through libjpeg-turbo, with the metadata in segments of its own."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs

from ledraw.errors import OutputError
from ledraw.metadata import containers, xmp
from ledraw.metadata.tags import exif_block, payload
from ledraw.tiff.tags import Tag
from ledraw.writing.picture import Picture

_APP1, _APP2 = 0xE1, 0xE2
_LARGEST_SEGMENT, _LONGEST_SIDE = 65533, 65500
_FULL_CHROMA_FROM = 90
_EXTENSION = b"http://ns.adobe.com/xmp/extension/\0"


def write(file: BinaryIO, picture: Picture) -> list[str]:
    height, width, _ = picture.developer.shape
    if max(height, width) > _LONGEST_SIDE:
        raise OutputError(f"a JPEG holds at most {_LONGEST_SIDE} pixels a side; give --size")
    quality, tags = picture.options.quality, picture.tags()
    subsampling = "444" if quality >= _FULL_CHROMA_FROM else "420"
    encoded = imagecodecs.jpeg8_encode(
        picture.whole(), quality, subsampling=subsampling, optimize=False
    )
    exif, whole = exif_block(tags, height, width, _LARGEST_SEGMENT - len(containers.JPEG_EXIF))
    _, _, after_jfif = next(containers.jpeg_segments(encoded))  # Exif takes its place
    file.write(encoded[:2] + _segment(_APP1, containers.JPEG_EXIF + exif))
    file.writelines(_segment(_APP1, part) for part in _xmp_parts(payload(tags, Tag.XMP), picture))
    file.write(_segment(_APP2, containers.JPEG_ICC + b"\1\1" + payload(tags, Tag.ICCProfile)))
    file.write(memoryview(encoded)[after_jfif:])
    return [] if whole else ["its longest Exif texts do not fit in a JPEG, and were left out"]


def _segment(marker: int, content: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content


def _xmp_parts(packet: bytes, picture: Picture) -> Iterator[bytes]:
    """What does not fit becomes "extended XMP", as part 3 of the XMP specification has it."""
    if len(containers.JPEG_XMP + packet) <= _LARGEST_SEGMENT:
        yield containers.JPEG_XMP + packet
        return
    room = _LARGEST_SEGMENT - len(containers.JPEG_XMP)
    main, name, extended = xmp.split(packet, picture.record.as_json(), room)
    if len(main) > room:
        raise OutputError("a JPEG has no room to record so many merged frames; use --format tiff")
    yield containers.JPEG_XMP + main
    for start in range(0, len(extended), 65400):
        place = struct.pack(">II", len(extended), start)
        yield _EXTENSION + name.encode() + place + extended[start : start + 65400]
