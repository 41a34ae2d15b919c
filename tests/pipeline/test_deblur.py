"""--deblur, on known scenes behind a Gaussian blur."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

import ledraw
from ledraw.demosaicking.patterns import mosaic, pattern_from
from ledraw.evaluation.camera import Camera
from tests.support import CAMERA, counts, dng, json_lines, leaves, psnr, run

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*LED was not used")
LINEAR = {"gamma": "linear", "depth": 32}


def blurred(scene, sigma):
    return gaussian_filter(scene, (sigma, sigma, 0))


def shot(scene, sensor="RGGB", electrons=30_000, seed=0, **tags):
    light = CAMERA.expose(scene)
    if sensor == "monochrome":
        light = scene[..., 1:2]
    elif sensor != "full-colour":
        tags["unit"] = pattern_from(sensor)
        light = mosaic(light, tags["unit"])
    noisy = Camera(full_well=electrons).add_noise(light, np.random.default_rng(seed))
    return dng(counts(noisy), **tags)


def grey(plane):
    return np.repeat(plane[..., None], 3, axis=2)


def blocks(sigma, size=(240, 360), seed=0):
    """Slanted squares with hard edges, behind a blur of exactly `sigma`, the pixel's own too."""
    fine = 4
    y, x = np.indices((size[0] * fine, size[1] * fine)) / fine
    across, down = (x + 0.2 * y) // 24, (y - 0.2 * x) // 24
    shades = np.random.default_rng(seed).uniform(0.04, 0.7, (64, 64))
    scene = shades[down.astype(int), across.astype(int)]
    return grey(gaussian_filter(scene, sigma * fine)[::fine, ::fine])


def radius_of(path):
    return json_lines(run("info", path, "--json").stdout)[0]["deblur_radius"]


@pytest.mark.parametrize(
    ("sensor", "flags"),
    [
        ("RGGB", {}),
        ("GBRG", {"method": "ha"}),
        ("RGGB", {"method": "refined"}),
        ("RGGB", {"denoise": 1}),
        ("X-Trans", {}),
        ("Quad-Bayer", {}),
        ("full-colour", {}),
        ("monochrome", {}),
    ],
)
def test_the_picture_comes_closer_to_the_sharp_scene(put, sensor, flags):
    scene = leaves(144, 192)
    if sensor == "monochrome":
        scene = grey(scene[..., 1])
    path = put(shot(blurred(scene, 1), sensor))
    soft = psnr(ledraw.develop(path, **flags), scene, rim=8)
    for deblur in 1, "auto":
        assert psnr(ledraw.develop(path, deblur=deblur, **flags), scene, rim=8) > soft + 1.5


@pytest.mark.parametrize("sensor", ["RGGB", "X-Trans", "Quad-Bayer", "full-colour"])
@pytest.mark.parametrize("sigma", [0.7, 0.9, 1.1])
def test_the_blur_is_measured(put, sensor, sigma):
    assert radius_of(put(shot(blocks(sigma), sensor))) == pytest.approx(sigma, abs=0.15)


def test_a_sharp_frame_is_left_nearly_alone(put):
    path = put(shot(blocks(0.3)))
    change = ledraw.develop(path, deblur="auto", **LINEAR) - ledraw.develop(path, **LINEAR)
    assert change.std() < 0.002


@pytest.mark.parametrize("scene", [blocks(3), np.full((240, 360, 3), 0.2)], ids=["soft", "blank"])
def test_a_frame_with_nothing_in_focus_is_left_alone(put, scene):
    path = put(shot(scene))
    with pytest.warns(ledraw.LedrawWarning, match="not deblurred.*--deblur 0.7"):
        picture = ledraw.develop(path, deblur="auto")
    np.testing.assert_array_equal(picture, ledraw.develop(path))


def test_soft_corners_get_a_larger_radius(put):
    size = 360, 540
    y, x = np.indices(size)
    outwards = ((y - 180) ** 2 + (x - 270) ** 2)[..., None] / (180**2 + 270**2)
    scene = (1 - outwards) * blocks(0.7, size) + outwards * blocks(1.2, size)
    path, sharp = put(shot(scene)), blocks(0.3, size)
    growing = ledraw.develop(path, deblur="auto")
    even = ledraw.develop(path, deblur=radius_of(path))
    corner = np.s_[8:90, 8:130]
    assert psnr(growing[corner], sharp[corner]) > psnr(even[corner], sharp[corner]) + 0.3


@settings(max_examples=12)
@given(st.floats(0.01, 0.7), st.sampled_from([300, 3000, 30_000]), st.floats(0.5, 1.5))
def test_a_sky_gains_no_grain(put, level, electrons, radius):
    sky = np.linspace(level, 1.1 * level, 192)[None, :, None] * np.ones((144, 1, 1)) * (0.6, 0.8, 1)
    path = put(shot(sky, electrons=electrons))
    before, after = (ledraw.develop(path, deblur=one, **LINEAR) - sky for one in (0, radius))
    assert after.std() < 1.08 * before.std()


