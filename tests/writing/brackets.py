"""A bracket of a known scene."""

import numpy as np

from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from tests.support import counts, dng, sensor


def bracket_of(put, scene):
    """Gives a folder with frames at -2, 0 and +2 EV."""
    random = np.random.default_rng(0)
    for n, stops in enumerate((-2, 0, 2)):
        exif = {
            Tag.DateTimeOriginal: Field.of_text(f"2026:06:21 12:00:0{n}"),
            Tag.ExposureTime: Field.of(Kind.RATIONAL, 2.0**stops / 128),
        }
        light = sensor(scene * 2.0**stops) + random.normal(0, 2e-4, scene.shape[:2])
        path = put(dng(counts(light), ExifIFD=exif), f"card/{n}.dng")
    return path.parent
