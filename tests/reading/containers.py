"""The metadata wrappers of formats whose pixels the project cannot generate."""

import struct

from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import Layout

IMAGE = {
    Tag.Make: Field.of_text("Maker"),
    Tag.Model: Field.of_text("Body"),
    Tag.Artist: Field.of_text("Zoë"),
    Tag.Copyright: Field.of_text("© Zoë"),
}
EXIF = {
    Tag.ExposureTime: Field.of(Kind.RATIONAL, 1 / 250),
    Tag.ISO: Field.of(Kind.LONG, 400),  # Exif prescribes SHORT
    Tag.DateTimeOriginal: Field.of_text("2024:05:06 07:08:09"),
    36881: Field.of_text("+09:00"),
    37521: Field.of_text("25"),
    Tag.LensModel: Field.of_text("50mm"),
    37500: Field(Kind.UNDEFINED, b"private maker note"),
}
GPS = {
    1: Field.of_text("S"),
    2: Field.of(Kind.RATIONAL, 33, 51, 36),
    3: Field.of_text("E"),
    4: Field.of(Kind.RATIONAL, 151, 12, 0),
}
EVERYTHING = {**IMAGE, Tag.ExifIFD: EXIF, Tag.GPSIFD: GPS}


def block(fields, order="<", magic=None):
    layout = Layout(order=order)
    content = layout.header(8) + layout.directory(fields, 8)
    return magic + content[4:] if magic else content


def box(name, content):
    return struct.pack(">I4s", len(content) + 8, name) + content


def crw():
    name = b"Maker\0Body\0"
    inner = name + struct.pack("<HHII", 1, 0x080A, len(name), 0) + struct.pack("<I", len(name))
    table = struct.pack("<HHII", 1, 0x2807, len(inner), 0) + struct.pack("<I", len(inner))
    return b"II" + struct.pack("<I", 26) + b"HEAPCCDR".ljust(20, b"\0") + inner + table


def exif_jpeg(fields, order="<"):
    segment = b"Exif\0\0" + block(fields, order)
    return b"\xff\xd8\xff\xe1" + struct.pack(">H", len(segment) + 2) + segment + b"\xff\xd9"


_JPEG = exif_jpeg(EVERYTHING, ">")
CANON_METADATA = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")
_BLOCKS = box(b"CMT1", block(IMAGE)) + box(b"CMT2", block(EXIF)) + box(b"CMT4", block(GPS))

CONTAINERS = {
    "arw": block(EVERYTHING),
    "pef": block(EVERYTHING, ">"),
    "orf": block(EVERYTHING, magic=b"IIRO"),
    "rw2": block({0x2E: Field(Kind.UNDEFINED, _JPEG)}, magic=b"IIU\0"),
    "raf": b"FUJIFILMCCD-RAW ".ljust(84, b"\0")
    + struct.pack(">II", 148, len(_JPEG)).ljust(64, b"\0")
    + _JPEG,
    "cr3": box(b"ftyp", b"crx \0\0\0\1") + box(b"moov", box(b"uuid", CANON_METADATA + _BLOCKS)),
    "crw": crw(),
}


def raf(
    counts, pattern, top, left, height, width, more=None, tables=None, note=None, model="X-T99"
):
    """An uncompressed X-Trans RAF with this crop, by default of a camera that LibRaw lacks.

    It can have `more` records, `tables` in its raw directory, and a maker note.
    """
    size = struct.pack(">2H", *counts.shape)
    records = {
        0x100: size,
        0x110: struct.pack(">2H", top, left),
        0x111: struct.pack(">2H", height, width),
        0x121: size,
        0x130: b"\x0c" * 4,
        0x131: bytes(pattern.ravel()[::-1].tolist()),
        0x2FF0: struct.pack(">4H", *[302] * 4),
    } | (more or {})
    listed = b"".join(struct.pack(">2H", kind, len(data)) + data for kind, data in records.items())
    listed = struct.pack(">I", len(records)) + listed
    numbers = {
        0xF001: [counts.shape[1]],
        0xF002: [len(counts)],
        0xF003: [14],
        0xF007: [2048],
        0xF008: [counts.nbytes],
        0xF00A: [1024] * 36,
    }
    pixels = (
        block(
            {0xF000: {tag: Field.of(Kind.LONG, *n) for tag, n in numbers.items()} | (tables or {})}
        ).ljust(2048, b"\0")
        + counts.tobytes()
    )
    image = {Tag.Make: Field.of_text("FUJIFILM"), Tag.Model: Field.of_text(model)}
    if note:
        written = b"FUJIFILM" + struct.pack("<I", 12) + Layout().directory(note, 12)
        image[Tag.ExifIFD] = {Tag.MakerNote: Field(Kind.UNDEFINED, written)}
    jpeg = exif_jpeg(image)
    places = struct.pack(">6I", 148, len(jpeg), 1024, len(listed), 2048, len(pixels))
    opening = (f"FUJIFILMCCD-RAW 0201FF129502{model}".encode().ljust(84, b"\0") + places).ljust(
        148, b"\0"
    )
    return ((opening + jpeg).ljust(1024, b"\0") + listed).ljust(2048, b"\0") + pixels
