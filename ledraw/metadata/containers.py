"""The wrappers other than TIFF in which cameras store a picture and its Exif."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from ledraw.rectangle import Rectangle
from ledraw.tiff.reader import PANASONIC, Directory, Tiff, largest
from ledraw.tiff.source import Source
from ledraw.tiff.tags import CFA, LINEAR_RAW, Tag

_CANON_METADATA = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")
_XMP_BOX = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
JPEG_EXIF, JPEG_ICC = b"Exif\0\0", b"ICC_PROFILE\0"
PNG_SIGNATURE, PNG_XMP = b"\x89PNG\r\n\x1a\n", b"XML:com.adobe.xmp\0\0\0\0\0"
JXL_SIGNATURE = b"\0\0\0\x0cJXL \r\n\x87\n"
JPEG_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_CRW_PIXELS, _CRW_HEAP_TYPES = 0x2005, (0x28, 0x30)
_RW2_PIXELS = 0x118
_RAF_JPEG, _RAF_RECORDS, _RAF_PIXELS = 84, 92, 100  # where the header has their offset and size
_RAF_CROP_ORIGIN, _RAF_CROP_SIZE = 0x110, 0x111
_MOST_PARTS = 1000


class BoxedMetadata(NamedTuple):
    """As JPEG XL and AVIF hold it. A part that the file lacks is empty."""

    exif_payload: bytes
    xmp: bytes

    @property
    def exif(self) -> bytes:
        """The payload starts with the number of bytes to skip."""
        return self.exif_payload[4 + int.from_bytes(self.exif_payload[:4]) :]


def is_cr2(head: bytes) -> bool:
    return Tiff.recognises(head) and head[8:10] == b"CR"


def is_cr3(head: bytes) -> bool:
    return head[4:12] == b"ftypcrx "


def is_raf(head: bytes) -> bool:
    return head.startswith(b"FUJIFILM")


def is_crw(head: bytes) -> bool:
    return head[6:14] == b"HEAPCCDR"


def is_mrw(head: bytes) -> bool:
    return head.startswith(b"\0MRM")


def is_phase_one(head: bytes) -> bool:
    return b"IIII" in head[:32] or b"MMMM" in head[:32]


def pixel_extents(source: Source) -> list[tuple[int, int]]:
    """Offset and size of the pixel data, where the wrapper says. They may pass the file's end.

    Records in output files hold a digest of these bytes, so a file's extents must never change.
    """
    head = source.head(32)
    if Tiff.recognises(head):
        if (tiff := Tiff(source)).magic != PANASONIC:
            return _tiff_pixels(tiff)
        start = tiff.first.integer(_RW2_PIXELS) or tiff.first.integer(Tag.StripOffsets)
        return [(start, max(source.size - start, 0))]
    if is_cr3(head):
        return [
            (start, end - start)
            for name, start, end in boxes(source, 0, source.size)
            if name == b"mdat"
        ]
    if is_raf(head):
        return [source.unpack(">II", _RAF_PIXELS)]
    if is_crw(head):
        return [extent for kind, extent in crw_records(source).items() if kind == _CRW_PIXELS]
    if is_mrw(head):
        start = 8 + source.unpack(">I", 4)[0]
        return [(start, max(source.size - start, 0))]
    return []


def _tiff_pixels(tiff: Tiff) -> list[tuple[int, int]]:
    directories = tiff.directories()
    for directory in directories:
        is_raw = directory.integer(Tag.PhotometricInterpretation) in (CFA, LINEAR_RAW)
        if is_raw and not directory.integer(Tag.NewSubfileType):
            return directory.segments()
    segments = largest(directories).segments()
    # Some formats describe only their thumbnail.
    return segments if 4 * sum(size for _, size in segments) > tiff.source.size else []


def boxes(source: Source, start: int, end: int) -> Iterator[tuple[bytes, int, int]]:
    """Name, start and end of the content of each ISO media box."""
    for _ in range(_MOST_PARTS):
        if start + 8 > min(end, source.size):
            return
        size, name = source.unpack(">I4s", start)
        header = 16 if size == 1 else 8
        if size == 1:
            (size,) = source.unpack(">Q", start + 8)
        size = size or end - start
        if size < header:
            return
        yield name, start + header, start + size
        start += size


def cr3_blocks(source: Source) -> dict[bytes, bytes]:
    """The TIFF blocks CMT1 (image), CMT2 (Exif), CMT3 (maker note) and CMT4 (GPS)."""
    movie = next((box for box in boxes(source, 0, source.size) if box[0] == b"moov"), None)
    for name, start, end in boxes(source, *movie[1:]) if movie else ():
        if name == b"uuid" and source.read(start, 16) == _CANON_METADATA:
            return {
                inner: source.read(first, last - first)
                for inner, first, last in boxes(source, start + 16, end)
                if inner in (b"CMT1", b"CMT2", b"CMT3", b"CMT4")
            }
    return {}


def cr3_xmp(source: Source) -> bytes:
    for name, start, end in boxes(source, 0, source.size):
        if name == b"uuid" and source.read(start, 16) == _XMP_BOX:
            return source.read(start + 16, end - start - 16)
    return b""


def mrw_exif(source: Source) -> bytes:
    place, end = 8, 8 + source.unpack(">I", 4)[0]
    for _ in range(_MOST_PARTS):
        if place + 8 > end:
            break
        name, size = source.unpack(">4sI", place)
        if name == b"\0TTW":
            return source.read(place + 8, size)
        place += 8 + size
    return b""


def raf_jpeg(source: Source) -> bytes:
    offset, size = source.unpack(">II", _RAF_JPEG)
    return source.read(offset, min(size, 1 << 18))  # Exif and XMP come first, each under 64 kB


def raf_records(source: Source) -> dict[int, tuple[int, ...]]:
    """The first two 16-bit numbers of each."""
    (place,) = source.unpack(">I", _RAF_RECORDS)
    (count,) = source.unpack(">I", place)
    pairs = {}
    for _ in range(min(count, _MOST_PARTS)):
        kind, size, *pair = source.unpack(">4H", place + 4)
        pairs[kind] = tuple(pair)
        place += 4 + size
    return pairs


def raf_crop(source: Source) -> Rectangle | None:
    pairs = raf_records(source)
    if _RAF_CROP_ORIGIN not in pairs or _RAF_CROP_SIZE not in pairs:
        return None
    return Rectangle(*pairs[_RAF_CROP_ORIGIN], *pairs[_RAF_CROP_SIZE])


def raf_directory(source: Source) -> Directory | None:
    """Of the small TIFF that the pixel data starts with, in all but the oldest files."""
    start, size = source.unpack(">II", _RAF_PIXELS)
    opening = source.read(start, min(size, 1 << 16))
    return Tiff(Source(opening)).first if Tiff.recognises(opening) else None


def jpeg_segments(jpeg: bytes | memoryview) -> Iterator[tuple[int, bytes, int]]:
    """Marker, content and end of each segment, up to and including the scan's header."""
    place = 2
    while place + 4 <= len(jpeg) and jpeg[place] == 0xFF:
        marker, size = struct.unpack_from(">BH", jpeg, place + 1)
        if marker == 0xFF:  # a fill byte
            place += 1
            continue
        yield marker, bytes(jpeg[place + 4 : place + 2 + size]), place + 2 + size
        if marker == 0xDA:
            return
        place += 2 + size


def jpeg_block(jpeg: bytes, signature: bytes) -> bytes:
    """What follows this signature in an APP1 segment."""
    blocks = (data for marker, data, _ in jpeg_segments(jpeg) if marker == 0xE1)
    return next((data[len(signature) :] for data in blocks if data.startswith(signature)), b"")


def crw_records(source: Source) -> dict[int, tuple[int, int]]:
    """Offset and size of the records of a little-endian CIFF file, whose heaps end in a table."""
    records = {}
    heaps = [(source.unpack("<I", 2)[0], source.size)]
    for _, (start, end) in zip(range(64), heaps, strict=False):  # heaps grows as it is walked
        table = start + source.unpack("<I", end - 4)[0]
        for n in range(min(source.unpack("<H", table)[0], _MOST_PARTS)):
            kind, size, offset = source.unpack("<HII", table + 2 + 10 * n)
            if kind >> 8 in _CRW_HEAP_TYPES:
                heaps.append((start + offset, start + offset + size))
            else:
                records[kind] = start + offset, size
    return records
