"""The chain of stages, against plain NumPy and against itself under other tilings."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.colour.spaces import SPACES, Curve
from ledraw.compiled.scratch import Scratch
from ledraw.conversion.steps import prepare
from ledraw.demosaicking import companding, reference
from ledraw.demosaicking.patterns import mosaic, pattern_from
from ledraw.pipeline.chain import Stage
from ledraw.pipeline.output import Output
from ledraw.rectangle import Rectangle
from ledraw.tiff.source import Source
from tests.pipeline.test_light import gain_table
from tests.reading.test_levels import gain_map, opcodes
from tests.reading.test_opcodes import rectilinear
from tests.support import BLACK, CAMERA, SPAN, counts, dng, sampled

_SQUARE = 8, 0, struct.pack(">9I3d", 0, 0, 0, 0, 0, 3, 1, 1, 2, 0, 0, 1)
_SHADING = opcodes(gain_map(np.random.default_rng(0).uniform(0.9, 2, (3, 4, 1)), pitch=2), _SQUARE)


def bayer(**tags):
    return lambda light: dng(counts(sampled(light)), **tags)


def mosaicked(name, **tags):
    pattern = pattern_from(name)
    return lambda light: dng(counts(mosaic(light, pattern)), unit=pattern, **tags)


def split_greens(light):
    stored = sampled(light * 0.05 + 0.3)
    stored[1::2] *= 1.1
    return dng(counts(stored), BayerGreenSplit=500)


VARIED = {
    "plain": (bayer(), {}),
    "turned": (bayer(Orientation=7, BaselineExposure=1), {"depth": 8, "tone": "camera"}),
    "stretched": (bayer(DefaultScale=(1.5, 1), Orientation=3), {"gamma": 2.2, "method": "ha"}),
    "shaded": (bayer(OpcodeList2=_SHADING), {"highlights": "rebuild", "depth": 32}),
    "table": (bayer(ProfileGainTableMap=gain_table(np.arange(24).reshape(2, 3, 4) / 9)), {}),
    "smaller": (bayer(Orientation=6), {"size": "80%", "sharpen": 1, "format": "jpeg"}),
    "split": (split_greens, {}),
    "refined": (bayer(), {"method": "refined"}),
    "denoised": (bayer(OpcodeList2=_SHADING), {"denoise": 0.6, "hot_pixels": True}),
    "deblurred": (bayer(OpcodeList2=_SHADING), {"deblur": 1.1}),
    "denoised and deblurred": (bayer(), {"denoise": 0.6, "deblur": 2, "highlights": "rebuild"}),
    "warped": (
        bayer(
            OpcodeList3=opcodes(
                rectilinear(*[(0.99 + n / 300, 0.04, 0, 0, 0.002, 0) for n in range(3)])
            )
        ),
        {},
    ),
    "warped and smaller": (
        bayer(OpcodeList3=opcodes(rectilinear((1, -0.2, 0, 0, 0, 0)))),
        {"size": "70%"},
    ),
    "x-trans": (mosaicked("X-Trans"), {"highlights": "rebuild", "method": "refined"}),
    "quad": (
        mosaicked(
            "Quad-Bayer",
            OpcodeList3=opcodes(rectilinear(*[(1 + n / 200, 0, 0, 0, 0, 0) for n in (1, 0, -1)])),
        ),
        {},
    ),
    "grey denoised": (lambda light: dng(counts(light[..., :1])), {"denoise": 1}),
    "linear": (lambda light: dng(counts(light), OpcodeList2=_SHADING), {"highlights": "rebuild"}),
    "grey": (lambda light: dng(counts(light[..., :1])), {}),
}


@pytest.mark.parametrize("name", VARIED)
@given(st.integers(0, 60), st.integers(0, 90), st.integers(1, 60), st.integers(1, 70))
def test_any_part_is_the_same_as_in_the_whole(name, top, left, height, width):
    make, options = VARIED[name]
    light = np.random.default_rng(1).uniform(0, 0.5, (160, 160, 3))
    light[40:70, 50:99] *= 3
    developer = prepare(Source(make(light)), ledraw.Options(**options)).developer
    part = Rectangle(
        top, left, min(height, developer.shape[0] - top), min(width, developer.shape[1] - left)
    )
    within = 3 if developer.strip_rows > Stage.tile[0] else 0  # sums go by tile
    np.testing.assert_allclose(
        developer.render(part), developer.picture(1)[part.slices], atol=within, rtol=1e-6
    )


def test_the_chain_is_what_the_design_says_in_numpy(put):
    stored = counts(
        mosaic(np.random.default_rng(0).uniform(0.05, 0.9, (150, 900, 3)) * CAMERA.neutral, "RGGB")
    )
    balanced = (stored - BLACK) / SPAN / mosaic(np.ones((150, 900, 3)) * CAMERA.neutral, "RGGB")
    camera = companding.expand(reference.demosaic(companding.compand(balanced), "RGGB"))
    expected = (camera * CAMERA.neutral) @ np.linalg.inv(CAMERA.from_srgb).T
    np.testing.assert_allclose(
        ledraw.develop(put(dng(stored)), gamma=1, depth=32), expected, atol=5e-4
    )


@pytest.mark.parametrize(
    "curve",
    [*sorted({space.curve for space in SPACES.values()}), Curve(0.2), Curve(1), Curve(5)],
    ids=str,
)
@pytest.mark.parametrize("depth", [8, 16, 32])
def test_every_curve_at_every_depth(curve, depth):
    linear = np.r_[-0.5, 0, np.geomspace(1e-9, 1, 3000), np.linspace(0, 1, 3000), 7].astype("f4")
    planes, output = Scratch().planes("", 3, 1, len(linear)), Output(curve, depth)
    planes[...] = linear
    output.write(planes, 0, 0, out := np.empty((1, len(linear), 3), output.dtype))
    if depth == 32:
        np.testing.assert_allclose(
            out[0, :, 1], curve.encode(linear.astype(float)), rtol=2e-5, atol=1e-6
        )
    else:
        exact = curve.encode(linear.clip(0, 1).astype(float)) * (2**depth - 1)
        assert abs(out[0, :, 1] - exact).max() < (1.5 if depth == 16 else 0.51)
        assert (out[0, 1, 0], out[0, -2, 0]) == (0, 2**depth - 1)
