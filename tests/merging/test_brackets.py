"""Frames of several exposures, of scenes that are brighter than the reference's white."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from tests.merging.bursts import INNER, SCENE, developer, linear, merge, read, score, shaken, shots
from tests.support import chart, decode_srgb, patches

RAMP = np.geomspace(0.05, 6, 256)[:, None]
BRIGHT = SCENE * RAMP


def bracket(scene, stops, electrons=10_000, moving=True, **tags):
    """The first frame has the scene's own view."""
    views = shaken(scene, len(stops)) if moving else [scene] * len(stops)
    return shots([one * 2.0**n for one, n in zip(views, stops, strict=True)], electrons, **tags)


def ramp(highest):
    """Some texture lies along its top. Without any, a shift would look like another exposure."""
    scene = np.geomspace(0.02, highest, 512)[:, None] * np.ones((128, 512, 3))
    scene[:24] = np.tile(SCENE[100:124], (1, 2, 1))
    return scene


@pytest.mark.parametrize("pattern", ["RGGB", "X-Trans", "Quad-Bayer"])
def test_float_output_keeps_the_whole_range(pattern):
    files = bracket(BRIGHT, (0, -2.3, 1.9), pattern=pattern)
    merged = merge(files)
    picture = linear(merged.frame)
    assert merged.reference == 0
    assert merged.frame.merge.extra_stops == pytest.approx(2.3, abs=0.02)
    assert score(picture / 4, BRIGHT / 4, np.s_[16:-16, 216:-16]) > 30


def test_the_shadows_come_from_the_bright_frame():
    """Four times the light, added to the reference's, has 7 dB less noise."""
    files = bracket(SCENE / 8, (0, -2, 2), 2000)
    merged, single = linear(merge(files).frame), linear(read(files[0]))
    assert score(merged * 8, SCENE) > score(single * 8, SCENE) + 6


@pytest.mark.parametrize("colour", [(1, 1, 1), (1, 0.5, 0.2), (0.3, 0.6, 1)])
def test_a_smooth_ramp_has_no_step_or_tint_where_frames_change_over(colour):
    """Exif is wrong by a third of a stop, as an aperture or a shutter can be."""
    scene = ramp(12) * colour
    files = []
    for stated, actual in (0, 0), (-2, -2.3), (-4, -3.8), (2, 2.3), (4, 3.7):
        exif = {Tag.ExposureTime: Field.of(Kind.RATIONAL, 2.0**stated / 64)}
        files += shots([scene * 2.0**actual], 30_000, ExifIFD=exif)
    ratios = linear(merge(files).frame)[32:-8, 8:-8].mean(axis=0) / scene[-1, 8:-8]
    np.testing.assert_allclose(ratios, 1, atol=0.03)


@pytest.mark.parametrize("electrons", [None, 10_000])
def test_even_patches_that_the_reference_clipped_come_from_the_dark_frame(electrons):
    scene = np.pad(chart() * 3, [(96, 96), (96, 96), (0, 0)], "edge")
    picture = linear(merge(bracket(scene, (0, 2, -2), electrons, moving=False)).frame)
    np.testing.assert_allclose(patches(picture[96:, 96:])[3], 3 * patches(chart())[3], rtol=0.1)


def test_output_for_viewing_has_the_references_exposure_and_rolls_off_the_rest():
    scene = ramp(3.6)
    frame = merge(bracket(scene, (0, -2, 2), None, moving=False)).frame
    greys, light = decode_srgb(developer(frame).picture(1)[64, :, 1] / 65535), scene[64, :, 1]
    np.testing.assert_allclose(greys[light < 0.5], light[light < 0.5], rtol=0.01)
    assert (np.diff(greys[::8]) > 0).all() and 0.97 < greys[-1] < 1


def test_a_linear_dng_gets_floats_whose_white_is_the_darkest_frames():
    frame = merge(bracket(BRIGHT, (0, -3, 2))).frame
    for_editor = developer(frame, format="dng")
    assert for_editor.dtype == np.float32
    assert for_editor.recipe.headroom.stops == pytest.approx(3, abs=0.03)
    greens = for_editor.picture(1)[INNER][..., 1] * for_editor.recipe.headroom.white
    np.testing.assert_allclose(greens, frame.samples[INNER][..., 1], rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("stops", [(0, -2, 2), (0, 0, 0)])
def test_what_every_frame_clipped_is_neutral_and_at_the_top_of_the_range(stops):
    scene = SCENE.copy()
    scene[60:130, 90:170] = 40
    blown = linear(merge(bracket(scene, stops)).frame)[64:126, 94:166]
    np.testing.assert_allclose(blown, 2.0 ** -min(stops), rtol=0.03)


def test_a_highlight_that_only_the_reference_saw_is_neutral():
    lit = SCENE.copy()
    lit[60:130, 90:170] = 3
    blown = linear(merge(shots([lit, SCENE / 4, SCENE * 2], 10_000)).frame)[64:126, 94:166]
    np.testing.assert_allclose(blown, 1, rtol=0.03)


def test_a_frame_of_higher_iso_counts_by_its_own_noise():
    """Its light is the same, amplified four times, so it is worth one frame and not four."""
    dim = SCENE / 4
    files = shots([dim], 2000, ExifIFD={Tag.ISO: Field.of(Kind.SHORT, 100)})
    files += shots([np.roll(dim, 2, 1) * 4], 500, ExifIFD={Tag.ISO: Field.of(Kind.SHORT, 400)})
    merged, single = linear(merge(files).frame), linear(read(files[0]))
    assert score(merged, dim) > score(single, dim) + 2  # weights of 1 to 4 give at most 1.7


def test_lamps_at_night_do_not_upset_the_exposure_ratio():
    lamps = np.random.default_rng(0).random(SCENE.shape[:2]) < 2e-4
    night = SCENE**2 + gaussian_filter(lamps * 300.0, 1.5)[..., None]
    merged = merge(bracket(night, (0, -2, -4, 2, 4)))
    assert merged.frame.merge.extra_stops == pytest.approx(4, abs=0.03)
