"""Levels and crops of widely owned bodies, against RawTherapee's and darktable's tables.

Each row gives what a body's file states. The file has the sensor's full size and no picture.
"""

import math
from typing import NamedTuple

import pytest

from ledraw.reading import libraw
from ledraw.reading.files import read_header
from ledraw.reading.makers.areas import areas
from ledraw.reading.makers.notes import note_of
from ledraw.rectangle import Rectangle
from ledraw.tiff.reader import Tiff
from ledraw.tiff.source import Source
from tests.reading import references
from tests.reading.maker_files import Shot, arw, cr2, cr3, nef, orf, pef, raf, rw2

SAME_WHITE = 0.06  # stops; each table keeps a safety margin of its own below the clipping point
SAME_BLACK = 0.002  # of the white level
LEAST_SHARE = 0.98  # of each side of the usable area; makers trim a few pixels more


class Reason(NamedTuple):
    """Why ledraw differs from a table, and the range in which that difference must lie."""

    table: str
    about: str
    low: float
    high: float


# White levels, in stops above the table's.
# Makers state the end of the linear range, and the tables measure where photosites fill up.
LINEAR = Reason("RawTherapee", "white", -0.5, 0)
LINEAR_DT = Reason("darktable", "white", -0.25, 0)
# darktable has one level for every ISO. At an extended low ISO the sensor fills a stop sooner.
LOW_ISO = Reason("darktable", "white", -1.1, -0.9)
# darktable has one level for every ISO, which is too low from ISO 200 up.
BY_ISO = Reason("darktable", "white", 0, 0.3)
# Nikon states none, so ledraw takes the full range, and the tables some 5% less. Where a sensor
# does clip early, ledraw finds that in the picture.
UNSTATED = Reason("darktable", "white", 0, 0.13)
UNSTATED_RT = Reason("RawTherapee", "white", 0, 0.1)
# Black levels, in raw values above the table's.
# For Panasonic, RawTherapee lists only what it adds to the level in the file.
OFFSET = Reason("RawTherapee", "black", 126, 129)
# Crops, in pixels beyond the table's usable area.
# Older Nikons state no crop. LibRaw's is kept, and darktable trims up to four columns more.
EDGE = Reason("darktable", "overhang", 0, 4)


def body(build, model, sensor, frame, black, white=None, *reasons, **more):
    """The sensor is width x height, and the frame left, top, width and height."""
    area = Rectangle(frame[1], frame[0], frame[3], frame[2]) if frame else None
    shot = Shot(model, sensor[::-1], area, black, white, **more)
    return pytest.param(build, shot, reasons, id=f"{model} at {shot.iso}")


def eos(build, model, colour_data, iso, *stated):
    return body(build, f"Canon EOS {model}", *stated, iso=iso, colour_data=colour_data)


CANON_18MP = (5344, 3516), (152, 56, 5184, 3456)
CANON_20MP = (5568, 3708), (84, 50, 5472, 3648)
CANON_700D = (5280, 3528), (84, 64, 5184, 3456)
CANON_80D = (6288, 4056), (276, 46, 6000, 4000)
CANON_30MP = (6880, 4544), (148, 54, 6720, 4480)
SONY_24MP = (6048, 4024), (12, 12, 6000, 4000)
SONY_42MP = (8000, 5320), (8, 8, 7952, 5304)
FUJI_24MP = (6160, 4032), (16, 16, 6000, 4000)
FUJI_26MP = (6384, 4182), (6, 13, 6240, 4160)
PANASONIC_16MP = (4816, 3464), (8, 8, 4592, 3448)
PANASONIC_20MP = (5264, 3904), (12, 8, 5184, 3888)
OLYMPUS_16MP = (4640, 3472), (8, 8, 4608, 3456)
OLYMPUS_20MP = (5240, 3912), (12, 12, 5184, 3888)

