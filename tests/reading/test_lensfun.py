"""Finding the lens and the sensor's size. Names are as real cameras write them."""

import contextlib
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import ledraw
from ledraw.conversion.description import describe
from ledraw.metadata.collect import read_metadata
from ledraw.metadata.exif import Metadata
from ledraw.reading.files import read_header
from ledraw.reading.lenses import lensfun_search
from ledraw.reading.lenses.lensfun_database import NoProfileError, load_database
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import Layout
from tests.support import counts, dng, run

pytestmark = pytest.mark.usefixtures("lensfunpy")
CANON, R6 = ("Canon", "Canon EOS 5D Mark III"), ("Canon", "Canon EOS R6")
SONY, NIKON = ("SONY", "ILCE-7M3"), ("NIKON CORPORATION", "NIKON D750")
LUMIX, OLYMPUS = ("Panasonic", "DMC-GX7"), ("OLYMPUS CORPORATION", "E-M5MarkII")
BOTH = "distortion,vignetting"


def shot(camera, lens, focal, f_number=4, exif=None, size=(96, 144), **tags):
    exif = {
        Tag.FocalLength: Field.of(Kind.RATIONAL, focal),
        Tag.FNumber: Field.of(Kind.RATIONAL, f_number),
        **({Tag.LensModel: Field.of_text(lens)} if lens else {}),
        **(exif or {}),
    }
    return dng(counts(np.full(size, 0.02)), Make=camera[0], Model=camera[1], ExifIFD=exif, **tags)


def header_of(content, **options):
    return read_header(Source(content), ledraw.Options(**{"lens": BOTH, **options}))


def corner_gain(header):
    crop = header.geometry.crop
    return float(header.levels.gains[0].at(np.array(crop.top), np.array(crop.left))[0])


@pytest.mark.parametrize(
    ("camera", "name", "focal", "found"),
    [
        (CANON, "EF50mm f/1.8 II", 50, "Canon EF 50mm f/1.8 MkII"),
        (CANON, "EF50mm f/1.8 STM", 50, "Canon EF 50mm f/1.8 STM"),
        (CANON, "EF135mm f/2L USM", 135, "Canon EF 135mm f/2L"),
        (CANON, "EF70-200mm f/2.8L IS USM", 70, "Canon EF 70-200mm f/2.8L IS USM"),
        (CANON, "35mm F1.4 DG HSM | Art 012", 35, "Sigma 35mm f/1.4 DG HSM"),
        (CANON, "50mm F1.4 DG HSM | Art 014", 50, "Sigma 50mm f/1.4 DG HSM [A]"),
        (CANON, "24mm F1.4 DG HSM | Art 015", 24, "Sigma 24mm f/1.4 DG HSM | [A] Art 015"),
        (R6, "150-600mm F5-6.3 DG OS HSM | Contemporary 015", 150, "HSM | C"),
        (CANON, "TAMRON SP 24-70mm F/2.8 Di VC USD A007", 24, "SP 24-70mm f/2.8 Di VC USD"),
        (CANON, "TAMRON SP 24-70mm F/2.8 Di VC USD G2 A032", 24, "G2 (A032)"),
        (SONY, "E 28-75mm F2.8-2.8", 28, "E 28-75mm F2.8-2.8"),
        (SONY, "FE 35mm F1.4 GM", 35, "(SEL35F14GM)"),
        (SONY, "EF24-70mm f/2.8L II USM", 24, "Canon EF 24-70mm f/2.8L II USM"),
        (("SONY", "ILCE-6400"), "30mm F1.4 DC DN | Contemporary 016", 30, "Contemporary C 016"),
        (("SONY", "ILCE-6400"), "56mm F1.4 DC DN | Contemporary 018", 56, "018"),
        (NIKON, "AF-S NIKKOR 24-70mm f/2.8E ED VR", 24, "24-70mm f/2.8E ED VR 170"),
        (LUMIX, "LUMIX G VARIO 12-32/F3.5-5.6", 12, "12-32mm f/3.5-5.6 Asph. Mega OIS"),
        (LUMIX, "LUMIX G 20/F1.7", 20, "Lumix G 20mm f/1.7 Asph."),
        (OLYMPUS, "OLYMPUS M.12-100mm F4.0", 12, "12-100mm f/4.0 IS Pro"),
        (OLYMPUS, "OLYMPUS M.14-42mm F3.5-5.6 II R", 14, "14-42mm f/3.5-5.6 II R"),
        (("OM Digital Solutions", "OM-9"), "OLYMPUS M.17mm F1.8", 17, "17mm f/1.8"),
    ],
)
def test_a_lens_is_found_as_its_camera_spells_it(camera, name, focal, found):
    header = header_of(shot(camera, name, focal))
    source = header.corrections["distortion"] or header.corrections["vignetting"]
    assert source and source.endswith(found), header.warnings


