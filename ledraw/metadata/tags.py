"""The tags that describe a picture, as opposed to how it is stored."""

from ledraw.colour.icc import icc_profile
from ledraw.colour.spaces import SRGB, OutputSpace
from ledraw.metadata import xmp
from ledraw.metadata.exif import Metadata
from ledraw.metadata.record import Record
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import Fields
from ledraw.version import __version__

_GPS_VERSION = 0
_REQUIRED_GPS = {
    _GPS_VERSION: Field.of(Kind.BYTE, 2, 3, 0, 0),
    27: Field(Kind.UNDEFINED, b"ASCII\0\0\0GPS"),  # the method; exiftool wants one in a TIFF
}
_UNCALIBRATED = 0xFFFF


def descriptive_tags(
    space: OutputSpace, orientation: int | None, record: Record, metadata: Metadata, wanted: str
) -> Fields:
    """`wanted` is all, no-gps or none."""
    packets = () if wanted == "none" else metadata.xmp
    tags: dict[int, Field | Fields] = {
        Tag.Software: Field.of_text(f"ledraw {__version__}"),
        Tag.XMP: Field(Kind.BYTE, xmp.packet(record.as_json(), packets, wanted == "all")),
        Tag.ICCProfile: Field(Kind.UNDEFINED, icc_profile(space)),
    }
    if orientation:
        tags[Tag.Orientation] = Field.of(Kind.SHORT, orientation)
    if wanted == "none":
        return tags
    tags |= metadata.image
    if metadata.exif:
        tags[Tag.ExifIFD] = {
            **metadata.exif,
            Tag.ExifVersion: Field(Kind.UNDEFINED, b"0232"),
            Tag.FlashpixVersion: Field(Kind.UNDEFINED, b"0100"),
            Tag.ColorSpace: Field.of(Kind.SHORT, 1 if space.name == SRGB.name else _UNCALIBRATED),
        }
    if wanted == "all" and metadata.gps.keys() - {_GPS_VERSION}:
        tags[Tag.GPSIFD] = {**_REQUIRED_GPS, **metadata.gps}
    return tags