BODIES = [
    eos(cr2, "40D", "40D", 200, (3944, 2622), (40, 23, 3888, 2592), 1024, None, BY_ISO),
    eos(cr2, "450D", "450D", 200, (4312, 2876), (30, 22, 4272, 2848), 1024, 14605),
    eos(cr2, "550D", "7D", 400, *CANON_18MP, 2048, 15094, LINEAR_DT),
    eos(cr2, "600D", "600D", 100, *CANON_18MP, 2048, 12279, LINEAR, LINEAR_DT),
    eos(cr2, "600D", "600D", 400, *CANON_18MP, 2048, 15094),
    eos(cr2, "60D", "60D", 800, *CANON_18MP, 2048, 15094, BY_ISO),
    eos(cr2, "7D", "7D", 400, (5360, 3516), (168, 56, 5184, 3456), 2048, 15094),
    eos(cr2, "1100D", "60D", 400, (4352, 2874), (72, 22, 4272, 2848), 2048, 15094),
    eos(cr2, "700D", "5D3", 160, *CANON_700D, 2048, 11222, LINEAR),
    eos(cr2, "700D", "5D3", 200, *CANON_700D, 2048, 15092),
    eos(cr2, "70D", "5D3", 400, *CANON_20MP, 2048, 15092),
    eos(cr2, "750D", "750D", 400, (6096, 4056), (84, 46, 6000, 4000), 2048, 14580, LINEAR),
    eos(cr2, "80D", "80D", 100, *CANON_80D, 512, 11892, LINEAR),
    eos(cr2, "80D", "80D", 400, *CANON_80D, 2048, 14338, LINEAR),
    eos(cr2, "6D", "5D3", 400, *CANON_20MP, 2048, 15000),
    eos(cr2, "6D Mark II", "6D2", 400, (6384, 4224), (132, 56, 6240, 4160), 2048, 14558, LINEAR),
    eos(cr2, "5D Mark II", "5D2", 400, (5792, 3804), (168, 56, 5616, 3744), 1024, 15312, LINEAR_DT),
    eos(cr2, "5D Mark III", "5D3", 800, (5920, 3950), (140, 96, 5760, 3840), 2048, 15000),
    eos(cr2, "5D Mark IV", "80D", 400, *CANON_30MP, 2048, 14448, LINEAR),
    eos(cr3, "R", "R", 400, (6888, 4546), (156, 58, 6720, 4480), 2048, 14448, LINEAR),
    eos(cr3, "R5", "R6", 800, (8352, 5586), (144, 112, 8192, 5464), 2048, 14888, LINEAR),
    eos(cr3, "R6", "R6", 800, *CANON_20MP, 2048, 14888, LINEAR),
    body(nef, "NIKON D90", (4352, 2868), None, None, None, UNSTATED, bits=12),
    body(nef, "NIKON D700", (4288, 2844), None, None, None, UNSTATED_RT, EDGE),
    body(nef, "NIKON D3200", (6080, 4012), None, None, None, UNSTATED, EDGE, bits=12),
    body(nef, "NIKON D3300", (6016, 4016), (8, 8, 6000, 4000), 600, None, UNSTATED, bits=12),
    body(nef, "NIKON D5100", (4992, 3280), None, None, None, EDGE),
    body(nef, "NIKON D5600", (6016, 4016), (8, 8, 6000, 4000), 600, None),
    body(nef, "NIKON D7000", (4992, 3280), None, None, None, UNSTATED_RT, EDGE),
    body(nef, "NIKON D7200", (6016, 4016), (8, 8, 6000, 4000), 600, None),
    body(nef, "NIKON D610", (6080, 4028), None, None, None, UNSTATED, UNSTATED_RT, EDGE),
    body(nef, "NIKON D750", (6032, 4032), (8, 8, 6016, 4016), 600, None, UNSTATED),
    body(nef, "NIKON D800", (7424, 4924), None, None, None, UNSTATED, UNSTATED_RT, EDGE),
    body(nef, "NIKON D850", (8288, 5520), (16, 8, 8256, 5504), 400, None, UNSTATED),
    body(nef, "NIKON Z 6", (6064, 4040), (8, 8, 6048, 4024), 1008, None, UNSTATED),
    body(nef, "NIKON Z 50", (5600, 3728), (16, 8, 5568, 3712), 1008, None, UNSTATED),
    body(arw, "ILCE-6000", *SONY_24MP, 512, 15360, LINEAR, LINEAR_DT),
    body(arw, "ILCE-6400", *SONY_24MP, 512, 15360, LINEAR, LINEAR_DT),
    body(arw, "ILCE-7M2", *SONY_24MP, 512, 15360, LINEAR, LINEAR_DT),
    body(arw, "ILCE-7M3", *SONY_24MP, 512, 15360, LINEAR, LINEAR_DT),
    body(arw, "ILCE-7RM3", *SONY_42MP, 512, 15360, LINEAR, LINEAR_DT),
    body(arw, "DSC-RX100M3", (5504, 3672), (12, 12, 5472, 3648), 800, 15360, LINEAR, LINEAR_DT),
    body(raf, "X-T1", (4992, 3296), (20, 16, 4896, 3264), 1024),
    body(raf, "X-T2", *FUJI_24MP, 1024),
    body(raf, "X-T20", *FUJI_24MP, 1024),
    body(raf, "X-T3", *FUJI_26MP, 1022),
    body(raf, "X-T4", *FUJI_26MP, 1022),
    body(raf, "X100V", *FUJI_26MP, 1022),
    body(rw2, "DMC-G7", *PANASONIC_16MP, 128, 2111, OFFSET, LINEAR, LOW_ISO, iso=100),
    body(rw2, "DMC-GX85", *PANASONIC_16MP, 128, 2111, OFFSET, LINEAR, LOW_ISO, iso=100),
    body(rw2, "DMC-GX85", *PANASONIC_16MP, 128, 4095, OFFSET),
    body(rw2, "DMC-GH4", (4816, 3472), (8, 8, 4608, 3456), 127, 4095, OFFSET),
    body(rw2, "DC-GH5", *PANASONIC_20MP, 128, 4095, OFFSET),
    body(rw2, "DC-G9", *PANASONIC_20MP, 128, 4095, OFFSET),
    body(orf, "E-M5", *OLYMPUS_16MP, 255, 4095),
    body(orf, "E-M10", *OLYMPUS_16MP, 254, 4095),
    body(orf, "E-M10MarkII", *OLYMPUS_16MP, 254, 4095),
    body(orf, "E-M1MarkII", *OLYMPUS_20MP, 254, 4095),
    body(orf, "OM-1", (5220, 3912), (12, 12, 5184, 3888), 254, 4095),
    body(pef, "PENTAX K-70", (6080, 4064), (68, 38, 6000, 4000), 64, 16319),
    body(pef, "PENTAX K-1", (7392, 4950), (14, 26, 7360, 4912), 64, 16316),
]


