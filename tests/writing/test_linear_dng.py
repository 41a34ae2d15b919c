"""The linear DNG, against its specification, known scenes and the programs that open it."""

import io
import os
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rawpy
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import ledraw
from ledraw.reading.lenses import makers
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from sample_raws import formats
from tests.metadata.test_xmp import packet
from tests.pipeline.test_light import gain_table
from tests.reading.test_colour import TUNGSTEN_MATRIX
from tests.reading.test_lenses import SONY
from tests.reading.test_levels import gain_map, opcodes, shading
from tests.reading.test_opcodes import rectilinear, vignette
from tests.support import (
    CAMERA,
    CHART,
    SAMPLES,
    X_TRANS,
    assert_chart,
    chart,
    counts,
    decode_srgb,
    dng,
    encode_srgb,
    leaves,
    patches,
    sampled,
    sensor,
    waves,
)
from tests.writing.test_formats import exiftool, psnr

pytestmark = pytest.mark.filterwarnings("ignore::ledraw.LedrawWarning")
READERS = ["libraw", "darktable-cli", "rawtherapee-cli"]
FLOAT = {"gamma": "linear", "depth": 32}
SIZE = 96, 144
Y, X = np.indices(SIZE, float)
# As the specification counts it for FixVignetteRadial.
RADIUS = np.hypot(Y + 0.5 - 48, X + 0.5 - 72) / np.hypot(48, 72)


def converted(path, **options):
    (result,) = ledraw.convert(path, output="out", format="dng", overwrite=True, **options)
    return result


def tags_of(path):
    """Of the first directory and the raw one, as tifffile reads them. Ratios become numbers."""
    tags = {}
    with tifffile.TiffFile(path) as file:
        for tag in [*file.pages[0].tags, *file.pages[0].pages[0].tags]:
            tags[tag.code] = tag.value
            if tag.dtype in (5, 10):
                tags[tag.code] = np.divide(tag.value[::2], tag.value[1::2])
    return tags


def stored(path):
    with tifffile.TiffFile(path) as file:
        return file.pages[0].pages[0].asarray() / 65535


def opcodes_in(path):
    """Each one's number, flags and parameters."""
    data = tags_of(path).get(Tag.OpcodeList3, bytes(4))
    found = []
    place = 4
    for _ in range(int.from_bytes(data[:4])):
        code, _, flags, size = struct.unpack_from(">4I", data, place)
        found.append((code, flags, data[place + 16 : place + 16 + size]))
        place += 16 + size
    return found


def in_libraw(path, **balance):
    with rawpy.imread(str(path)) as raw:
        plain = {"gamma": (1, 1), "output_bps": 16, "no_auto_bright": True, "adjust_maximum_thr": 0}
        return raw.postprocess(use_camera_wb=not balance, **balance, **plain) / 65535


def opened_in(reader, path, program):
    """Linear sRGB, with no look of the program's own."""
    if reader == "libraw":
        return in_libraw(path)
    if reader == "darktable-cli":
        arguments = [path, "b.tif", "--core", "--configdir", "dt", "--cachedir", "dt"]
        arguments += ["--conf", "plugins/darkroom/workflow=none"]
        arguments += ["--conf", "plugins/darkroom/chromatic-adaptation=legacy"]
    else:
        Path("plain.pp3").write_text("[Color Management]\nInputProfile=(camera)\n")
        arguments = ["-p", "plain.pp3", "-o", "b.tif", "-t", "-b16", "-c", path]
    at_home = os.environ | {"HOME": os.getcwd()}
    subprocess.run([program(reader), *arguments], check=True, capture_output=True, env=at_home)
    encoded = tifffile.imread("b.tif")
    return decode_srgb(encoded / np.iinfo(encoded.dtype).max)


def colour_cast(linear):
    """The most by which a pixel's channels differ, on 0..255."""
    return 255 * np.ptp(encode_srgb(linear), axis=-1).max()


