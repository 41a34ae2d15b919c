"""Each maker's count of the shots in a sequence, beside exiftool's reading of the same file."""

import struct
import subprocess

import pytest

from ledraw.reading.makers.sequence import InSequence, place_in_sequence
from ledraw.rectangle import Rectangle
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import Layout
from tests.reading.containers import block
from tests.reading.maker_files import Shot, cr2, longs, raf, shorts
from tests.support import dng


def with_note(make, fields, signature=b""):
    """The note's pointers count from the start of the file, so it is laid out in place."""
    mark = b"?" * len(Layout().directory(fields, 0))
    exif = {Tag.MakerNote: Field(Kind.UNDEFINED, signature + mark)}
    content = block({Tag.Make: Field.of_text(make), Tag.ExifIFD: exif})
    return content.replace(mark, Layout().directory(fields, content.index(mark)))


def olympus(drive):
    signature = b"OLYMPUS\0II\3\0"
    inner = len(signature) + 18
    note = signature + struct.pack("<HHHIII", 1, 0x2020, 13, 1, inner, 0)
    note += Layout().directory({0x600: shorts(*drive)}, inner)
    exif = {Tag.MakerNote: Field(Kind.UNDEFINED, note)}
    return block({Tag.Make: Field.of_text("OLYMPUS CORPORATION"), Tag.ExifIFD: exif})


def shot(model, note):
    return Shot(model, (48, 96), Rectangle(0, 0, 48, 96), 2048, note=note)


def sony_pixel_shift(number, total):
    return Field(Kind.UNDEFINED, struct.pack("<IBB", 12345, number, total))


CASES = {
    "Canon": (cr2(shot("Canon EOS 600D", {4: shorts(68, *[0] * 8, 3, *[0] * 24)})), False),
    "FUJIFILM": (raf(shot("X-T3", {0x1101: shorts(3)})), False),
    "FUJIFILM shifted": (raf(shot("X-H2", {0x1101: shorts(3), 0x1105: shorts(20)})), True),
    "OLYMPUS CORPORATION": (olympus([1, 3, 0]), False),
    "Panasonic": (with_note("Panasonic", {0x2B: longs(3)}, b"Panasonic\0\0\0"), False),
    "SONY": (with_note("SONY", {0x202F: sony_pixel_shift(0, 0), 0xB04A: shorts(3)}), False),
    "SONY shifted": (with_note("SONY", {0x202F: sony_pixel_shift(3, 4), 0xB04A: shorts(0)}), True),
}


@pytest.mark.parametrize("make", CASES)
def test_the_third_shot(put, program, make):
    content, is_pixel_shift = CASES[make]
    assert place_in_sequence(Source(content), make) == InSequence(3, is_pixel_shift)
    names = ["-SequenceNumber", "-Olympus:DriveMode", "-PixelShiftInfo"]
    line = [program("exiftool"), "-s3", *names, put(content, "a.raw")]
    told = subprocess.run(line, capture_output=True, text=True).stdout
    assert "3" in told.split("\n") or "Shot 3" in told


@pytest.mark.parametrize(
    "content",
    [dng(), b"", with_note("SONY", {0xB04A: shorts(65535)}), CASES["SONY"][0][:-20]],
    ids=["no note", "empty", "unknown", "cut short"],
)
def test_a_file_that_does_not_say(content):
    assert place_in_sequence(Source(content), "SONY") == InSequence()
