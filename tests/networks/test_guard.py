"""Specks and faint stars under `--denoise`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import ledraw
from ledraw.compiled.scratch import Scratch
from ledraw.demosaicking.patterns import mosaic, pattern_from
from ledraw.networks.blur import Blur
from tests.support import CAMERA, counts, dng

PATTERNS = "RGGB", "X-Trans", "Quad-Bayer"
FLOAT = {"gamma": "linear", "depth": 32}
SKY, FULL_WELL, SIDE = 0.05, 2000, 240
NOISE = (SKY / FULL_WELL + (3 / FULL_WELL) ** 2) ** 0.5  # of a green sample
PLACES = 21 + np.argwhere(np.ones((6, 6))) * 39  # an odd step, so at every site of a pattern


def exposed(grey, name, full_well=FULL_WELL):
    light = mosaic(CAMERA.expose(grey[..., None] * np.ones(3)), pattern_from(name))
    return replace(CAMERA, full_well=full_well).add_noise(light, np.random.default_rng(0))


def file_of(light, name):
    return dng(counts(light), unit=pattern_from(name))


def starry(peak, sigma=1.2):
    y, x = np.indices((SIDE, SIDE))
    squares = ((y - row) ** 2 + (x - column) ** 2 for row, column in PLACES)
    return SKY + peak * sum(np.exp(-square / (2 * sigma**2)) for square in squares)


@pytest.mark.parametrize("seed", range(4))
def test_the_blur_is_scipys(seed):
    random, scratch = np.random.default_rng(seed), Scratch()
    sigma, reach = random.uniform(1, 6), int(random.integers(1, 10))
    plane = scratch.planes(0, 1, *random.integers(20, 70, 2))[0]
    plane[...] = random.normal(size=plane.shape)
    expected = ndimage.gaussian_filter(plane, sigma, radius=reach)[reach:-reach, reach:-reach]
    np.testing.assert_allclose(Blur(sigma, reach)(plane, "out", scratch), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "grey", "cut_at_black"),
    [
        *((name, 0.05, False) for name in PATTERNS),
        ("RGGB", 0.005, False),
        ("RGGB", 0.02, True),
        ("RGGB", 0.15, False),
    ],
)
def test_an_even_grey_has_at_most_twenty_specks_a_megapixel(put, name, grey, cut_at_black):
    light = exposed(np.full((600, 600), grey), name, full_well=120)
    path = put(file_of(light.clip(0) if cut_at_black else light, name))
    levels = ledraw.develop(path, denoise=1, exposure=2).mean(axis=2) / 257
    surroundings = ndimage.zoom(ndimage.median_filter(levels[::2, ::2], 5), 2, order=1)
    _, specks = ndimage.label(levels > surroundings + 10)
    assert specks <= 20 * levels.size / 1e6


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize(("height", "least"), [(3.5, 0.6), (6, 0.8)])
def test_faint_stars_keep_most_of_their_peak(put, name, height, least):
    path = put(file_of(exposed(starry(height * NOISE), name), name))
    peaks = ledraw.develop(path, denoise=1, **FLOAT)[*PLACES.T] - SKY
    assert least < peaks.mean() / (height * NOISE) < 1.15


@pytest.mark.parametrize("name", PATTERNS)
def test_a_lone_bright_sample_does_not_become_a_star(put, name):
    light = exposed(starry(0), name)
    light[*PLACES.T] += 5 * NOISE
    picture = ledraw.develop(put(file_of(light, name)), denoise=1, **FLOAT).mean(axis=2)
    beside = picture[*(PLACES + 1).T] - SKY
    assert beside.mean() < 0.25 * NOISE  # a star with that peak has 2.5 there


def test_a_faint_line_stays_and_does_not_break_into_stars(put):
    line = 2.5 * NOISE * np.exp(-((np.arange(SIDE) - 120) ** 2) / 2)
    path = put(file_of(exposed(starry(0) + line, "RGGB"), "RGGB"))
    ridge = (ledraw.develop(path, denoise=1, **FLOAT)[:, 120].mean(axis=1) - SKY) / line.max()
    assert ridge.mean() > 0.5 and ridge.std() < 0.25


@pytest.mark.parametrize("name", PATTERNS)
def test_a_region_of_a_starry_sky_equals_that_part_of_the_whole(put, name):
    path = put(file_of(exposed(starry(4 * NOISE), name), name))
    whole, random = ledraw.develop(path, denoise=1, **FLOAT), np.random.default_rng(0)
    for left, top, width, height in random.integers(1, 120, (4, 4)).tolist():
        part = ledraw.develop(path, denoise=1, region=(left, top, width, height), **FLOAT)
        np.testing.assert_allclose(part, whole[top : top + height, left : left + width], atol=1e-5)
