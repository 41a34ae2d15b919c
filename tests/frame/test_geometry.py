import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps

import ledraw
from ledraw.demosaicking import PATTERNS
from ledraw.demosaicking.patterns import site_colours
from tests.reading.containers import raf
from tests.support import CHART, X_TRANS, assert_chart, chart, counts, dng, patches, sampled, sensor

NOISE = counts(np.random.default_rng(0).uniform(0, 0.3, (301, 423)))


@pytest.mark.parametrize("pattern", PATTERNS)
def test_bayer_patterns(put, pattern):
    assert_chart(
        ledraw.develop(put(dng(counts(sensor(unit=site_colours(pattern, 2, 2))), unit=pattern)))
    )


@pytest.mark.parametrize("scale", [(1, 1), (1.5, 1), (1, 1.25)])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientations_as_pillow_turns_them(put, orientation, scale):
    path = put(dng(NOISE, Orientation=orientation, DefaultScale=scale))
    image = Image.fromarray(ledraw.develop(path, rotate=False, depth=8))
    image.getexif()[274] = orientation
    np.testing.assert_array_equal(ledraw.develop(path, depth=8), ImageOps.exif_transpose(image))


@given(st.integers(0, 20), st.integers(0, 20), st.integers(1, 400), st.integers(1, 280))
def test_crop_to_the_pixel(put, left, top, width, height):
    path = put(dng(NOISE, DefaultCropOrigin=(left, top), DefaultCropSize=(width, height)))
    whole = ledraw.develop(path, crop=False)
    assert whole.shape[:2] == NOISE.shape
    np.testing.assert_array_equal(
        ledraw.develop(path), whole[top : top + height, left : left + width]
    )


@pytest.mark.parametrize(("scale", "steps"), [((2, 1), (1, 2)), ((1, 2), (2, 1))])
def test_pixels_that_are_not_square(put, scale, steps):
    squeezed = chart().repeat(2, 0).repeat(2, 1)[:: steps[0], :: steps[1]]
    picture = ledraw.develop(put(dng(counts(sensor(squeezed)), DefaultScale=scale)))
    assert picture.shape == (192, 288, 3)
    np.testing.assert_allclose(patches(picture[::2, ::2]), CHART, atol=1)


@given(st.integers(1, 9), st.integers(1, 9), st.sampled_from(["led", "refined"]))
def test_tiny_frames_lose_no_pixel(put, height, width, method):
    path = put(dng(NOISE[:height, :width]))
    assert ledraw.develop(path, method=method, wb="auto", exposure="auto").shape == (
        height,
        width,
        3,
    )


@pytest.mark.filterwarnings("ignore::ledraw.LedrawWarning")
@pytest.mark.parametrize(("top", "left"), [(18, 12), (21, 16), (13, 5)])
def test_an_x_trans_raf_is_cropped_to_the_pixel(put, top, left):
    scene = np.zeros((720, 840, 3))
    scene[top : top + 300, left : left + 400] = (0.4, 0.2, 0.1)
    content = raf(counts(sampled(scene, X_TRANS)), X_TRANS, top, left, 600, 750)
    picture = ledraw.develop(put(content, "a.raf"), gamma="linear", colorspace="camera") / 65535
    assert picture.shape == (600, 750, 3)
    np.testing.assert_allclose(picture[99, 99] / picture[99, 99, 0], (1, 0.5, 0.25), atol=0.01)
    lit = picture[..., 1] > picture[99, 99, 1] / 2
    assert (np.median(lit[:, :390].sum(axis=0)), np.median(lit[:290].sum(axis=1))) == (300, 400)
