import pytest

import ledraw
from ledraw.metadata.collect import read_metadata
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag
from tests.reading.containers import CONTAINERS
from tests.support import SAMPLES, assert_chart, dng


@pytest.mark.parametrize("kind", ["arw", "pef", "orf", "rw2", "raf", "cr3"])
def test_every_container_gives_up_its_exif(kind):
    metadata, whole = read_metadata(Source(CONTAINERS[kind]))
    assert whole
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
    assert ledraw.develop(put(content)).shape == (400, 600, 3)
