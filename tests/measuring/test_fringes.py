import numpy as np
import pytest

import ledraw
from ledraw.conversion.steps import prepare
from ledraw.demosaicking.patterns import mosaic, pattern_from
from ledraw.tiff.source import Source
from sample_raws.lens import fringed
from tests.support import CAMERA, counts, dng, leaves, psnr

SCENE = leaves(400, 600)
FRINGES = ledraw.Options(lens="fringes")


def shot(red, blue, name="RGGB", scene=SCENE, camera=None):
    light, pattern = fringed(CAMERA.expose(scene), red, blue), name and pattern_from(name)
    light = mosaic(light, pattern) if name else light
    light = camera.add_noise(light, np.random.default_rng(0)) if camera else light
    return dng(counts(light), **({"unit": pattern} if name else {}))


@pytest.mark.parametrize(("red", "blue"), [(1.5, -1), (-0.5, 0.6), (3.5, 2.5)])
@pytest.mark.parametrize("name", ["RGGB", "GBRG", "X-Trans", "Quad-Bayer", None])
def test_they_are_measured_and_removed_on_any_frame(name, red, blue):
    before, after = (
        prepare(Source(shot(red, blue, name, camera=CAMERA)), one)
        for one in (ledraw.Options(), FRINGES)
    )
    at_corners = np.reshape(after.measurements.fringes, (2, -1))[:, :5].sum(axis=1)
    np.testing.assert_allclose(at_corners, (red, blue), atol=0.35 if name == "Quad-Bayer" else 0.2)
    gain = psnr(after.developer.picture(1), SCENE, 8) - psnr(before.developer.picture(1), SCENE, 8)
    assert gain > (2 if abs(red) > 1 else 0)


@pytest.mark.parametrize("name", ["RGGB", "X-Trans"])
def test_a_frame_without_any_loses_nothing(put, name):
    path = put(shot(0, 0, name))
    assert (
        psnr(ledraw.develop(path, lens="fringes"), SCENE) > psnr(ledraw.develop(path), SCENE) - 0.2
    )


@pytest.mark.parametrize("size", [(400, 600), (20, 30)])
def test_a_frame_without_edges_is_left_alone(put, size):
    path = put(shot(0, 0, scene=np.full((*size, 3), 0.2), camera=CAMERA))
    with pytest.warns(ledraw.LedrawWarning, match="too few edges"):
        np.testing.assert_array_equal(ledraw.develop(path, lens="fringes"), ledraw.develop(path))


def test_match_holds_the_measurement_for_a_frame_that_has_none(put):
    import tifffile

    scene = np.full(SCENE.shape, 0.05)
    scene[:, 570:] = 0.5
    scene[:, 569] = 0.27
    put(shot(2, -2), "reference.dng")
    (result,) = ledraw.convert(
        path := put(shot(2, -2, scene=scene)), lens="fringes", match="reference.dng"
    )
    assert result.corrections == {"fringes": "measured"}
    assert psnr(tifffile.imread(result.output), scene, 8) > psnr(ledraw.develop(path), scene, 8) + 5


@pytest.mark.thorough
def test_the_designs_collages(shared):
    from benchmarks.collages import collages, fringed_cpsnr

    pictures = collages(shared / "photos" / "kodak")
    assert fringed_cpsnr(pictures, lens="fringes") > 31.3
    assert fringed_cpsnr(pictures, lens="fringes", method="refined") > 32.5
    assert fringed_cpsnr(pictures, (0, 0), lens="fringes") > fringed_cpsnr(pictures, (0, 0)) - 0.2


def test_none_are_reported_as_corrected_where_none_were_found(put):
    (result,) = ledraw.convert(put(shot(0, 0)), lens="fringes")
    assert (result.corrections, result.warnings) == ({}, ())
