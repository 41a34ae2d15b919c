"""Write sensor counts as DNG, CR2, NEF and ARW.

LibRaw picks its decoder and colour matrix by make and model, so the makers' formats name
real cameras. Their description says that they are simulated.
"""

import itertools
import struct
from collections.abc import Callable, Sequence

import imagecodecs
import numpy as np
from numpy import ndarray

from ledraw.demosaicking.patterns import site_colours
from ledraw.evaluation.camera import Camera
from ledraw.rectangle import Rectangle
from ledraw.tiff.dng import mosaic_fields
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import Fields, Layout
from sample_raws import bitstreams

CANON = Camera(exposure=0, black=1024, white=15600)
NIKON = Camera(
    np.array([[0.8139, -0.2171, -0.0663], [-0.8747, 1.6541, 0.2295], [-0.1925, 0.2008, 0.8093]]),
    exposure=0,
    black=0,
    white=16383,
)
RGGB = site_colours("RGGB", 2, 2)
NIKON_CODING, _CANON_SLICES = 0x96, 50752
_MASKED_COLUMNS = 32

DESCRIPTION: Fields = {
    Tag.ImageDescription: Field.of_text("Simulated by ledraw's sample generator"),
    Tag.DateTime: Field.of_text("2026:06:21 12:00:00"),
}
EXIF: Fields = {
    Tag.ExposureTime: Field.of(Kind.RATIONAL, 1 / 250),
    Tag.FNumber: Field.of(Kind.RATIONAL, 8),
    Tag.ISO: Field.of(Kind.SHORT, 200),
    Tag.DateTimeOriginal: Field.of_text("2026:06:21 12:00:00"),
    Tag.FocalLength: Field.of(Kind.RATIONAL, 50),
    Tag.LensModel: Field.of_text("Simulated 50mm"),
}


def lossless_jpeg(counts: ndarray, bits: int = 16, components: int = 2) -> bytes:
    """Neighbouring columns become components, so that each is predicted from its own colour."""
    interleaved = np.ascontiguousarray(counts).reshape(len(counts), -1, components)
    as_stored = {"colorspace": "RGB", "outcolorspace": "RGB"} if components == 3 else {}
    return imagecodecs.jpeg8_encode(
        interleaved, lossless=True, predictor=1, bitspersample=bits, **as_stored
    )


def tiles_of(counts: ndarray, side: int, encode: Callable[[ndarray], bytes]) -> list[bytes]:
    height, width = counts.shape[:2]
    padding = [(0, -height % side), (0, -width % side)] + [(0, 0)] * (counts.ndim - 2)
    padded = np.pad(counts, padding, "wrap")
    return [
        encode(padded[tile.slices])
        for tile in Rectangle(0, 0, *padded.shape[:2]).pieces(side, side)
    ]


def tiff_file(fields: Fields, segments: Sequence[bytes], order: str = "<") -> bytes:
    """One directory, then its strips, or its tiles if it has a TileWidth."""
    layout, sizes = Layout(order=order), [len(segment) for segment in segments]
    tiled = Tag.TileWidth in fields

    def opening(start: int) -> bytes:
        offsets = itertools.accumulate(sizes[:-1], initial=start)
        places: Fields = {
            Tag.TileOffsets if tiled else Tag.StripOffsets: Field.of(Kind.LONG, *offsets),
            Tag.TileByteCounts if tiled else Tag.StripByteCounts: Field.of(Kind.LONG, *sizes),
        }
        return layout.header(8) + layout.directory({**places, **fields}, 8)

    return b"".join([opening(len(opening(0))), *segments])


def tiled_dng(
    height: int,
    width: int,
    side: int,
    tiles: Sequence[bytes],
    camera: Camera,
    more: Fields | None = None,
) -> bytes:
    """From RGGB tiles in lossless JPEG."""
    fields = {**mosaic_fields(height, width, RGGB), **camera.fields, **DESCRIPTION}
    del fields[Tag.RowsPerStrip]
    fields |= dict.fromkeys((Tag.TileWidth, Tag.TileLength), Field.of(Kind.LONG, side))
    return tiff_file(
        fields | {Tag.Compression: Field.of(Kind.SHORT, 7), Tag.ExifIFD: EXIF, **(more or {})},
        tiles,
    )


