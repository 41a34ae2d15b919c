"""The camera, lens and exposure, as LibRaw has them."""

from typing import Any

from ledraw.metadata.exif import Metadata
from ledraw.reading.makers.identity import Identity
from ledraw.tiff.tags import Tag


def metadata_from_libraw(raw: Any, identity: Identity) -> Metadata:
    """What LibRaw found in maker notes. It fills the gaps in the file's own Exif."""
    camera: dict[int, str] = {Tag.Make: identity.make, Tag.Model: identity.model}
    names = Metadata.of(camera | {Tag.LensModel: raw.lens.model, Tag.LensMake: raw.lens.make})
    try:
        shot = raw.other
    except (ValueError, OverflowError, OSError):  # an impossible date
        return names
    dated = shot.timestamp.year > 1970  # LibRaw gives 0 for no date
    exposure = Metadata.of(
        {
            Tag.ISO: shot.iso_speed,
            Tag.ExposureTime: shot.shutter_speed,
            Tag.FNumber: round(shot.aperture, 1),
            Tag.FocalLength: round(shot.focal_length, 2),
            Tag.Artist: shot.artist,
            Tag.DateTimeOriginal: f"{shot.timestamp:%Y:%m:%d %H:%M:%S}" if dated else "",
        }
    )
    return names.filled_from(exposure)
