import struct

import numpy as np
import pytest

import ledraw
from tests.support import (
    BLACK,
    CAMERA,
    CHART,
    PATCH,
    SPAN,
    WHITE,
    assert_chart,
    chart,
    counts,
    dng,
    patches,
    sensor,
)

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*LED was not used")
HEIGHT, WIDTH = 4 * PATCH, 6 * PATCH


def over_black(black):
    return np.rint(black + sensor() * (WHITE - black.max())).astype(np.uint16)


@pytest.mark.parametrize("unit", [(2, 2), (1, 2), (2, 1), (4, 6), (3, 3)])
@pytest.mark.parametrize("origin", [(0, 0), (3, 5)])
def test_black_pattern_counts_from_the_active_area(put, unit, origin):
    blacks = np.random.default_rng(1).integers(1600, 3000, unit) / 2
    stored = over_black(np.tile(blacks, (HEIGHT, WIDTH))[:HEIGHT, :WIDTH])
    top, left = origin
    stored = np.pad(stored, [(top, 1), (left, 2)], constant_values=9000)
    area = top, left, top + HEIGHT, left + WIDTH
    assert_chart(
        ledraw.develop(
            put(dng(stored, BlackLevel=blacks, BlackLevelRepeatDim=unit, ActiveArea=area))
        )
    )


def test_black_per_row_and_column(put):
    random = np.random.default_rng(2)
    rows, columns = random.integers(-200, 200, HEIGHT), random.integers(-200, 200, WIDTH)
    stored = over_black(BLACK + rows[:, None] + columns)
    assert_chart(ledraw.develop(put(dng(stored, BlackLevelDeltaV=rows, BlackLevelDeltaH=columns))))


def test_linearization_table(put):
    table = np.rint(np.linspace(0, 1, 4096) ** 2 * WHITE)
    stored = np.searchsorted(table, counts()).astype(np.uint16)
    assert_chart(ledraw.develop(put(dng(stored, LinearizationTable=table))))


def test_black_and_white_override_wrong_tags(put):
    assert_chart(ledraw.develop(put(dng(BlackLevel=0, WhiteLevel=65535)), black=BLACK, white=WHITE))


def test_white_below_black_says_how_to_set_them(put):
    with pytest.raises(ledraw.InputError, match="--black and --white"):
        ledraw.develop(put(dng(WhiteLevel=100)))


@pytest.mark.parametrize("highlights", ["clip", "rebuild"])
@pytest.mark.parametrize("exposure", [0, -1, -3])
@pytest.mark.parametrize(("clip", "scatter"), [(1, 0), (0.9, 0), (0.7, 0), (0.85, 40)])
def test_blown_areas_are_neutral_wherever_the_sensor_clips(
    put, clip, scatter, exposure, highlights
):
    scene = chart() * 0.6
    scene[:PATCH, :PATCH] = 9
    column_limits = BLACK + clip * SPAN - np.random.default_rng(0).uniform(0, scatter, WIDTH)
    stored = np.minimum(counts(sensor(scene)), column_limits).astype(np.uint16)
    stored[3, 3] = WHITE  # a hot pixel above the plateau
    picture = patches(
        ledraw.develop(put(dng(stored)), exposure=exposure, highlights=highlights, gamma=1)
    )
    assert np.ptp(picture[0, 0]) < 0.01 * picture[0, 0].max()
    np.testing.assert_allclose(
        picture[1:], 255 * 2.0**exposure * scene[36::PATCH, 12::PATCH], atol=0.5
    )


@pytest.mark.parametrize(("scatter", "other_green"), [(0, 0), (15, 0), (0, 300)])
def test_a_sky_that_clips_only_green_is_not_pink(put, scatter, other_green):
    scene = np.broadcast_to(np.linspace(0.1, 1.1, 600)[:, None], (40, 600, 3))
    limits = np.random.default_rng(0).normal(BLACK + 0.85 * SPAN, scatter, (40, 600))
    limits[1::2] += other_green
    stored = np.minimum(counts(sensor(scene)), limits).astype(np.uint16)
    assert np.ptp(ledraw.develop(put(dng(stored)))[20, 560] / 257) < 1


@pytest.mark.parametrize("noisy", [False, True])
def test_a_bright_even_surface_is_not_taken_for_clipping(put, noisy):
    light = sensor(np.full((200, 200, 3), (0.98, 0.7, 0.3)))
    light = CAMERA.add_noise(light, np.random.default_rng(0)) if noisy else light
    picture = ledraw.develop(put(dng(counts(light))), gamma="linear", depth=32)
    np.testing.assert_allclose(picture.mean((0, 1)), (0.98, 0.7, 0.3), atol=0.005)