@pytest.fixture(scope="module")
def tables(unavailable):
    if not (references.CAMCONST.exists() and references.CAMERAS_XML.exists()):
        unavailable("RawTherapee's and darktable's camera tables are not installed")
    return {"RawTherapee": references.RawTherapee(), "darktable": references.Darktable()}


def differences(header, crop, known):
    """Those that exceed what the tables' own margins explain."""
    black, white = float(header.levels.black.mean()), header.sensor.white
    if known.black is not None and abs(black - known.black) > SAME_BLACK * white:
        yield "black", black - known.black
    if known.white is not None:
        stops = math.log2((white - black) / (known.white - black))
        if abs(stops) > SAME_WHITE:
            yield "white", stops
    if known.usable:
        inside = crop.intersection(known.usable)
        if inside != crop:
            yield "overhang", max(crop.height - inside.height, crop.width - inside.width)
        share = min(crop.height / known.usable.height, crop.width / known.usable.width)
        if share < LEAST_SHARE:
            yield "share", share


def crop_on_sensor(source):
    """A header counts from the active area, and the tables from the sensor's corner."""
    directories = Tiff(source).directories() if Tiff.recognises(source.head(4)) else []
    with libraw.opened(source) as raw:
        return areas(raw.sizes, source, directories, note_of(source, directories)).crop


@pytest.mark.parametrize(("build", "shot", "reasons"), BODIES)
def test_a_body_agrees_with_both_tables_or_differs_for_a_known_reason(tables, build, shot, reasons):
    source = Source(build(shot))
    header = read_header(source)
    crop = crop_on_sensor(source)
    assert header.geometry.crop[2:] == crop[2:]
    assert crop == (shot.frame or crop)
    assert (header.geometry.makers_crop, header.warnings) == (None, ())
    known = {name: table.about(shot) for name, table in tables.items()}
    assert any(entry.white and entry.usable for entry in known.values())
    unexplained = [
        (name, about, round(amount, 3))
        for name, entry in known.items()
        for about, amount in differences(header, crop, entry)
        if not any(r[:2] == (name, about) and r.low <= amount <= r.high for r in reasons)
    ]
    assert not unexplained
