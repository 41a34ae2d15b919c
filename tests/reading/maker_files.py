"""Files in each maker's container, laid out as ExifTool's tag tables describe them.

A shot without raw values gets filler in their place, which is enough to read its header. Canon's
get an even field at the black level, since that is measured from their pixels.
"""

import struct
from dataclasses import dataclass, field

import numpy as np

from ledraw.rectangle import Rectangle
from ledraw.tiff.dng import mosaic_fields
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import Layout
from sample_raws import formats
from tests.reading import containers
from tests.reading.containers import block, box
from tests.support import X_TRANS

# Version, length, and the places of the white balance, the black levels and the white levels.
COLOUR_DATA = {
    "40D": (3, 692, 0x3F, 0xE7, None),
    "450D": (5, 1227, 0x3F, 0x2B4, 0x2B8),
    "5D2": (6, 1250, 0x3F, 0x2CB, 0x2CF),
    "7D": (7, 1337, 0x3F, 0x2CB, 0x2CF),
    "60D": (9, 1346, 0x3F, 0x2CF, 0x2D3),
    "600D": (10, 1273, 0x3F, 0x1DF, 0x1E3),
    "5D3": (10, 1312, 0x3F, 0x1F8, 0x1FC),
    "750D": (11, 1506, 0x3F, 0x2D8, 0x2DC),
    "80D": (13, 1592, 0x3F, 0x30A, 0x30E),
    "1300D": (14, 1353, 0x3F, 0x22C, 0x230),
    "6D2": (15, 1602, 0x3F, 0x30A, 0x30E),
    "R": (17, 1824, 0x47, 0x318, 0x31C),
    "R6": (33, 3656, 0x55, 0x326, 0x32A),
    "R7": (48, 3778, 0x69, 0x27C, 0x280),
    "R5m2": (64, 4528, 0x69, 0x17F, 0x294),
    "R6m3": (66, 3778, 0x69, 0x17F, 0x294),
}
_FILLER = bytes(range(1, 255)) * 16


@dataclass(frozen=True)
class Shot:
    model: str
    size: tuple[int, int]
    """Rows and columns of the whole sensor."""
    frame: Rectangle | None
    black: int | None
    white: int | None = None
    """These three as the file states them, if it does."""
    iso: int = 200
    bits: int = 14
    values: np.ndarray | None = None
    colour_data: str = "5D3"
    tags: dict = field(default_factory=dict)
    """For the raw directory, or a RAF's records."""
    note: dict = field(default_factory=dict)

    @property
    def exif(self):
        return {**formats.EXIF, Tag.ISO: shorts(self.iso)}


def shorts(*numbers):
    return Field.of(Kind.SHORT, *numbers)


def longs(*numbers):
    return Field.of(Kind.LONG, *numbers)


def _names(make, model):
    return {Tag.Make: Field.of_text(make), Tag.Model: Field.of_text(model)}


