"""The items of a HEIF file, such as an AVIF, from ISO/IEC 14496-12 and 23008-12."""

from collections.abc import Iterator

from ledraw.errors import damaged
from ledraw.metadata.containers import BoxedMetadata, boxes
from ledraw.tiff.source import Source

XMP_TYPE = b"application/rdf+xml"
_VERSION_AND_FLAGS = 4  # bytes, at the start of most boxes
_MOST_EXTENTS = 10_000

Extents = list[tuple[int, int]]


def metadata_in(source: Source) -> BoxedMetadata:
    for _, start, end in boxes(source, 0, source.size):
        source.require(start, end - start)
    locations = _locations(Source(inner_box(source, b"iloc")))
    exif = xmp = b""
    for item, kind, details in _items(Source(inner_box(source, b"iinf"))):
        if kind == b"Exif":
            exif = _joined(source, locations.get(item, []))
        elif kind == b"mime" and XMP_TYPE in details:
            xmp = _joined(source, locations.get(item, []))
    return BoxedMetadata(exif, xmp)


def first_item(source: Source) -> bytes:
    return _joined(source, next(iter(_locations(Source(inner_box(source, b"iloc"))).values())))


def inner_box(source: Source, *path: bytes) -> bytes:
    """The content of a box inside `meta`."""
    start, end = 0, source.size
    for wanted in b"meta", *path:
        places = [place for name, *place in boxes(source, start, end) if name == wanted]
        if not places:
            raise damaged(f"it has no {wanted.decode()} box")
        start, end = places[0]
        if wanted == b"meta":
            start += _VERSION_AND_FLAGS
    return source.read(start, end - start)


def _joined(source: Source, extents: Extents) -> bytes:
    return b"".join(source.read(*extent) for extent in extents)


def _items(table: Source) -> Iterator[tuple[int, bytes, bytes]]:
    """The number, type, and name with content type of each."""
    (version,) = table.unpack("B", 0)
    for _, start, end in boxes(table, _VERSION_AND_FLAGS + (4 if version else 2), table.size):
        if table.unpack("B", start) == (2,):  # the version for up to 65,535 items
            item, kind = table.unpack(">H2x4s", start + _VERSION_AND_FLAGS)
            yield item, kind, table.read(start + 12, max(end - start - 12, 0))


def _locations(table: Source) -> dict[int, Extents]:
    """Of the items that lie at an offset in the file."""
    version, sizes, more_sizes = table.unpack("B3xBB", 0)
    offset_size, length_size = divmod(sizes, 16)
    base_size, index_size = divmod(more_sizes, 16)
    number_size = 4 if version == 2 else 2
    place = 6

    def take(size: int) -> int:
        nonlocal place
        place += size
        return int.from_bytes(table.read(place - size, size))

    locations, total = {}, 0
    for _ in range(take(number_size)):
        item = take(number_size)
        is_in_file = take(2 if version else 0) == 0
        take(2)  # a data reference
        base, count = take(base_size), take(2)
        if (total := total + count) > _MOST_EXTENTS:
            raise damaged("it has too many parts")
        extents = []
        for _ in range(count):
            take(index_size if version else 0)
            extents.append((base + take(offset_size), take(length_size)))
        if is_in_file:
            locations[item] = extents
    return locations