_TABLE = gain_table(np.random.default_rng(0).uniform(1, 2, (3, 4, 5)))
SOURCES = {
    "turned": lambda: dng(
        Orientation=6, BaselineExposure=0.7, DefaultCropOrigin=(3, 5), DefaultCropSize=(130, 80)
    ),
    "two lights": lambda: dng(
        ColorMatrix2=TUNGSTEN_MATRIX,
        CalibrationIlluminant2=17,
        AsShotNeutral=(0.5, 1, 0.5),
        AnalogBalance=(1.2, 1, 1),
    ),
    "shaded": lambda: dng(
        counts(sensor() / 2), OpcodeList2=opcodes(gain_map(np.full((2, 2, 1), 1.7)))
    ),
    "table": lambda: dng(
        counts(sensor() / 2),
        ProfileGainTableMap=_TABLE,
        Orientation=7,
        DefaultCropOrigin=(20, 9),
        DefaultCropSize=(99, 80),
    ),
    "clips early": lambda: dng(np.minimum(counts(sensor() * 1.5), 14000)),
    "grey": lambda: dng(counts(sensor()[..., None])),
    "cr2": (SAMPLES / "scene_canon.cr2").read_bytes,
}


@pytest.mark.parametrize("compression", ["none", "deflate"])
@pytest.mark.parametrize("depth", [16, 32])
@pytest.mark.parametrize("name", SOURCES)
def test_ledraw_develops_its_dng_to_the_direct_picture(put, name, depth, compression):
    path = put(SOURCES[name]())
    options = {"method": "refined"}
    (result,) = ledraw.convert(path, format="dng", compression=compression, depth=depth, **options)
    assert psnr(ledraw.develop(result.output), ledraw.develop(path, **options)) > 45


@pytest.mark.parametrize(
    "name",
    [
        "canon_700d_simulated_scene.cr2",
        "canon_eos_d30.crw",
        "kodak_dc50_chart_blown.kdc",
        "blackmagic_pocket4k_lake.dng",
        "canon_powershot_g1_cmyg.crw",
    ],
)
def test_and_so_it_does_for_real_files(shared, put, name):
    (result,) = ledraw.convert(shared / "raws" / name, output=".", format="dng")
    assert psnr(ledraw.develop(result.output), ledraw.develop(result.source)) > 45


def test_a_dng_leaves_white_balance_and_highlights_to_the_editor(put):
    (result,) = ledraw.convert(put(dng(AsShotNeutral=(0.8, 1, 0.4))), format="dng")
    assert_chart(ledraw.develop(result.output, wb="daylight"))
    cloud = np.broadcast_to((1.8 + 0.35 * np.sin(np.arange(200) / 6))[:, None], (40, 200, 3))
    (result,) = ledraw.convert(put(dng(counts(sensor(cloud))), "cloud.dng"), format="dng")
    recovered = ledraw.develop(result.output, highlights="rebuild", gamma=1, depth=32)
    np.testing.assert_allclose(recovered, cloud, atol=0.08)


@pytest.mark.parametrize("compression", ["none", "deflate"])
@pytest.mark.parametrize(
    ("reader", "depth"), [*((one, 16) for one in READERS), ("libraw", 32), ("darktable-cli", 32)]
)
@pytest.mark.thorough
def test_other_programs_open_the_dng_with_the_right_colours(
    put, program, reader, depth, compression
):
    scene = np.pad(chart() / 2, [(96, 96), (96, 96), (0, 0)], "edge")
    path = put(formats.nef(formats.NIKON.digitise(sampled(formats.NIKON.expose(scene)))), "a.nef")
    output = converted(path, compression=compression, depth=depth).output
    if reader == "libraw":
        with rawpy.imread(str(output)) as raw:
            assert min(Image.open(io.BytesIO(raw.extract_thumb().data)).size) == 288
    linear = opened_in(reader, output, program)
    top, left = (len(linear) - 96) // 2, (linear.shape[1] - 144) // 2
    found = patches(linear[top:, left:])
    found = found / found[3, 2, 1] * patches(chart())[3, 2, 1]
    assert abs(255 * encode_srgb(found) - CHART).mean() < 2


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.thorough
def test_a_small_picture_from_a_camera_with_a_known_black_level(put, program, reader):
    output = converted(put(dng(Make="SONY", Model="ILCE-7M3"))).output
    assert tags_of(output)[Tag.BlackLevel] == (0, 0, 0)
    assert_chart(255 * encode_srgb(opened_in(reader, output, program)))


