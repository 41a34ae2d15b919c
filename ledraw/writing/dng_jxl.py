"""A linear DNG's tiles as JPEG XL, which came with DNG 1.7."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from ledraw.pipeline.developer import Developer
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from ledraw.writing import jxl_codestream
from ledraw.writing.dng_pixels import LARGEST_HALF, PixelStorage

_JPEG_XL = 52546
# Lossy tiles have this distance in the picture as an editor shows it, pushed by 3 EV. At 1, a
# difference would be just visible.
_DISTANCE, _PUSH = 0.16, 2**3
_MOST_STOPS, _MOST_BALANCE = 10, 8  # their inverse must fit in half floats
_ABOVE_WHITE = 1.02


@dataclass(frozen=True)
class JpegXlStorage(PixelStorage):
    distance: float
    """0 is lossless."""
    gains: ndarray
    """For each channel, from light to the picture whose errors the encoder should judge."""

    def _compressed(self, tile: ndarray) -> bytes:
        if not self.distance:
            return jxl_codestream.lossless(tile, threads=1)
        light = tile.astype(np.float32) / self.white
        # An editor takes only the white level for blown, so errors should not bring it lower.
        light[light >= 1] = _ABOVE_WHITE
        scale = self.white if self.floating else 1  # to libjxl, the highest integer is 1
        height, width, _ = tile.shape
        header = jxl_codestream.Header(height, width, depth=16, floating=self.floating)
        return jxl_codestream.lossy_raw(light * scale, self.gains / scale, header, self.distance)

    def _tile_fields(self, offsets: Sequence[int], sizes: Sequence[int]) -> dict[int, Field]:
        fields = super()._tile_fields(offsets, sizes)
        fields.pop(Tag.Predictor, None)
        return fields | {
            Tag.Compression: Field.of(Kind.SHORT, _JPEG_XL),
            Tag.JXLDistance: Field.of(Kind.FLOAT, self.distance),
        }


def jpeg_xl_storage(developer: Developer) -> JpegXlStorage:
    """A merge is stored as half floats. It needs no copy for older readers, who refuse DNG 1.7."""
    height, width, _ = developer.shape
    recipe = developer.recipe
    is_lossless = recipe.options.quality == 100
    stops = recipe.measurements.baseline + recipe.measurements.exposure + recipe.headroom.stops
    brightness = 2 ** min(max(round(stops), 0), _MOST_STOPS)
    _, neutral = recipe.passed_on
    balance = (neutral[1] / neutral).clip(1 / _MOST_BALANCE, _MOST_BALANCE)
    dtype, white = "<u2", 65535
    if developer.dtype.kind == "f":
        dtype, white = "<f2", LARGEST_HALF if is_lossless else brightness
    return JpegXlStorage(
        height,
        width,
        developer.strip_rows,
        compressed=True,
        dtype=np.dtype(dtype),
        white=white,
        distance=0 if is_lossless else _DISTANCE,
        gains=_PUSH * brightness * balance,
    )
