"""The least DNG that holds a mosaic, for handing samples to LibRaw."""

from numpy import ndarray

from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import CFA, Tag
from ledraw.tiff.writer import Fields, Layout


def mosaic_fields(height: int, width: int, unit: ndarray) -> dict[int, Field]:
    """For uncompressed 16-bit samples. `unit` is the repeating pattern of channel numbers."""
    return {
        Tag.NewSubfileType: Field.of(Kind.LONG, 0),
        Tag.ImageWidth: Field.of(Kind.LONG, width),
        Tag.ImageLength: Field.of(Kind.LONG, height),
        Tag.BitsPerSample: Field.of(Kind.SHORT, 16),
        Tag.Compression: Field.of(Kind.SHORT, 1),
        Tag.PhotometricInterpretation: Field.of(Kind.SHORT, CFA),
        Tag.SamplesPerPixel: Field.of(Kind.SHORT, 1),
        Tag.RowsPerStrip: Field.of(Kind.LONG, height),
        Tag.PlanarConfiguration: Field.of(Kind.SHORT, 1),
        Tag.CFARepeatPatternDim: Field.of(Kind.SHORT, *unit.shape),
        Tag.CFAPattern: Field.of(Kind.BYTE, *unit.flat),
    }


def dng_fields(xyz_to_camera: ndarray) -> dict[int, Field]:
    """What makes a TIFF a DNG, of a camera with this matrix under D65."""
    return {
        Tag.Make: Field.of_text("Simulated"),
        Tag.Model: Field.of_text("Camera"),
        Tag.UniqueCameraModel: Field.of_text("Simulated Camera"),
        Tag.DNGVersion: Field.of(Kind.BYTE, 1, 4, 0, 0),
        Tag.CFAPlaneColor: Field.of(Kind.BYTE, *range(len(xyz_to_camera))),
        Tag.ColorMatrix1: Field.of(Kind.SRATIONAL, *xyz_to_camera.flat),
        Tag.CalibrationIlluminant1: Field.of(Kind.SHORT, 21),
    }


def plain_dng(counts: ndarray, unit: ndarray, fields: Fields) -> bytes:
    height, width = counts.shape
    strip: Fields = {
        Tag.StripOffsets: Field.of(Kind.LONG, 8),
        Tag.StripByteCounts: Field.of(Kind.LONG, 2 * counts.size),
    }
    layout, end = Layout(), 8 + 2 * counts.size
    directory = layout.directory({**mosaic_fields(height, width, unit), **strip, **fields}, end)
    return b"".join([layout.header(end), counts.astype("<u2", "C", copy=False).data, directory])
