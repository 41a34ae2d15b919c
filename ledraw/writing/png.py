"""PNG, streamed strip by strip."""

import struct
import zlib
from typing import BinaryIO

import numpy as np
from numpy import ndarray

from ledraw.metadata import containers
from ledraw.metadata.tags import exif_block, payload
from ledraw.tiff.deflate import deflate_library
from ledraw.tiff.tags import Tag
from ledraw.writing.picture import Picture

_RGB = 2  # a colour type
_FROM_THE_LEFT = 1  # a filter type
_METRE = 1  # a unit of resolution


def write(file: BinaryIO, picture: Picture) -> list[str]:
    deflate = deflate_library()

    def chunk(name: bytes, content: bytes) -> None:
        checksum = deflate.crc32(content, deflate.crc32(name))
        file.writelines(
            [struct.pack(">I", len(content)), name, content, struct.pack(">I", checksum)]
        )

    height, width, _ = picture.developer.shape
    tags = picture.tags()
    down, across = (round(dpi / 0.0254) for dpi in picture.developer.placement.resolution)
    file.write(containers.PNG_SIGNATURE)
    chunk(b"IHDR", struct.pack(">IIBB3x", width, height, picture.options.depth, _RGB))
    chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(payload(tags, Tag.ICCProfile)))
    chunk(b"pHYs", struct.pack(">IIB", across, down, _METRE))
    chunk(b"eXIf", exif_block(tags, height, width, 2**31)[0])
    chunk(b"iTXt", containers.PNG_XMP + payload(tags, Tag.XMP))
    deflater = deflate.compressobj(2)
    for rows in picture.strips(_filtered):
        chunk(b"IDAT", deflater.compress(rows.data.cast("B")))
    chunk(b"IDAT", deflater.flush())
    chunk(b"IEND", b"")
    return []


def _filtered(strip: ndarray) -> ndarray:
    """Each byte less the same one of the pixel to its left."""
    stored = strip.astype(strip.dtype.newbyteorder(">"), copy=False).view(np.uint8)
    step = stored.shape[2]
    stored = stored.reshape(len(strip), -1)
    rows = np.empty((len(strip), 1 + stored.shape[1]), np.uint8)
    rows[:, 0] = _FROM_THE_LEFT
    rows[:, 1 : 1 + step] = stored[:, :step]
    np.subtract(stored[:, step:], stored[:, :-step], out=rows[:, 1 + step :])
    return rows
