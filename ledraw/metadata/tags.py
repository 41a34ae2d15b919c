"""The tags that describe a picture, as opposed to how it is stored."""

from ledraw.colour.icc import icc_profile
from ledraw.colour.spaces import SRGB, OutputSpace
from ledraw.metadata import xmp
from ledraw.metadata.exif import Metadata
from ledraw.metadata.record import Record
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import Fields, Layout
from ledraw.version import __version__

_GPS_VERSION = 0
_REQUIRED_GPS = {
    _GPS_VERSION: Field.of(Kind.BYTE, 2, 3, 0, 0),
    27: Field(Kind.UNDEFINED, b"ASCII\0\0\0GPS"),  # the method; exiftool wants one in a TIFF
}
_UNCALIBRATED = 0xFFFF


def descriptive_tags(
    space: OutputSpace,
    orientation: int | None,
    resolution: tuple[float, float],
    record: Record,
    metadata: Metadata,
    wanted: str,
) -> dict[int, Field | Fields]:
    """`resolution` is down and across, to the inch. `wanted` is all, no-gps or none."""
    packets = () if wanted == "none" else metadata.xmp
    tags: dict[int, Field | Fields] = {
        Tag.XResolution: Field.of(Kind.RATIONAL, resolution[1]),
        Tag.YResolution: Field.of(Kind.RATIONAL, resolution[0]),
        Tag.ResolutionUnit: Field.of(Kind.SHORT, 2),
        Tag.Software: Field.of_text(f"ledraw {__version__}"),
        Tag.XMP: Field(
            Kind.BYTE, xmp.packet(record.as_json(), packets, wanted == "all", metadata.change)
        ),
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


def payload(tags: Fields, tag: int) -> bytes:
    field = tags[tag]
    assert isinstance(field, Field)
    return field.data


def exif_block(tags: Fields, height: int, width: int, most: int) -> tuple[bytes, bool]:
    """The tags as JPEG and PNG hold them, and whether all fit in `most` bytes."""
    first = {tag: field for tag, field in tags.items() if tag not in (Tag.XMP, Tag.ICCProfile)}
    first[Tag.YCbCrPositioning] = Field.of(Kind.SHORT, 1)
    if isinstance(exif := first.get(Tag.ExifIFD), dict):
        first[Tag.ExifIFD] = exif | {
            Tag.ComponentsConfiguration: Field(Kind.UNDEFINED, b"\1\2\3\0"),
            Tag.PixelXDimension: Field.of(Kind.LONG, width),
            Tag.PixelYDimension: Field.of(Kind.LONG, height),
        }
    layout, longest, fitting = Layout(), most, _shorter_than(first, 2**32)
    while len(block := layout.header(8) + layout.directory(fitting, 8)) > most:
        fitting = _shorter_than(first, longest := longest // 2)
    return block, longest == most


def _shorter_than(fields: Fields, size: int) -> Fields:
    return {
        tag: field if isinstance(field, Field) else _shorter_than(field, size)
        for tag, field in fields.items()
        if not isinstance(field, Field) or len(field.data) < size
    }
