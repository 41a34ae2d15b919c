"""How a linear DNG stores its pixels: as 16-bit integers or as floats, in strips or in tiles."""

from collections.abc import Sequence
from dataclasses import dataclass

import imagecodecs
import numpy as np
from numpy import ndarray

from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import LINEAR_RAW, Tag
from ledraw.writing.tiff import deflated

UNCOMPRESSED, JPEG, _DEFLATE = 1, 7, 8
_FLOAT_SAMPLES, _FLOAT_PREDICTOR = 3, 3
_TILE_WIDTH = 256


def image_fields(height: int, width: int, bits: int, photometric: int) -> dict[int, Field]:
    return {
        Tag.NewSubfileType: Field.of(Kind.LONG, photometric != LINEAR_RAW),
        Tag.ImageWidth: Field.of(Kind.LONG, width),
        Tag.ImageLength: Field.of(Kind.LONG, height),
        Tag.BitsPerSample: Field.of(Kind.SHORT, bits, bits, bits),
        Tag.PhotometricInterpretation: Field.of(Kind.SHORT, photometric),
        Tag.SamplesPerPixel: Field.of(Kind.SHORT, 3),
        Tag.PlanarConfiguration: Field.of(Kind.SHORT, 1),
    }


@dataclass(frozen=True)
class PixelStorage:
    height: int
    width: int
    strip_rows: int
    floating: bool
    compressed: bool

    @property
    def white(self) -> int:
        return 1 if self.floating else 65535

    def segments(self, strip: ndarray) -> list[bytes | memoryview]:
        strip = strip.astype("<f4" if self.floating else "<u2", copy=False)
        if not self.compressed:
            return [strip.data.cast("B")]
        missing = [(0, self.strip_rows - len(strip)), (0, -self.width % _TILE_WIDTH), (0, 0)]
        padded = np.pad(strip, missing, "edge")
        tiles = np.hsplit(padded, padded.shape[1] // _TILE_WIDTH)
        compress = deflated if self.floating else _lossless_jpeg
        return [compress(tile.copy()) for tile in tiles]

    def fields(self, offsets: Sequence[int], sizes: Sequence[int]) -> dict[int, Field]:
        fields = image_fields(self.height, self.width, 32 if self.floating else 16, LINEAR_RAW)
        if self.floating:
            fields[Tag.SampleFormat] = Field.of(Kind.SHORT, *[_FLOAT_SAMPLES] * 3)
        # Without the tag, RawTherapee subtracts the black level that it knows for the camera.
        # It is 0 since darktable and RawTherapee pass over any other in a linear DNG.
        fields |= {
            Tag.BlackLevelRepeatDim: Field.of(Kind.SHORT, 1, 1),
            Tag.BlackLevel: Field.of(Kind.SHORT, 0, 0, 0),
            Tag.WhiteLevel: Field.of(Kind.SHORT, *[self.white] * 3),
            Tag.DefaultCropOrigin: Field.of(Kind.LONG, 0, 0),
            Tag.DefaultCropSize: Field.of(Kind.LONG, self.width, self.height),
        }
        layout = self._tile_fields if self.compressed else self._strip_fields
        return fields | layout(offsets, sizes)

    def _tile_fields(self, offsets: Sequence[int], sizes: Sequence[int]) -> dict[int, Field]:
        fields: dict[int, Field] = {
            Tag.Compression: Field.of(Kind.SHORT, _DEFLATE if self.floating else JPEG),
            Tag.TileLength: Field.of(Kind.LONG, self.strip_rows),
            Tag.TileWidth: Field.of(Kind.LONG, _TILE_WIDTH),
            Tag.TileOffsets: Field.of(Kind.LONG, *offsets),
            Tag.TileByteCounts: Field.of(Kind.LONG, *sizes),
        }
        if self.floating:
            fields[Tag.Predictor] = Field.of(Kind.SHORT, _FLOAT_PREDICTOR)
        return fields

    def _strip_fields(self, offsets: Sequence[int], sizes: Sequence[int]) -> dict[int, Field]:
        rows = min(self.strip_rows, self.height)  # darktable refuses a strip that is any taller
        return {
            Tag.Compression: Field.of(Kind.SHORT, UNCOMPRESSED),
            Tag.RowsPerStrip: Field.of(Kind.LONG, rows),
            Tag.StripOffsets: Field.of(Kind.LONG, *offsets),
            Tag.StripByteCounts: Field.of(Kind.LONG, *sizes),
        }


def _lossless_jpeg(tile: ndarray) -> bytes:
    """The specification allows deflate for floats only, so this takes its place."""
    settings = {"predictor": 1, "bitspersample": 16, "colorspace": "RGB", "outcolorspace": "RGB"}
    return imagecodecs.jpeg8_encode(tile, lossless=True, **settings)
