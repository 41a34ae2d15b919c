"""`--highlights rebuild`, on scenes whose clipped light is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.conversion.steps import prepare
from ledraw.demosaicking.patterns import mosaic, pattern_from
from ledraw.rectangle import Rectangle
from ledraw.tiff.source import Source
from sample_raws.scene import scene as sample_scene
from tests.reading.test_levels import gain_map, opcodes, shading
from tests.reading.test_opcodes import rectilinear, vignette
from tests.support import CAMERA, WHITE, counts, dng, encode_srgb, leaves

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*LED was not used")
SENSORS = ["RGGB", "GBRG", "X-Trans", "Quad-Bayer", "linear"]
SKIN, SKY, SUNSET, LEAF = (1, 0.65, 0.5), (0.35, 0.58, 1), (1, 0.75, 0.4), (0.5, 1, 0.3)
Y, X = np.indices((192, 192))
RADIUS = np.hypot(Y - 95.3, X - 95.6)


def at_the_limit(colour):
    """So bright that its fullest channel just clips."""
    return np.array(colour) / CAMERA.expose(np.array(colour, float)).max()


def glow(colour, peak):
    """From 0.4 of the limit at the borders to `peak` times the limit in the middle."""
    return 0.4 * (peak / 0.4) ** np.exp(-((RADIUS / 75) ** 2))[..., None] * at_the_limit(colour)


def shot(light, sensor="RGGB", **tags):
    if sensor == "linear":
        return dng(counts(light), **tags)
    pattern = pattern_from(sensor)
    return dng(counts(mosaic(light, pattern)), unit=pattern, **tags)


def developer(content, **options):
    settings = {"highlights": "rebuild", "gamma": "linear", "depth": 32} | options
    return prepare(Source(content), ledraw.Options(**settings)).developer


def rebuilt(scene, sensor="RGGB", **options):
    return developer(shot(CAMERA.expose(scene), sensor), **options).picture(1)


def shown(linear):
    """On 0..255, at an exposure that shows all."""
    return 255 * encode_srgb(linear / 3)


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("colour", [SKIN, SKY, SUNSET, LEAF])
def test_a_glow_keeps_its_colour(colour, sensor):
    scene = glow(colour, 1.3)
    assert abs(shown(rebuilt(scene, sensor)) - shown(scene))[RADIUS < 60].max() < 6


@pytest.mark.parametrize(
    "options", [{"method": "ha"}, {"method": "refined"}, {"denoise": 1}], ids=str
)
def test_and_so_it_does_with_every_method(options):
    scene = glow(SUNSET, 1.3)
    light = CAMERA.add_noise(CAMERA.expose(scene), np.random.default_rng(0))
    middle = developer(shot(light), **options).picture(1)[RADIUS < 15].mean(axis=0)
    np.testing.assert_allclose(shown(middle), shown(scene[RADIUS < 15].mean(axis=0)), atol=4)


def test_and_while_chromatic_aberration_is_corrected():
    scene = glow(SUNSET, 1.3)
    warp = opcodes(rectilinear(*[(1 + n / 500, 0, 0, 0, 0, 0) for n in (1, 0, -1)]))
    corrected = developer(shot(CAMERA.expose(scene), OpcodeList3=warp))
    assert corrected.recipe.fringes_on_mosaic
    assert abs(shown(corrected.picture(1)) - shown(scene))[RADIUS < 60].max() < 6


def test_two_objects_each_keep_their_own_colour():
    scene = np.hstack([glow(SUNSET, 1.3), glow(SKY, 1.3)])
    errors = abs(shown(rebuilt(scene)) - shown(scene))
    assert errors[np.hstack([RADIUS < 60] * 2)].max() < 7


@pytest.mark.parametrize("cloud", [1.25, 1.8])
@pytest.mark.parametrize("colour", [SKIN, SKY, SUNSET, LEAF, (1, 0.5, 0.15)])
def test_a_cloud_takes_no_colour_from_what_is_beside_it(colour, cloud):
    beside = np.linspace(0.6, 0.95, 192)[:, None, None] * at_the_limit(colour)
    cover = (50 - RADIUS).clip(0, 2)[..., None] / 2
    scene = beside + cover * (cloud * (1 + 0.1 * np.sin(X / 5))[..., None] - beside)
    assert abs(shown(rebuilt(scene)) - shown(scene))[RADIUS < 44].max() < 6


@pytest.mark.parametrize("sensor", ["RGGB", "linear"])
@pytest.mark.parametrize("colour", [SKIN, SKY, SUNSET, LEAF, (1, 0.1, 0.1)])
def test_a_coloured_light_fades_smoothly_to_a_neutral_core(colour, sensor):
    ramp = np.geomspace(0.4, 30, 900)[:, None] * at_the_limit(colour)
    line = rebuilt(np.broadcast_to(ramp, (24, 900, 3)), sensor, colorspace="camera")[12]
    np.testing.assert_allclose(line[-20:], 1 / CAMERA.neutral.min(), rtol=0.01)
    assert abs(np.diff(shown(line), axis=0)).max() < 8


def at_night(lights, sensor):
    """White lights on a dark sky, as seen 1.5 stops darker, on 0..255."""
    scene = lights[..., None] + (0.012, 0.016, 0.026)
    return 255 * encode_srgb((rebuilt(scene, sensor) * 2**-1.5).clip(0, 1))


@pytest.mark.parametrize(("sensor", "most"), [("RGGB", 2), ("X-Trans", 5), ("Quad-Bayer", 9)])
def test_a_white_lamp_has_no_coloured_ring(sensor, most):
    picture = at_night(40 / (1 + RADIUS**2 / 40) ** 2, sensor)
    rings = [picture[RADIUS.round() == radius].mean(axis=0) for radius in range(1, 20)]
    assert np.ptp(rings, axis=1).max() < most


@pytest.mark.parametrize(("sensor", "most"), [("RGGB", 7), ("X-Trans", 10), ("Quad-Bayer", 16)])
@pytest.mark.parametrize("peak", [4, 30])
def test_small_white_lights_stay_nearly_neutral(peak, sensor, most):
    """They are 19 pixels apart, so they fall on every site of the mosaic."""
    picture = at_night(peak * np.exp(-((Y % 19 - 9.3) ** 2 + (X % 19 - 9.2) ** 2) / 2), sensor)
    cores = picture[:190, :190].reshape(10, 19, 10, 19, 3)[:, 8:11, :, 8:11].mean(axis=(1, 3))
    assert np.ptp(cores, axis=2).mean() < most


def test_the_yellow_of_a_chart_does_not_turn_lemon():
    """Only its green clips, and only just. No sound pixel has its colour."""
    scene, yellow = sample_scene(), (0xE7, 0xC7, 0x1F)
    patch = abs(255 * encode_srgb(scene.clip(0, 1)) - yellow).max(axis=2) < 2
    picture = rebuilt(scene * 2**1.2, exposure=-1.2, gamma="native", depth=8)
    np.testing.assert_allclose(np.median(picture[patch], axis=0), yellow, atol=4)


def test_a_grey_ramp_under_a_coloured_gain_map_stays_grey():
    rows, columns = np.indices((96, 144)) + 0.5
    scene = np.broadcast_to(np.linspace(0.2, 6, 144)[:, None], (96, 144, 3))
    light = CAMERA.expose(scene) / shading(rows / 96, columns / 144)
    gains = opcodes(gain_map(shading(*np.indices((2, 2))), planes=3))
    picture = developer(shot(light, "linear", OpcodeList2=gains)).picture(1)
    assert np.ptp(shown(picture / 2), axis=2).max() < 3


def test_a_dng_that_hides_clipping_keeps_the_colour_too(put):
    scene = glow(SUNSET, 1.3) + 0.9 * (RADIUS[..., None] > 120)
    darkened = CAMERA.expose(scene) / (1 + 2 * (RADIUS[..., None] / np.hypot(96, 96)) ** 2)
    path = put(shot(darkened, OpcodeList3=opcodes(vignette(2, 0, 0, 0, 0))))
    (result,) = ledraw.convert(path, output="out", format="dng")
    picture = ledraw.develop(result.output, gamma="linear", depth=32)
    assert abs(shown(picture) - shown(scene))[RADIUS < 20].max() < 6


@given(st.integers(0, 999), st.sampled_from(SENSORS))
def test_a_frame_that_did_not_clip_is_left_alone(seed, sensor):
    scene = leaves(48, 120, seed)
    dim = shot(CAMERA.expose(scene), sensor)
    np.testing.assert_array_equal(
        *(developer(dim, highlights=way, white=WHITE).picture(1) for way in ("clip", "rebuild"))
    )


@given(st.integers(0, 999))
def test_and_so_are_the_sound_pixels_beside_clipped_ones(seed):
    scene = leaves(48, 120, seed)
    scene[:, :20] *= 9
    light = CAMERA.expose(scene)
    bright = shot(light, "linear")
    sound = light.max(axis=2) < 0.9
    np.testing.assert_allclose(
        developer(bright, white=WHITE).picture(1)[sound], scene[sound], atol=1e-3
    )


@given(st.integers(0, 999))
def test_no_channel_is_ever_dimmed(seed):
    light = np.random.default_rng(seed).uniform(0, 1.3, (20, 40, 3))
    picture = developer(shot(light, "linear"), colorspace="camera").picture(1)
    assert np.isfinite(picture).all() and (picture * CAMERA.neutral > light.clip(0, 1) - 1e-3).all()


@pytest.mark.parametrize("sensor", SENSORS)
def test_tiles_leave_no_seams(sensor):
    """Most tiles hold nothing bright, and some parts lie wholly in a clipped area."""
    scene = leaves(300, 900)
    scene[40:232, 660:852] = glow(SKY, 1.8)
    tiled = developer(shot(CAMERA.expose(scene), sensor))
    whole = tiled.picture(1)
    for part in Rectangle(101, 713, 70, 81), Rectangle(125, 745, 9, 11), Rectangle(7, 3, 40, 50):
        np.testing.assert_array_equal(tiled.render(part), whole[part.slices])


def test_a_time_lapse_stays_steady():
    """Fresh noise, and a scene that drifts across the cells of the survey."""
    random, middles = np.random.default_rng(0), []
    for shift in range(6):
        light = CAMERA.add_noise(CAMERA.expose(np.roll(glow(SKY, 1.6), shift, (0, 1))), random)
        picture = np.roll(developer(shot(light)).picture(1), -shift, (0, 1))
        middles.append(shown(picture[RADIUS < 20].mean(axis=0)))
    assert np.ptp(middles, axis=0).max() < 1


@pytest.mark.thorough
@pytest.mark.parametrize(("name", "least"), [("kodak", 27), ("mcmaster", 28)])
def test_overexposed_photographs_reach_the_published_score(shared, name, least):
    from benchmarks.highlights import ledraw_cpsnr, overexposed
    from ledraw.evaluation.photographs import find_photographs, read_photograph

    paths = find_photographs(shared / "photos" / name)[::2]
    shots = overexposed([read_photograph(path) for path in paths])
    assert ledraw_cpsnr(shots, highlights="rebuild") > least


def test_the_shared_ramp_under_a_gain_map_stays_grey(shared):
    path = shared / "cases/blown_ramp_under_gain_map.dng"
    picture = ledraw.develop(path, highlights="rebuild", exposure=-2) / 257
    assert np.count_nonzero(np.ptp(picture, axis=2) > 8) <= 50


def test_a_four_colour_sensor_gets_neutral_highlights(shared):
    path = shared / "raws/canon_powershot_g1_cmyg.crw"
    clipped, raised = (
        ledraw.develop(path, highlights=way, white=300, exposure=-2) / 257
        for way in ("clip", "rebuild")
    )
    blown = clipped.min(axis=2) > clipped.min(axis=2).max() - 5
    assert raised[blown].mean() > clipped[blown].mean()
    assert np.median(np.ptp(raised[blown], axis=1)) < 2