def test_the_shared_sony_gives_the_chart_in_rawtherapee(shared, put, program):
    output = converted(shared / "cases/named_sony_a7m3.dng").output
    found = 255 * encode_srgb(opened_in("rawtherapee-cli", output, program))
    expected = np.array(Image.open(shared / "cases/chart.png").convert("RGB"))
    np.testing.assert_allclose(found[16::32, 16::32], expected[16::32, 16::32], atol=1.5)


def merged_bracket(put, scene, **options):
    frames = [put(dng(counts(sensor(scene * 2.0**stops))), f"{stops}.dng") for stops in (-2, 0, 2)]
    (result,) = ledraw.convert(frames, merge="all", output="merged.dng", **options)
    return frames, result.output


@pytest.mark.parametrize("compression", ["none", "deflate"])
def test_a_merged_bracket_keeps_its_range_in_floats(put, compression):
    scene = leaves(96, 144) * np.geomspace(0.02, 5, 144)[:, None]
    frames, output = merged_bracket(put, scene, compression=compression)
    with tifffile.TiffFile(output) as file:
        (main,) = (page for page in file.pages[0].pages if page.subfiletype == 0)
        assert main.asarray().dtype.kind == "f"
    direct = ledraw.develop(frames, merge="all", gamma=1, depth=32)
    assert direct.max() > 1.5
    np.testing.assert_allclose(ledraw.develop(output, gamma=1, depth=32), direct, 0.01, 1e-3)


@pytest.mark.parametrize("compression", ["none", "deflate"])
@pytest.mark.parametrize("reader", READERS)
@pytest.mark.thorough
def test_other_programs_see_what_the_middle_exposure_clipped(put, program, reader, compression):
    scene = np.pad(chart() * 3, [(96, 96), (96, 96), (0, 0)], "edge")
    _, output = merged_bracket(put, scene, compression=compression)
    linear = opened_in(reader, output, program)
    top, left = (len(linear) - 96) // 2, (linear.shape[1] - 144) // 2
    found = patches(linear[top:, left:])
    found = found / found[3, 2, 1] * patches(chart())[3, 2, 1]
    assert abs(255 * encode_srgb(found) - CHART).mean() < 2


def calibrated_dng(profile_signature):
    return dng(
        UniqueCameraModel="Maker Phone back camera",
        AnalogBalance=(1.25, 1, 1.5),
        CameraCalibration1=np.diag([1.05, 1, 0.9]),
        CameraCalibrationSignature="com.adobe",
        ProfileCalibrationSignature=profile_signature,
    )


@pytest.mark.parametrize("signature", ["com.adobe", "com.maker"])
def test_the_cameras_name_and_calibration_stay_as_they_were(put, signature):
    path = put(calibrated_dng(signature))
    output = converted(path, wb="daylight").output
    tags = tags_of(output)
    assert tags[Tag.UniqueCameraModel] == "Maker Phone back camera"
    assert tags[Tag.CameraCalibrationSignature] == "com.adobe"
    assert tags[Tag.ProfileCalibrationSignature] == signature
    np.testing.assert_allclose(tags[Tag.AnalogBalance], (1.25, 1, 1.5))
    np.testing.assert_allclose(tags[Tag.CameraCalibration1], np.diag([1.05, 1, 0.9]).ravel())


@pytest.mark.parametrize("signature", ["com.adobe", "com.maker"])
def test_without_metadata_no_name_stays_but_the_colours_do(put, signature):
    path = put(calibrated_dng(signature))
    output = converted(path, metadata="none").output
    assert not any(name in output.read_bytes() for name in (b"Phone", b"com.adobe", b"com.maker"))
    assert psnr(ledraw.develop(output), ledraw.develop(path)) > 60


