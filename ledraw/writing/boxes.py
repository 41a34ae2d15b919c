"""ISO media boxes, of which JPEG XL and AVIF files are made."""

import struct

from ledraw.metadata.tags import exif_block
from ledraw.tiff.writer import Fields


def box_header(name: bytes, size: int) -> bytes:
    """For content of this size."""
    if size + 8 < 2**32:
        return struct.pack(">I4s", size + 8, name)
    return struct.pack(">I4sQ", 1, name, size + 16)


def box(name: bytes, *parts: bytes) -> bytes:
    content = b"".join(parts)
    return box_header(name, len(content)) + content


def full_box(name: bytes, *parts: bytes, version: int = 0) -> bytes:
    """It starts with a version, and with flags that are not needed here."""
    return box(name, struct.pack("B3x", version), *parts)


def exif_payload(tags: Fields, height: int, width: int) -> bytes:
    """It starts with the number of bytes to skip."""
    block, _ = exif_block(tags, height, width, 2**31)
    return bytes(4) + block
