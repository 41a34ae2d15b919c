import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import ledraw
from ledraw.demosaicking.patterns import BAYER, QUAD_BAYER, XTRANS, mosaic, site_colours
from ledraw.networks import network
from tests.support import CAMERA, counts, dng, sensor

FAMILIES = BAYER, XTRANS, QUAD_BAYER


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
@pytest.mark.parametrize("shape", [(60, 72), (300, 420)])
def test_kernel_follows_the_plain_forward_pass_across_tiles(family, shape):
    cfa = np.random.default_rng(0).integers(0, 256, shape).astype(np.uint8)
    layers = network.load_network(f"refine-{family.name}")
    led, refined = (
        network.to_planes(ledraw.demosaic(cfa, family.pattern, method), family)
        for method in ("led", "refined")
    )
    inner = (slice(network.reach_of(layers), -network.reach_of(layers)),) * 2
    sampled = np.eye(3, dtype=bool)[site_colours(family.pattern, *shape)]
    change = np.where(network.to_planes(sampled, family)[inner], 0, network.correction(led, layers))
    expected = (led[inner] + change).clip(0, 255)
    np.testing.assert_allclose(refined[inner], expected, atol=0.05)


def test_weights_are_small_and_plain_numbers():
    for path in network.WEIGHTS.iterdir():
        assert path.stat().st_size < 1_200_000
        with np.load(path, allow_pickle=False) as stored:
            assert {stored[name].dtype for name in stored} == {np.dtype("float32")}


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_flat_colours_get_no_correction_even_without_clipping(family):
    planes = network.to_planes(np.broadcast_to(np.float32([220, 90, 15]), (60, 60, 3)), family)
    assert (
        abs(network.correction(planes, network.load_network(f"refine-{family.name}"))).max() < 0.01
    )


def test_grain_and_colour_of_a_noisy_flat_area_stay(put):
    light = CAMERA.add_noise(
        sensor(np.full((200, 200, 3), (0.06, 0.04, 0.02))), np.random.default_rng(0)
    )
    path = put(dng(counts(light)))
    led, refined = (ledraw.develop(path, method=method) / 257 for method in ("led", "refined"))
    np.testing.assert_allclose(refined.mean((0, 1)), led.mean((0, 1)), atol=0.5)
    ratios = refined.std((0, 1)) / led.std((0, 1))
    assert ratios.min() > 0.65 and ratios.max() < 1.1


@pytest.mark.parametrize(("y", "x"), [(24, 24), (24, 25), (25, 24)])
def test_a_hot_pixel_grows_no_halo(y, x):
    cfa = mosaic(np.full((48, 48, 3), 60.0))
    cfa[:2, :2], cfa[-2:, -2:], cfa[y, x] = 0, 255, 250
    error = abs(ledraw.demosaic(cfa, method="refined") - 60)
    error[y - 1 : y + 2, x - 1 : x + 2] = 0
    assert error[16:32, 16:32].max() < 0.05 * (250 - 60)


def test_a_real_lens_gets_no_checkerboard_and_no_stronger_fringes(shared):
    def faults(method):
        picture = ledraw.develop(shared / "raws" / "panasonic_lx7_square.rw2", method=method) / 257
        signs = (-1) ** np.indices(picture.shape[:2]).sum(axis=0)
        checkerboard = gaussian_filter(picture.mean(axis=2) * signs, 1.5)
        colour = picture[..., [0, 2]] - picture[..., 1:2]
        fringes = colour - gaussian_filter(colour, (3, 3, 0))
        return checkerboard.std(), abs(checkerboard[486:498, 1215:1235]).max(), fringes.std()

    ratios = np.divide(faults("refined"), faults("led"))
    assert ratios.max() < 1 and ratios[0] < 0.75
