"""A camera profile of one matrix, as a DCP file."""

import numpy as np
from numpy import ndarray

from ledraw.colour.profile import CameraProfile
from ledraw.colour.spaces import D50, adaptation, to_xyz
from ledraw.colour.temperature import KELVIN_OF_ILLUMINANT, temperature_of
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import DCP_MAGIC, Tag
from ledraw.tiff.writer import Layout

_LIGHTS = (17, 24, 14, 23, 20, 21, 22)  # Exif's codes, from tungsten to shade
_NO_RESTRICTIONS = 3


def dcp_file(
    name: str, camera: str, forward: ndarray, neutral: ndarray, built_in: CameraProfile
) -> bytes:
    """`forward` goes from channels that were divided by `neutral` to XYZ under D50.

    A chart cannot tell the colour of its light. The built-in profile does that, so a temperature
    gives the white balance that it gave before.
    """
    white = built_in.white_of(neutral)
    if built_in.analog_balance is not None:
        neutral = neutral / built_in.analog_balance
    to_camera = neutral[:, None] * np.linalg.solve(forward, adaptation(white, D50))
    to_camera /= (to_camera @ to_xyz(D50)).max()
    mireds = 1e6 / temperature_of(white)
    light = min(_LIGHTS, key=lambda code: abs(1e6 / KELVIN_OF_ILLUMINANT[code] - mireds))
    fields: dict[int, Field] = {
        Tag.ProfileName: Field.of_text(name),
        Tag.ProfileEmbedPolicy: Field.of(Kind.LONG, _NO_RESTRICTIONS),
        Tag.CalibrationIlluminant1: Field.of(Kind.SHORT, light),
        Tag.ColorMatrix1: Field.of(Kind.SRATIONAL, *to_camera.flat),
        Tag.ForwardMatrix1: Field.of(Kind.SRATIONAL, *forward.flat),
    }
    if camera:
        fields[Tag.UniqueCameraModel] = Field.of_text(camera)
    layout = Layout()
    start = len(layout.header(0))
    return layout.header(start, DCP_MAGIC) + layout.directory(fields, start)
