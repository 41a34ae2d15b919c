"""LED on X-Trans and Quad Bayer."""

import io
import struct

import numpy as np
import pytest
import rawpy
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.demosaicking import METHODS, extended_reference
from ledraw.demosaicking.patterns import BAYER, mosaic, pattern_from, phases, site_colours
from ledraw.tiff.field import Field, Kind
from tests.reading.containers import raf
from tests.support import (
    CAMERA,
    X_TRANS,
    assert_chart,
    chart,
    counts,
    dng,
    json_lines,
    leaves,
    psnr,
    run,
    sampled,
)

patterns = st.sampled_from(
    [pattern for pattern, (family, _) in phases().items() if family != BAYER]
)
NAMES = "X-Trans", "Quad-Bayer"
RAW = {"colorspace": "camera", "wb": (1, 1, 1), "depth": 32}


@given(patterns, st.integers(6, 50), st.integers(6, 50), st.sampled_from([0, 0.05, 0.3]))
def test_the_kernel_follows_the_reference_at_any_phase_and_size(pattern, height, width, k):
    cfa, sites = (
        np.random.default_rng(0).uniform(0, 255, (height, width)),
        site_colours(pattern, height, width),
    )
    low, high = ([edge(cfa[sites == n]) for n in range(3)] for edge in (np.min, np.max))
    expected = extended_reference.demosaic(cfa, pattern, k).clip(low, high)
    np.testing.assert_allclose(ledraw.demosaic(cfa, pattern, k=k), expected, atol=0.05)


@pytest.mark.parametrize("name", NAMES)
def test_tiles_leave_no_seams(name):
    cfa = np.random.default_rng(0).integers(0, 256, (290, 400)).astype(np.uint8)
    expected = extended_reference.demosaic(cfa, pattern_from(name)).clip(0, 255)
    np.testing.assert_allclose(ledraw.demosaic(cfa, name), expected, atol=0.05)


@given(patterns, st.integers(3, 30), st.integers(3, 30), st.sampled_from(METHODS))
def test_a_flat_colour_is_exact_to_the_very_corners(put, pattern, height, width, method):
    flat = np.broadcast_to(np.float32([200, 120, 30]), (height, width, 3))
    np.testing.assert_allclose(
        ledraw.demosaic(mosaic(flat, pattern), pattern, method), flat, atol=0.02
    )
    path = put(dng(counts(mosaic(flat / 300, pattern)), unit=pattern))
    np.testing.assert_allclose(ledraw.develop(path, method=method, **RAW), flat / 300, atol=2e-4)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("method", METHODS)
def test_samples_pass_unchanged_and_lines_keep_their_direction(name, method):
    stripes = np.random.default_rng(0).uniform(30, 220, 72)[:, None, None] * np.ones((72, 72, 3))
    for picture in stripes, stripes.swapaxes(0, 1):
        result = ledraw.demosaic(cfa := mosaic(picture, pattern_from(name)), name, method)
        np.testing.assert_allclose(mosaic(result, pattern_from(name)), cfa, atol=1e-3)
        # Across the lines it would be about 40. A network has seen none that are pure noise.
        assert abs(result - picture)[12:-12, 12:-12].mean() < (4 if method == "refined" else 1.5)


def test_a_pattern_is_a_name_or_an_array():
    cfa = np.random.default_rng(0).uniform(0, 255, (24, 24))
    letters = np.array(list("RGB"))[X_TRANS]
    for same in ("xtrans", "x_trans", X_TRANS, X_TRANS.tolist(), np.tile(X_TRANS, (2, 2)), letters):
        np.testing.assert_array_equal(ledraw.demosaic(cfa, same), ledraw.demosaic(cfa, "X-Trans"))
    np.testing.assert_array_equal(
        ledraw.demosaic(cfa, [[0, 1], [3, 2]]), ledraw.demosaic(cfa, "RGGB")
    )
    for wrong in ("RGBG", [[0, 1, 2]], X_TRANS[:, ::-1] // 2, [[0, 1], [1]], None, []):
        with pytest.raises(ledraw.UsageError, match="pattern must be"):
            ledraw.demosaic(cfa, wrong)


@pytest.mark.parametrize("name", NAMES)
def test_a_dng_gives_the_chart_and_refined_gives_more_detail(put, name):
    pattern, scene = pattern_from(name), leaves(192, 192)
    assert_chart(
        ledraw.develop(put(dng(counts(mosaic(CAMERA.expose(chart()), pattern)), unit=pattern)))
    )
    path = put(dng(counts(mosaic(CAMERA.expose(scene), pattern)), unit=pattern))
    assert (
        psnr(ledraw.develop(path, method="refined"), scene)
        > psnr(ledraw.develop(path), scene) + 1.5
    )


@pytest.mark.parametrize("name", NAMES)
def test_the_commands_take_these_mosaics(put, name):
    pattern = pattern_from(name)
    path = put(dng(counts(mosaic(CAMERA.expose(leaves(192, 192)), pattern)), unit=pattern))
    (line,) = json_lines(run("convert", path, "--json").stdout)
    assert line["method"] == "led" and not line["warnings"]
    assert run("compare", path, "--denoise", 1).returncode == 0


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options", [{}, {"highlights": "rebuild", "exposure": -1.5}, {"method": "refined"}]
)
def test_a_blown_disc_is_neutral_with_its_rim(put, name, options):
    radius = np.hypot(*np.indices((96, 96)) - 47.5)
    scene = (0.2 + 6 * ((30 - radius) / 8).clip(0, 1) ** 2)[..., None] * np.ones(3)
    content = dng(counts(mosaic(CAMERA.expose(scene), pattern_from(name))), unit=pattern_from(name))
    spread = np.ptp(ledraw.develop(put(content), **options) / 257, axis=2)
    assert spread[radius < 18].max() < 2 and np.count_nonzero(spread > 30) < 60


