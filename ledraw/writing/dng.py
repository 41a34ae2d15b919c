"""Linear DNG: demosaicked, in the camera's own channels, for an editor to finish.

Whatever ledraw applied (levels, corrections, crop, rotation) has no tag here. White balance,
exposure and a phone's gain table are not applied, and are passed on.
"""

import itertools
import struct
from typing import BinaryIO

import imagecodecs
import numpy as np
from numpy import ndarray

from ledraw.colour.profile import Calibration
from ledraw.colour.spaces import SRGB, SRGB_CURVE
from ledraw.colour.temperature import KELVIN_OF_ILLUMINANT, white_at
from ledraw.errors import OutputError
from ledraw.measuring.alignment import shrunk
from ledraw.measuring.shoulder import shoulder_for
from ledraw.pipeline.recipe import Recipe
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import LINEAR_RAW, Tag
from ledraw.tiff.writer import CLASSIC_LIMIT, Fields, Layout
from ledraw.writing.picture import Picture

_WHITE = 65535  # black is 0, since darktable and RawTherapee pass over any other in a linear DNG
_PREVIEW_SIDE, _TILE_WIDTH = 1024, 256
_YCBCR, _JPEG, _SRGB_PREVIEW, _OTHER_LIGHT = 6, 7, 2, 255
_STANDARD_LIGHTS = (17, 21, 20, 22, 23)  # preferred to Exif's other codes for the same temperature


