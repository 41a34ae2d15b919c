"""OpenEXR, through the library of that name."""

import io
from typing import Any, BinaryIO

import numpy as np
from numpy import ndarray

from ledraw.errors import missing_extra
from ledraw.metadata.exif import Metadata
from ledraw.metadata.tags import payload
from ledraw.tiff.field import Field
from ledraw.tiff.tags import Tag
from ledraw.writing.picture import Picture

_TEXTS = {
    "cameraMake": Tag.Make,
    "cameraModel": Tag.Model,
    "cameraSerialNumber": Tag.BodySerialNumber,
    "lensMake": Tag.LensMake,
    "lensModel": Tag.LensModel,
    "capDate": Tag.DateTimeOriginal,
    "comments": Tag.ImageDescription,
}
_NUMBERS = {
    "expTime": Tag.ExposureTime,
    "aperture": Tag.FNumber,
    "nominalFocalLength": Tag.FocalLength,
}
_LARGEST_HALF = 65504


def write(file: BinaryIO, picture: Picture) -> list[str]:
    try:
        import OpenEXR
    except ModuleNotFoundError:
        raise missing_extra("exr", "--format exr") from None

    def narrowed(strip: ndarray) -> ndarray:
        return strip.clip(-_LARGEST_HALF, _LARGEST_HALF).astype(np.float16)

    tags, developer = picture.tags(), picture.developer
    is_half = picture.options.depth == 16
    pixels = picture.whole_as(np.float16, narrowed) if is_half else picture.whole()
    deflate = picture.options.compression == "deflate"
    header = {
        "compression": OpenEXR.ZIP_COMPRESSION if deflate else OpenEXR.NO_COMPRESSION,
        "chromaticities": developer.space.chromaticities,
        "xDensity": float(developer.placement.resolution[1]),
        "software": payload(tags, Tag.Software).decode().rstrip("\0"),
        "xmp": payload(tags, Tag.XMP).decode(),
        **_attributes(tags),
    }
    # Through memory, since the library would turn a full disk into a fault of its own.
    stored = io.BytesIO()
    OpenEXR.File(header, {"RGB": pixels}).write(stored)
    file.write(stored.getbuffer())
    if developer.placement.orientation_tag not in (None, 1):
        return ["the output is not upright: EXR has no orientation tag; leave out --no-rotate"]
    return []


def _attributes(tags: dict[int, Any]) -> dict[str, str | float]:
    """The standard ones that Exif can fill."""
    image = {tag: field for tag, field in tags.items() if isinstance(field, Field)}
    metadata = Metadata(image, tags.get(Tag.ExifIFD, {}), tags.get(Tag.GPSIFD, {}))
    texts = {name: metadata.text(tag) for name, tag in _TEXTS.items()}
    texts["owner"] = metadata.text(Tag.Copyright) or metadata.text(Tag.Artist)
    numbers = {name: metadata.number(tag) for name, tag in _NUMBERS.items()}
    numbers["isoSpeed"] = metadata.iso
    attributes: dict[str, str | float] = {name: text for name, text in texts.items() if text}
    attributes |= {name: float(number) for name, number in numbers.items() if number}
    return attributes | metadata.position