@pytest.mark.parametrize("phase", range(6))
@pytest.mark.parametrize("decoder", ["auto", "libraw"])
def test_libraw_confirms_the_phase_of_a_raf_with_any_margin(put, phase, decoder):
    """The colours are laid where LibRaw says that it finds them."""
    for left in range(6):
        top, stated = (phase + left) % 6, np.roll(X_TRANS, (phase, 2 * left), (0, 1))
        crop = 6 + top, 6 + left, 500, 504
        with rawpy.imread(io.BytesIO(raf(np.full((528, 528), 2000, "<u2"), stated, *crop))) as raw:
            sites = np.array([[raw.raw_color(y, x) for x in range(18, 24)] for y in range(18, 24)])
        light = np.ones((528, 528, 3)) * (0.6, 0.3, 0.1)
        light[: crop[0]] = light[:, : crop[1]] = 0.05
        stored = np.rint(1024 + sampled(light, sites) * (16383 - 1024)).astype("<u2")
        with pytest.warns(ledraw.LedrawWarning, match="colour matrix"):
            picture = ledraw.develop(
                put(raf(stored, stated, *crop), "a.raf"), decoder=decoder, **RAW
            )
        assert picture.shape == (500, 504, 3)
        np.testing.assert_allclose(picture[10:, 10:] / (0.6, 0.3, 0.1), 1, atol=0.002)
        np.testing.assert_allclose(
            sampled(picture, np.roll(sites, (-top, -left), (0, 1))),
            sampled(light, sites)[6 + top :, 6 + left :][:500, :504],
            atol=1e-3,
        )


@pytest.mark.filterwarnings("ignore:.*colour matrix")
@pytest.mark.parametrize(
    ("more", "note", "stops"),
    [
        ({0x9650: struct.pack(">2h", -72, 100)}, {0x1403: 100}, 0),
        ({0x9650: struct.pack(">2h", -172, 100)}, {}, 1),
        ({0x9650: struct.pack(">2h", -272, 100)}, {0x1403: 400}, 2),
        ({}, {0x1403: 200}, 1),
        ({}, {0x140B: 400}, 2),
    ],
)
def test_dr200_and_dr400_are_brightened_without_losing_highlights(put, more, note, stops):
    light = np.where(np.arange(528) < 264, 0.04, 0.8) * np.ones((528, 1))
    fields = {tag: Field.of(Kind.SHORT, value) for tag, value in note.items()}
    path = put(
        raf(
            np.rint(1024 + light * 15359).astype("<u2"), X_TRANS, 0, 0, 528, 528, more, note=fields
        ),
        "a.raf",
    )
    assert ledraw.develop(path, **RAW)[99, 99, 1] == pytest.approx(0.04 * 2**stops, rel=0.005)
    assert ledraw.develop(path)[99, 400].max() < 65400


@pytest.mark.parametrize(
    ("name", "led", "refined"), [("kodak", 33.5, 39.9), ("mcmaster", 32.1, 36.2)]
)
@pytest.mark.thorough
def test_x_trans_scores(shared, name, led, refined):
    flags = (
        "--camera",
        "--shave",
        8,
        "--pattern",
        "x-trans",
        "--method",
        "led",
        "--method",
        "refined",
        "--json",
    )
    *_, first, second = json_lines(run("evaluate", shared / "photos" / name, *flags).stdout)
    assert first["cpsnr"] > led and second["cpsnr"] > refined
