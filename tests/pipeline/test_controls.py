import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.conversion.steps import prepare
from ledraw.evaluation.camera import Camera
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag
from tests.support import (
    CAMERA,
    PATCH,
    SAMPLES,
    SPAN,
    assert_chart,
    chart,
    counts,
    decode_srgb,
    dng,
    encode_srgb,
    patches,
    sensor,
)

WRONG_BALANCE = {"AsShotNeutral": (0.8, 1, 0.4)}


def test_srgb_curve_is_exact(put):
    steps = np.unique(np.geomspace(1, SPAN, 300).astype(int))
    stored = np.tile((1024 + steps).repeat(20), (20, 1)).astype(np.uint16)
    picture = ledraw.develop(put(dng(stored, AsShotNeutral=(1, 1, 1))))
    expected = 65535 * encode_srgb(steps / SPAN)
    assert abs(picture[10, 10::20] - expected[:, None]).max() <= 2


@given(st.floats(-4, 2))
def test_exposure_scales_linear_light(put, stops):
    picture = ledraw.develop(put(dng()), exposure=stops, gamma="linear", depth=32)
    np.testing.assert_allclose(patches(picture) / 2**stops, patches(chart()), atol=5e-4)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"gamma": 2.2},
        {"colorspace": "prophoto"},
        {"method": "refined"},
        {"highlights": "rebuild", "exposure": -1},
    ],
)
def test_every_depth_shows_the_same_picture(options):
    path = SAMPLES / "scene_dng.dng"
    byte, word, floating = (ledraw.develop(path, depth=depth, **options) for depth in (8, 16, 32))
    assert (byte.dtype, word.dtype, floating.dtype) == (np.uint8, np.uint16, np.float32)
    assert abs(word - floating.clip(0, 1) * 65535).max() <= 4
    assert abs(byte - word / 257).max() <= 0.51


@pytest.mark.parametrize("method", ["led", "refined"])
def test_threads_do_not_change_a_bit(method):
    noise = counts(np.random.default_rng(0).random((1100, 700)))
    developers = [
        prepare(Source(dng(noise)), ledraw.Options(method=method, depth=32)).developer
        for _ in range(2)
    ]
    np.testing.assert_array_equal(developers[0].picture(1), developers[1].picture(3))


@pytest.mark.parametrize(
    "options",
    [
        {"wb": "daylight"},
        {"wb": "6504K"},
        {"wb": tuple(1 / CAMERA.neutral)},
        {"wb": "5.148,2,2.775"},
        {"wb_area": (26, 74, 20, 20)},
    ],
)
def test_white_balance(put, options):
    assert_chart(ledraw.develop(put(dng(**WRONG_BALANCE)), **options))


def test_grey_area_is_in_the_finished_pictures_pixels(put):
    stored = counts(sensor(np.pad(np.rot90(chart()), [(30, 0), (30, 0), (0, 0)])))
    tags = {"Orientation": 6, "DefaultCropOrigin": (30, 30), "DefaultCropSize": (96, 144)}
    assert_chart(ledraw.develop(put(dng(stored, **tags, **WRONG_BALANCE)), wb_area="26,74,20,20"))


@pytest.mark.parametrize(("area", "message"), [("140,0,10,10", "outside"), ("0,0,8,8", "blown")])
def test_a_useless_grey_area_is_refused(put, area, message):
    with pytest.raises(ledraw.InputError, match=message):
        ledraw.develop(put(dng(counts(sensor() * 99))), wb_area=area)


def test_auto_white_balance_makes_a_grey_world_grey_and_ignores_blown_areas(put):
    scene = chart()[3 * PATCH :, PATCH:].copy()
    scene[:, :PATCH] = 9
    picture = ledraw.develop(put(dng(counts(sensor(scene)), **WRONG_BALANCE)), wb="auto")
    np.testing.assert_allclose(picture[12, 36] / 257, 160, atol=1)


def test_auto_exposure_makes_up_for_a_dark_frame_and_reports_it(put):
    paths = [put(dng(counts(sensor() / gain)), f"{gain}.dng") for gain in (1, 8)]
    bright, dark = ledraw.convert(paths, exposure="auto", jobs=1)
    assert dark.exposure - bright.exposure == pytest.approx(3, abs=0.02)
    np.testing.assert_array_equal(
        imagecodecs.imread(dark.output), ledraw.develop(paths[1], exposure=dark.exposure)
    )