@pytest.mark.parametrize(
    ("camera", "name", "focal"),
    [
        (SONY, "E 28-75mm F2.8 A063", 28),  # the second generation
        (SONY, "FE 24-70mm F2.8 GM III", 24),
        (CANON, "EF35mm f/1.4L III USM", 35),
        (CANON, "EF85mm f/1.4L IS STM", 85),
        (R6, "150-600mm F5-6.3 DG OS HSM | Sports 014", 150),
        (("Canon", "Canon EOS 80D"), "30mm F1.4 DC HSM | Art 013", 30),  # Lensfun has the EX
        (CANON, "50mm f/1.4", 50),
    ],
)
def test_a_lens_that_lensfun_lacks_is_not_taken_for_its_sibling(camera, name, focal):
    header = header_of(shot(camera, name, focal))
    assert header.corrections == {"distortion": None, "vignetting": None}


def test_each_of_lensfuns_own_names_finds_that_lens_and_no_other():
    database = load_database(None)
    for lens in database.lenses[::9]:
        if lens.mounts[0][0].isupper():
            entries = lensfun_search.entries_named(f"{lens.maker} {lens.model}", database)
            assert any(entry is lens for entry in entries)
            assert {(entry.min_focal, entry.max_focal) for entry in entries} == {
                (lens.min_focal, lens.max_focal)
            }


def test_each_correction_comes_from_an_entry_that_has_it():
    camera = "Canon", "Canon EOS 700D"
    entries = {}
    for lens in load_database(None).lenses:
        if lens.model.startswith("Canon EF ") and lens.crop_factor < 1.65:
            entries.setdefault(lens.model, []).append(lens)
    divided = [
        lenses
        for lenses in entries.values()
        if len({bool(lens.calib_vignetting) for lens in lenses}) == 2
        and any(lens.calib_distortion for lens in lenses)
    ]
    assert len(divided) > 3
    for lens, *_ in divided:
        header = header_of(shot(camera, lens.model, lens.min_focal))
        assert all(header.corrections.values()), lens.model


def test_no_profile_is_lost_to_an_extreme_corner():
    for lens in load_database(None).lenses:
        widest = min(lens.calib_vignetting, key=lambda one: (one.focal, one.aperture), default=None)
        if widest and 1 + sum(widest.terms) < 1 / 32 and lens.mounts[0][0].isupper():
            exif = {Tag.FocalLengthIn35mmFilm: Field.of(Kind.RATIONAL, widest.focal * 2)}
            exif = {} if lens.crop_factor < 1.9 else exif
            content = shot(("Maker", "Body"), "", widest.focal, widest.aperture, exif)
            header = header_of(content, lens_profile=lens.model)
            assert header.corrections["vignetting"] and corner_gain(header) <= 32, lens.model


def lensfuns_gain(lensfunpy, model, crop_factor, focal, f_number, size=(96, 144)):
    """At the top left corner, by the library itself."""
    lenses = [lens for lens in load_database(None).lenses if lens.model == model]
    modifier = lensfunpy.Modifier(lenses[0], crop_factor, *size[::-1])
    modifier.initialize(focal, f_number, distance=1000, pixel_format=np.float32)
    modifier.apply_color_modification(gains := np.ones((*size, 3), np.float32))
    return gains[..., 0]