def write(file: BinaryIO, picture: Picture) -> list[str]:
    """The pixels go first, and the directories after them."""
    recipe, (height, width, _) = picture.developer.recipe, picture.developer.shape
    compressed, rows = picture.options.compression == "deflate", picture.developer.strip_rows
    step = max(max(height, width) // (2 * _PREVIEW_SIDE), 1)
    file.write(bytes(8))
    sizes, samples, top = [], [], 0
    for strip, segments in picture.strips(lambda strip: (strip, _stored(strip, rows, compressed))):
        sizes += [file.write(segment) for segment in segments]
        samples.append(strip[-top % step :: step, ::step].copy())
        top += len(strip)
    preview, preview_place = _preview(np.concatenate(samples), recipe), 8 + sum(sizes)
    jpeg = imagecodecs.jpeg8_encode(preview, 90, subsampling="444")
    file.write(jpeg + bytes((preview_place + len(jpeg)) % 2))
    if (place := file.tell()) > CLASSIC_LIMIT:
        raise OutputError("a DNG holds at most 4 GB; give --size or --compression deflate")
    offsets = Field.of(Kind.LONG, *itertools.accumulate(sizes[:-1], initial=8))
    raw = _raw_fields(height, width) | _segment_fields(offsets, sizes, rows, compressed)
    first = {
        **picture.tags(),
        **_preview_fields(preview, preview_place, len(jpeg)),
        **_camera_fields(recipe),
    }
    del first[Tag.ICCProfile]
    if strength := picture.options.denoise:
        raw[Tag.NoiseReductionApplied] = Field.of(Kind.RATIONAL, strength)
    if table := _gain_table(recipe):
        extended, field = table
        (first if extended else raw)[
            Tag.ProfileGainTableMap2 if extended else Tag.ProfileGainTableMap
        ] = field
    file.write(Layout().directory({**first, Tag.SubIFDs: raw}, place))
    file.seek(0)
    file.write(Layout().header(place))
    return []


def _stored(strip: ndarray, rows: int, compressed: bool) -> list[bytes | memoryview]:
    """The specification allows deflate for floats only, so lossless JPEG takes its place."""
    if not compressed:
        return [strip.astype("<u2", copy=False).data.cast("B")]
    padded = np.pad(
        strip, [(0, rows - len(strip)), (0, -strip.shape[1] % _TILE_WIDTH), (0, 0)], "edge"
    )
    settings = {"predictor": 1, "bitspersample": 16, "colorspace": "RGB", "outcolorspace": "RGB"}
    tiles = np.hsplit(padded, padded.shape[1] // _TILE_WIDTH)
    return [imagecodecs.jpeg8_encode(tile.copy(), lossless=True, **settings) for tile in tiles]


def _image_fields(height: int, width: int, bits: int, photometric: int) -> dict[int, Field]:
    return {
        Tag.NewSubfileType: Field.of(Kind.LONG, photometric != LINEAR_RAW),
        Tag.ImageWidth: Field.of(Kind.LONG, width),
        Tag.ImageLength: Field.of(Kind.LONG, height),
        Tag.BitsPerSample: Field.of(Kind.SHORT, bits, bits, bits),
        Tag.PhotometricInterpretation: Field.of(Kind.SHORT, photometric),
        Tag.SamplesPerPixel: Field.of(Kind.SHORT, 3),
        Tag.PlanarConfiguration: Field.of(Kind.SHORT, 1),
    }


def _raw_fields(height: int, width: int) -> dict[int, Field]:
    return _image_fields(height, width, 16, LINEAR_RAW) | {
        Tag.WhiteLevel: Field.of(Kind.SHORT, *[_WHITE] * 3),
        Tag.DefaultCropOrigin: Field.of(Kind.LONG, 0, 0),
        Tag.DefaultCropSize: Field.of(Kind.LONG, width, height),
    }


def _segment_fields(
    offsets: Field, sizes: list[int], rows: int, compressed: bool
) -> dict[int, Field]:
    counts, length = Field.of(Kind.LONG, *sizes), Field.of(Kind.LONG, rows)
    fields: dict[int, Field] = {Tag.Compression: Field.of(Kind.SHORT, _JPEG if compressed else 1)}
    if not compressed:
        return fields | {
            Tag.RowsPerStrip: length,
            Tag.StripOffsets: offsets,
            Tag.StripByteCounts: counts,
        }
    shape: dict[int, Field] = {
        Tag.TileLength: length,
        Tag.TileWidth: Field.of(Kind.LONG, _TILE_WIDTH),
    }
    return {**fields, **shape, Tag.TileOffsets: offsets, Tag.TileByteCounts: counts}


def _preview(counts: ndarray, recipe: Recipe) -> ndarray:
    """As ledraw's TIFF would look, but for a gain table."""
    measurements, (profile, neutral) = recipe.measurements, recipe.passed_on
    light = shrunk(counts.astype(np.float32), _PREVIEW_SIDE) / _WHITE
    matrix = np.linalg.solve(SRGB.to_xyz_d50, profile.to_xyz_d50(neutral)) * 2 ** (
        measurements.baseline + measurements.exposure
    )
    linear = shoulder_for(measurements).apply(
        np.minimum(light / neutral.astype("f4"), 1) @ matrix.T.astype("f4")
    )
    return np.rint(255 * SRGB_CURVE.encode(linear.clip(0, 1))).astype(np.uint8)


def _preview_fields(preview: ndarray, place: int, size: int) -> Fields:
    height, width, _ = preview.shape
    return _image_fields(height, width, 8, _YCBCR) | {
        Tag.Compression: Field.of(Kind.SHORT, _JPEG),
        Tag.RowsPerStrip: Field.of(Kind.LONG, height),
        Tag.StripOffsets: Field.of(Kind.LONG, place),
        Tag.StripByteCounts: Field.of(Kind.LONG, size),
        Tag.YCbCrSubSampling: Field.of(Kind.SHORT, 1, 1),
        Tag.PreviewColorSpace: Field.of(Kind.LONG, _SRGB_PREVIEW),
    }


def _camera_fields(recipe: Recipe) -> Fields:
    """An editor finds its profiles by the camera's name, which only its own channels may bear."""
    (profile, neutral), frame = recipe.passed_on, recipe.frame
    named = frame.channels == 3 and recipe.options.metadata != "none"
    fields: dict[int, Field] = {
        Tag.DNGVersion: Field.of(Kind.BYTE, 1, 7 if frame.colour.gain_table else 6, 0, 0),
        Tag.DNGBackwardVersion: Field.of(Kind.BYTE, 1, 1, 0, 0),
        Tag.UniqueCameraModel: Field.of_text((named and frame.metadata.camera) or "ledraw"),
        Tag.AsShotNeutral: Field.of(Kind.RATIONAL, *neutral),
        Tag.BaselineExposure: Field.of(
            Kind.SRATIONAL, recipe.measurements.baseline + recipe.measurements.exposure
        ),
    }
    if (limit := min(frame.levels.linear_limit, 1)) < 1:
        fields[Tag.LinearResponseLimit] = Field.of(Kind.RATIONAL, limit)
    for n, calibration in enumerate(profile.calibrations, 1):
        matrices = {
            "ColorMatrix": calibration.colour_matrix,
            "CameraCalibration": calibration.to_individual,
            "ForwardMatrix": calibration.forward_matrix,
        }
        for name, matrix in matrices.items():
            if matrix is not None:
                fields[Tag[f"{name}{n}"]] = Field.of(Kind.SRATIONAL, *matrix.ravel())
        fields |= _illuminant(n, calibration)
    return fields


def _illuminant(n: int, calibration: Calibration) -> dict[int, Field]:
    tag = Tag[f"CalibrationIlluminant{n}"]
    codes = (
        code
        for code in (*_STANDARD_LIGHTS, *KELVIN_OF_ILLUMINANT)
        if KELVIN_OF_ILLUMINANT[code] == calibration.kelvin
    )
    code = next(codes, None) if calibration.kelvin else 0
    if code is not None and not calibration.white:
        return {tag: Field.of(Kind.SHORT, code)}
    white = Field.of(Kind.RATIONAL, *(calibration.white or white_at(calibration.kelvin)))
    return {
        tag: Field.of(Kind.SHORT, _OTHER_LIGHT),
        Tag[f"IlluminantData{n}"]: Field(Kind.UNDEFINED, bytes(2) + white.data),
    }


def _gain_table(recipe: Recipe) -> tuple[bool, Field] | None:
    """Cut and turned with the picture. Also says whether it needs the tag's second form."""
    if not (table := recipe.frame.colour.gain_table):
        return None
    at, gains, spacing, origin = recipe.placement, table.gains, [], []
    for axis in range(2):
        span = at.steps[axis] * at.bounds[2 + axis]
        spacing.append(table.grid.spacing[axis] / span)
        origin.append((table.grid.origin[axis] - at.start[axis]) / span)
        if at.reversed[axis]:
            gains = np.flip(gains, axis)
            origin[axis] = 1 - origin[axis] - spacing[axis] * (gains.shape[axis] - 1)
    if at.transposed:
        gains, spacing, origin = gains.swapaxes(0, 1), spacing[::-1], origin[::-1]
    weights = table.input_weights / 2**recipe.measurements.exposure  # which joins the baseline here
    header = struct.pack("<2I4dI5f", *gains.shape[:2], *spacing, *origin, gains.shape[2], *weights)
    extension = struct.pack("<I3f", 3, table.gamma, 1, 1) if table.gamma != 1 else b""
    return bool(extension), Field(
        Kind.UNDEFINED, header + extension + gains.astype("<f4").tobytes()
    )
