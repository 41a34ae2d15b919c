import doctest

import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.demosaicking import METHODS, PATTERNS, companding, reference
from ledraw.demosaicking.patterns import mosaic
from ledraw.pipeline import bare_mosaic as whole

patterns, seeds = st.sampled_from(PATTERNS), st.integers(0, 2**16)


def noise(seed, *shape):
    return np.random.default_rng(seed).integers(0, 256, shape).astype(np.uint8)


@given(
    seeds,
    st.integers(2, 90),
    st.integers(2, 400),
    patterns,
    st.sampled_from(["led", "ha"]),
    st.floats(0, 2),
)
def test_kernel_follows_the_plain_version(seed, height, width, pattern, method, k):
    cfa = noise(seed, height, width)
    expected = reference.demosaic(cfa, pattern, method, k)
    np.testing.assert_allclose(ledraw.demosaic(cfa, pattern, method, k), expected, atol=0.05)


@pytest.mark.parametrize("shape", [(1100, 301), (301, 1100)])
def test_tiles_and_threads_leave_no_seams(shape):
    cfa = noise(1, *shape)
    np.testing.assert_allclose(
        ledraw.demosaic(cfa, "BGGR"), reference.demosaic(cfa, "BGGR"), atol=0.05
    )


def test_green_follows_the_papers_equations_by_hand():
    cfa = np.full((13, 13), 100.0)
    cfa[0, 0], cfa[12, 12] = 0, 255  # so that clipping plays no part
    cfa[6, 5:10] = 60, 80, 90, 140, 70  # a red site at (6, 7), along its row
    across, down = (80 + 140) / 2 - (60 + 70 - 180) / 4, 100 - (200 - 180) / 4
    v_h, v_v = abs(140 - 80) / 2 + abs(2 * (130 - 180) / 4), abs(2 * (200 - 180) / 4)
    w_h = 1 / (1 + np.exp(0.05 * (v_h - v_v)))
    assert ledraw.demosaic(cfa)[6, 7, 1] == pytest.approx(w_h * across + (1 - w_h) * down, abs=0.01)
    assert ledraw.demosaic(cfa, method="ha")[6, 7, 1] == down


@given(seeds, st.integers(1, 40), st.integers(1, 40), patterns, st.sampled_from(METHODS))
def test_samples_pass_unchanged_at_any_size(seed, height, width, pattern, method):
    cfa = noise(seed, height, width)
    rgb = ledraw.demosaic(cfa, pattern, method)
    assert (rgb.shape, rgb.dtype) == ((height, width, 3), np.float32)
    np.testing.assert_allclose(mosaic(rgb, pattern), cfa, atol=1e-3)
    assert cfa.min() <= rgb.min() and rgb.max() <= cfa.max()


@given(seeds, st.integers(2, 30), st.integers(2, 30), patterns, st.sampled_from(METHODS))
def test_a_flat_colour_stays_flat_up_to_the_borders(seed, height, width, pattern, method):
    flat = np.broadcast_to(noise(seed, 3), (height, width, 3))
    np.testing.assert_allclose(
        ledraw.demosaic(mosaic(flat, pattern), pattern, method), flat, atol=1e-3
    )


@pytest.mark.parametrize("method", METHODS)
def test_sixteen_bits_give_the_same_picture_on_their_own_scale(method):
    cfa = noise(2, 40, 50)
    deep = ledraw.demosaic(cfa.astype(np.uint16) * 257, method=method)
    np.testing.assert_allclose(deep / 257, ledraw.demosaic(cfa, method=method), atol=0.02)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([np.zeros((4, 4, 3))], "2-D"),
        ([np.zeros((0, 4))], "2-D"),
        ([np.zeros((4, 4), np.int32)], "scale"),
        ([np.full((4, 4), np.nan)], "NaN"),
        ([np.zeros((4, 4)), "RGBG"], "pattern"),
        ([np.zeros((4, 4)), "RGGB", "vng"], "method"),
        ([np.zeros((4, 4)), "RGGB", "led", -1], "k must"),
    ],
)
def test_wrong_arguments_are_named(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        ledraw.demosaic(*arguments)


@given(st.floats(-0.5, 8), st.floats(0, 0.05))
def test_companding_is_undone_exactly_even_below_black(linear, noise_level):
    offset = companding.offset_for(noise_level)
    restored = companding.expand(companding.compand(np.array(linear), offset), offset)
    assert restored == pytest.approx(linear, abs=1e-9)


@pytest.mark.parametrize("module", [reference, whole])
def test_examples_in_docstrings(module):
    assert doctest.testmod(module) == (0, 1)


@pytest.mark.parametrize(
    ("folder", "method", "least"),
    [
        ("kodak", "led", 38.26),
        ("mcmaster", "led", 35.20),
        ("kodak", "refined", 41.0),  # docs/quality.md has 41.06
        ("mcmaster", "refined", 37.7),
    ],
)
@pytest.mark.thorough
def test_cpsnr_on_the_papers_pictures(shared, folder, method, least):
    def cpsnr(truth):
        error = (ledraw.demosaic(mosaic(truth), method=method) - truth)[4:-4, 4:-4]
        return 10 * np.log10(255**2 / np.mean(error**2))

    paths = (shared / "photos" / folder).glob("*.png")
    assert np.mean([cpsnr(imagecodecs.imread(path)) for path in paths]) >= least