def test_gains_that_the_camera_applied_are_its_analog_balance(put):
    nikon = formats.NIKON
    light = nikon.expose(chart() / 2)
    ordinary = put(formats.nef(nikon.digitise(sampled(light))), "ordinary.nef")
    multiple_exposure = {0xB0: Field(Kind.UNDEFINED, b"0100" + struct.pack(">3I", 1, 2, 1))}
    balanced = formats.nef(nikon.digitise(sampled(light / nikon.neutral)), multiple_exposure)
    plain, tags = (tags_of(converted(path).output) for path in (ordinary, put(balanced, "b.nef")))
    assert Tag.AnalogBalance not in plain
    np.testing.assert_allclose(tags[Tag.AnalogBalance], 1 / nikon.neutral, rtol=1e-4)
    np.testing.assert_allclose(tags[Tag.AsShotNeutral], 1)
    np.testing.assert_allclose(tags[Tag.ColorMatrix1], plain[Tag.ColorMatrix1], atol=1e-5)


RAMP = np.broadcast_to(np.linspace(0.2, 4.5, 144)[:, None], (*SIZE, 3))
BALANCES = [2, 1, 1.5, 1], [1, 1, 1, 1], [1.2, 1, 3, 1]


def assert_blown_end_is_neutral_and_red_rises(output):
    for gains in BALANCES:
        assert colour_cast(in_libraw(output, user_wb=gains)[:, -8:]) < 1
    assert colour_cast(in_libraw(output)[4:-4, 4:-4].mean(axis=0)) < 4
    red, green, _ = stored(output)[4:-4].mean(axis=0).T
    only_green_clipped = red[(green > 0.999) & (red < 0.9)]
    assert np.ptp(only_green_clipped) > 0.3 and (np.diff(only_green_clipped) > 0).all()


@pytest.mark.parametrize("clip", [0.96, 0.8, 0.7])
@pytest.mark.parametrize("unit", [formats.RGGB, X_TRANS], ids=["Bayer", "X-Trans"])
def test_a_sensor_that_clips_early_keeps_its_highlights(put, clip, unit):
    path = put(dng(counts(sensor(RAMP, unit).clip(0, clip)), unit=unit))
    output = converted(path).output
    assert_blown_end_is_neutral_and_red_rises(output)
    assert psnr(ledraw.develop(output, exposure=-2), ledraw.develop(path, exposure=-2)) > 50
    as_the_specification_reads = stored(output) * 2 ** tags_of(output)[Tag.BaselineExposure]
    np.testing.assert_allclose(
        as_the_specification_reads[8:-8, 8:12], CAMERA.expose(RAMP)[8:-8, 8:12], rtol=0.01
    )


def test_the_shared_ramp_that_clips_early(shared, put):
    output = converted(shared / "cases/ramp_that_clips_early.dng").output
    assert_blown_end_is_neutral_and_red_rises(output)


def test_channels_that_clip_at_different_levels_lose_nothing(put):
    light = CAMERA.expose(RAMP)
    clips = np.array([0.98, 0.8, 0.97])
    output = converted(put(dng(counts(sampled(np.minimum(light, clips)))))).output
    for gains in BALANCES:
        assert colour_cast(in_libraw(output, user_wb=gains)[:, -8:]) < 1
    red = stored(output)[48, :, 0] * 2 ** tags_of(output)[Tag.BaselineExposure]
    held = (light[48, :, 0] > 0.8) & (light[48, :, 0] < 0.88)
    np.testing.assert_allclose(red[held], light[48, held, 0], rtol=0.02)


def lifted(put, way, scene):
    """A file of this scene whose corners are darkened, and the options that correct it."""
    gains = (1 + 2 * RADIUS**2)[..., None]
    tags, options = {}, {}
    if way == "radial":
        tags = {"OpcodeList3": opcodes(vignette(2, 0, 0, 0, 0))}
    elif way == "gain map":
        gains = 1.5 * shading((Y + 0.5) / 96, (X + 0.5) / 144)
        tags = {"OpcodeList3": opcodes(gain_map(1.5 * shading(*np.indices((2, 2))), planes=3))}
    else:
        options = {"flat": put(dng(counts(0.5 / gains[..., 0])), "flat.dng")}
    return put(dng(counts(sampled(CAMERA.expose(scene) / gains)), **tags)), options


