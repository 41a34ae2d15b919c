import json
import subprocess

import pytest

import ledraw
from ledraw.metadata import containers
from sample_raws import formats
from tests.reading.containers import GPS
from tests.support import dng

NAMESPACES = (
    'xmlns:exif="http://ns.adobe.com/exif/1.0/" xmlns:xmp="http://ns.adobe.com/xap/1.0/" '
    'xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/" xmlns:other="urn:other/"'
)


def sidecar(attributes="", elements=""):
    return (
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f"<rdf:Description {NAMESPACES} {attributes}>{elements}</rdf:Description></rdf:RDF>"
    ).encode()


def exif_of(program, path):
    said = subprocess.check_output([program("exiftool"), "-j", "-n", "-EXIF:all", path])
    return json.loads(said)[0]


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [("48,51.6N", "2,21.0W"), ("48,51,36N", "2,21,0W"), ("48.86", "-2.35")],
)
def test_a_sidecars_position_replaces_the_cameras_in_exif(put, program, latitude, longitude):
    position = f'exif:GPSLatitude="{latitude}" exif:GPSLongitude="{longitude}"'
    put(sidecar(position, "<exif:GPSAltitude>355/10</exif:GPSAltitude>"), "a.xmp")
    path = put(dng(GPSIFD=GPS))
    exif = exif_of(program, ledraw.convert(path)[0].output)
    assert (exif["GPSLatitudeRef"], exif["GPSLongitudeRef"], exif["GPSAltitude"]) == (
        "N",
        "W",
        35.5,
    )
    assert (exif["GPSLatitude"], exif["GPSLongitude"]) == pytest.approx((48.86, 2.35))
    hidden = ledraw.convert(path, output="hidden", metadata="no-gps")[0].output
    assert "GPSLatitude" not in exif_of(program, hidden)


@pytest.mark.parametrize("name", ["exif:DateTimeOriginal", "photoshop:DateCreated"])
def test_a_sidecars_date_reaches_exif_and_the_name(put, program, name):
    put(sidecar(f'{name}="2025-01-02T03:04:05.5+09:00"'), "a.dng.xmp")
    (result,) = ledraw.convert(put(dng(ExifIFD=dict(formats.EXIF))), name="{date:%Y%m%d_%H}")
    exif = exif_of(program, result.output)
    assert result.output.name == "20250102_03.tif" and not result.warnings
    assert (exif["DateTimeOriginal"], exif["OffsetTimeOriginal"]) == (
        "2025:01:02 03:04:05",
        "+09:00",
    )


@pytest.mark.parametrize(
    "nonsense",
    [
        'exif:GPSLatitude="91,0N" exif:GPSLongitude="2,0E"',
        'exif:GPSLatitude="1.2.3" exif:GPSLongitude="2,0N"',
        'exif:DateTimeOriginal="2025-13-45T99:99"',
        'photoshop:DateCreated="2025"',
        'photoshop:DateCreated="2020-01-01+01:00"',
        'exif:DateTimeOriginal="2021:05:06"',
    ],
)
def test_nonsense_in_a_sidecar_leaves_the_cameras_values(put, program, nonsense):
    put(sidecar(nonsense), "a.xmp")
    (result,) = ledraw.convert(put(dng(ExifIFD=dict(formats.EXIF), GPSIFD=GPS)))
    exif = exif_of(program, result.output)
    assert (exif["DateTimeOriginal"], exif["GPSLatitudeRef"]) == ("2026:06:21 12:00:00", "S")


def test_a_name_from_the_file_time_gets_a_warning(put):
    (result,) = ledraw.convert(put(dng()), name="{date}")
    assert "no time of capture" in result.warnings[0]


def test_small_properties_stay_in_a_jpegs_main_packet(put, program):
    large = f"<other:Mask>{'x' * 100_000}</other:Mask>"
    put(sidecar('xmp:Rating="4"', f"{large}<other:Note>Zoë</other:Note>"), "a.xmp")
    (result,) = ledraw.convert(put(dng()), format="jpeg")
    main = containers.jpeg_block(result.output.read_bytes(), containers.JPEG_XMP).decode()
    assert 'xmp:Rating="4"' in main and "Zoë" in main and "xxx" not in main
    said = subprocess.check_output([program("exiftool"), "-j", "-b", "-XMP:all", result.output])
    assert json.loads(said)[0].items() >= {"Rating": 4, "Mask": "x" * 100_000}.items()
