"""Every format holds the picture, its profile, its metadata and its record."""

import io
import json
import os
import subprocess
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import pytest
from PIL import Image, ImageCms

import ledraw
from ledraw.options.formats import FORMATS
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from sample_raws import formats
from tests.metadata.test_xmp import OWN, packet
from tests.reading.containers import GPS
from tests.support import (
    CHART,
    SAMPLES,
    chart,
    counts,
    decode_srgb,
    dng,
    patches,
    run,
    sensor,
)

pytestmark = pytest.mark.filterwarnings("ignore::ledraw.LedrawWarning")
DESCRIBED = dng(ExifIFD=dict(formats.EXIF), GPSIFD=GPS, XMP=OWN, Artist="Zoë")


def exiftool(program, path):
    line = [program("exiftool"), "-json", "-n", "-validate", "-warning", "-all", path]
    return json.loads(subprocess.check_output(line))[0]


def psnr(first, second):
    return 10 * np.log10(65535**2 / np.mean((first.astype(float) - second) ** 2))


@pytest.mark.parametrize("kind", FORMATS)
def test_reruns_standard_output_and_names(put, kind):
    suffix = FORMATS[kind].suffixes[-1]
    (first,) = ledraw.convert(put(DESCRIBED), output=f"out/b{suffix.upper()}")
    whole = first.output.read_bytes()
    assert run("convert", "a.dng", "--stdout", "--format", kind, text=False).stdout == whole
    (again,) = ledraw.convert("a.dng", output=first.output)
    assert (again.status, again.warnings) == ("skipped", ())
    assert "(size)" in ledraw.convert("a.dng", output=first.output, size=64)[0].warnings[0]
    first.output.write_bytes(whole[:-99])
    assert ledraw.convert("a.dng", output=first.output)[0].status != "converted"
    assert "did not make" in "".join(ledraw.convert("a.dng", output=first.output)[0].warnings)


@pytest.mark.parametrize(
    "options", [{"format": "jpeg"}, {"format": "png"}, {"format": "png", "depth": 8}], ids=str
)
def test_pillow_and_exiftool_find_nothing_wrong(put, program, options):
    (result,) = ledraw.convert(put(DESCRIBED), tone="neutral", colorspace="p3", **options)
    Image.open(result.output).verify()
    image = Image.open(result.output).convert("RGB")
    profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"]))
    shown = ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB"))
    middles = np.array(shown).reshape(4, 24, 6, 24, 3)[:, 8:16, :, 8:16].mean((1, 3))
    assert abs(middles - CHART).mean() < 1
    tags = exiftool(program, result.output)
    assert "Warning" not in tags
    assert (tags["Artist"], tags["ISO"], tags["ExifImageWidth"], tags["Rating"]) == (
        "Zoë",
        200,
        144,
        1,
    )


def test_a_png_holds_the_tiffs_16_bits(put):
    (result,) = ledraw.convert(SAMPLES / "scene_dng.dng", output=".", format="png")
    np.testing.assert_array_equal(imagecodecs.imread(result.output), ledraw.develop(result.source))


def test_a_jpeg_has_the_cameras_tone_and_the_quality_asked_for(put):
    assert (ledraw.Options(format="jpg").tone, ledraw.Options(format="png").tone) == (
        "camera",
        "neutral",
    )
    path = SAMPLES / "scene_dng.dng"
    low, high = (ledraw.convert(path, output=f"{n}.jpg", quality=n)[0].output for n in (50, 98))
    exact = ledraw.develop(path, tone="camera")
    assert psnr(imagecodecs.imread(low) * 257.0, exact) + 6 < psnr(
        imagecodecs.imread(high) * 257.0, exact
    )


def test_a_jpegs_sky_has_no_bands(put):
    sky = np.broadcast_to(
        decode_srgb((np.linspace(0, 6, 768)[:, None] + (110, 150, 210)) / 255), (256, 768, 3)
    )
    (result,) = ledraw.convert(put(dng(counts(sensor(sky)))), format="jpeg", tone="neutral")
    columns = imagecodecs.imread(result.output).reshape(256, -1, 8, 3).mean((0, 2))
    assert abs(np.diff(columns @ (0.3, 0.59, 0.11))).max() < 0.3  # a band is a step of 1