WAYS = ["radial", "gain map", "flat frame"]


@pytest.mark.parametrize("way", WAYS)
def test_light_that_shading_lifts_above_white_is_kept(put, way):
    sky = (0.6 + 1.1 * RADIUS[..., None] ** 2) * (0.5, 0.8, 1.1)
    path, options = lifted(put, way, sky)
    output = converted(path, **options).output
    light = stored(output) * 2 ** tags_of(output)[Tag.BaselineExposure]
    assert light.max() > 1.2
    np.testing.assert_allclose(light[3:-3, 3:-3], CAMERA.expose(sky)[3:-3, 3:-3], rtol=0.02)
    for exposure in 0, -2:
        direct = ledraw.develop(path, exposure=exposure, **options)
        assert psnr(ledraw.develop(output, exposure=exposure), direct) > 60
    with rawpy.imread(str(output)) as raw:
        preview = np.array(Image.open(io.BytesIO(raw.extract_thumb().data)))
    np.testing.assert_allclose(preview[48, 72], 255 * encode_srgb(sky[48, 72]), atol=3)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("peak", [1.6, 12])
def test_blown_areas_stay_neutral_below_that_light(put, way, peak):
    scene = 0.3 + 2 * RADIUS**2 + peak * np.exp(-((RADIUS / 0.25) ** 2))
    path, options = lifted(put, way, np.dstack([scene] * 3))
    output = converted(path, **options).output
    assert tags_of(output)[Tag.BaselineExposure] > 0.5
    assert colour_cast(in_libraw(output)[4:-4, 4:-4]) < 12
    if peak == 12:  # every channel is blown
        for gains in BALANCES:
            assert colour_cast(in_libraw(output, user_wb=gains)[46:50, 70:74]) < 1


def test_a_star_in_a_corner_gets_room_and_a_dim_picture_needs_none(put):
    scene = np.full((*SIZE, 3), 0.1)
    assert tags_of(converted(lifted(put, "radial", scene)[0]).output)[Tag.BaselineExposure] == 0
    scene[4:6, 4:6] = 2
    output = converted(lifted(put, "radial", scene)[0]).output
    star = stored(output)[4, 5, 1] * 2 ** tags_of(output)[Tag.BaselineExposure]
    assert star == pytest.approx(2, rel=0.01)


def test_the_shared_sky_under_vignetting(shared, put):
    path = shared / "cases/sky_under_vignetting.dng"
    found = ledraw.develop(converted(path).output, **FLOAT)
    np.testing.assert_allclose(found, ledraw.develop(path, **FLOAT), rtol=0.05)


@pytest.mark.parametrize("baseline", [0, 0.7, -0.5])
def test_a_dng_written_darker_develops_as_the_darker_tiff(put, baseline):
    path = put(dng(counts(sensor() * 1.4), BaselineExposure=baseline))
    output = converted(path, exposure=-2).output
    assert tags_of(output)[Tag.BaselineExposure] == pytest.approx(baseline - 2)
    assert psnr(ledraw.develop(output), ledraw.develop(path, exposure=-2)) > 50


@pytest.mark.parametrize("stops", [float("nan"), 1e300])
def test_a_senseless_note_of_scaling_is_passed_over(put, stops):
    note = Field(Kind.BYTE, b"ledraw\0" + struct.pack(">d", stops))
    assert_chart(ledraw.develop(put(dng(DNGPrivateData=note))))


SMOOTH = counts(sensor(waves(Y / 2, X / 2) / 2))
BARREL = (1, -0.05, 0.01, 0, 0, 0)
COLOURED = (
    (1.006, -0.05, 0, 0, 0.002, 0),
    (1, -0.05, 0, 0, 0.002, 0),
    (0.994, -0.05, 0, 0, 0.002, 0),
)
TINTS = [
    gain_map(shading(*np.indices((2, 2)))[..., [colour]], top, left, pitch=2)
    for (top, left), colour in np.ndenumerate(formats.RGGB)
]


