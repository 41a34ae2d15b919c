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
    except ImportError:
        raise missing_extra("exr", "--format exr") from None

    def narrowed(strip: ndarray) -> ndarray:
        return strip.clip(-_LARGEST_HALF, _LARGEST_HALF).astype(np.float16)

    tags, developer, top = picture.tags(), picture.developer, 0
    if picture.options.depth == 32:
        pixels = picture.whole()
    else:
        pixels = np.empty(developer.shape, np.float16)
        for strip in picture.strips(narrowed):
            pixels[top : top + len(strip)], top = strip, top + len(strip)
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
    OpenEXR.File(header, {"RGB": pixels}).write(stored := io.BytesIO())
    file.write(stored.getbuffer())
    unturned = developer.placement.orientation_tag not in (None, 1)
    return ["an EXR cannot say which way is up, so it lies as on the sensor"] if unturned else []


def _attributes(tags: dict[int, Any]) -> dict[str, str | float]:
    """The standard ones that Exif can fill."""
    image = {tag: field for tag, field in tags.items() if isinstance(field, Field)}
    metadata = Metadata(image, tags.get(Tag.ExifIFD, {}), tags.get(Tag.GPSIFD, {}))
    found: dict[str, str | float | None] = {
        name: metadata.text(tag) for name, tag in _TEXTS.items()
    }
    found |= {name: metadata.number(tag) for name, tag in _NUMBERS.items()}
    found |= {
        "owner": metadata.text(Tag.Copyright) or metadata.text(Tag.Artist),
        "isoSpeed": metadata.iso,
    }
    attributes = {
        name: value if isinstance(value, str) else float(value)
        for name, value in found.items()
        if value
    }
    return attributes | metadata.position
