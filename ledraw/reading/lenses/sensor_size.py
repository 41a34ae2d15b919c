"""The crop factor of the frame behind the lens. A profile's radii depend on it.

That frame is all that the camera recorded: smaller in a crop mode, and the same whatever aspect
ratio was chosen.
"""

import math

from ledraw.frame.frame import Header
from ledraw.tiff.tags import Tag

_FULL_FRAME_DIAGONAL = math.hypot(36, 24)  # millimetres
_RESOLUTION_UNIT = 41488
_MILLIMETRES_PER_UNIT = {2: 25.4, 3: 10, 4: 1, 5: 0.001}
_ROUNDING = 1.1  # Exif rounds its figures, so within this ratio the body's own factor holds
_TIGHTEST_CROP_MODE = 2.2
_ANY_SENSOR = 0.5, 8


def crop_factor(header: Header, of_body: float | None) -> float | None:
    """`of_body` is Lensfun's figure for the camera's whole sensor, if it knows the camera."""
    stated = _from_equivalent_focal_length(header)
    if of_body is None:
        measured = [one for one in _from_focal_plane(header) if _within(one, *_ANY_SENSOR)]
        return next(iter(stated or measured), None)
    limits = of_body / _ROUNDING, of_body * _TIGHTEST_CROP_MODE
    figures = stated or [one for one in _from_focal_plane(header) if _within(one, *limits)]
    if figures and min(figures) >= _ROUNDING * of_body:
        return figures[0]
    return of_body * _nikon_image_area(header)


def _within(value: float, lowest: float, highest: float) -> bool:
    return lowest <= value <= highest


def _from_equivalent_focal_length(header: Header) -> list[float]:
    """Exif's figure may be for the whole frame or for the chosen part. The likelier is first."""
    shot, geometry = header.metadata, header.geometry
    focal, equivalent = shot.number(Tag.FocalLength), shot.number(Tag.FocalLengthIn35mmFilm)
    if not (focal and equivalent):
        return []
    if_of_whole = equivalent / focal
    if_of_part = if_of_whole * geometry.crop.diagonal / geometry.behind_lens.diagonal
    if shot.camera.upper().startswith(("PANASONIC", "LEICA", "RICOH")):
        return [if_of_part, if_of_whole]
    return [if_of_whole, if_of_part]


def _from_focal_plane(header: Header) -> list[float]:
    """Canon writes no equivalent focal length, but the pixels to the inch on the sensor.

    Those are the pixels of the camera's JPEG. Failing that, they are taken as the frame's own.
    """
    shot, frame = header.metadata, header.geometry.behind_lens
    resolution = shot.number(Tag.FocalPlaneXResolution)
    unit = _MILLIMETRES_PER_UNIT.get(round(shot.number(_RESOLUTION_UNIT) or 2))
    if not (resolution and unit):
        return []
    scales = [1.0]
    if shot.exif_size:  # with another aspect ratio, the JPEG still spans one side of the frame
        sides = zip(sorted(shot.exif_size), sorted(frame[2:]), strict=True)
        scales.insert(0, max(theirs / ours for theirs, ours in sides))
    return [_FULL_FRAME_DIAGONAL / (frame.diagonal * scale * unit / resolution) for scale in scales]


def _nikon_image_area(header: Header) -> float:
    """For 1:1, 5:4 and 16:9, a Nikon records only that part of its 3:2 sensor."""
    if not header.metadata.camera.upper().startswith(("NIKON D", "NIKON Z")):
        return 1.0
    short, long = sorted(header.geometry.behind_lens[2:])
    sensor_diagonal = math.hypot(2, 3) * max(short / 2, long / 3)
    ratio = sensor_diagonal / math.hypot(short, long)
    return ratio if ratio > 1.03 and header.geometry.pixel_aspect == 1 else 1.0
