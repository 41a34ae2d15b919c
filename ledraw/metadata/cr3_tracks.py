"""Where the tracks of a CR3 lie: its previews, its raw frames and its shooting data."""

from collections.abc import Iterator
from typing import NamedTuple

from ledraw.metadata.containers import boxes
from ledraw.tiff.source import Source

COLOUR_RECORD = 8  # the kind of shooting data that holds the levels and the white balance
_LONGEST_DESCRIPTION = 1024
_MOST_RECORDS = 1000


class Track(NamedTuple):
    offset: int
    size: int
    """Of its first sample. Only a burst has more."""
    pixels: int
    """Of a raw frame; 0 for any other track."""
    is_shooting_data: bool


def tracks(source: Source) -> list[Track]:
    found = []
    for start, end in _inside(source, 0, source.size, b"moov", b"trak", b"mdia", b"minf", b"stbl"):
        parts = {name: (first, last) for name, first, last in boxes(source, start, end)}
        if {b"stsd", b"stsz", b"co64"} <= parts.keys():
            found.append(_track(source, parts))
    return found


def picture_track(all_tracks: list[Track]) -> Track | None:
    """The first of the largest raw frames. A Dual Pixel RAW has a second one."""
    raws = [track for track in all_tracks if track.pixels]
    return max(raws, key=lambda track: track.pixels, default=None)


def records(source: Source, track: Track) -> Iterator[tuple[int, int, int]]:
    """Kind, offset and size of each record of shooting data, up to the first of impossible size."""
    place, end = track.offset, track.offset + track.size
    for _ in range(_MOST_RECORDS):
        if place + 6 > end:
            return
        size, kind = source.unpack("<IH", place)
        if not 6 <= size <= end - place:
            return
        yield kind, place, size
        place += size


def _inside(source: Source, start: int, end: int, *path: bytes) -> Iterator[tuple[int, int]]:
    if not path:
        yield start, end
        return
    for name, first, last in boxes(source, start, end):
        if name == path[0]:
            yield from _inside(source, first, last, *path[1:])


def _track(source: Source, parts: dict[bytes, tuple[int, int]]) -> Track:
    (offset,) = source.unpack(">Q", parts[b"co64"][0] + 8)
    (size,) = source.unpack(">I", parts[b"stsz"][0] + 4)
    if size == 0:  # the samples differ in size, and a list follows
        (size,) = source.unpack(">I", parts[b"stsz"][0] + 12)
    start, end = parts[b"stsd"]
    description = source.read(start, min(end - start, _LONGEST_DESCRIPTION))
    _, _, coding = description.partition(b"CMP1")
    width, height = int.from_bytes(coding[8:12]), int.from_bytes(coding[12:16])
    return Track(offset, size, width * height, description[12:16] == b"CTMD")