def test_opcodes_of_an_uncut_picture_keep_their_numbers(put, program):
    given_ones = vignette(0.5, 0.2, 0, 0, 0), rectilinear(BARREL, centre=(0.48, 0.53))
    result = converted(put(dng(SMOOTH, OpcodeList3=opcodes(*given_ones))), lens="fringes")
    (first, _, gains), (second, flags, warp) = opcodes_in(result.output)
    assert (first, second, flags) == (3, 1, 0)
    *powers, x, y = struct.unpack(">7d", gains)
    squares = np.linspace(0, 1, 9)
    found = np.polyval([*powers[::-1], 1], squares)
    np.testing.assert_allclose(found, 1 + 0.5 * squares + 0.2 * squares**2, rtol=2e-3)
    assert (x, y) == (0.5, 0.5)
    np.testing.assert_allclose(struct.unpack(">I8d", warp), (1, *BARREL, 0.48, 0.53), atol=1e-4)
    assert tuple(tags_of(result.output)[Tag.DNGBackwardVersion]) == (1, 3, 0, 0)
    assert "Warning" not in exiftool(program, result.output)
    assert result.warnings[-1].startswith("distortion and vignetting were not corrected")
    assert result.warnings[-1].endswith("--lens all")


@settings(max_examples=16)
@given(
    orientation=st.integers(1, 8),
    size=st.sampled_from([None, "80%"]),
    region=st.sampled_from([None, "1:1", (4, 6, 70, 70)]),
    lens=st.sampled_from(["auto", "vignetting", "distortion"]),
    tinted=st.booleans(),
)
def test_lens_data_is_cut_scaled_and_turned_with_the_picture(
    put, orientation, size, region, lens, tinted
):
    shades = TINTS if tinted else [vignette(0.8, 0, 0, 0, 0)]
    content = dng(
        SMOOTH,
        OpcodeList2=opcodes(*shades),
        OpcodeList3=opcodes(rectilinear(BARREL, centre=(0.47, 0.52), flags=1)),
        Orientation=orientation,
        DefaultCropOrigin=(7, 3),
        DefaultCropSize=(130, 88),
    )
    path = put(content)
    result = converted(path, lens=lens, size=size, region=region)
    if "cannot be passed on" in result.warnings[-1]:  # the region leaves out the lens's centre
        assert region == (4, 6, 70, 70) and 1 not in [one[0] for one in opcodes_in(result.output)]
        return
    both = {"lens": "distortion,vignetting", **FLOAT}
    direct = ledraw.develop(path, size=size, region=region, **both)
    found = ledraw.develop(result.output, **both)
    np.testing.assert_allclose(found[4:-4, 4:-4], direct[4:-4, 4:-4], atol=0.005)


@pytest.mark.parametrize("lens", ["vignetting", "distortion"])
def test_chromatic_aberration_is_passed_on_with_or_without_the_distortion(put, lens):
    path = put(dng(SMOOTH, OpcodeList3=opcodes(rectilinear(*COLOURED, flags=1))))
    ((_, _, warp),) = opcodes_in(converted(path, lens=lens).output)
    red, green, blue = np.frombuffer(warp, ">f8", 18, 4).reshape(3, 6)
    expected = (1, 0, 0, 0, 0, 0) if lens == "distortion" else COLOURED[1]
    np.testing.assert_allclose(green, expected, atol=1e-3)
    np.testing.assert_allclose((red[0], blue[0]), (1.006, 0.994), atol=3e-4)


def test_a_makers_tables_become_opcodes_and_are_read_once(put, monkeypatch):
    y, x = np.indices((192, 288))
    light = sensor(waves(y / 2, x / 2) / 2)
    path = put(formats.compressed_arw((256 + 700 * light).astype(np.uint16), SONY), "a.arw")
    readings = []
    read = makers.makers_lens_data
    monkeypatch.setattr(makers, "makers_lens_data", lambda *a: readings.append(1) or read(*a))
    ledraw.develop(path, format="dng", lens="auto,fringes")
    assert len(readings) == 1
    output = converted(path).output
    assert [one[:2] for one in opcodes_in(output)] == [(3, 1), (1, 1)]
    both = {"lens": "distortion,vignetting", **FLOAT}
    found, direct = ledraw.develop(output, **both), ledraw.develop(path, **both)
    np.testing.assert_allclose(found[4:-4, 4:-4], direct[4:-4, 4:-4], atol=0.01 * direct.max())


