"""`--hdr`: highlights stay in proportion to the mid-tones, which are the ordinary picture's."""

import json
import subprocess

import imagecodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ledraw
from ledraw.metadata.containers import jpeg_segments
from tests.batch.test_deflicker import frame as time_lapse_frame
from tests.metadata.test_xmp import packet
from tests.support import SAMPLES, chart, counts, decode_srgb, dng, patches, run, sensor
from tests.writing.brackets import bracket_of

pytestmark = pytest.mark.filterwarnings("ignore::ledraw.LedrawWarning")
each_format = pytest.mark.parametrize("kind", ["jpeg", "jxl", "avif"])
SRGB_TO_REC2020 = np.array(  # ITU-R BT.2087
    [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]]
)
LUMINANCE = 0.2126, 0.7152, 0.0722
GREYS = np.array([0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 5])  # the last is blown


def wedge(greys=GREYS):
    return np.repeat(greys, 32)[None, :, None] * np.ones((32, 1, 3))


def steps(picture):
    return picture.reshape(len(picture), -1, 32, 3)[8:-8, :, 8:-8].mean((0, 2))


def from_pq(encoded):
    """SMPTE ST 2084, to linear sRGB with white at 203 nits."""
    root = encoded ** (1 / 78.84375)
    light = (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578)
    return 10000 / 203 * light @ np.linalg.inv(SRGB_TO_REC2020).T


def light_in(path):
    """As linear sRGB, where 1 is white. A JPEG goes through libultrahdr."""
    if path.suffix == ".jpg":
        return imagecodecs.ultrahdr_decode(path.read_bytes())[..., :3].astype(float)
    return from_pq(imagecodecs.imread(path) / (1023 if path.suffix == ".avif" else 65535))


def converted(source, kind, **options):
    options = {"tone": "neutral", "quality": 100, "hdr": True} | options
    (result,) = ledraw.convert(source, format=kind, overwrite=True, **options)
    assert result.status == "converted", result.error
    return result.output


@each_format
@pytest.mark.parametrize("quality", [92, 100])
@pytest.mark.parametrize(
    ("tags", "options"), [({"BaselineExposure": 2}, {}), ({}, {"exposure": 2})], ids=str
)
def test_greys_go_on_to_the_sensors_limit(put, kind, quality, tags, options):
    source = put(dng(counts(sensor(wedge())), **tags))
    light = steps(light_in(converted(source, kind, quality=quality, **options)))
    np.testing.assert_allclose(light, steps(4 * wedge().clip(0, 1)), rtol=0.02)


@each_format
def test_colours_keep_their_place(put, kind):
    source = put(dng(counts(sensor(chart() / 4))))
    light = light_in(converted(source, kind, exposure=2)).reshape(4, 24, 6, 24, 3)[:, 8:16, :, 8:16]
    np.testing.assert_allclose(light.mean((1, 3)), patches(chart()), rtol=0.02, atol=0.005)


@each_format
def test_highlights_roll_off_at_three_stops_and_blown_areas_stay_neutral(put, kind):
    source = put(dng(counts(sensor(wedge()))))
    light = steps(light_in(converted(source, kind, exposure=5)))
    np.testing.assert_allclose(light[:3], steps(32 * wedge())[:3], rtol=0.02)
    assert (np.diff(light[:-1, 1]) > 0.05).all()
    np.testing.assert_allclose(light[-1], 8, rtol=0.01)


@each_format
def test_the_cameras_mid_tones_stay_and_its_highlights_are_stretched_again(put, kind):
    source = put(dng(counts(sensor(wedge()))))
    ordinary = steps(decode_srgb(ledraw.develop(source, tone="camera") / 65535))[:, 1]
    light = steps(light_in(converted(source, kind, tone="camera")))[:, 1]
    is_mid_tone = ordinary < 0.5
    np.testing.assert_allclose(light[is_mid_tone], ordinary[is_mid_tone], rtol=0.02, atol=0.0003)
    ratios = (light / GREYS.clip(0, 1))[~is_mid_tone]
    assert len(ratios) > 3 and light[-1] > 1.3
    np.testing.assert_allclose(ratios, ratios[0], rtol=0.02)


@settings(max_examples=12)
@given(
    st.sampled_from(["jpeg", "jxl"]),
    st.integers(1, 8),
    st.sampled_from([{}, {"sharpen": 1}, {"size": "50%"}, {"region": "1:1", "sharpen": 2}]),
    st.sampled_from([{}, {"highlights": "rebuild"}, {"lens": "fringes"}]),
)
def test_the_gain_lies_where_the_highlights_do(put, kind, orientation, framing, others):
    rows, columns = np.indices((150, 800))
    scene = np.repeat((0.02 + (rows / 150) ** 2 * columns / 1000)[..., None], 3, axis=2)
    source = put(dng(counts(sensor(scene)), Orientation=orientation))
    options = {"exposure": 2, **framing, **others}
    unclipped = ledraw.develop(source, depth=32, gamma="linear", **options)
    light = light_in(converted(source, kind, **options))
    np.testing.assert_allclose(light, unclipped, rtol=0.05, atol=0.01)


def test_libultrahdr_recovers_a_photographs_mid_tones(put):
    source, options = SAMPLES / "scene_dng.dng", {"tone": "camera", "exposure": 1, "output": "."}
    recovered = light_in(converted(source, "jpeg", **options)) @ LUMINANCE
    truth = light_in(converted(source, "jxl", **options)) @ LUMINANCE
    errors = abs(recovered / truth.clip(0.01) - 1)
    assert truth.max() > 1.5
    assert errors[(truth > 0.05) & (truth < 0.5)].mean() < 0.02 > errors[truth > 1].mean()


