import json
import struct
import subprocess

import numpy as np
import pytest

import ledraw
from ledraw.conversion.description import describe
from ledraw.metadata.collect import read_metadata
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag
from sample_raws import formats
from tests.reading.containers import CONTAINERS, EVERYTHING, GPS, block
from tests.reading.test_odd_files import RGB, pentax_note, with_note
from tests.support import SAMPLES, assert_chart, counts, dng


@pytest.mark.parametrize("kind", ["arw", "pef", "orf", "rw2", "raf", "cr3"])
def test_every_container_gives_up_its_exif(kind):
    metadata, losses = read_metadata(Source(CONTAINERS[kind]))
    assert not losses
    texts = [
        metadata.text(tag)
        for tag in (Tag.Artist, Tag.LensModel, Tag.DateTimeOriginal, 36881, 37521)
    ]
    assert [metadata.camera, *texts] == [
        "Maker Body",
        "Zoë",
        "50mm",
        "2024:05:06 07:08:09",
        "+09:00",
        "25",
    ]
    assert (metadata.number(Tag.ExposureTime), metadata.number(Tag.ISO)) == (0.004, 400)
    assert metadata.exif[Tag.ISO].kind == Kind.SHORT
    assert metadata.gps[2].numbers == (33, 51, 36)
    assert 37500 not in metadata.exif


def test_a_crw_names_its_camera():
    assert read_metadata(Source(CONTAINERS["crw"]))[0].camera == "Maker Body"


def test_unreadable_metadata_warns_and_spares_the_picture(put):
    with pytest.warns(ledraw.LedrawWarning, match="metadata is unreadable"):
        assert_chart(ledraw.develop(put(dng(ExifIFD=Field.of(Kind.LONG, 2**30)))))


def test_an_impossible_date_spares_the_picture(put):
    content = (SAMPLES / "scene_nikon.nef").read_bytes().replace(b"2026:06:21", b"9999:99:99")
    with pytest.warns(ledraw.LedrawWarning, match="DateTime.* was left out"):
        assert ledraw.develop(put(content)).shape == (400, 600, 3)


@pytest.fixture
def written(put, program):
    """What exiftool reads from the TIFF, which it must find valid."""

    def convert(content, **options):
        (result,) = ledraw.convert(put(content), overwrite=True, **options)
        line = [program("exiftool"), "-json", "-n", "-validate", "-warning", "-all", result.output]
        (tags,) = json.loads(subprocess.check_output(line))
        assert "Warning" not in tags
        return tags

    return convert


@pytest.mark.parametrize("terms", [(33.86,), (33, 51.6), (33, 51, 36)])
def test_a_position_of_fewer_than_three_numbers(written, terms):
    assert written(dng(GPSIFD=GPS | {2: Field.of(Kind.RATIONAL, *terms)}))[
        "GPSLatitude"
    ] == pytest.approx(-33.86)


@pytest.mark.parametrize(
    "date", ["2024-05-06 07:08:09", "2024/05/06 07:08:09", "2024-05-06T07:08:09.25+09:00"]
)
def test_dates_in_other_spellings(written, date):
    tags = written(dng(ExifIFD={Tag.DateTimeOriginal: Field.of_text(date)}))
    assert tags["DateTimeOriginal"] == "2024:05:06 07:08:09"
    assert tags.get("SubSecDateTimeOriginal") == (
        "2024:05:06 07:08:09.25+09:00" if "T" in date else None
    )


def test_exif_3_text(written):
    content = dng(Artist="Zoë 山田")
    assert written(content.replace(b"\x3b\x01\x02\0", b"\x3b\x01\x81\0"))["Artist"] == "Zoë 山田"


@pytest.mark.parametrize("exif", [{Tag.ISO: 204800}, {Tag.ISO: 65535, 34866: 204800}])
def test_iso_above_65535(written, exif):
    tags = written(dng(ExifIFD={tag: Field.of(Kind.LONG, n) for tag, n in exif.items()}))
    assert 204800 in (tags.get("ISOSpeed"), tags.get("RecommendedExposureIndex"))
    assert describe("a.dng")["iso"] == 204800


def test_a_scans_resolution_turns_with_it_and_a_cameras_is_not_kept(written):
    stated = {"XResolution": 1000, "YResolution": 500, "ResolutionUnit": 3, "Orientation": 6}
    tags = written(dng(RGB, **stated))
    assert (tags["XResolution"], tags["YResolution"], tags["ResolutionUnit"]) == (1270, 2540, 2)
    assert written(dng(**stated))["XResolution"] == 300


def test_the_lens_from_nikons_maker_note(written):
    tags = written(formats.nef(counts(), {0x84: Field.of(Kind.RATIONAL, 18, 55, 3.5, 5.6)}))
    assert tags["LensInfo"] == "18 55 3.5 5.6"


@pytest.mark.parametrize("home", ["exif", "private data", "Adobe's copy"])
def test_the_lens_from_pentaxs_maker_note(home):
    note = pentax_note({0x3F: Field.of(Kind.BYTE, 7, 243)})
    private = (
        note
        if home == "private data"
        else b"Adobe\0MakN" + struct.pack(">I2sI", len(note), b"MM", 999) + note
    )
    content = (
        with_note("PENTAX", note) if home == "exif" else dng(Make="RICOH", DNGPrivateData=private)
    )
    assert "DA 70mm F2.4" in read_metadata(Source(content))[0].text(Tag.LensModel)


def test_minolta_keeps_its_exif_in_a_block():
    exif = block(EVERYTHING, ">")
    blocks = struct.pack(">4sI4x", b"\0PRD", 4) + struct.pack(">4sI", b"\0TTW", len(exif)) + exif
    assert (
        read_metadata(Source(b"\0MRM" + struct.pack(">I", len(blocks)) + blocks))[0].camera
        == "Maker Body"
    )


def test_a_camera_that_only_libraw_can_name(put):
    """A headerless dump, which it knows by its size."""
    assert describe(put(np.random.default_rng(0).bytes(786432)))["camera"] == "AVT F-080C"