def _filler(size):
    return (_FILLER * (size // len(_FILLER) + 1))[:size]


def _canon_note(shot):
    top, left, height, width = shot.frame
    borders = left, top, left + width - 1, top + height - 1
    return {0xE0: shorts(34, *shot.size[::-1], 1, 1, *borders, *[0] * 8), **shot.note}


def _colour_data(shot):
    version, length, balance, black, white = COLOUR_DATA[shot.colour_data]
    table = np.zeros(length, int)
    table[0] = version
    table[balance : balance + 4] = 2048, 1024, 1024, 1536
    table[black : black + 4] = shot.black or 0
    if shot.white:
        table[white : white + 2] = shot.white - 512, shot.white
    return {0x4001: shorts(*table.tolist())}


def _canon_stream(shot):
    if shot.values is not None:
        return formats.lossless_jpeg(shot.values, 14)
    # An even field at the black level: a bit for each photosite, after the first of each component.
    height, width = shot.size
    first = "10" + f"{shot.black - 1:013b}"  # the code for 13 bits, then the step down from 8192
    stream = _packed(2 * first + "00") + bytes((height * width - 4) // 8) + b"\x0f"
    segments = {
        0xC4: bytes([0, 1, 1, *[0] * 14, 0, 13]),
        0xC3: struct.pack(">BHHB", 14, height, width // 2, 2) + b"\1\x11\0\2\x11\0",
        0xDA: b"\2\1\0\2\0\1\0\0",
    }
    headers = (struct.pack(">BBH", 0xFF, n, len(data) + 2) + data for n, data in segments.items())
    return b"\xff\xd8" + b"".join(headers) + stream.replace(b"\xff", b"\xff\0") + b"\xff\xd9"


def _packed(bits):
    return int(bits, 2).to_bytes(len(bits) // 8)


def cr2(shot, second_frame=None):
    streams = [_canon_stream(shot)]
    if second_frame is not None:
        streams.append(formats.lossless_jpeg(second_frame, 14))
    layout, note = Layout(), _canon_note(shot) | _colour_data(shot)
    small_place, raw_place, stream_place = 16000, 16100, 16400
    # The maker note's pointers count from the start of the file, so it is laid out in place.
    mark = Field(Kind.UNDEFINED, b"?" * len(layout.directory(note, 0)))
    first = _names("Canon", shot.model) | {Tag.ExifIFD: shot.exif | {Tag.MakerNote: mark}}
    opening = layout.header(16) + b"CR\2\0" + struct.pack("<I", raw_place)
    opening += layout.directory(first, 16, following=small_place)
    opening = opening.replace(mark.data, layout.directory(note, opening.index(mark.data)))
    small = {Tag.NewSubfileType: longs(1)}
    content = opening.ljust(small_place, b"\0")
    content += layout.directory(small, small_place, small_place + 50).ljust(50, b"\0")
    content += layout.directory(small, small_place + 50, raw_place).ljust(50, b"\0")
    offset = stream_place
    for n, stream in enumerate(streams, 1):
        raw = {
            Tag.Compression: shorts(6),
            Tag.StripOffsets: longs(offset),
            Tag.StripByteCounts: longs(len(stream)),
            0xC640: shorts(0, 0, shot.size[1]),
        }
        following = len(content) + 100 if n < len(streams) else 0
        content += layout.directory(raw, len(content), following).ljust(100, b"\0")
        offset += len(stream)
    return content.ljust(stream_place, b"\0") + b"".join(streams)


def _crx_plane(values):
    """Lossless CRX, with every difference in the escape code: 41 zeros, a one and 21 bits."""
    plane = values.astype(np.int64) - 2**13
    above = np.vstack([0 * plane[:1], plane[:-1]])
    left = np.hstack([above[:, :1], plane[:, :-1]])
    above_left = np.hstack([above[:, :1], above[:, :-1]])
    predicted = np.median([left, above, left + above - above_left], axis=0).astype(np.int64)
    # Where a run of equal values could start, a zero bit first says that none does.
    may_run = (left == above) & (left == np.roll(above, -1, axis=1))
    may_run[:, -1] = False
    difference = plane - predicted
    codes = (np.where(difference < 0, -2 * difference - 1, 2 * difference) | 1 << 21).astype(">u8")
    bits = np.unpackbits(codes.reshape(-1, 1).view(np.uint8), axis=1)
    kept = np.ones(bits.shape, bool)
    kept[:, 0] = may_run.ravel()
    packed = np.packbits(bits[kept]).tobytes()
    return packed + bytes(-len(packed) % 8)


def _even_crx_plane(shot):
    """At the black level: one step, two zero differences as the code shortens, then only ones."""
    step = "0" * 42 + "1" + f"{2 * (2**13 - shot.black) - 1:021b}"
    return _packed(step + "10010111") + b"\xff" * (sum(shot.size) // 32 * 8 - 1)


def _crx(shot, values):
    if values is None:
        planes = [_even_crx_plane(shot)] * 4
    else:
        planes = [_crx_plane(values[y::2, x::2]) for y, x in np.ndindex(2, 2)]
    header = struct.pack(">HHII", 0xFF01, 8, sum(map(len, planes)), 0)
    for n, plane in enumerate(planes):
        header += struct.pack(">HHII", 0xFF02, 8, len(plane), n << 28 | 1 << 27)
        header += struct.pack(">HHII", 0xFF03, 8, len(plane), 4 << 19)
    return header + b"".join(planes)


def _track(handler, description, offset, size):
    table = (
        box(b"stsd", struct.pack(">II", 0, 1) + description)
        + box(b"stsc", struct.pack(">5I", 0, 1, 1, 1, 1))
        + box(b"stsz", struct.pack(">3I", 0, size, 1))
        + box(b"co64", struct.pack(">IIQ", 0, 1, offset))
    )
    media = box(b"hdlr", bytes(8) + handler + bytes(13)) + box(b"minf", box(b"stbl", table))
    return box(b"trak", box(b"mdia", media))


def cr3(shot, second_frame=None):
    height, width = shot.size
    coding = struct.pack(">HHHH4I", 0xFF00, 48, 0x100, 0, width, height, width, height)
    coding += struct.pack(">4BI", 14, 0x40, 0, 0, 108) + bytes(20)
    raw = box(
        b"CRAW", bytes(24) + struct.pack(">HH", width, height) + bytes(54) + box(b"CMP1", coding)
    )
    note = block(_colour_data(shot))
    note = struct.pack("<II", len(note) + 8, Tag.MakerNote) + note
    shooting_data = struct.pack("<IH6x", len(note) + 12, 8) + note
    tracks = [
        (b"vide", raw, _crx(shot, shot.values)),
        (b"meta", box(b"CTMD", bytes(12)), shooting_data),
    ]
    if second_frame is not None:
        tracks.append((b"vide", raw, _crx(shot, second_frame)))
    blocks = (
        box(b"CMT1", block(_names("Canon", shot.model)))
        + box(b"CMT2", block(shot.exif))
        + box(b"CMT3", block(_canon_note(shot)))
    )

    def opening(offset):
        movie = box(b"uuid", containers.CANON_METADATA + blocks)
        for handler, description, data in tracks:
            movie += _track(handler, description, offset, len(data))
            offset += len(data)
        return box(b"ftyp", b"crx \0\0\0\1crx isom") + box(b"moov", movie)

    return opening(len(opening(0)) + 8) + box(b"mdat", b"".join(data for *_, data in tracks))


def _tiff(make, shot, fields, stream, note=None, order="<"):
    exif = shot.exif | ({Tag.MakerNote: Field(Kind.UNDEFINED, note)} if note else {})
    exif[0xA302] = Field(Kind.UNDEFINED, struct.pack(order + "2H4B", 2, 2, 0, 1, 1, 2))
    described = mosaic_fields(*shot.size, formats.RGGB) | _names(make, shot.model)
    return formats.tiff_file(described | {Tag.ExifIFD: exif} | fields | shot.tags, [stream], order)


def nef(shot):
    note = {0x0C: Field.of(Kind.RATIONAL, 2, 1.5, 1, 1), **shot.note}
    if shot.black is not None:
        note[0x3D] = shorts(*[shot.black] * 4)
    if shot.frame:
        note[0x45] = shorts(shot.frame.left, shot.frame.top, shot.frame.width, shot.frame.height)
    fields = {Tag.BitsPerSample: shorts(shot.bits)}
    if shot.values is None:
        note[0x96] = Field(Kind.UNDEFINED, b"F0" + struct.pack(">5H", *[512] * 4, 0))
        fields[Tag.Compression] = shorts(34713)
    stream = _filler(2**16) if shot.values is None else shot.values.astype(">u2").tobytes()
    layout = Layout(order=">")
    written = b"Nikon\0\2\x10\0\0" + layout.header(8) + layout.directory(note, 8)
    return _tiff("NIKON CORPORATION", shot, fields, stream, written, ">")


def _sony_encrypted(data, key):
    """XOR with a shift register of 127 words, which the key seeds."""
    words = []
    for _ in range(4):
        key = (key * 48828125 + 1) % 2**32
        words.append(key)
    words[3] = (words[3] << 1 | (words[0] ^ words[2]) >> 31) % 2**32
    while len(words) < 127:
        words.append(((words[-4] ^ words[-2]) << 1 | (words[-3] ^ words[-1]) >> 31) % 2**32)
    while len(words) < 127 + len(data) // 4:
        words.append(words[-127] ^ words[-63])
    return (np.frombuffer(data, ">u4") ^ np.array(words[127:])).astype(">u4").tobytes()


def _sony_private(shot, place):
    """A directory that points to an encrypted one, which has the levels."""
    levels = {0x7313: shorts(2048, 1024, 1024, 1536)}
    if shot.black is not None:
        levels[0x7310] = shorts(*[shot.black] * 4)
    if shot.white:
        levels[0x787F] = shorts(*[shot.white] * 3)
    hidden = Layout().directory(levels, place + 64).ljust(256, b"\0")
    pointers = {0x7200: longs(place + 64), 0x7201: longs(len(hidden)), 0x7221: longs(1234)}
    return Layout().directory(pointers, place).ljust(64, b"\0") + _sony_encrypted(hidden, 1234)


def arw(shot):
    fields = {Tag.BitsPerSample: shorts(14)}
    if shot.frame:
        fields[Tag.DefaultCropOrigin] = longs(shot.frame.left, shot.frame.top)
        fields[Tag.DefaultCropSize] = longs(shot.frame.width, shot.frame.height)
    if shot.values is None:
        fields[Tag.Compression] = shorts(32767)
        fields[Tag.BitsPerSample] = shorts(12)
        fields[0x7010] = shorts(8000, 10400, 12900, 14100)
        stream = _filler(shot.size[0] * shot.size[1])
    else:
        stream = shot.values.astype("<u2").tobytes()
    fields[Tag.DNGPrivateData] = Field(Kind.BYTE, bytes(4))
    place = len(_tiff("SONY", shot, fields, b"")) + len(stream)
    fields[Tag.DNGPrivateData] = Field(Kind.BYTE, struct.pack("<I", place))
    return _tiff("SONY", shot, fields, stream) + _sony_private(shot, place)


def raf(shot):
    values = np.full(shot.size, 2000, "<u2") if shot.values is None else shot.values
    black = {0xF00A: longs(*[shot.black] * 36)}
    return containers.raf(values, X_TRANS, *shot.frame, shot.tags, black, shot.note, shot.model)


def _panasonic_stream(values):
    """Format 5: ten values in 16 bytes, in blocks of 16 KiB whose two parts are swapped."""
    bits = np.unpackbits(values.astype("<u2").reshape(-1, 1).view(np.uint8), 1, bitorder="little")
    groups = np.packbits(np.pad(bits[:, :12].reshape(-1, 120), [(0, 0), (0, 8)]), 1, "little")
    blocks = np.resize(groups, (-(-groups.size // 0x4000), 0x4000))
    return np.roll(blocks, -0x2008, axis=1).tobytes()


def rw2(shot, make="Panasonic"):
    """Filler is of format 4, whose stated black level is 15 below the true one."""
    height, width = shot.size
    numbers = {
        0x02: width,
        0x03: height,
        0x04: shot.frame.top,
        0x05: shot.frame.left,
        0x06: shot.frame.bottom,
        0x07: shot.frame.right,
        0x08: 1,
        0x09: 1,
        0x0A: 12,
        0x0B: 34316,
        **dict.fromkeys((0x0E, 0x0F, 0x10), shot.white),
        0x17: shot.iso,
        **dict.fromkeys((0x1C, 0x1D, 0x1E), shot.black),
        0x24: 512,
        0x25: 256,
        0x26: 384,
        0x2D: 4 if shot.values is None else 5,
    }
    fields = {tag: shorts(number) for tag, number in numbers.items()} | _names(make, shot.model)
    fields |= {0x01: Field(Kind.UNDEFINED, b"0360"), 0x118: longs(1024), **shot.tags}
    opening = block(fields, magic=b"IIU\0").ljust(1024, b"\0")
    if shot.values is None:
        return opening + _filler(height * width * 16 // 14)
    return opening + _panasonic_stream(shot.values)


def orf(shot):
    top, left, height, width = shot.frame
    processing = {
        0x100: shorts(512, 384),
        0x600: shorts(*[shot.black] * 4),
        0x611: shorts(12, 0),
        0x612: shorts(left, 0),
        0x613: shorts(top, 0),
        0x614: longs(width),
        0x615: longs(height),
        0x805: shorts(shot.white, 100),
        **shot.note,
    }
    is_om = shot.model.startswith("OM-")
    signature = b"OM SYSTEM\0\0\0II\4\0" if is_om else b"OLYMPUS\0II\3\0"
    # The subdirectory's pointer is of type IFD.
    inner = len(signature) + 18
    note = signature + struct.pack("<HHHIII", 1, 0x2040, 13, 1, inner, 0)
    note += Layout().directory(processing, inner)
    fields, stream = {}, _filler(2**16)
    if shot.values is not None:  # packed to 12 bits, in little-endian words of 32
        bits = np.unpackbits(shot.values.astype(">u2").reshape(-1, 1).view(np.uint8), axis=1)
        stream = np.packbits(bits[:, 4:]).view(">u4").astype("<u4").tobytes()
        fields[Tag.BitsPerSample] = shorts(12)
    make = "OM Digital Solutions" if is_om else "OLYMPUS CORPORATION"
    return b"IIRO" + _tiff(make, shot, fields, stream, note)[4:]


def pef(shot):
    note = {
        0x38: shorts(shot.frame.left, shot.frame.top),
        0x39: shorts(shot.frame.width, shot.frame.height),
        0x200: shorts(*[shot.black] * 4),
        0x201: shorts(16384, 8192, 8192, 12288),
        **({0x7E: longs(shot.white)} if shot.white else {}),
        **shot.note,
    }
    written = b"PENTAX \0MM" + Layout(order=">").directory(note, 10)
    fields = {Tag.BitsPerSample: shorts(14)}
    if shot.values is None:
        fields[Tag.Compression] = shorts(65535)
    stream = _filler(2**16) if shot.values is None else shot.values.astype(">u2").tobytes()
    return _tiff("RICOH IMAGING COMPANY, LTD.", shot, fields, stream, written, ">")