def test_metadata_too_large_for_a_segment_spares_the_picture(put, program):
    comment = Field(Kind.UNDEFINED, b"ASCII\0\0\0" + b"c" * 60_000)
    long_xmp = packet(f'xmp:Label="{"x" * 150_000}"').encode()
    path = put(
        dng(ExifIFD={**formats.EXIF, 37510: comment}, ImageDescription="d" * 20_000, XMP=long_xmp)
    )
    (result,) = ledraw.convert(path, format="jpeg", tone="neutral")
    assert "do not fit" in result.warnings[0]
    tags = exiftool(program, result.output)
    assert (len(tags["Label"]), len(tags["ImageDescription"]), tags["ISO"]) == (
        150_000,
        20_000,
        200,
    )
    assert ledraw.convert(path, format="jpeg", tone="neutral")[0].warnings == ()


@pytest.mark.parametrize(
    ("space", "chromaticities", "from_srgb"),
    [
        ("srgb", (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329), np.eye(3)),
        (
            "acescg",
            (0.713, 0.293, 0.165, 0.83, 0.128, 0.044, 0.32168, 0.33767),
            [[0.6131, 0.3395, 0.0474], [0.0702, 0.9164, 0.0135], [0.0206, 0.1096, 0.8698]],
        ),
        (
            "aces",
            (0.7347, 0.2653, 0, 1, 0.0001, -0.077, 0.32168, 0.33767),
            [[0.4397, 0.383, 0.1773], [0.0898, 0.8134, 0.0968], [0.0175, 0.1115, 0.8709]],
        ),
    ],
)
def test_an_exr_is_linear_half_float(put, space, chromaticities, from_srgb):
    (result,) = ledraw.convert(
        put(DESCRIBED), format="exr", colorspace=space, exposure=3, compression="zip"
    )
    with OpenEXR.File(str(result.output)) as file:
        header, pixels = dict(file.header()), file.channels()["RGB"].pixels
    assert pixels.dtype == np.float16
    np.testing.assert_allclose(
        patches(pixels) / 8, patches(chart()) @ np.transpose(from_srgb), atol=0.002
    )
    assert header["chromaticities"] == pytest.approx(chromaticities, abs=1e-5)
    assert (header["isoSpeed"], header["latitude"]) == (200, pytest.approx(-33.86))


@pytest.mark.parametrize(
    "options",
    [
        {"format": "jpeg", "depth": 16},
        {"format": "exr", "gamma": 2.2},
        {"format": "dng", "tone": "camera"},
        {"format": "png", "output": "a.jpg"},
    ],
    ids=str,
)
def test_options_that_a_format_cannot_keep_are_refused(put, options):
    with pytest.raises(ledraw.UsageError):
        ledraw.convert(put(dng()), **options)


def test_a_dng_never_replaces_an_original_and_is_no_new_input(put):
    put(original := dng(), "card/a.dng")
    put((SAMPLES / "scene_nikon.nef").read_bytes(), "card/a.nef")
    assert ledraw.convert("card/a.nef", format="dng", overwrite=True)[0].output.name == "a_2.dng"
    for _ in range(2):
        assert len(ledraw.convert("card", format="dng", overwrite=True)) == 2
    named = ledraw.convert(sorted(Path("card").iterdir()), format="dng")
    assert [result.status for result in named] == ["skipped"] * 4
    assert len(os.listdir("card")) == 4 and Path("card/a.dng").read_bytes() == original
    assert len(ledraw.convert("card", dry_run=True)) == 2
    assert ledraw.convert("card/a_2.dng")[0].status == "converted"


def test_the_cameras_own_jpeg_is_never_replaced(put):
    exif = Image.Exif()
    exif[Tag.Make.value] = "Canon"
    put(dng())
    Image.new("RGB", (8, 8)).save("a.jpg", exif=exif)
    for overwrite in False, True:
        assert (
            ledraw.convert("a.dng", format="jpeg", overwrite=overwrite)[0].output.name == "a_2.jpg"
        )
    assert Image.open("a.jpg").size == (8, 8)
