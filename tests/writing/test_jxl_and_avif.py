"""JPEG XL and AVIF show the right colours, the right way up, in other programs too."""

import json
import subprocess

import imagecodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps

import ledraw
from ledraw.metadata.record import read_record
from ledraw.tiff.tags import Tag
from tests.support import (
    CHART,
    SAMPLES,
    chart,
    counts,
    decode_srgb,
    dng,
    encode_srgb,
    leaves,
    patches,
    sensor,
)
from tests.writing.test_formats import DESCRIBED, exiftool, psnr

pytestmark = pytest.mark.filterwarnings("ignore::ledraw.LedrawWarning")
both_formats = pytest.mark.parametrize("kind", ["jxl", "avif"])
SPACES = [
    {},
    {"colorspace": "p3"},
    {"colorspace": "adobe"},
    {"colorspace": "rec2020"},
    {"colorspace": "prophoto", "gamma": 1.8},
    {"colorspace": "acescg"},
    {"colorspace": "aces"},
    {"gamma": 2.4},
]


def converted(source, kind, **options):
    (result,) = ledraw.convert(source, format=kind, overwrite=True, **{"tone": "neutral"} | options)
    assert result.status == "converted", result.error
    return result.output


def decoded(path, depth=None):
    """From 0 to 1."""
    pixels = imagecodecs.imread(path)
    return pixels / (2 ** (depth or ledraw.Options(format=path.suffix[1:]).depth) - 1)


def test_their_defaults():
    jxl, avif = ledraw.Options(format="JPEG XL"), ledraw.Options(format="avif")
    assert (jxl.tone, jxl.depth, avif.tone, avif.depth) == ("camera", 16, "camera", 10)


@pytest.mark.parametrize(
    ("kind", "depth"), [("jxl", 16), ("jxl", 8), ("avif", 10), ("avif", 8), ("avif", 12)]
)
def test_the_chart_at_every_depth(put, kind, depth):
    picture = decoded(converted(put(dng()), kind, depth=depth, quality=98), depth)
    np.testing.assert_allclose(patches(255 * picture), CHART, atol=3)


@both_formats
def test_a_higher_quality_is_larger_and_closer(put, kind):
    scene = leaves(128, 192)
    source, sizes, scores = put(dng(counts(sensor(scene)))), [], []
    for quality in 1, 30, 75, 95:
        output = converted(source, kind, quality=quality)
        sizes.append(output.stat().st_size)
        scores.append(psnr(65535 * decoded(output), 65535 * encode_srgb(scene)))
    assert sizes == sorted(set(sizes)) and scores == sorted(scores) and scores[-1] > 34


@settings(max_examples=15)
@given(st.integers(1, 300), st.integers(1, 300), st.sampled_from([8, 16]), st.sampled_from(SPACES))
def test_jpeg_xl_is_lossless_at_quality_100(put, height, width, depth, space):
    source = put(dng(counts(np.random.default_rng(0).uniform(0, 1, (height, width)))))
    output = converted(source, "jxl", quality=100, depth=depth, **space)
    tiff = ledraw.develop(source, depth=depth, **space)
    np.testing.assert_array_equal(imagecodecs.imread(output), tiff)


@both_formats
@settings(max_examples=8)
@given(st.integers(1, 70), st.integers(1, 70), st.sampled_from([50, 90]), st.booleans())
def test_any_size(put, kind, height, width, quality, hdr):
    source = put(dng(counts(sensor(np.full((height + 1, width + 1, 3), 0.2)))))
    output = converted(source, kind, quality=quality, hdr=hdr, region=(0, 0, width, height))
    picture = decoded(output)
    assert picture.shape == (height, width, 3)
    assert picture.mean() == pytest.approx(0.4217 if hdr else 0.4845, abs=0.02)  # PQ, and sRGB


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_reader_turns_an_unrotated_picture_upright(put, orientation):
    source = put(dng(Orientation=orientation))
    upright = ledraw.develop(source, depth=8)
    jxl = imagecodecs.imread(converted(source, "jxl", rotate=False, quality=100, depth=8))
    np.testing.assert_array_equal(jxl, upright)
    with Image.open(converted(source, "avif", rotate=False, quality=95)) as avif:
        assert abs(np.array(ImageOps.exif_transpose(avif), float) - upright).mean() < 2


@both_formats
def test_the_bytes_do_not_depend_on_the_cores(put, kind):
    source = SAMPLES / "scene_dng.dng"
    one, four = (converted(source, kind, output=".", jobs=n).read_bytes() for n in (1, 4))
    assert one == four