@pytest.mark.parametrize(
    "options", [{}, {"quality": 70, "sharpen": 1, "colorspace": "p3"}], ids=str
)
def test_the_base_is_the_ordinary_jpeg(put, options):
    source = SAMPLES / "scene_dng.dng"
    plain, hdr = (
        ledraw.convert(source, output=f"{hdr}.jpg", hdr=hdr, **options)[0].output.read_bytes()
        for hdr in (False, True)
    )
    assert plain[plain.index(b"ICC_PROFILE") :][:400] in hdr
    assert plain[plain.index(b"\xff\xdb\0C") :] in hdr


def test_exiftool_finds_both_pictures_even_behind_long_xmp(put, program):
    long_xmp = packet(f'xmp:Label="{"x" * 150_000}"').encode()
    output = converted(put(dng(XMP=long_xmp)), "jpeg", exposure=2)
    line = [program("exiftool"), "-json", "-n"]
    (tags,) = json.loads(subprocess.check_output([*line, output]))
    assert len(tags["Label"]) == 150_000 and tags["NumberOfImages"] == 2
    gain_map = output.read_bytes()[tags["MPImageStart"] :]
    assert len(gain_map) == tags["MPImageLength"] == tags["DirectoryItemLength"]
    (described,) = json.loads(subprocess.check_output([*line, put(gain_map, "map.jpg")]))
    assert described["GainMapMax"] == described["HDRCapacityMax"] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("name", [b"urn:iso:std:iso:ts:21496:-1", b"http://ns.adobe.com/xap/1.0/"])
def test_either_kind_of_metadata_is_enough(put, name):
    output = converted(put(dng(counts(sensor(wedge())))), "jpeg", exposure=2)
    jpeg = output.read_bytes()
    assert any(content.startswith(name) for _, content, _ in jpeg_segments(jpeg))
    output.write_bytes(jpeg.replace(name, b"x" * len(name)))
    np.testing.assert_allclose(steps(light_in(output)), steps(4 * wedge().clip(0, 1)), rtol=0.02)


def test_a_merged_bracket_goes_on_above_its_reference_frames_white(put):
    scene = wedge(np.array([0.05, 0.2, 0.4, 0.8, 1.5, 3])).repeat(4, axis=0)
    light = steps(light_in(converted(bracket_of(put, scene), "jxl", merge="all")))
    np.testing.assert_allclose(light, steps(scene), rtol=0.04)


def test_blown_areas_of_a_time_lapse_do_not_flicker(put):
    for n, stops in enumerate(np.random.default_rng(0).uniform(-0.3, 0.3, 12)):
        put(time_lapse_frame(5 * n, wedge(GREYS[[1, 2, 3, 4, -1]]) * 2**stops), f"card/{n:02}.dng")
    results = ledraw.convert("card", format="jpeg", hdr=True, deflicker=True, exposure=1)
    blown = [steps(light_in(result.output))[-1, 1] for result in results]
    assert min(blown) > 2 and max(blown) / min(blown) < 1.02


@each_format
def test_it_says_when_nothing_is_above_white(put, kind):
    (result,) = ledraw.convert(put(dng()), format=kind, hdr=True, tone="neutral", quality=100)
    assert "raise --exposure" in result.warnings[0]
    np.testing.assert_allclose(patches(light_in(result.output)), patches(chart()), atol=0.02)


@each_format
def test_reruns_presets_and_standard_output(put, kind):
    put(dng())
    put(f'hdr = true\nformat = "{kind}"'.encode(), "hdr.toml")
    (first,) = ledraw.convert("a.dng", format=kind, hdr=True)
    piped = run("convert", "a.dng", "--preset", "hdr.toml", "--stdout", text=False)
    assert piped.stdout == first.output.read_bytes()
    assert ledraw.convert("a.dng", format=kind, hdr=True)[0].warnings == ()
    assert "(hdr)" in ledraw.convert("a.dng", format=kind)[0].warnings[0]


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        *((f"--format {kind}", "use --format jpeg") for kind in ("tiff", "png", "exr", "dng")),
        ("--format jpeg --colorspace adobe", "srgb or p3"),
        ("--format avif --colorspace p3", "Rec. 2020"),
        ("--format jxl --gamma 2.2", "leave out gamma"),
        ("--format avif --depth 8", "leave out depth"),
    ],
)
def test_refusals(put, flags, advice):
    done = run("convert", put(dng()), "--hdr", *flags.split())
    assert done.returncode == 2 and advice in done.stderr


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("kind", "reader", "inspector", "words"),
    [
        ("jxl", "djxl", ["jxlinfo"], ["Rec.2100 primaries, PQ", "intensity_target: 812"]),
        ("avif", "avifdec", ["avifdec", "--info"], ["Primaries: 9", "Char. : 16"]),
    ],
)
def test_other_readers_find_pq_in_rec_2020(put, program, kind, reader, inspector, words):
    output = converted(put(dng(counts(sensor(chart() / 4)))), kind, exposure=2, quality=98)
    report = subprocess.check_output([program(inspector[0]), *inspector[1:], output], text=True)
    assert all(word in report for word in words)
    subprocess.run([program(reader), output, "a.png"], check=True)
    light = from_pq(imagecodecs.imread("a.png") / 65535)
    np.testing.assert_allclose(patches(light), patches(chart()), rtol=0.03, atol=0.008)