@pytest.mark.parametrize("mosaic", [True, False])
@pytest.mark.filterwarnings("ignore:.*LED was not used")
def test_rebuild_recovers_what_only_red_still_holds(put, mosaic):
    cloud = np.broadcast_to((1.8 + 0.35 * np.sin(np.arange(200) / 6))[:, None], (40, 200, 3))
    path = put(dng(counts(sensor(cloud) if mosaic else CAMERA.expose(cloud))))
    settings = {"exposure": -2, "gamma": "linear", "depth": 32}
    assert np.ptp(ledraw.develop(path, **settings)) < 1e-4
    np.testing.assert_allclose(
        ledraw.develop(path, highlights="rebuild", **settings), cloud / 4, atol=0.02
    )


def test_rebuild_leaves_sound_pixels_alone(put):
    assert_chart(ledraw.develop(put(dng()), highlights="rebuild"))


def with_preview(scene, preview, **more):
    jpeg = imagecodecs.jpeg8_encode(np.rint(preview * 255).astype(np.uint8), 95)
    numbers = {
        Tag.NewSubfileType: 1,
        Tag.ImageWidth: preview.shape[1],
        Tag.ImageLength: len(preview),
        Tag.BitsPerSample: 8,
        Tag.Compression: 7,
        Tag.PhotometricInterpretation: 6,
        Tag.StripByteCounts: len(jpeg),
        **{Tag[name]: value for name, value in more.items()},
    }

    def build(offset):
        directory = {
            tag: Field.of(Kind.LONG, n) for tag, n in (numbers | {Tag.StripOffsets: offset}).items()
        }
        return dng(counts(sensor(scene)), SubIFDs=directory)

    return build(len(build(0))) + jpeg


RAMP = decode_srgb(
    np.linspace(0, 0.9, 300)[:, None] * np.linspace(0.3, 1, 200)[:, None, None] * np.ones(3)
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("framing", ["same", "turned", "letterboxed"])
def test_camera_tone_follows_the_preview(put, framing):
    wanted = np.sin(encode_srgb(RAMP) * np.pi / 2) ** 1.2
    preview = {
        "same": wanted,
        "turned": np.rot90(wanted),
        "letterboxed": np.pad(wanted, [(12, 12), (0, 0), (0, 0)]),
    }[framing]
    picture = ledraw.develop(put(with_preview(RAMP, preview.copy())), tone="camera") / 65535
    assert abs(picture - wanted).mean() < 0.01


@pytest.mark.parametrize(
    "preview", [None, np.zeros((60, 90, 3)), np.random.default_rng(0).random((60, 90, 3))]
)
def test_without_a_usable_preview_a_standard_curve_applies(put, preview):
    path = put(dng(counts(sensor(RAMP))) if preview is None else with_preview(RAMP, preview))
    with pytest.warns(ledraw.LedrawWarning, match="standard tone curve"):
        toned = ledraw.develop(path, tone="camera")
    assert toned.mean() > 1.1 * ledraw.develop(path).mean()
    assert (np.diff(toned[100, 10:-10:4, 1].astype(int)) > 0).all()


@pytest.mark.parametrize(
    ("method", "noisy", "kodak", "mcmaster"),
    [("led", False, 35.2, 33.25), ("refined", False, 40.0, 36.3), ("refined", True, 36.2, 33.4)],
)
@pytest.mark.thorough
def test_cpsnr_through_the_simulated_camera(shared, put, method, noisy, kodak, mcmaster):
    camera, noise = Camera(), np.random.default_rng(0) if noisy else None

    def cpsnr(truth):
        path = put(camera.dng(camera.shoot(truth, noise=noise)))
        error = (ledraw.develop(path, exposure=1, method=method) / 257 - truth)[8:-8, 8:-8]
        return 10 * np.log10(255**2 / np.mean(error**2))

    for folder, least in ("kodak", kodak), ("mcmaster", mcmaster):
        paths = sorted((shared / "photos" / folder).glob("*.png"))
        assert np.mean([cpsnr(imagecodecs.imread(path)) for path in paths]) >= least
