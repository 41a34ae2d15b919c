"""Stream strips of RGB into a TIFF."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from numpy import ndarray

from ledraw.tiff.deflate import deflate_library
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import CLASSIC_LIMIT, Fields, Layout
from ledraw.writing.picture import Picture

ROWS_PER_STRIP = 32


def write(file: BinaryIO, picture: Picture) -> list[str]:
    developer = picture.developer
    writer = TiffWriter(developer.shape, developer.dtype, picture.options.compression == "deflate")
    writer.write(file, picture.strips(writer.pack), picture.tags())
    return []


@dataclass(frozen=True)
class TiffWriter:
    shape: tuple[int, int, int]
    dtype: np.dtype
    deflate: bool

    def pack(self, rows: ndarray) -> list[memoryview]:
        """The stored strips for some rows: a multiple of ROWS_PER_STRIP, or the last ones."""
        rows = rows.astype(self.dtype.newbyteorder("<"), copy=False)
        strips = (rows[top : top + ROWS_PER_STRIP] for top in range(0, len(rows), ROWS_PER_STRIP))
        if self.deflate:
            return [memoryview(deflated(strip)) for strip in strips]
        return [strip.data.cast("B") for strip in strips]

    def write(self, file: BinaryIO, packed: Iterable[list[memoryview]], tags: Fields) -> None:
        """The directory goes first in the file, and is filled in last."""
        layout = Layout(big=math.prod(self.shape) * self.dtype.itemsize > CLASSIC_LIMIT)
        start = len(layout.header(0))

        def opening(offsets: list[int], sizes: list[int]) -> bytes:
            strips: Fields = {
                Tag.StripOffsets: Field.of(layout.offset_kind, *offsets),
                Tag.StripByteCounts: Field.of(layout.offset_kind, *sizes),
            }
            return layout.header(start) + layout.directory(
                {**tags, **self._structure(), **strips}, start
            )

        unknown = [0] * math.ceil(self.shape[0] / ROWS_PER_STRIP)
        room = math.ceil(len(opening(unknown, unknown)) / 16) * 16
        first = file.write(bytes(room))
        sizes = [file.write(strip) for strip in itertools.chain.from_iterable(packed)]
        file.seek(0)
        file.write(opening(list(itertools.accumulate(sizes[:-1], initial=first)), sizes))

    def _structure(self) -> Fields:
        floating = self.dtype.kind == "f"
        fields: dict[int, Field] = {
            Tag.ImageWidth: Field.of(Kind.LONG, self.shape[1]),
            Tag.ImageLength: Field.of(Kind.LONG, self.shape[0]),
            Tag.BitsPerSample: Field.of(Kind.SHORT, *[8 * self.dtype.itemsize] * 3),
            Tag.Compression: Field.of(Kind.SHORT, 8 if self.deflate else 1),
            Tag.PhotometricInterpretation: Field.of(Kind.SHORT, 2),
            Tag.SamplesPerPixel: Field.of(Kind.SHORT, 3),
            Tag.RowsPerStrip: Field.of(Kind.LONG, ROWS_PER_STRIP),
            Tag.PlanarConfiguration: Field.of(Kind.SHORT, 1),
        }
        if floating:
            fields[Tag.SampleFormat] = Field.of(Kind.SHORT, 3, 3, 3)
        if self.deflate:
            fields[Tag.Predictor] = Field.of(Kind.SHORT, 3 if floating else 2)
        return fields


def deflated(strip: ndarray) -> bytes:
    """With the predictor that suits its type."""
    if strip.dtype.kind == "f":
        from imagecodecs import floatpred_encode

        differences = floatpred_encode(strip, axis=-2)
    else:
        differences = np.empty_like(strip)
        differences[:, 0] = strip[:, 0]
        np.subtract(strip[:, 1:], strip[:, :-1], out=differences[:, 1:])
    return deflate_library().compress(differences.data.cast("B"), 1)