def test_a_phones_shading_is_passed_on_with_a_warning_unless_lens_is_off(put):
    gains = shading((Y + 0.5) / 96, (X + 0.5) / 144)
    path = put(dng(counts(sampled(CAMERA.expose(chart()) / gains)), OpcodeList2=opcodes(*TINTS)))
    result = converted(path, lens="fringes")
    assert result.warnings[-1].startswith("vignetting was not corrected")
    assert result.warnings[-1].endswith("--lens vignetting,fringes")
    assert_chart(ledraw.develop(result.output))
    flat = put(dng(counts(np.full(SIZE, 0.5))), "flat.dng")
    for options in {"lens": "off"}, {"lens": "auto"}, {"lens": "distortion", "flat": flat}:
        result = converted(path, **options)
        assert not opcodes_in(result.output)
        assert not any("vignetting" in warning for warning in result.warnings)


_SQUARED = 8, 0, struct.pack(">9I3d", 0, 0, *SIZE, 0, 1, 1, 1, 2, 0, 0, 1)
_PINCUSHION = rectilinear((1, 0.4, 0, 0, 0, 0), flags=1)


@pytest.mark.parametrize(
    ("tags", "options", "lost"),
    [
        ({"OpcodeList2": opcodes(TINTS[0], _SQUARED)}, {"lens": "fringes"}, "vignetting"),
        ({"OpcodeList1": opcodes(TINTS[0])}, {"lens": "fringes"}, "vignetting"),
        (
            {"OpcodeList3": opcodes(rectilinear(BARREL, flags=1))},
            {"region": "0,0,40,40"},
            "distortion",
        ),
        ({"OpcodeList3": opcodes(_PINCUSHION)}, {"region": "1:1"}, "distortion"),
    ],
    ids=["before a curve", "on stored values", "off the centre", "reads what was cut off"],
)
def test_lens_data_that_cannot_be_passed_on_gets_a_warning(put, tags, options, lost):
    result = converted(put(dng(SMOOTH, **tags)), **options)
    assert not opcodes_in(result.output)
    assert result.warnings[-1].startswith(f"{lost} was not corrected: the lens data cannot be")


def test_a_four_colour_sensors_shading_is_passed_on_unless_it_is_tinted(put):
    matrix = np.vstack([np.eye(3), (0, 0.5, 0.5)])
    four_colours = {
        "unit": np.array([[0, 1], [3, 2]]),
        "CFAPlaneColor": bytes(range(4)),
        "ColorMatrix1": matrix,
        "AsShotNeutral": (1, 1, 1, 1),
    }
    grey = counts(np.full(SIZE, 0.2))
    even = put(dng(grey, OpcodeList3=opcodes(vignette(1, 0, 0, 0, 0)), **four_colours))
    found = ledraw.develop(converted(even, lens="fringes").output, **FLOAT)
    np.testing.assert_allclose(found[..., 1], 0.2 * (1 + RADIUS**2), rtol=0.01)
    tinted = put(dng(grey, OpcodeList2=opcodes(*TINTS), **four_colours))
    assert "cannot be passed on" in converted(tinted, lens="fringes").warnings[-1]


@pytest.mark.parametrize("options", [{}, {"size": 100}, {"metadata": "none"}], ids=str)
def test_adobes_distortion_in_the_xmp_is_passed_on_once(put, options):
    aux = 'xmlns:aux="http://ns.adobe.com/exif/1.0/aux/"'
    stated = packet(f'{aux} aux:LensDistortInfo="1/1 -5/100 0/1 0/1"').encode()
    output = converted(put(dng(SMOOTH, XMP=stated)), **options).output
    in_xmp = b"LensDistortInfo" in output.read_bytes()
    assert (in_xmp, len(opcodes_in(output))) == ((False, 1) if options else (True, 0))
