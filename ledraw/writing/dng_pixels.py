"""How a linear DNG stores its pixels: as integers or as floats, in strips or in tiles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import imagecodecs
import numpy as np
from numpy import ndarray

from ledraw.pipeline.developer import Developer
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import LINEAR_RAW, Tag
from ledraw.writing.tiff import deflated

UNCOMPRESSED, JPEG, _DEFLATE = 1, 7, 8
_FLOAT_SAMPLES, _FLOAT_PREDICTOR = 3, 3
_TILE_WIDTH = 256
LARGEST_HALF = 65504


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
    compressed: bool
    dtype: np.dtype
    white: int

    @property
    def floating(self) -> bool:
        return self.dtype.kind == "f"

    def segments(self, strip: ndarray) -> list[bytes | memoryview]:
        """Of integers, or of light where 1 is white."""
        if strip.dtype.kind == "f" and self.white != 1:
            scaled = strip.clip(-1 if self.floating else 0, 1) * self.white
            strip = scaled if self.floating else np.rint(scaled)
        strip = strip.astype(self.dtype, copy=False)
        if not self.compressed:
            return [strip.view(np.uint8).data.cast("B")]
        missing = [(0, self.strip_rows - len(strip)), (0, -self.width % _TILE_WIDTH), (0, 0)]
        padded = np.pad(strip, missing, "edge")
        tiles = np.hsplit(padded, padded.shape[1] // _TILE_WIDTH)
        return [self._compressed(tile.copy()) for tile in tiles]

    def _compressed(self, tile: ndarray) -> bytes:
        return deflated(tile) if self.floating else _lossless_jpeg(tile)

    def fields(self, extents: Sequence[tuple[int, int]]) -> dict[int, Field]:
        """`extents` has the offset and the size of each segment."""
        fields = image_fields(self.height, self.width, 8 * self.dtype.itemsize, LINEAR_RAW)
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
        return fields | layout(*zip(*extents, strict=True))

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


def storage_for(developer: Developer) -> PixelStorage:
    height, width, _ = developer.shape
    options = developer.recipe.options
    dtype, white = "<u2", 65535
    if developer.dtype.kind == "f":
        dtype, white = ("<f4", 1) if options.depth == 32 else ("<f2", LARGEST_HALF)
    compressed = options.compression == "deflate"
    return PixelStorage(height, width, developer.strip_rows, compressed, np.dtype(dtype), white)


def integer_copy_of(storage: PixelStorage) -> PixelStorage | None:
    """For RawTherapee 5.9, which reads no floats with three channels.

    It takes the first of the images with the most bits, and the last one's white level. Where two
    have as many, it reads only uncompressed strips that follow each other in the file.
    """
    if storage.dtype != np.float16:
        return None
    return replace(storage, compressed=False, dtype=np.dtype("<u2"))


def _lossless_jpeg(tile: ndarray) -> bytes:
    """The specification allows deflate for floats only, so this takes its place."""
    settings = {"predictor": 1, "bitspersample": 16, "colorspace": "RGB", "outcolorspace": "RGB"}
    return imagecodecs.jpeg8_encode(tile, lossless=True, **settings)