@pytest.mark.parametrize("step", [1, 60])
def test_nor_is_a_grey_wall_in_balanced_or_coarse_data(put, step):
    wall = np.linspace(0.635, 0.665, 300)[:, None] + np.random.default_rng(0).normal(
        0, 0.003, (60, 300, 3)
    )
    picture = ledraw.develop(
        put(dng(counts(wall) // step * step, AsShotNeutral=(1, 1, 1))), gamma=1, depth=32
    )
    assert picture[:, -20:].mean() - picture[:, :20].mean() == pytest.approx(0.028, abs=0.002)


def test_a_glint_does_not_change_brightness(put):
    dim = counts(sensor() * 0.8)
    glinting = dim.copy()
    glinting[:4, :4] = WHITE
    first, second = (ledraw.develop(put(dng(stored))) for stored in (dim, glinting))
    np.testing.assert_allclose(patches(first), patches(second), atol=0.01)


@pytest.mark.parametrize(("level", "sigma"), [(0, 0.001), (0, 0.004), (0.005, 0.004)])
def test_noise_below_black_leaves_no_cast(put, level, sigma):
    light = sensor(np.full((400, 400, 3), level)) + np.random.default_rng(0).normal(
        0, sigma, (400, 400)
    )
    picture = ledraw.develop(put(dng(counts(light))), gamma="linear", depth=32)
    # Clamping at black would lift red by about sigma.
    np.testing.assert_allclose(picture.mean((0, 1)), level, atol=sigma / 4)


def opcodes(*entries):
    listed = (
        struct.pack(">4I", code, 0x01030000, flags, len(data)) + data
        for code, flags, data in entries
    )
    return struct.pack(">I", len(entries)) + b"".join(listed)


def gain_map(gains, top=0, left=0, planes=1, pitch=1):
    rows, columns, depth = gains.shape
    area = struct.pack(">8I", top, left, HEIGHT, WIDTH, 0, planes, pitch, pitch)
    grid = struct.pack(">2I4dI", rows, columns, 1 / (rows - 1), 1 / (columns - 1), 0, 0, depth)
    return 9, 0, area + grid + gains.astype(">f4").tobytes()


def shading(y, x):
    """Bilinear, so that a coarse map holds it exactly. Another strength for each colour."""
    return 1 + (y * x + y)[..., None] * (0.9, 0.5, 0.2)


@pytest.mark.parametrize("where", ["list 2", "list 3", "linear"])
def test_gain_maps(put, where):
    y, x = np.indices((HEIGHT, WIDTH)) + 0.5
    shaded = CAMERA.expose(chart()) / shading(y / HEIGHT, x / WIDTH)
    shaded[-PATCH:, -PATCH:] = 1
    gains = shading(*np.meshgrid(np.linspace(0, 1, 4), np.linspace(0, 1, 6), indexing="ij"))
    by_site = [gain_map(gains[..., [y + x]], y, x, pitch=2) for y, x in np.ndindex(2, 2)]
    tags = (
        {"OpcodeList2": opcodes(*by_site)}
        if where == "list 2"
        else {"OpcodeList3": opcodes(gain_map(gains, planes=3))}
    )
    stored = (
        shaded
        if where == "linear"
        else np.take_along_axis(shaded, (y // 1 % 2 + x // 1 % 2).astype(int)[..., None], 2)[..., 0]
    )
    expected = CHART.copy()
    expected[-1, -1] = 255
    np.testing.assert_allclose(
        patches(ledraw.develop(put(dng(counts(stored), **tags)))), expected, atol=1
    )


def test_the_top_code_of_a_lossy_dng_is_not_blown(put):
    halve = 8, 0, struct.pack(">9I2d", 0, 0, 30, 30, 0, 3, 1, 1, 1, 0, 0.5)
    content = dng(counts(np.ones((30, 30, 3))), OpcodeList2=opcodes(halve), AsShotNeutral=(1, 1, 1))
    np.testing.assert_allclose(ledraw.develop(put(content), gamma=1, depth=32), 0.5, atol=1e-4)


def test_polynomial(put):
    square = 8, 0, struct.pack(">9I3d", 0, 0, HEIGHT, WIDTH, 0, 1, 1, 1, 2, 0, 0, 1)
    assert_chart(ledraw.develop(put(dng(counts(np.sqrt(sensor())), OpcodeList2=opcodes(square)))))


@pytest.mark.parametrize(
    ("listed", "warning"),
    [
        (opcodes((1, 0, b"")), "WarpRectilinear is malformed"),
        (opcodes((99, 0, b"")), "number 99"),
        (opcodes((9, 0, b"x")), "malformed"),
    ],
)
def test_an_opcode_that_is_not_applied_gets_a_warning(put, listed, warning):
    with pytest.warns(ledraw.LedrawWarning, match=warning):
        assert_chart(ledraw.develop(put(dng(OpcodeList3=listed))))


def test_an_optional_opcode_gets_none(put):
    assert_chart(ledraw.develop(put(dng(OpcodeList3=opcodes((1, 1, b""))))))
