"""Linear DNG: demosaicked, in the camera's own channels, for an editor to finish.

Whatever ledraw applied (levels, corrections, crop, rotation) has no tag here. White balance,
exposure, a phone's gain table and unused lens data are not applied, and are passed on.
"""

import math
from typing import BinaryIO

import imagecodecs
import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import SRGB, SRGB_CURVE
from ledraw.errors import OutputError
from ledraw.measuring.alignment import shrunk
from ledraw.measuring.shoulder import shoulder_for
from ledraw.metadata.tags import payload
from ledraw.pipeline.recipe import Recipe
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import CLASSIC_LIMIT, Fields, Layout
from ledraw.writing.dng_colour import colour_fields, gain_table_field
from ledraw.writing.dng_lens import lens_opcodes
from ledraw.writing.dng_pixels import JPEG, PixelStorage, image_fields, integer_copy_of, storage_for
from ledraw.writing.picture import Picture

_PREVIEW_SIDE = 1024
_YCBCR = 6
_PREVIEW, _SRGB_PREVIEW = 1, 2
_HEADER_SIZE = 8
_LEAST_FILE_SIZE = 100_000  # RawTherapee refuses a smaller RAW file


def write(file: BinaryIO, picture: Picture) -> list[str]:
    """The pixels go first, and the directories after them."""
    recipe = picture.developer.recipe
    file.write(bytes(_HEADER_SIZE))
    raw, copy, light = _write_pixels(file, picture)
    first = picture.tags()
    del first[Tag.ICCProfile]
    first |= _write_preview(file, _preview(light, recipe))
    first |= colour_fields(recipe)

    if strength := picture.options.denoise:
        raw[Tag.NoiseReductionApplied] = Field.of(Kind.RATIONAL, strength)
    is_jpeg_xl = picture.options.compression == "jxl"
    version = 7 if is_jpeg_xl else 6
    if recipe.frame.colour.gain_table:
        version = 7
        tag, table = gain_table_field(recipe)
        if tag == Tag.ProfileGainTableMap2:
            first[tag] = table
        else:
            raw[tag] = table
    lens = lens_opcodes(recipe, payload(first, Tag.XMP))
    if lens.opcode_list:
        raw[Tag.OpcodeList3] = Field(Kind.UNDEFINED, lens.opcode_list)
    first[Tag.DNGVersion] = Field.of(Kind.BYTE, 1, version, 0, 0)
    oldest_reader = 3 if lens.required else 1
    if Tag.SampleFormat in raw:
        oldest_reader = 4
    if is_jpeg_xl:
        oldest_reader = 7
    first[Tag.DNGBackwardVersion] = Field.of(Kind.BYTE, 1, oldest_reader, 0, 0)

    _write_directories(file, first, raw, copy)
    return lens.warnings


def _position(file: BinaryIO) -> int:
    if file.tell() > CLASSIC_LIMIT:
        raise OutputError("a DNG holds at most 4 GB; give --size or --compression deflate")
    return file.tell()


def _storages(picture: Picture) -> tuple[PixelStorage, PixelStorage | None]:
    """Of the picture, and of a copy for older readers."""
    if picture.options.compression == "jxl":
        from ledraw.writing.dng_jxl import jpeg_xl_storage

        return jpeg_xl_storage(picture.developer), None
    storage = storage_for(picture.developer)
    return storage, integer_copy_of(storage)


def _write_pixels(
    file: BinaryIO, picture: Picture
) -> tuple[dict[int, Field], Fields | None, ndarray]:
    """Gives their directory, that of any copy, and a small picture of the light."""
    storage, copy = _storages(picture)
    copy_place = file.tell()
    if copy:  # it goes first, and in one piece
        file.seek(copy_place + math.prod(picture.developer.shape) * copy.dtype.itemsize)

    step = max(max(picture.developer.shape) // (2 * _PREVIEW_SIDE), 1)
    extents, copy_extents, samples, top = [], [], [], 0
    for strip, segments in picture.strips(lambda strip: (strip, storage.segments(strip))):
        extents += [(_position(file), file.write(segment)) for segment in segments]
        if copy:
            (segment,) = copy.segments(strip)
            _write_at(file, copy_place, segment)
            copy_extents.append((copy_place, len(segment)))
            copy_place += len(segment)
        samples.append(strip[-top % step :: step, ::step].copy())
        top += len(strip)
    light = shrunk(np.concatenate(samples).astype(np.float32), _PREVIEW_SIDE)
    if picture.developer.dtype.kind != "f":
        light /= storage.white
    return storage.fields(extents), copy.fields(copy_extents) if copy else None, light


def _write_at(file: BinaryIO, place: int, content: bytes | memoryview) -> None:
    end = file.tell()
    file.seek(place)
    file.write(content)
    file.seek(end)


def _write_directories(file: BinaryIO, first: Fields, raw: Fields, copy: Fields | None) -> None:
    file.write(bytes(max(_LEAST_FILE_SIZE - file.tell(), 0)))
    pointer: Field | Fields = raw
    if copy:
        children = {**copy, Tag.NewSubfileType: Field.of(Kind.LONG, _PREVIEW)}, raw
        pointer = Field.of(Kind.LONG, *(_write_directory(file, child) for child in children))
    place = _write_directory(file, {**first, Tag.SubIFDs: pointer})
    file.seek(0)
    file.write(Layout().header(place))


def _write_directory(file: BinaryIO, fields: Fields) -> int:
    place = _position(file)
    file.write(Layout().directory(fields, place))
    return place


def _preview(light: ndarray, recipe: Recipe) -> ndarray:
    """As ledraw's TIFF would look, but for a gain table."""
    measurements = recipe.measurements
    profile, neutral = recipe.passed_on
    balanced = np.minimum(light / neutral.astype("f4"), 1)
    stops = measurements.baseline + measurements.exposure + recipe.headroom.stops
    matrix = np.linalg.solve(SRGB.to_xyz_d50, profile.to_xyz_d50(neutral)) * 2**stops
    linear = shoulder_for(measurements).apply(balanced @ matrix.T.astype("f4"))
    return np.rint(255 * SRGB_CURVE.encode(linear.clip(0, 1))).astype(np.uint8)


def _write_preview(file: BinaryIO, preview: ndarray) -> Fields:
    height, width, _ = preview.shape
    place = _position(file)
    size = file.write(imagecodecs.jpeg8_encode(preview, 90, subsampling="444"))
    file.write(bytes(file.tell() % 2))  # a directory starts at an even offset
    return image_fields(height, width, 8, _YCBCR) | {
        Tag.Compression: Field.of(Kind.SHORT, JPEG),
        Tag.RowsPerStrip: Field.of(Kind.LONG, height),
        Tag.StripOffsets: Field.of(Kind.LONG, place),
        Tag.StripByteCounts: Field.of(Kind.LONG, size),
        Tag.YCbCrSubSampling: Field.of(Kind.SHORT, 1, 1),
        Tag.PreviewColorSpace: Field.of(Kind.LONG, _SRGB_PREVIEW),
    }
