"""Look into a finished picture, in any format that ledraw writes."""

import contextlib
from collections.abc import Iterator

from ledraw import containers
from ledraw.errors import InputError, cut_short
from ledraw.tiff.reader import Tiff
from ledraw.tiff.source import Source, open_source
from ledraw.tiff.tags import Tag

_JPEG, _EXR = b"\xff\xd8", b"\x76\x2f\x31\x01"
_MOST_PARTS = 100_000


def stored_xmp(source: Source) -> bytes:
    """Raises DamagedError unless the file is whole."""
    head = source.head(8)
    if head.startswith(_JPEG):
        if b"\xff\xd9" not in source.read(max(source.size - 64, 0), min(source.size, 64)):
            raise cut_short("it has no end")
        return containers.jpeg_block(source.head(1 << 18), containers.JPEG_XMP)
    if head == containers.PNG_SIGNATURE:
        texts = [source.read(*place) for name, *place in _png_chunks(source) if name == b"iTXt"]
        return b"".join(text for text in texts if text.startswith(containers.PNG_XMP[:18]))
    if head.startswith(_EXR):
        return _exr_xmp(source)
    tiff = Tiff(source)
    tiff.first.require_values()
    source.require(
        0, max(map(sum, containers.pixel_extents(source) or tiff.first.segments()), default=0)
    )
    return tiff.first.data(Tag.XMP)


def is_original(path: str) -> bool:
    """Whether a file without a record is a DNG or a camera's JPEG, and so cannot be made again."""
    with contextlib.suppress(InputError), open_source(path) as source:
        jpeg = source.head(2) == _JPEG
        first = Tiff(
            Source(containers.jpeg_block(source.head(1 << 18), containers.JPEG_EXIF))
            if jpeg
            else source
        ).first
        ours = first.text(Tag.Software).startswith("ledraw")
        return not ours and (Tag.Make if jpeg else Tag.DNGVersion) in first
    return False


def _png_chunks(source: Source) -> Iterator[tuple[bytes, int, int]]:
    place = len(containers.PNG_SIGNATURE)
    for _ in range(_MOST_PARTS):
        size, name = source.unpack(">I4s", place)
        source.require(place, size + 12)
        if name == b"IEND":
            return
        yield name, place + 8, size
        place += size + 12


def _exr_xmp(source: Source) -> bytes:
    """Each attribute is a name, a type, a size and a value. A table of blocks follows them."""
    place, xmp = 8, b""
    for _ in range(_MOST_PARTS):
        name, kind, *_ = *source.read(place, min(512, source.size - place)).split(b"\0"), b""
        if not name:
            break
        (size,) = source.unpack("<I", place := place + len(name) + len(kind) + 2)
        xmp = source.read(place + 4, size) if name == b"xmp" else xmp
        place += 4 + size
    (table_end,) = source.unpack("<Q", place + 1)
    (last,) = source.unpack("<Q", table_end - 8)
    source.require(last + 8, source.unpack("<I", last + 4)[0])
    return xmp
