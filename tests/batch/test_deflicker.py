"""`--deflicker` on untidy cards. The scenes are steady or change evenly, so must the outputs."""

import os
from datetime import datetime, timedelta

import numpy as np
import pytest
import tifffile

import ledraw
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from tests.support import CAMERA, chart, counts, decode_srgb, dng, sensor

SCENE = chart()[::2, ::2] / 5
FLICKER = np.random.default_rng(0).uniform(-0.3, 0.3, 30)
RANDOM = np.random.default_rng(1)


def frame(seconds, light, f_number=8.0):
    taken = datetime(2026, 6, 21, 12) + timedelta(seconds=seconds)
    exif = {
        Tag.DateTimeOriginal: Field.of_text(f"{taken:%Y:%m:%d %H:%M:%S}"),
        Tag.FNumber: Field.of(Kind.RATIONAL, f_number),
    }
    noise = RANDOM.normal(0, 1e-4, light.shape[:2])
    return dng(counts(sensor(light) + noise), ExifIFD=exif)


def lapse(put, stops, folder="card", start=0, first=0):
    for n, ev in enumerate(stops):
        put(frame(start + 5 * n, SCENE * 2.0**ev), f"{folder}/{first + n:03}.dng")


def converted(**settings):
    results = ledraw.convert("card", output="out", recursive=True, deflicker=True, **settings)
    return {result.source.stem: result for result in results}


def brightness(results, names):
    """In EV against the scene."""
    pictures = [tifffile.imread(results[f"{name:03}"].output) / 65535 for name in names]
    return np.log2([decode_srgb(one)[12:].mean() / SCENE[12:].mean() for one in pictures])


@pytest.mark.parametrize(
    ("folder", "start"), [("card", 7200), ("card/second", 150), ("card/second", 0)]
)
def test_two_time_lapses_keep_their_own_brightness(put, folder, start):
    lapse(put, np.zeros(30))
    lapse(put, np.full(30, -2), folder, start, first=100)
    results = converted()
    np.testing.assert_allclose(brightness(results, range(30)), 0, atol=0.03)
    np.testing.assert_allclose(brightness(results, range(100, 130)), -2, atol=0.03)


def test_a_time_lapse_goes_on_in_the_cameras_next_folder(put):
    lapse(put, np.zeros(30), "card/100CANON")
    lapse(put, np.full(30, 0.3), "card/101CANON", 150, first=30)
    assert abs(np.diff(brightness(converted(), range(60)))).max() < 0.02


@pytest.mark.parametrize("place", [0, 15, 29])
@pytest.mark.parametrize("stray", ["lens cap", "another scene", "another exposure"])
def test_a_stray_frame_does_not_bend_the_others(put, stray, place):
    lapse(put, FLICKER)
    os.remove(f"card/{place:03}.dng")
    others = [n for n in range(30) if n != place]
    without = brightness(converted(), others)
    light = {
        "lens cap": SCENE * 0,
        "another scene": SCENE[::-1, ::-1] * 3,
        "another exposure": SCENE / 8,
    }[stray]
    put(frame(5 * place, light), f"card/{place:03}.dng")
    results = converted(overwrite=True)
    np.testing.assert_allclose(brightness(results, others), without, atol=0.04)
    warned = [name for name, result in results.items() if result.warnings]
    assert warned == ([] if stray == "another exposure" else [f"{place:03}"])


def test_a_missing_aperture_is_the_neighbours(put):
    for n in range(30):
        put(frame(5 * n, SCENE, f_number=0 if 10 <= n < 18 else 8), f"card/{n:03}.dng")
    assert np.ptp(brightness(converted(), range(30))) < 0.01


@pytest.mark.parametrize("highlights", ["clip", "rebuild"])
@pytest.mark.parametrize("exposure", [-2, -0.2, 0, 0.1])
def test_a_blown_sky_stays_steady_under_any_exposure(put, exposure, highlights):
    for n, ev in enumerate(FLICKER[:12]):
        light = SCENE * 2.0**ev
        light[:12] = 20
        put(frame(5 * n, light), f"card/{n:03}.dng")
    results = converted(exposure=exposure, highlights=highlights).values()
    skies = [tifffile.imread(one.output)[4, 30] / 257 for one in results]
    assert np.ptp(skies, axis=0).max() < 1
    blown = 1 if highlights == "clip" else 1 / CAMERA.neutral.min()
    assert decode_srgb(skies[0] / 255) == pytest.approx(min(blown * 2**exposure, 1), rel=0.02)


def test_a_frame_that_fails_takes_no_number(put):
    lapse(put, FLICKER[:8])
    put(frame(15, SCENE)[:-900], "card/003.dng")
    results = converted(name="{number:04}.jpg")
    assert results["003"].reason == "damaged"
    assert sorted(os.listdir("out")) == [f"{n:04}.jpg" for n in range(1, 8)]
    plain = ledraw.convert("card", output="plain", name="{number:04}.jpg")
    assert "number stays unused" in plain[3].warnings[0]


@pytest.mark.parametrize("first", [0, 12, 25])
@pytest.mark.parametrize("stray", [SCENE * 0 + 5e-4, SCENE[::-1, ::-1] * 3], ids=["cap", "test"])
def test_several_stray_frames_in_a_row_stay_as_they_are(put, stray, first):
    strays = range(first, first + 5)
    for n in range(30):
        put(frame(5 * n, stray if n in strays else SCENE), f"card/{n:03}.dng")
    results = converted()
    assert abs(brightness(results, sorted(set(range(30)) - set(strays)))).max() < 0.03
    assert [int(name) for name, result in results.items() if result.warnings] == list(strays)


def test_a_test_shot_does_not_bend_a_short_time_lapse(put):
    lapse(put, [-3] + [0] * 7)
    assert np.ptp(brightness(converted(), range(8))) < 0.05


def test_a_frame_in_uneven_light_is_no_stray(put):
    shadow = np.linspace(0.75, 1.75, SCENE.shape[1]).reshape(1, -1, *[1] * (SCENE.ndim - 2))
    for n in range(20):
        put(frame(5 * n, SCENE * (shadow if n == 10 else 1)), f"card/{n:03}.dng")
    results = converted()
    assert not results["010"].warnings
    assert abs(brightness(results, range(20))).max() < 0.15  # as shot, it is 0.3 EV brighter
