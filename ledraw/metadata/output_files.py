"""Look into a finished picture, in any format that ledraw writes."""

import contextlib
from collections.abc import Iterator

from ledraw.errors import InputError, cut_short
from ledraw.metadata import containers
from ledraw.tiff.reader import Directory, Tiff
from ledraw.tiff.source import Source, open_source
from ledraw.tiff.tags import CFA, LINEAR_RAW, Tag

_JPEG, _EXR = b"\xff\xd8", b"\x76\x2f\x31\x01"
_MOST_PARTS = 100_000
_OWN_SOFTWARE = "ledraw"
_RAW_MARKS = b"CR\2", b"IIII", b"MMMM"  # Canon's and Phase One's, after the TIFF header


def xmp_of_output(source: Source) -> bytes:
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
    if blocks := _boxed_metadata(source):
        return blocks.xmp
    tiff = Tiff(source)
    tiff.first.require_values()
    source.require(
        0, max(map(sum, containers.pixel_extents(source) or tiff.first.segments()), default=0)
    )
    return tiff.first.data(Tag.XMP)


def is_original(path: str) -> bool:
    """Whether a file without a record is RAW or a camera's JPEG, and so cannot be made again."""
    with contextlib.suppress(InputError), open_source(path) as source:
        first = _first_directory(source)
        if first.text(Tag.Software).startswith(_OWN_SOFTWARE):
            return False
        if source.head(2) == _JPEG or _boxed_metadata(source):
            return Tag.Make in first
        return Tiff.recognises(source.head(4)) and _is_raw(first.tiff)
    return False


def was_saved_by_editor(path: str) -> bool:
    """An editor keeps the record when it saves a picture, but names itself as its maker."""
    with contextlib.suppress(InputError), open_source(path) as source:
        software = _first_directory(source).text(Tag.Software)
        return bool(software) and not software.startswith(_OWN_SOFTWARE)
    return False


def _first_directory(source: Source) -> Directory:
    if source.head(2) == _JPEG:
        source = Source(containers.jpeg_block(source.head(1 << 18), containers.JPEG_EXIF))
    elif source.head(8) == containers.PNG_SIGNATURE:
        blocks = (source.read(*place) for name, *place in _png_chunks(source) if name == b"eXIf")
        source = Source(next(blocks, b""))
    elif boxed := _boxed_metadata(source):
        source = Source(boxed.exif)
    return Tiff(source).first


def _boxed_metadata(source: Source) -> containers.BoxedMetadata | None:
    """Of a JPEG XL or an AVIF. Raises DamagedError unless the file is whole."""
    head = source.head(12)
    if head == containers.JXL_SIGNATURE:
        from ledraw.metadata import jpeg_xl

        return jpeg_xl.metadata_in(source)
    if head[4:] == b"ftypavif":
        from ledraw.metadata import heif

        return heif.metadata_in(source)
    return None


def _is_raw(tiff: Tiff) -> bool:
    """Some cameras call their RAW files .tif. A few of those describe only their thumbnail."""
    if Tag.DNGVersion in tiff.first or any(
        one.integer(Tag.PhotometricInterpretation) in (CFA, LINEAR_RAW)
        for one in tiff.directories()
    ):
        return True
    marked = tiff.source.head(12)[8:].startswith(_RAW_MARKS)
    return Tag.Make in tiff.first and (marked or not containers.pixel_extents(tiff.source))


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
