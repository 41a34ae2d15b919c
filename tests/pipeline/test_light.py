"""Light that the sensor held is kept."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from tests.pipeline.test_controls import RAMP, with_preview
from tests.support import (
    CAMERA,
    CHART,
    WHITE,
    assert_chart,
    chart,
    counts,
    decode_srgb,
    dng,
    encode_srgb,
    patches,
    sensor,
)

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*LED was not used")
LINEAR = {"gamma": "linear", "depth": 32}
GREYS = np.broadcast_to(np.linspace(0, 1, 501)[:, None], (4, 501, 3))


def either(scene, mosaic, **tags):
    return dng(counts(sensor(scene) if mosaic else CAMERA.expose(scene)), **tags)


@given(st.floats(0.1, 4))
def test_a_positive_baseline_lifts_mid_tones_and_burns_nothing(put, stops):
    path = put(either(GREYS, False, BaselineExposure=stops))
    shown, lifted = decode_srgb(ledraw.develop(path)[0, :, 1] / 65535), GREYS[0, :, 1] * 2**stops
    np.testing.assert_allclose(shown[lifted < 0.4], lifted[lifted < 0.4], atol=1e-3)
    assert (np.diff(shown) > 0).all() and shown[-1] > 0.999


def test_a_negative_baseline_follows_adobes_curve(put):
    x, s = GREYS[0, :, 1], 2**-0.5
    a = 16 / 9 * (1 - s)
    expected = np.where(x <= 0.25, s * x, (a * x + s - a / 2) * x + 1 - a - (s - a / 2))
    shown = ledraw.develop(put(either(GREYS, False, BaselineExposure=-0.5)))[0, :, 1] / 65535
    np.testing.assert_allclose(decode_srgb(shown), expected, atol=2e-4)


@pytest.mark.parametrize("stops", [-1, 2])
def test_an_exposure_that_undoes_the_baseline_undoes_its_curve(put, stops):
    assert_chart(ledraw.develop(put(dng(BaselineExposure=stops)), exposure=-stops))


def gain_table(gains, weights=(1 / 3, 1 / 3, 1 / 3, 0, 0), order="<", extension=None):
    rows, columns, entries = gains.shape
    spacing = 1 / max(rows - 1, 1), 1 / max(columns - 1, 1)
    header = struct.pack(order + "2I4dI5f", rows, columns, *spacing, 0, 0, entries, *weights)
    if extension:
        return header + struct.pack(order + "I3f", *extension) + gains.tobytes()
    return header + gains.astype(order + "f4").tobytes()


@pytest.mark.parametrize("stops", [-1, 2])
@pytest.mark.parametrize("options", [LINEAR, {"gamma": 1}, {"depth": 32}, {"colorspace": "camera"}])
def test_linear_and_float_output_stay_proportional(put, stops, options):
    table = gain_table(np.linspace(3, 1, 8).reshape(1, 1, 8))
    picture = ledraw.develop(
        put(either(GREYS, False, BaselineExposure=stops, ProfileGainTableMap=table)), **options
    )[0, :, 1]
    light = (
        picture / 65535
        if picture.dtype == np.uint16
        else picture
        if "gamma" in options
        else decode_srgb(picture)
    )
    expected = (GREYS[0, :, 1] * 2.0**stops).clip(0, 1 if picture.dtype == np.uint16 else None)
    np.testing.assert_allclose(light, expected, atol=1e-3)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("mosaic", [True, False])
def test_a_gain_table_varies_with_place(put, order, mosaic):
    y, x = (np.indices((96, 144)) + 0.5) / np.reshape((96, 144), (2, 1, 1))
    corners = np.array([[1.0, 3], [2, 4]])[..., None].repeat(5, 2)
    dark = chart() / (1 + y + 2 * x)[..., None]
    assert_chart(
        ledraw.develop(
            put(
                either(
                    dark, mosaic, ProfileGainTableMap=gain_table(corners, order=order), order=order
                )
            )
        )
    )


@pytest.mark.parametrize(
    ("kind", "dtype", "gamma"), [(0, "u1", 1), (1, "<u2", 0.5), (2, "<f2", 2), (3, "<f4", 1)]
)
def test_a_gain_table_is_indexed_by_brightness_after_the_baseline(put, kind, dtype, gamma):
    shares = np.array([1, 0.6, 0.2, 0])
    stored = (0.5 + shares * 1.5 if kind > 1 else shares * np.iinfo(dtype).max).astype(dtype)
    table = gain_table(
        stored.reshape(1, 1, 4), (0, 0.5, 0, 0, 0.5), extension=(kind, gamma, 0.5, 2)
    )
    tags = {"ProfileGainTableMap2": table, "ProfileGainTableMap": gain_table(np.full((1, 1, 1), 9))}
    picture = ledraw.develop(put(either(GREYS / 2, False, BaselineExposure=1, **tags)), exposure=-1)
    x = GREYS[0, :, 1]
    expected = x / 2 * np.interp(x**gamma * 4, range(4), 0.5 + shares * 1.5)
    np.testing.assert_allclose(decode_srgb(picture[0, :, 1] / 65535), expected, atol=1e-3)


def test_a_malformed_gain_table_gets_a_warning(put):
    with pytest.warns(ledraw.LedrawWarning, match="too dark"):
        assert_chart(ledraw.develop(put(dng(ProfileGainTableMap=b"\1" * 70))))


@pytest.mark.parametrize("highlights", ["clip", "rebuild"])
@pytest.mark.parametrize("mosaic", [True, False])
@pytest.mark.parametrize(
    ("colour", "top"), [((1, 0.25, 0.1), 2.4), ((0.05, 0.2, 1), 1.5), ((1, 0.05, 1), 1.7)]
)
def test_a_channel_that_did_not_clip_is_kept(put, colour, top, mosaic, highlights):
    scene = np.broadcast_to(np.linspace(0.2, top, 300)[:, None] * colour, (20, 300, 3))
    assert 0.5 < CAMERA.expose(scene).max() < 1
    picture = ledraw.develop(put(either(scene, mosaic)), highlights=highlights, **LINEAR)
    np.testing.assert_allclose(picture[:, 4:-4], scene[:, 4:-4], atol=0.005)


def test_a_red_light_stays_red_and_bright_where_it_clips(put):
    scene = np.broadcast_to(np.linspace(1, 6, 400)[:, None] * (1, 0.02, 0.02), (20, 400, 3))
    red = ledraw.develop(put(either(scene, True)), colorspace="camera", depth=32)[10, :-4, 0]
    assert np.diff(red).min() > -1e-3 and red[-1] == pytest.approx(1 / CAMERA.neutral[0], rel=0.01)


@pytest.mark.parametrize("highlights", ["clip", "rebuild"])
@pytest.mark.parametrize(("radius", "peak"), [(40, 9), (40, 2), (2, 3)])
def test_a_blown_disc_has_no_coloured_rim(put, highlights, radius, peak):
    distance = np.hypot(*(np.indices((128, 128)) - 63.3))
    scene = (0.05 + peak / (1 + np.exp(2.5 * (distance - radius).clip(-9, 9))))[
        ..., None
    ] * np.ones(3)
    picture = ledraw.develop(put(either(scene, True)), highlights=highlights, exposure=-1) / 257
    assert np.count_nonzero(np.ptp(picture, axis=2) >= 30) <= radius // 2


@pytest.mark.parametrize("mosaic", [True, False])
@pytest.mark.parametrize("colour", [(0.98, 0.66, 0.35), (0.5, 0.8, 0.95), (0.7, 0.7, 0.7)])
def test_a_smooth_wall_is_not_taken_for_clipping(put, colour, mosaic):
    shade = np.linspace(0.5, 1.3, 200).clip(0, 1) * np.random.default_rng(0).normal(
        1, 0.001, (80, 200)
    )
    scene = shade[..., None] * colour
    picture = ledraw.develop(put(either(scene, mosaic)), **LINEAR)
    np.testing.assert_allclose(picture[:, 150:].mean((0, 1)), colour, atol=0.001)


def test_white_overrules_what_looks_like_clipping(put):
    stored = np.minimum(counts(sensor(GREYS.repeat(5, 0) * 1.1)), 13000)
    spreads = [
        np.ptp(ledraw.develop(put(dng(stored)), white=white)[10, 490] / 257)
        for white in (None, WHITE)
    ]
    assert spreads[0] < 1 and spreads[1] > 20


def test_colours_are_not_trusted_above_the_linear_response_limit(put):
    light = CAMERA.expose(GREYS * 1.15)
    bent = np.where(light > 0.8, 0.8 + (light - 0.8) / 2, light)
    plain, limited = (
        ledraw.develop(put(dng(counts(bent), LinearResponseLimit=limit)), exposure=-1)[2] / 257
        for limit in (None, 0.8)
    )
    assert np.ptp(plain[480]) > 10 and np.ptp(limited, axis=1).max() < 1
    assert (np.diff(limited[:, 1]) > 0).all()


def test_unequal_greens_draw_no_maze(put):
    light = sensor()
    light[0::2, 1::2] *= 1.03
    light[1::2, 0::2] *= 0.97
    plain, evened = (
        ledraw.develop(put(dng(counts(light), BayerGreenSplit=tag))) / 257 for tag in (0, 2000)
    )
    assert plain[80:90, 30:40].std() > 1 > 0.1 > evened[80:90, 30:40].std()
    np.testing.assert_allclose(patches(evened), CHART, atol=1)


def test_equal_greens_are_left_alone_whatever_the_tag_says(put):
    stored = counts(CAMERA.add_noise(sensor(np.tile(chart(), (4, 4, 1))), np.random.default_rng(0)))
    np.testing.assert_array_equal(
        *(ledraw.develop(put(dng(stored, BayerGreenSplit=tag))) for tag in (0, 250))
    )


def test_auto_exposure_brightens_on_top_of_the_cameras_tone(put):
    path = put(with_preview(RAMP / 8, encode_srgb(RAMP / 6)))
    (result,) = ledraw.convert(path, tone="camera", exposure="auto")
    auto = ledraw.develop(path, tone="camera", exposure="auto")
    np.testing.assert_array_equal(
        auto, ledraw.develop(path, tone="camera", exposure=result.exposure)
    )
    assert np.percentile(auto, 99) / 65535 == pytest.approx(encode_srgb(0.95), abs=0.02)
