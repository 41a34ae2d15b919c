"""Frames of one exposure. The mean of n has 10 log10(n) dB less noise: 6 dB for four."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from tests.merging.bursts import (
    INNER,
    SCENE,
    SIZE,
    developer,
    gain,
    linear,
    merge,
    read,
    score,
    shaken,
    shots,
    view,
)
from tests.reading.test_levels import opcodes
from tests.reading.test_opcodes import vignette
from tests.support import CAMERA, counts, dng, leaves


@pytest.mark.parametrize("pattern", ["RGGB", "GBRG", "X-Trans", "Quad-Bayer"])
def test_four_hand_held_frames_halve_the_noise(pattern):
    views = shaken(SCENE, 4)
    assert gain(shots(views, 500, pattern), views) > 4.5


@pytest.mark.parametrize("planes", [np.s_[:], np.s_[1:2]], ids=["colour", "monochrome"])
def test_frames_that_are_no_mosaic_merge_too(planes):
    random = np.random.default_rng(0)
    lights = [CAMERA.expose(one)[..., planes] for one in shaken(SCENE, 4)]
    files = [dng(counts(light + random.normal(0, 0.01, light.shape))) for light in lights]
    merged = merge(files)
    assert (merged.frame.samples - lights[merged.reference])[INNER].std() < 0.01 * 0.6


@settings(max_examples=8)
@given(st.floats(-40, 40), st.floats(-40, 40), st.floats(-5, 5))
def test_any_shift_and_turn_is_found(down, across, degrees):
    views = [SCENE, view(SCENE, down, across, degrees)]
    assert gain(shots(views, 500), views, np.s_[56:-56, 56:-56]) > 2


def test_parallax_is_followed():
    y, x = np.indices(SIZE)
    nearness = np.exp(-((y - 96) ** 2 + (x - 90) ** 2) / (2 * 50**2))
    views = [view(SCENE, n * nearness, n * (1 - 1.5 * nearness)) for n in (0, 2, -3, 3)]
    assert gain(shots(views, 500), views, np.s_[64:128, 60:120]) > 4.5


def test_a_star_field_aligns_although_it_turns():
    random, sky = np.random.default_rng(0), np.zeros((384, 512))
    sky[tuple(random.integers(0, sky.shape, (60, 2)).T)] = random.pareto(1.5, 60) / 2 + 0.2
    sky = np.dstack([gaussian_filter(sky.clip(0, 5), 1.2) + 0.01] * 3)
    views = [view(sky, 9 * n, -14 * n, 2.5 * n) for n in range(4)]
    files = shots(views, 3000)
    merged = merge(files)
    truth, middle = CAMERA.expose(views[merged.reference]), np.s_[80:-80, 80:-80, 1]
    assert len(merged.used) == 4 and truth[middle].max() > 0.1
    errors = (merged.frame.samples - truth)[middle]
    one_frame = np.sqrt(0.01 * 3000 + 3**2) / 3000
    assert errors.std() < 0.55 * one_frame
    stars = truth[middle] > 0.02
    single = CAMERA.expose(linear(read(files[merged.reference])))
    assert errors[stars].std() < (single - truth)[middle][stars].std()


@pytest.mark.parametrize("period", [2.0, 2.2, 2.6])
def test_pixel_shift_takes_the_moire_out_of_fine_cloth(period):
    scene, cloth = SCENE.copy(), np.s_[60:130, 70:190]
    y, x = np.indices(SIZE)
    scene[cloth] = (0.3 + 0.1 * np.cos(2 * np.pi * (x + 0.3 * y) / period))[cloth][..., None]
    views = [np.roll(scene, shift, (0, 1)) for shift in ((0, 0), (0, 1), (1, 1), (1, 0))]
    assert gain(shots(views), views, np.s_[68:122, 78:182]) > 15


def test_lines_one_pixel_wide_stay_as_strong_as_the_reference_has_them():
    """These frames have every colour, as no demosaicking is sure of such lines."""
    scene = SCENE.copy()
    scene[64:128, 64:192] = 0.3 + 0.1 * (-1.0) ** np.arange(128)[:, None]
    views = [scene, *(view(scene, 0, n + 0.5) for n in range(3))]
    merged = merge([dng(counts(CAMERA.expose(one))) for one in views])
    greens = merged.frame.samples[80:112, 80:176, 1]
    assert merged.reference == 0
    assert greens[:, ::2].mean() - greens[:, 1::2].mean() == pytest.approx(0.2, rel=0.2)


@pytest.mark.parametrize("colour", [(0.6, 0.6, 0.6), (0.02, 0.02, 0.02), (0.35, 0.15, 0.1)])
def test_what_crosses_the_scene_leaves_no_ghost(colour):
    views = []
    for n in range(4):
        views.append(SCENE.copy())
        views[n][80:112, 30 + 50 * n : 62 + 50 * n] = colour
    files = shots(views, 2000)
    assert gain(files, views, np.s_[80:112, 16:-16]) > 1.5
    merged = merge(files)
    change = linear(merged.frame) - linear(read(files[merged.reference]))
    assert abs(gaussian_filter(change[..., 1], 3)).max() < 0.015  # a plain mean leaves 0.1 or more


def test_a_border_that_no_other_frame_saw_is_the_references_with_its_noise():
    wide = leaves(192, 320)
    files = shots([wide[:, :256], *[wide[:, 40:296]] * 3], 500)
    merged = merge(files)
    assert merged.reference == 0
    np.testing.assert_allclose(
        linear(merged.frame)[:, :36], linear(read(files[0]))[:, :36], atol=2e-3
    )
    variances = merged.frame.merge.variances
    assert variances[:, :9].mean() / variances[:, 12:].mean() == pytest.approx(4, rel=0.15)


def test_the_denoiser_is_told_where_more_noise_is_left():
    wide = leaves(192, 320)
    files = shots([wide[:, :256], *[wide[:, 60:316]] * 7], 300)
    frames = merge(files, denoise=1).frame, read(files[0])
    merged, single = (linear(one, denoise=1) for one in frames)
    for part, least in (np.s_[8:-8, 8:52], -2), (np.s_[8:-8, 68:-8], 3):
        assert score(merged, wide[:, :256], part) - score(single, wide[:, :256], part) > least


def test_flickering_light_is_evened_out_in_each_channel():
    views = shaken(SCENE, 4)
    tints = (1, 1, 1), (1.08, 1.03, 0.95), (0.93, 0.97, 1.04), (1.05, 1.05, 1.05)
    views = [one * tint for one, tint in zip(views, tints, strict=True)]
    assert gain(shots(views, 500), views) > 4.5


def test_vignetting_is_corrected_where_each_frame_had_it():
    y, x = np.indices(SIZE) + 0.5 - np.divide(SIZE, 2)[:, None, None]
    falloff = 1 + 2 * (y * y + x * x)[..., None] / (96**2 + 128**2)
    views = [view(SCENE, 0, 12 * n) for n in range(4)]
    tags = {"OpcodeList3": opcodes(vignette(2, 0, 0, 0, 0))}
    files = shots([one / falloff for one in views], 1000, **tags)
    assert gain(files, views, np.s_[8:-8, 40:-40]) > 4.5


def test_threads_do_not_change_the_result():
    files = shots(shaken(leaves(520, 100), 3), 500)
    np.testing.assert_array_equal(merge(files, 3).frame.samples, merge(files).frame.samples)


@settings(max_examples=15)
@given(st.integers(1, 70), st.integers(1, 70), st.sampled_from(["RGGB", "X-Trans"]))
def test_copies_of_a_frame_of_any_size_merge_to_that_frame(height, width, pattern):
    files = shots([SCENE[:height, :width]] * 2, pattern=pattern)
    np.testing.assert_allclose(linear(merge(files).frame), linear(read(files[0])), atol=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"lens": "fringes", "size": "50%", "sharpen": 1},
        {"wb": "auto", "highlights": "rebuild", "region": "1:1"},
        {"deblur": 0.6, "denoise": 0.7, "exposure": 0.5},
        {"method": "ha", "tone": "camera", "colorspace": "p3"},
    ],
    ids=lambda options: ",".join(options),
)
def test_options_act_on_a_merge_as_on_one_frame(options):
    files = shots(shaken(SCENE, 3), 30_000)
    merged = merge(files, **options)
    ours, single = (
        developer(one, **options) for one in (merged.frame, read(files[merged.reference]))
    )
    assert ours.warnings == single.warnings
    assert np.abs(ours.picture(1) / 257 - single.picture(1) / 257).mean() < 2


@pytest.mark.skipif(sys.platform != "linux", reason="guards pages with Linux's mprotect")
@pytest.mark.parametrize("side", ["before", "after"])
def test_no_kernel_reads_or_writes_beyond_its_arrays(side):
    root = Path(__file__).parents[2]
    command = [sys.executable, "-m", "tests.merging.guarded", side]
    assert subprocess.run(command, cwd=root, timeout=300).returncode == 0