def focal_plane(millimetres, height, width):
    """Canon's way to state the width of what it recorded."""
    return {
        Tag.FocalPlaneXResolution: Field.of(Kind.RATIONAL, 25.4 * width / millimetres),
        Tag.PixelXDimension: Field.of(Kind.SHORT, width),
        Tag.PixelYDimension: Field.of(Kind.SHORT, height),
    }


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    ("model", "exif", "factor"),
    [
        ("Canon EOS R6", focal_plane(36, 3648, 5472), 1),
        ("Canon EOS R6", focal_plane(22.4, 2272, 3408), 1.607),
        ("Canon EOS R6", focal_plane(24, 3648, 3648), 1),  # a square JPEG from the whole sensor
        ("Canon EOS R99", focal_plane(22.4, 4000, 6000), 1.607),
        ("Canon EOS R99", {Tag.FocalLengthIn35mmFilm: Field.of(Kind.SHORT, 24)}, 1.5),
    ],
)
def test_the_sensors_size_is_found_in_a_crop_mode_and_for_a_new_body(
    lensfunpy, model, exif, factor, named
):
    lens = "Canon RF 16mm F2.8 STM"
    content = shot(("Canon", model), "RF16mm F2.8 STM", 16, 2.8, exif)
    header = header_of(content, lens_profile=lens if named else None)
    expected = lensfuns_gain(lensfunpy, lens, factor, 16, 2.8)[8, 12]
    gain = header.levels.gains[0].at(np.array(8), np.array(12))[0]
    assert gain == pytest.approx(expected, rel=0.04) and not header.warnings


def test_an_unknown_sensor_under_a_named_profile_gets_a_warning():
    header = header_of(shot(("Maker", "Body"), "", 16), lens_profile="Canon RF 16mm F2.8 STM")
    assert "size of its sensor is unknown" in header.warnings[0]


def test_an_equivalent_focal_length_of_the_square_crop_does_not_shrink_the_sensor():
    lens, gains = "LUMIX G 20/F1.7", []
    for equivalent, crop in (40, None), (47, [0, 0.125, 1, 0.875]):
        exif = {Tag.FocalLengthIn35mmFilm: Field.of(Kind.SHORT, equivalent)}
        header = header_of(shot(LUMIX, lens, 20, 1.7, exif, (96, 128), DefaultUserCrop=crop))
        gains.append(header.levels.gains[0].gains)
    np.testing.assert_allclose(*gains, rtol=1e-3)


def with_note(camera, note):
    """`note` makes the maker note's bytes from the place where they will lie."""
    mark = b"the note".ljust(len(note(0)))
    content = shot(camera, "", 20, exif={Tag.MakerNote: Field(Kind.UNDEFINED, mark)})
    return content.replace(mark, note(content.index(mark)))


def nikon_note(version, data, serial="3004567"):
    fields = {
        0x1D: Field.of_text(serial),
        0x83: Field.of(Kind.BYTE, 6),
        0x98: Field(Kind.UNDEFINED, version + data),
        0xA7: Field.of(Kind.LONG, 0x01234567),
    }
    note = b"Nikon\0\2\x10\0\0" + Layout().header(8) + Layout().directory(fields, 8)
    return lambda _: note


@pytest.mark.parametrize(
    ("camera", "head", "tag", "name"),
    [
        (CANON, b"", 0x95, "EF20mm f/2.8 USM"),
        (LUMIX, b"Panasonic\0\0\0", 0x51, "LUMIX G 20/F1.7"),
        (OLYMPUS, b"OLYMPUS\0II\3\0", 0x203, "OLYMPUS M.12-40mm F2.8"),
    ],
)
def test_a_lens_that_only_the_maker_note_names_is_written(put, program, camera, head, tag, name):
    def note(place):
        if camera == OLYMPUS:
            return head + Layout().directory({0x2010: {tag: Field.of_text(name)}}, len(head))
        return head + Layout().directory({tag: Field.of_text(name)}, place + len(head))

    path = put(with_note(camera, note))
    for file in path, ledraw.convert(path)[0].output:
        tag_name = "-LensType" if (camera, file) == (LUMIX, path) else "-LensModel"
        assert subprocess.check_output([program("exiftool"), "-b", tag_name, file]) == name.encode()


@pytest.mark.parametrize("serial", ["3004567", "No= 300a"])
@pytest.mark.parametrize(
    ("version", "start"), [(b"0100", 6), (b"0101", 11), (b"0201", 11), (b"0204", 12), (b"0800", 13)]
)
def test_a_nikon_lens_id_reads_as_in_exiftool(put, program, version, start, serial):
    def read_by_exiftool(data):
        path = put(with_note(NIKON, nikon_note(version, data, serial)))
        said = subprocess.check_output([program("exiftool"), "-j", "-LensID#", "-LensID", path])
        return json.loads(said)[0]["LensID"]

    # The cipher is an exclusive or, so what zeros decrypt to is its mask.
    mask = bytes.fromhex(read_by_exiftool(bytes(60)))[:7]
    lens = bytes.fromhex("7F402D5C2C3484")
    data = (bytes(start - 4) + bytes(a ^ b for a, b in zip(mask, lens, strict=True))).ljust(
        60, b"\0"
    )
    metadata, _ = read_metadata(Source(with_note(NIKON, nikon_note(version, data, serial))))
    assert metadata.identified_lens == "AF-S DX Zoom-Nikkor 18-70mm f/3.5-4.5G IF-ED"


