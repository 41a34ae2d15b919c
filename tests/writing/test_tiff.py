import io
import json
import subprocess

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

import ledraw
from ledraw.batch.job import Job
from ledraw.batch.running.tasks import convert_to_file
from ledraw.options.choices import CHOICES
from ledraw.writing import tiff
from tests.reading.containers import EXIF, GPS
from tests.support import CHART, SAMPLES, chart, dng, patches

TAGGED = dng(Artist="Zoë", Copyright="© Zoë", ExifIFD=EXIF, GPSIFD=GPS, Orientation=6, order=">")


def convert(source, output="out.tif", **options):
    return convert_to_file(
        Job((str(source),), ledraw.Options(**options), output, overwrite=True)
    ).output


@pytest.mark.parametrize("big", [False, True])
@pytest.mark.parametrize("compression", ["none", "deflate"])
@pytest.mark.parametrize("depth", [8, 16, 32])
def test_tifffile_and_libtiff_read_what_was_developed(put, monkeypatch, depth, compression, big):
    if big:
        monkeypatch.setattr(tiff, "CLASSIC_LIMIT", 1000)
    source = put(TAGGED)
    output, expected = (
        convert(source, depth=depth, compression=compression),
        ledraw.develop(source, depth=depth),
    )
    with tifffile.TiffFile(output) as written:
        assert written.is_bigtiff == big
        assert written.pages[0].tags["ExifTag"].value["LensModel"] == "50mm"
        np.testing.assert_array_equal(written.asarray(), expected, strict=True)
    np.testing.assert_array_equal(imagecodecs.tiff_decode(output.read_bytes()), expected)


@pytest.mark.parametrize("gamma", ["native", "linear", 1.8])
@pytest.mark.parametrize("colorspace", CHOICES["colorspace"])
def test_littlecms_gets_the_chart_back_from_any_space(put, colorspace, gamma):
    with tifffile.TiffFile(convert(put(dng()), colorspace=colorspace, gamma=gamma)) as written:
        pixels, profile = written.asarray(), written.pages[0].tags["InterColorProfile"].value
    srgb = imagecodecs.cms_transform(
        (pixels / 65535).astype(np.float32),
        profile,
        imagecodecs.cms_profile("srgb"),
        colorspace="rgb",
        outcolorspace="rgb",
        intent=1,
    )
    np.testing.assert_allclose(patches(srgb) * 255, CHART, atol=0.7)


@pytest.mark.parametrize(
    ("colorspace", "red", "grey"),
    [  # the red primary under D50 in the spaces' published profiles, and the code of 18% grey
        ("srgb", (0.4361, 0.2225, 0.0139), 0.4614),
        ("adobe", (0.6097, 0.3111, 0.0195), 0.4585),
        ("p3", (0.5151, 0.2412, -0.0011), 0.4614),
        ("prophoto", (0.7977, 0.2880, 0.0), 0.3857),
        ("rec2020", (0.6735, 0.2790, -0.0019), 0.4089),
    ],
)
def test_spaces_are_the_standard_ones(put, colorspace, red, grey):
    stops = np.log2(0.18 / chart()[84, 60, 1])
    with tifffile.TiffFile(convert(put(dng()), colorspace=colorspace, exposure=stops)) as written:
        profile = ImageCms.ImageCmsProfile(
            io.BytesIO(written.pages[0].tags["InterColorProfile"].value)
        )
        np.testing.assert_allclose(written.asarray()[84, 60] / 65535, grey, atol=5e-4)
    np.testing.assert_allclose(profile.profile.red_colorant[0], red, atol=4e-4)


@pytest.fixture
def exiftool(program):
    def read(path, *arguments):
        return json.loads(
            subprocess.check_output([program("exiftool"), "-j", "-n", *arguments, path])
        )[0]

    return read


@pytest.mark.parametrize("metadata", CHOICES["metadata"])
def test_metadata_reaches_the_tiff(put, exiftool, metadata):
    found = exiftool(convert(put(TAGGED), metadata=metadata))
    expected = {
        "Make": "Simulated",
        "Artist": "Zoë",
        "Copyright": "© Zoë",
        "LensModel": "50mm",
        "ExposureTime": 0.004,
        "ISO": 400,
        "SubSecDateTimeOriginal": "2024:05:06 07:08:09.25+09:00",
    }
    assert {key: found.get(key) for key in expected} == (
        dict.fromkeys(expected) if metadata == "none" else expected
    )
    assert found.get("GPSLatitude") == (-33.86 if metadata == "all" else None)
    assert found["Orientation"] == 1
    assert not {"DNGVersion", "CFAPattern2", "MakerNoteUnknownText"} & found.keys()


def test_no_rotate_keeps_the_orientation_tag(put):
    with tifffile.TiffFile(convert(put(TAGGED), rotate=False, metadata="none")) as written:
        assert (written.pages[0].shape, written.pages[0].tags["Orientation"].value) == (
            (96, 144, 3),
            6,
        )


@pytest.mark.parametrize("options", [{}, {"depth": 32}, {"metadata": "none", "depth": 8}])
@pytest.mark.thorough
def test_exiftool_and_tiffinfo_find_nothing_wrong(put, program, exiftool, shared, options):
    for source in put(TAGGED), shared / "raws/nikon_d1.nef", shared / "raws/lg_g4_lossy_linear.dng":
        output = convert(source, **options)
        assert exiftool(output, "-validate", "-warning", "-a") == {
            "SourceFile": "out.tif",
            "Validate": "0 0 0",
        }
        assert (
            subprocess.run(
                [program("tiffinfo"), "-D", output], capture_output=True, check=True
            ).stderr
            == b""
        )


@pytest.mark.thorough
def test_darktable_opens_it(put, program):
    output = convert(put(dng()), colorspace="prophoto", compression="deflate")
    core = ["--core", "--configdir", "config", "--cachedir", "cache", "--disable-opencl"]
    subprocess.run(
        [program("darktable-cli"), output, "seen.png", *core], capture_output=True, check=True
    )
    np.testing.assert_allclose(patches(np.asarray(Image.open("seen.png"))), CHART, atol=3)


def test_same_input_and_options_give_the_same_bytes(put):
    content = (SAMPLES / "scene_canon.cr2").read_bytes()
    first = convert(put(content, "here/a.cr2"), compression="deflate")
    (second,) = ledraw.convert(put(content, "there/a.cr2"), compression="deflate", jobs=3)
    assert first.read_bytes() == second.output.read_bytes()
