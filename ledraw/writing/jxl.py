"""JPEG XL, through libjxl, in a container with its metadata."""

from typing import BinaryIO

import numpy as np
from numpy import ndarray

from ledraw.colour import pq
from ledraw.colour.spaces import SRGB
from ledraw.metadata.containers import JXL_SIGNATURE
from ledraw.metadata.tags import payload
from ledraw.tiff.tags import Tag
from ledraw.writing import jxl_codestream
from ledraw.writing.boxes import box, box_header, exif_payload
from ledraw.writing.jxl_codestream import SDR_NITS, Header
from ledraw.writing.picture import Picture

_LEVEL_5_PIXELS, _LEVEL_5_SIDE = 2**28, 2**18


def write(file: BinaryIO, picture: Picture) -> list[str]:
    developer, options = picture.developer, picture.options
    height, width, _ = developer.shape
    header = Header(
        height,
        width,
        options.depth,
        space=developer.space,
        is_pq=options.hdr,
        peak_nits=picture.peak_nits if options.hdr else SDR_NITS,
        orientation=developer.placement.orientation_tag or 1,
    )
    is_lossless = options.quality == 100
    if is_lossless:
        codestream = jxl_codestream.lossless(picture.whole(), picture.threads, header)
    else:
        light, distance = _linear_srgb(picture), _distance(options.quality)
        codestream = jxl_codestream.lossy(light, header, distance, picture.threads)

    tags = picture.tags()
    file.write(JXL_SIGNATURE + box(b"ftyp", b"jxl ", bytes(4), b"jxl "))
    is_huge = height * width > _LEVEL_5_PIXELS or max(height, width) > _LEVEL_5_SIDE
    if is_huge or (is_lossless and options.depth == 16):
        file.write(box(b"jxll", bytes([10])))
    file.write(box(b"Exif", exif_payload(tags, height, width)))
    file.write(box(b"xml ", payload(tags, Tag.XMP)))
    file.writelines([box_header(b"jxlc", len(codestream)), codestream])
    return []


def _distance(quality: int) -> float:
    """From 30 up it is cjxl's scale, on which 90 is a just visible difference."""
    if quality >= 30:
        return 0.1 + 0.09 * (100 - quality)
    return 6.4 + 0.6 * (30 - quality)


def _linear_srgb(picture: Picture) -> ndarray:
    """As half floats, which are much finer than the encoder's errors."""
    developer = picture.developer
    codes = np.linspace(0, 1, 2**picture.options.depth)
    if picture.options.hdr:
        table = (pq.decode(codes) / SDR_NITS).astype(np.float32)
    else:
        table = developer.space.curve.decode(codes).astype(np.float32)
    to_srgb = np.linalg.solve(SRGB.to_xyz_d50, developer.space.to_xyz_d50).astype(np.float32)
    if np.allclose(to_srgb, np.eye(3), atol=1e-6):
        return picture.whole_as(np.float16, table.astype(np.float16).take)
    return picture.whole_as(np.float16, lambda strip: table.take(strip) @ to_srgb.T)
