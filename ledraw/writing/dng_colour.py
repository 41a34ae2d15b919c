"""The tags that tell an editor what a linear DNG's values mean: camera, colour and exposure."""

import struct

import numpy as np

from ledraw.colour.profile import Calibration, CameraProfile
from ledraw.colour.temperature import KELVIN_OF_ILLUMINANT, white_at
from ledraw.metadata.scaling_note import scaling_note
from ledraw.pipeline.recipe import Recipe
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag

_UNKNOWN_LIGHT, _OTHER_LIGHT = 0, 255
_STANDARD_LIGHTS = (17, 21, 20, 22, 23)  # preferred to Exif's other codes for the same temperature
_FLOAT32 = 3  # a gain table's data type


def colour_fields(recipe: Recipe) -> dict[int, Field]:
    profile, neutral = recipe.passed_on
    # An editor finds its profiles by the camera's name, which only its own channels may bear.
    named = recipe.frame.channels == 3 and recipe.options.metadata != "none"
    fields = _exposure_fields(recipe)
    fields[Tag.AsShotNeutral] = Field.of(Kind.RATIONAL, *neutral)
    fields[Tag.UniqueCameraModel] = Field.of_text("ledraw")
    if named:
        fields |= _name_fields(profile, recipe.frame.metadata.camera)
    if profile.analog_balance is not None:
        fields[Tag.AnalogBalance] = Field.of(Kind.RATIONAL, *profile.analog_balance)
    # Without its signatures, a calibration that they rule out would be applied.
    calibrated = named or profile.camera_signature == profile.profile_signature
    for n, calibration in enumerate(profile.calibrations, 1):
        matrices = {
            "ColorMatrix": calibration.colour_matrix,
            "CameraCalibration": calibration.camera_calibration if calibrated else None,
            "ForwardMatrix": calibration.forward_matrix,
        }
        for name, matrix in matrices.items():
            if matrix is not None:
                fields[Tag[f"{name}{n}"]] = Field.of(Kind.SRATIONAL, *matrix.ravel())
        fields |= _illuminant_fields(n, calibration)
    if rendering := recipe.frame.colour.rendering:
        fields |= rendering.fields
        if rendering.icc:  # it takes balanced channels
            fields[Tag.AsShotICCProfile] = Field(Kind.UNDEFINED, rendering.icc)
            fields[Tag.AsShotPreProfileMatrix] = Field.of(
                Kind.SRATIONAL, *np.diag(1 / neutral).flat
            )
    return fields


def _name_fields(profile: CameraProfile, camera: str) -> dict[int, Field]:
    names = {
        Tag.UniqueCameraModel: profile.camera_model or camera,
        Tag.CameraCalibrationSignature: profile.camera_signature,
        Tag.ProfileCalibrationSignature: profile.profile_signature,
    }
    return {tag: Field.of_text(name) for tag, name in names.items() if name}


def _exposure_fields(recipe: Recipe) -> dict[int, Field]:
    baseline, exposure = recipe.measurements.baseline, recipe.measurements.exposure
    headroom = recipe.headroom
    fields: dict[int, Field] = {
        Tag.BaselineExposure: Field.of(Kind.SRATIONAL, baseline + exposure + headroom.stops)
    }
    # Once it has undone the baseline, a negative exposure dims white, as in the TIFF.
    dimming = min(exposure + max(baseline, 0), 0)
    if plain_stops := headroom.stops + dimming:
        fields[Tag.DNGPrivateData] = scaling_note(plain_stops)
    limit = recipe.frame.levels.linear_limit / headroom.white
    if limit < 1 and not headroom.hides_clipping:  # otherwise what lay above it is rebuilt
        fields[Tag.LinearResponseLimit] = Field.of(Kind.RATIONAL, limit)
    return fields


def _illuminant_fields(n: int, calibration: Calibration) -> dict[int, Field]:
    code = _illuminant_code(calibration)
    fields: dict[int, Field] = {Tag[f"CalibrationIlluminant{n}"]: Field.of(Kind.SHORT, code)}
    if code == _OTHER_LIGHT:
        white = Field.of(Kind.RATIONAL, *(calibration.white or white_at(calibration.kelvin)))
        fields[Tag[f"IlluminantData{n}"]] = Field(Kind.UNDEFINED, bytes(2) + white.data)
    return fields


def _illuminant_code(calibration: Calibration) -> int:
    if calibration.white:
        return _OTHER_LIGHT
    if not calibration.kelvin:
        return _UNKNOWN_LIGHT
    for code in (*_STANDARD_LIGHTS, *KELVIN_OF_ILLUMINANT):
        if KELVIN_OF_ILLUMINANT[code] == calibration.kelvin:
            return code
    return _OTHER_LIGHT


def gain_table_field(recipe: Recipe) -> tuple[Tag, Field]:
    """A phone's gain table, cut and turned with the picture. Only the second tag has a gamma."""
    table = recipe.frame.colour.gain_table
    assert table
    at = recipe.placement
    gains = table.gains
    spacing, origin = [], []
    for axis in range(2):
        span = at.steps[axis] * at.bounds[2 + axis]
        spacing.append(table.grid.spacing[axis] / span)
        origin.append((table.grid.origin[axis] - at.start[axis]) / span)
        if at.reversed[axis]:
            gains = np.flip(gains, axis)
            origin[axis] = 1 - origin[axis] - spacing[axis] * (gains.shape[axis] - 1)
    if at.transposed:
        gains = gains.swapaxes(0, 1)
        spacing.reverse()
        origin.reverse()
    weights = table.input_weights / 2**recipe.measurements.exposure  # which joins the baseline here
    header = struct.pack("<2I4dI5f", *gains.shape[:2], *spacing, *origin, gains.shape[2], *weights)
    tag = Tag.ProfileGainTableMap
    if table.gamma != 1:
        tag = Tag.ProfileGainTableMap2
        header += struct.pack("<I3f", _FLOAT32, table.gamma, 1, 1)
    return tag, Field(Kind.UNDEFINED, header + gains.astype("<f4").tobytes())
