"""A position or a time of capture that a sidecar gives goes before the camera's.

Most programs read both from Exif alone, so they are written there too.
"""

import contextlib
import re
import struct
from collections.abc import Sequence

from ledraw.metadata import xmp
from ledraw.metadata.exif import Metadata, admit
from ledraw.options.parsing import as_float
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag

_EXIF = "http://ns.adobe.com/exif/1.0/"
_PHOTOSHOP = "http://ns.adobe.com/photoshop/1.0/"
_LATITUDE, _LONGITUDE, _ALTITUDE = 2, 4, 6  # the tag before each holds its sign
_SAME_PLACE = 1e-6  # degrees, about a tenth of a metre
_TIME_OF_DAY = re.compile(r"[T ]\d\d:\d\d")
_COORDINATE = re.compile(r"([+-]?[\d.]+)(?:, ?([\d.]+))?(?:, ?([\d.]+))? ?([NSEW]?)", re.ASCII)


def with_sidecar_corrections(metadata: Metadata, sidecars: Sequence[bytes]) -> Metadata:
    """Of two sidecars that state a thing, the first counts."""
    for sidecar in reversed(sidecars):
        properties = xmp.simple_properties(sidecar)
        metadata = _with_position(_with_date(metadata, properties), properties)
    return metadata


def _with_date(metadata: Metadata, properties: xmp.Properties) -> Metadata:
    text = properties.get((_EXIF, "DateTimeOriginal"), "")
    text = text or properties.get((_PHOTOSHOP, "DateCreated"), "")
    if not _TIME_OF_DAY.search(text):  # a day alone is no correction of the camera's clock
        return metadata
    stated, _ = admit({Tag.DateTimeOriginal: Field.of_text(text)})
    if stated.taken is None:
        return metadata
    exif = dict(metadata.exif)
    if stated.text(Tag.DateTimeOriginal) == metadata.text(Tag.DateTimeOriginal):
        # Editors round the subseconds, so the camera's stay.
        subseconds = Tag.SubSecTimeOriginal
        news = {tag: one for tag, one in stated.exif.items() if tag != subseconds}
        return metadata._replace(exif={**stated.exif, **exif, **news})
    exif.pop(Tag.OffsetTimeOriginal, None)  # the camera's zone may be what was wrong
    return metadata._replace(exif={**exif, **stated.exif})


def _with_position(metadata: Metadata, properties: xmp.Properties) -> Metadata:
    latitude = _degrees(properties.get((_EXIF, "GPSLatitude"), ""), "NS", 90)
    longitude = _degrees(properties.get((_EXIF, "GPSLongitude"), ""), "EW", 180)
    if latitude is None or longitude is None:
        return metadata
    camera = metadata.position
    moved = abs(camera.get("latitude", 999) - latitude) > _SAME_PLACE
    moved |= abs(camera.get("longitude", 999) - longitude) > _SAME_PLACE
    # The camera's altitude, bearing and accuracy belong to the place that it recorded.
    gps = {} if moved else dict(metadata.gps)
    if moved:
        gps |= _coordinate(_LATITUDE, latitude, "NS") | _coordinate(_LONGITUDE, longitude, "EW")
    altitude = as_float(properties.get((_EXIF, "GPSAltitude"), ""))
    below_sea = altitude < 0 or properties.get((_EXIF, "GPSAltitudeRef")) == "1"
    with contextlib.suppress(struct.error, ValueError, OverflowError):  # none, or absurd
        gps[_ALTITUDE] = Field.of(Kind.RATIONAL, abs(altitude))
        gps[_ALTITUDE - 1] = Field.of(Kind.BYTE, below_sea)
    return metadata._replace(gps=gps)


def _degrees(text: str, sides: str, most: float) -> float | None:
    """XMP has 48,51.4N or 48,51,24N. Some programs write plain degrees."""
    found = _COORDINATE.fullmatch(text.upper())
    if not found or found[4] not in sides:
        return None
    parts = [abs(as_float(part)) for part in found.groups("0")[:3]]
    degrees = parts[0] + parts[1] / 60 + parts[2] / 3600
    if not degrees <= most:
        return None
    return -degrees if text.startswith("-") or found[4] == sides[1] else degrees


def _coordinate(tag: int, degrees: float, sides: str) -> dict[int, Field]:
    minutes, seconds = divmod(round(abs(degrees) * 3600, 4), 60)
    return {
        tag - 1: Field.of_text(sides[degrees < 0]),
        tag: Field.of(Kind.RATIONAL, *divmod(minutes, 60), seconds),
    }