@settings(max_examples=12)
@given(st.floats(0.02, 0.2), st.floats(0.4, 0.8), st.floats(0.6, 2))
def test_an_edge_gets_steeper_and_has_no_halo(put, dark, bright, radius):
    """Even where the radius is far too large."""
    edge = np.where(np.arange(96) < 48, dark, bright) * np.ones((96, 1))
    path = put(shot(blurred(grey(edge), 0.8), electrons=300_000))
    before, after = (
        ledraw.develop(path, deblur=one, **LINEAR)[..., 1].mean(axis=0) for one in (0, radius)
    )
    assert np.diff(after).max() > 1.15 * np.diff(before).max()
    assert after.min() > before.min() - 0.02 * (bright - dark)
    assert after.max() < before.max() + 0.02 * (bright - dark)


@pytest.mark.parametrize("highlights", ["clip", "rebuild"])
@pytest.mark.parametrize(
    ("side", "light"), [(1, 2), (1, 40), (9, 8)], ids=["star", "blown", "lamp"]
)
def test_no_dark_ring_surrounds_a_light(put, side, light, highlights):
    night = np.full((96, 96), 0.03)
    night[48 : 48 + side, 48 : 48 + side] = light
    path = put(shot(blurred(grey(night), 1), electrons=300_000))
    before, after = (
        ledraw.develop(path, deblur=one, highlights=highlights, **LINEAR).mean(axis=2)
        for one in (0, 1)
    )
    assert after.min() > 0.9 * min(before.min(), 0.03)
    is_glow = (before > 0.035) & (before < 0.25 * before.max())
    assert after[is_glow].mean() < 0.9 * before[is_glow].mean()


def test_a_blown_star_gets_no_bright_rim(put):
    night = np.full((96, 96), 0.03)
    night[48, 48] = 60
    path = put(shot(blurred(grey(night), 1.2)))
    before, after = (ledraw.develop(path, deblur=one, **LINEAR).mean(axis=2) for one in (0, 1))
    assert after.max() < 1.01 * before.max()


def test_a_linear_dng_is_deblurred_too(put):
    scene = leaves(144, 192)
    path = put(shot(blurred(scene, 1)))
    ledraw.convert(path, output="b.dng", deblur=1)
    assert psnr(ledraw.develop("b.dng"), scene, 8) > psnr(ledraw.develop(path), scene, 8) + 1.5


def test_it_acts_on_the_sensors_pixels_before_the_picture_is_made_smaller(put):
    path = put(shot(blurred(leaves(144, 192), 1)))
    ledraw.convert(path, output="full.dng", deblur=1)
    afterwards = ledraw.develop("full.dng", size="50%", **LINEAR)
    at_once = ledraw.develop(path, deblur=1, size="50%", **LINEAR)
    soft = ledraw.develop(path, size="50%", **LINEAR)
    assert (at_once - afterwards).std() < 0.2 * (soft - afterwards).std()


@pytest.mark.parametrize("holding", [["--match", "0.dng"], ["--deflicker"]])
def test_a_sequence_holds_one_radius(put, holding):
    names = [put(shot(blocks(0.7 + 0.2 * n)), f"{n}.dng") for n in range(3)]

    def radii(*flags):
        done = run("convert", *names, "--deblur", "auto", "--json", "--overwrite", *flags)
        return {result["deblur_radius"] for result in json_lines(done.stdout)}

    each = radii()
    assert each == set(map(radius_of, names)) and len(each) == 3
    (held,) = radii(*holding)
    assert held in each


@pytest.mark.thorough
def test_a_real_camera_gets_steeper_edges_and_little_more_noise(shared):
    from benchmarks.soft_lens import real_gains

    steepness, noise = real_gains(shared / "raws" / "nikon_d2h_lossy_colorchecker.nef")
    assert steepness >= 1.15 and noise <= 1.3


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("flags", "least"),
    [
        ({"deblur": 0.8, "method": "refined"}, (32.2, 33.0)),
        ({"deblur": 0.8, "denoise": 1}, (32.5, 33.65)),
        ({"deblur": "auto", "method": "refined"}, (31.5, 32.3)),
    ],
    ids=str,
)
def test_scores_behind_a_soft_lens(shared, flags, least):
    from benchmarks.quality import read_all
    from benchmarks.soft_lens import soft_cpsnr

    for name, score in zip(("kodak", "mcmaster"), least, strict=True):
        assert soft_cpsnr(read_all(shared / "photos" / name)[::4], **flags) >= score
