import subprocess
from xml.etree import ElementTree

import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.metadata import containers, xmp
from ledraw.metadata.collect import read_metadata
from ledraw.tiff.source import Source
from tests.reading.containers import CONTAINERS, box
from tests.support import dng

NAMESPACES = {
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "crs": "http://ns.adobe.com/camera-raw-settings/1.0/",
    "darktable": "http://darktable.sf.net/",
    "tiff": "http://ns.adobe.com/tiff/1.0/",
    "exif": "http://ns.adobe.com/exif/1.0/",
    "drone-dji": "http://www.dji.com/drone-dji/1.0/",
    "ext": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
}


def packet(attributes="", elements=""):
    declared = " ".join(f'xmlns:{prefix}="{name}"' for prefix, name in NAMESPACES.items())
    return (
        f'<?xpacket begin="" id="x"?><x:xmpmeta xmlns:x="adobe:ns:meta/" {declared}>'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="DJI" {attributes}>{elements}</rdf:Description>'
        '</rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
    )


OWN = packet(
    'xmp:Rating="1" drone-dji:GimbalYawDegree="+12.5" drone-dji:RtkStdLat="0.01" '
    'tiff:Orientation="6" '
    'drone-dji:GpsLongtitude="151.2" drone-dji:AbsoluteAltitude="151.2" '
    'drone-dji:LRFTargetLat="151.2"',
    "<dc:rights><rdf:Alt><rdf:li xml:lang='x-default'>© Zoë</rdf:li></rdf:Alt></dc:rights>",
).encode()
SIDECAR = packet(
    'xmp:Rating="5" crs:Exposure2012="+1" exif:GPSLatitude="151.2"',
    "<dc:subject><rdf:Bag><rdf:li>café</rdf:li><rdf:li>geo:lon=151.2</rdf:li>"
    "</rdf:Bag></dc:subject><darktable:history/>"
    "<ext:LocationShown><rdf:Bag><rdf:li exif:GPSLongitude='151.2'/></rdf:Bag></ext:LocationShown>",
)


def converted(path, **options):
    (result,) = ledraw.convert(path, **options)
    with tifffile.TiffFile(result.output) as tiff:
        text = tiff.pages[0].tags["XMP"].value.decode()
    assert ElementTree.fromstring(text.encode()) is not None
    return text, result.warnings


@pytest.mark.parametrize(
    ("name", "encoding"), [("a.xmp", "utf-8"), ("a.dng.xmp", "utf-8-sig"), ("a.XMP", "utf-16")]
)
def test_the_file_and_its_sidecar_are_merged_without_develop_settings(put, name, encoding):
    put(SIDECAR.encode(encoding), name)
    text, warnings = converted(put(dng(XMP=OWN + b"\0")))
    assert not warnings and text.count("151.2") == 6
    assert all(
        part in text
        for part in ('xmp:Rating="5"', 'drone-dji:GimbalYawDegree="+12.5"', "© Zoë", "café")
    )
    assert not any(
        part in text for part in ('Rating="1"', "crs", "darktable", "Orientation", '"DJI"')
    )
    assert ledraw.convert("a.dng")[0].warnings == ()


def test_no_gps_removes_every_position_and_none_everything(put):
    put(SIDECAR.encode(), "a.xmp")
    text, _ = converted(put(dng(XMP=OWN)), metadata="no-gps")
    assert "151.2" not in text and all(part in text for part in ("GimbalYaw", "RtkStdLat", "Zoë"))
    assert "Rating" not in converted("a.dng", metadata="none", overwrite=True)[0]


@pytest.mark.parametrize(
    "bad",
    [
        SIDECAR[:-60],
        "notes",
        '<!DOCTYPE x [<!ENTITY a "aaaa">]>' + packet(elements="<dc:title>&a;</dc:title>"),
        packet(elements="<dc:a>" * 3000 + "</dc:a>" * 3000),
    ],
    ids=["cut", "text", "entity", "deep"],
)
def test_a_bad_sidecar_gets_a_warning_and_spares_the_rest(put, bad):
    put(bad.encode(), "a.xmp")
    text, (warning,) = converted(put(dng(XMP=OWN)))
    assert "sidecar" in warning and "Zoë" in text


def test_iptc_and_windows_fields_become_xmp(put, program):
    edits = ["-IPTC:Keywords=a&b", "-IPTC:CopyrightNotice=me", "-EXIF:Rating=4", "-XPKeywords=c;d"]
    subprocess.run([program("exiftool"), "-q", *edits, put(dng())], check=True)
    converted("a.dng")
    line = [program("exiftool"), "-s3", "-XMP:Subject", "-XMP:Rights", "-XMP:Rating", "a.tif"]
    assert subprocess.check_output(line, text=True).splitlines() == ["a&b, c, d", "me", "4"]


def test_xmp_in_a_cr3_and_in_a_rafs_jpeg():
    cr3 = CONTAINERS["cr3"] + box(b"uuid", bytes.fromhex("be7acfcb97a942e89c71999491e3afac") + OWN)
    segment = containers.JPEG_XMP + OWN
    jpeg = b"\xff\xd8\xff\xe1" + (len(segment) + 2).to_bytes(2) + segment
    raf = b"FUJIFILM".ljust(84) + (92).to_bytes(4) + len(jpeg).to_bytes(4) + jpeg
    assert read_metadata(Source(cr3))[0].xmp == read_metadata(Source(raf))[0].xmp == (OWN,)


@given(st.integers(0, len(OWN)), st.binary(max_size=4), st.integers(0, 9), st.text())
def test_whatever_goes_in_well_formed_xml_comes_out(place, inserted, removed, name):
    mutant = OWN[:place] + inserted + OWN[place + removed :]
    assert ElementTree.fromstring(xmp.packet(ascii(name), [mutant], False)) is not None


@pytest.mark.parametrize("orientation", [1, 6])
def test_places_in_stored_pixels_leave_a_turned_picture(put, orientation):
    stated = 'drone-dji:CalibratedFocalLength="3666" drone-dji:CalibratedOpticalCenterX="2736"'
    put(packet(stated).encode(), "a.xmp")
    written = ledraw.convert(put(dng(Orientation=orientation)))[0].output.read_bytes()
    assert b"CalibratedFocalLength" in written
    assert (b"CalibratedOpticalCenterX" in written) == (orientation == 1)