HOME_MADE = """<?xml version="1.0"?>
<lensdatabase version="2">
  <camera><maker>Maker</maker><model>Body</model><mount>Mine</mount><cropfactor>1</cropfactor></camera>
  <lens>
    <maker>Maker</maker><model>Pinhole 20mm f/4</model><mount>Mine</mount>
    <calibration cropfactor="1">
      <distortion model="poly3" focal="20" real-focal="20.4" k1="-0.02"/>
      <distortion model="acm" focal="21" k1="-0.02"/>
      <vignetting model="pa" focal="20" aperture="4" distance="1000" k1="%s" k2="0" k3="0"/>
    </calibration>
  </lens>
</lensdatabase>
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_database_of_the_users_in_version_2_is_used_and_watched(put, encoding):
    content = shot(("Maker", "Body"), "Pinhole 20mm f/4", 20)
    put((HOME_MADE % -0.5).encode(encoding), "db/mine.xml")
    assert corner_gain(header_of(content, lens_database="db")) == pytest.approx(2, rel=0.03)
    options = {"lens": BOTH, "lens_database": "db/mine.xml", "update": True}
    (first,) = ledraw.convert(path := put(content), **options)
    assert first.corrections["distortion"] == "Lensfun: Pinhole 20mm f/4"
    assert ledraw.convert(path, **options)[0].status == "skipped"
    put((HOME_MADE % -0.25).encode(encoding), "db/mine.xml")
    assert ledraw.convert(path, **options)[0].status == "converted"


@pytest.mark.parametrize(
    "content",
    [None, b"", b"<lensdatabase>", b"<html/>", (HOME_MADE % 0).replace("poly3", "x").encode()],
)
def test_a_wrong_database_stops_the_batch_with_one_line(put, content):
    if content is not None:
        put(content, "mine.xml")
    done = run("convert", put(shot(CANON, "", 20)), "--lens=all", "--lens-database=mine.xml")
    assert done.returncode == 2 and "cannot use mine.xml" in done.stderr
    assert not Path("a.tif").exists()


@pytest.mark.parametrize(
    ("name", "lens"),
    [
        ("lens_nikon_d70.dng", "AF-S DX Zoom-Nikkor 18-70mm f/3.5-4.5G"),
        ("lens_canon_450d.dng", "EF 70-200mm f/2.8L IS USM"),
        ("zoom_with_black_corners.dng", "RF 24-105mm F4-7.1 IS STM"),
    ],
)
def test_the_lenses_of_real_cameras(shared, name, lens):
    facts = describe(str(shared / "cases" / name), ledraw.Options(lens="all"))
    assert lens in facts["corrections"]["distortion"]
    assert "zoom" not in name or lens in facts["corrections"]["vignetting"]


def test_a_real_canon_in_its_crop_mode(shared):
    picture = ledraw.develop(
        shared / "cases" / "canon_crop_mode.cr3", lens="vignetting", gamma="linear", size=300
    )
    assert picture[0, 0, 1] / picture[100, 150, 1] == pytest.approx(2.3, abs=0.1)


def test_no_nikkor_is_taken_for_another_makers_lens():
    table = Path(ledraw.__file__).parent / "metadata" / "nikon_lenses.txt"
    names = {line.partition("\t")[2] for line in table.read_text("utf-8").splitlines()}
    database = load_database(None)
    makers = set()
    for name in sorted(name for name in names if "Nikkor" in name):
        metadata = Metadata.of({Tag.Make: NIKON[0], Tag.Model: NIKON[1], Tag.LensModel: name})
        with contextlib.suppress(NoProfileError):
            camera = lensfun_search.camera_of(metadata, database)
            makers.add(lensfun_search.entries_for(metadata, camera, database)[0].maker)
    assert makers == {"Nikon"}


def test_a_typed_name_means_a_lens_that_has_all_its_words():
    database = load_database(None)
    assert lensfun_search.entries_named("Nikkor 500mm f/8", database)[0].maker == "Nikon"
    with pytest.raises(NoProfileError, match="may be 'Nik"):
        lensfun_search.entries_named("Nikkor 50mm f/1.4", database)