@pytest.mark.parametrize(("kind", "encoder"), [("jxl", "jpegxl_encode"), ("avif", "avif_encode")])
def test_an_encoder_gets_only_its_workers_cores(put, monkeypatch, kind, encoder):
    encode, threads = getattr(imagecodecs, encoder), []

    def watched(*arguments, **settings):
        threads.append(settings["numthreads"])
        return encode(*arguments, **settings)

    monkeypatch.setattr(imagecodecs, encoder, watched)
    converted(put(dng()), kind, jobs=1)
    assert threads == [1]


@both_formats
def test_exiftool_finds_the_metadata_and_its_edit_keeps_the_record(put, program, kind):
    output = converted(put(DESCRIBED), kind)
    tags = exiftool(program, output)
    assert "Warning" not in tags
    assert (tags["Artist"], tags["ISO"], tags["Rating"]) == ("Zoë", 200, 1)
    assert (tags["ImageWidth"], tags["GPSLatitude"]) == (144, pytest.approx(-33.86))
    assert json.loads(tags["Record"])["source"] == "a.dng"
    subprocess.run([program("exiftool"), "-q", "-overwrite_original", "-Rating=5", output])
    assert exiftool(program, output)["Rating"] == 5 and read_record(output).source == "a.dng"


@both_formats
def test_a_damaged_output_is_no_fault(put, kind):
    whole = converted(put(DESCRIBED), kind).read_bytes()
    random = np.random.default_rng(0)
    for length in random.integers(len(whole), size=40):
        assert read_record(put(whole[:length], "cut")) is None
    for place in random.integers(500, size=200):
        mutant = bytearray(whole)
        mutant[place] = random.integers(256)
        record = read_record(put(mutant, "mutant"))
        assert record is None or record.source == "a.dng"


def test_a_cameras_own_avif_is_never_replaced(put):
    exif = Image.Exif()
    exif[Tag.Make.value] = "Canon"
    source = put(dng())
    Image.new("RGB", (8, 8)).save("a.avif", exif=exif)
    assert converted(source, "avif").name == "a_2.avif"


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"format": "jxl", "colorspace": "camera"}, "colorspace camera; use rec2020"),
        ({"format": "jxl", "colorspace": "prophoto"}, "add --gamma 1.8"),
        ({"format": "jxl", "gamma": 0.5}, "gamma 0.5"),
        ({"format": "avif", "depth": 16}, "8 or 10 or 12"),
        ({"format": "tiff", "depth": 10}, "leave out depth"),
    ],
    ids=str,
)
def test_what_would_come_out_wrong_is_refused(options, advice):
    with pytest.raises(ledraw.UsageError, match=advice):
        ledraw.Options(**options)


@pytest.mark.thorough
@pytest.mark.parametrize("quality", [98, 100])
@pytest.mark.parametrize("space", SPACES, ids=str)
def test_djxl_shows_the_chart(put, program, space, quality):
    """Its PNG has a profile that it makes from the header."""
    output = converted(put(dng()), "jxl", quality=quality, **space)
    subprocess.run([program("djxl"), output, "a.png", "--icc_out=a.icc"], check=True)
    with open("a.icc", "rb") as profile:
        assert_shows_chart(imagecodecs.imread("a.png"), profile.read())


@pytest.mark.thorough
@pytest.mark.parametrize("space", [*SPACES[2:], {"colorspace": "camera"}], ids=str)
def test_avifdec_shows_the_chart(put, program, space):
    output = converted(put(dng()), "avif", quality=100, depth=12, **space)
    subprocess.run([program("avifdec"), output, "a.png"], check=True)
    assert_shows_chart(imagecodecs.imread("a.png"), Image.open("a.png").info["icc_profile"])


@pytest.mark.thorough
@pytest.mark.parametrize(("colorspace", "primaries"), [("srgb", 1), ("p3", 12)])
def test_avifdec_names_the_common_spaces(put, program, colorspace, primaries):
    output = converted(put(dng()), "avif", quality=100, colorspace=colorspace)
    report = subprocess.check_output([program("avifdec"), output, "a.png"], text=True)
    assert f"Primaries: {primaries}\n" in report and "Char. : 13\n" in report
    tiff = ledraw.develop("a.dng", colorspace=colorspace)
    np.testing.assert_allclose(patches(imagecodecs.imread("a.png")), patches(tiff), atol=1)


def assert_shows_chart(pixels, profile):
    """Through Little CMS."""
    srgb = imagecodecs.cms_profile("srgb")
    shown = imagecodecs.cms_transform(
        (pixels / 65535).astype(np.float32),
        profile,
        srgb,
        colorspace="rgb",
        outcolorspace="rgb",
        intent=1,
    )
    middles = shown.reshape(4, 24, 6, 24, 3)[:, 8:16, :, 8:16].mean((1, 3))
    linear = decode_srgb(middles.clip(0))
    np.testing.assert_allclose(linear, patches(chart()), atol=0.006)