def with_preview(build: Callable[[Fields], bytes], jpeg: bytes) -> bytes:
    """`build` makes the file from the further tags that it is given."""
    content = b""
    for _ in range(2):  # the first tells where the file ends
        place: Fields = {
            513: Field.of(Kind.LONG, len(content)),
            514: Field.of(Kind.LONG, len(jpeg)),
        }
        content = build({Tag.SubIFDs: {Tag.NewSubfileType: Field.of(Kind.LONG, 1), **place}})
    return content + jpeg


def dng(counts: ndarray, camera: Camera) -> bytes:
    height, width = counts.shape
    return tiled_dng(height, width, 256, tiles_of(counts, 256, lossless_jpeg), camera)


def cr2(counts: ndarray) -> bytes:
    """Counts of CANON: one lossless JPEG in two slices, with masked columns on the left."""
    sensor = np.pad(counts, [(0, 0), (_MASKED_COLUMNS, 0)], constant_values=CANON.black)
    height, width = sensor.shape
    jpeg = lossless_jpeg(np.concatenate(np.hsplit(sensor, 2)).reshape(height, width), 14, 4)
    return cr2_around(jpeg, height, width, (1, width // 2, width // 2))


def cr2_around(jpeg: bytes, height: int, width: int, slices: Sequence[int]) -> bytes:
    colour_data = np.zeros(1250, int)
    colour_data[0] = 6  # the table's version
    colour_data[0x3F:0x43] = np.rint(1024 / CANON.neutral[[0, 1, 1, 2]])  # as shot
    colour_data[0x2CB:0x2CF] = CANON.black
    borders = _MASKED_COLUMNS, 0, width - 1, height - 1
    maker_note: Fields = {
        0x0001: Field.of(Kind.SHORT, 98, *[0] * 48),  # camera settings
        0x00E0: Field.of(Kind.SHORT, 34, width, height, 1, 1, *borders, *[0] * 8),
        0x4001: Field.of(Kind.SHORT, *colour_data),
    }
    # A maker note's offsets count from the start of the file, so it is laid out where it will lie.
    layout, mark = Layout(), b"maker note goes here"
    note_size = len(layout.directory(maker_note, 0))
    first: Fields = {
        **DESCRIPTION,
        Tag.Make: Field.of_text("Canon"),
        Tag.Model: Field.of_text("Canon EOS 5D Mark II"),
        Tag.Orientation: Field.of(Kind.SHORT, 1),
        Tag.ExifIFD: {**EXIF, Tag.MakerNote: Field(Kind.UNDEFINED, mark.ljust(note_size))},
    }
    # The raw image is the fourth directory. The two thumbnails' directories are left without one.
    thumbnail: Fields = {Tag.NewSubfileType: Field.of(Kind.LONG, 1)}
    second = 16 + len(layout.directory(first, 16))
    third, raw_offset = (second + n * len(layout.directory(thumbnail, 0)) for n in (1, 2))
    opening = bytearray(layout.header(16) + b"CR\2\0" + struct.pack("<I", raw_offset))
    opening += layout.directory(first, 16, following=second)
    opening += layout.directory(thumbnail, second, following=third)
    opening += layout.directory(thumbnail, third, following=raw_offset)
    place = opening.index(mark)
    opening[place : place + note_size] = layout.directory(maker_note, place)
    raw: Fields = {
        Tag.Compression: Field.of(Kind.SHORT, 6),
        Tag.StripOffsets: Field.of(Kind.LONG, raw_offset + 64),
        Tag.StripByteCounts: Field.of(Kind.LONG, len(jpeg)),
        **({_CANON_SLICES: Field.of(Kind.SHORT, *slices)} if slices else {}),
    }
    return bytes(opening) + layout.directory(raw, raw_offset).ljust(64, b"\0") + jpeg


def nef(counts: ndarray, notes: Fields | None = None) -> bytes:
    """Counts of NIKON, uncompressed and big-endian."""
    counts = np.pad(counts, [(0, 0), (2, 2)], "reflect")  # LibRaw trims these from a D700
    return nef_around(counts.astype(">u2").tobytes(), counts.shape, 14, notes or {}, 1)


def lossless_nef(counts: ndarray) -> bytes:
    counts = np.pad(counts, [(0, 0), (2, 2)], "reflect")
    coding = Field(Kind.UNDEFINED, b"F0" + struct.pack(">5H", *[2048] * 4, 0))
    stream = bitstreams.nikon(counts, 14, "lossless", 2048)
    return nef_around(stream, counts.shape, 14, {NIKON_CODING: coding})


def nef_around(
    stream: bytes, shape: tuple[int, ...], bits: int, notes: Fields, compression: int = 34713
) -> bytes:
    layout = Layout(order=">")
    red, _, blue = 1 / NIKON.neutral
    notes = {0x000C: Field.of(Kind.RATIONAL, red, blue, 1, 1), **notes}
    maker_note = b"Nikon\0\2\x10\0\0" + layout.header(8) + layout.directory(notes, 8)
    fields: Fields = {
        **mosaic_fields(shape[0], shape[1], RGGB),
        **DESCRIPTION,
        Tag.BitsPerSample: Field.of(Kind.SHORT, bits),
        Tag.Compression: Field.of(Kind.SHORT, compression),
        Tag.Make: Field.of_text("NIKON CORPORATION"),
        Tag.Model: Field.of_text("NIKON D700"),
        Tag.ExifIFD: {**EXIF, Tag.MakerNote: Field(Kind.UNDEFINED, maker_note)},
    }
    return tiff_file(fields, [stream], ">")


def compressed_arw(codes: ndarray, more: Fields | None = None) -> bytes:
    """Codes of 11 bits, under the curve that Sony's bodies use."""
    fields: Fields = {
        Tag.Compression: Field.of(Kind.SHORT, 32767),
        Tag.BitsPerSample: Field.of(Kind.SHORT, 12),
        0x7010: Field.of(Kind.SHORT, 8000, 10400, 12900, 14100),
    }
    return _arw(codes.shape, {**fields, **(more or {})}, [bitstreams.sony(codes)])


def lossless_arw(counts: ndarray, side: int = 512) -> bytes:
    """Whole tiles, in each of which a quad is one pixel of four components."""

    def encode(tile: ndarray) -> bytes:
        quads = tile.reshape(side // 2, 2, side // 2, 2).swapaxes(1, 2)
        return lossless_jpeg(quads.reshape(side // 2, -1), 14, 4)

    fields: Fields = {
        Tag.Compression: Field.of(Kind.SHORT, 7),
        Tag.BitsPerSample: Field.of(Kind.SHORT, 14),
        Tag.TileWidth: Field.of(Kind.LONG, side),
        Tag.TileLength: Field.of(Kind.LONG, side),
    }
    return _arw(counts.shape, fields, tiles_of(counts, side, encode))


def _arw(shape: tuple[int, ...], fields: Fields, segments: Sequence[bytes]) -> bytes:
    described: Fields = {
        **mosaic_fields(shape[0], shape[1], RGGB),
        **DESCRIPTION,
        Tag.Make: Field.of_text("SONY"),
        Tag.Model: Field.of_text("ILCE-7M4"),
        Tag.ExifIFD: EXIF,
        0x7310: Field.of(Kind.SHORT, *[512] * 4),  # black
        0x7313: Field.of(Kind.SHORT, 2400, 1024, 1024, 1600),  # white balance
        **fields,
    }
    return tiff_file(described, segments)
