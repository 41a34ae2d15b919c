import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.color import deltaE_cie76, rgb2lab
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from ledraw.demosaicking import PATTERNS
from ledraw.demosaicking.patterns import mosaic
from ledraw.evaluation import BASELINES, metrics
from ledraw.evaluation.baselines import linear_demosaic

colours = st.tuples(*[st.integers(0, 255)] * 3)


@given(st.integers(0, 999), st.floats(0.5, 60))
def test_ssim_and_psnr_agree_with_scikit_image(seed, sigma):
    random = np.random.default_rng(seed)
    truth = random.uniform(0, 255, (8, 10, 3)).repeat(4, 0).repeat(4, 1)
    estimate = truth + random.normal(0, sigma, truth.shape)
    settings = {
        "gaussian_weights": True,
        "use_sample_covariance": False,
        "data_range": 255,
        "channel_axis": 2,
    }
    assert metrics.ssim(truth, estimate) == pytest.approx(
        structural_similarity(truth, estimate, **settings)
    )
    assert metrics.psnrs(truth, estimate)[3] == pytest.approx(
        peak_signal_noise_ratio(truth, estimate, data_range=255)
    )


@given(colours, colours)
def test_scielab_of_uniform_patches_is_delta_e(first, second):
    patches = [np.full((30, 30, 3), colour, np.uint8) for colour in (first, second)]
    assert metrics.scielab(*patches) == pytest.approx(
        deltaE_cie76(*map(rgb2lab, patches)).mean(), abs=0.05
    )


def test_scielab_forgives_fine_colour_patterns():
    grey = np.full((64, 64, 3), 128.0)
    fine, coarse = (
        grey + (np.arange(64) // width % 2 - 0.5)[:, None] * (0, 0, 40) for width in (1, 32)
    )
    assert metrics.scielab(grey, fine) < metrics.scielab(grey, coarse) / 4


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("method", BASELINES)
def test_baselines_are_exact_on_linear_ramps(method, pattern):
    ramps = np.indices((20, 21)).transpose(1, 2, 0) @ np.array([[1, 2, 3], [4, 1, 2]]) + (5, 60, 30)
    np.testing.assert_allclose(
        linear_demosaic(mosaic(ramps, pattern), pattern, method)[2:-2, 2:-2],
        ramps[2:-2, 2:-2],
        atol=1e-3,
    )


def test_hqli_scores_as_in_the_paper(shared):
    def cpsnr(truth):
        estimate = linear_demosaic(mosaic(truth), "GRBG", "hqli").clip(0, 255)
        return metrics.psnrs(truth[4:-4, 4:-4], estimate[4:-4, 4:-4])[3]

    paths = (shared / "photos/mcmaster").glob("*.png")
    assert np.mean([cpsnr(imagecodecs.imread(path)) for path in paths]) == pytest.approx(
        34.34, abs=0.2
    )
