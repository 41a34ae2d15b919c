"""DNG opcodes, with the formulas of the specification written out again here."""

import struct
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.demosaicking.patterns import mosaic, pattern_from
from tests.reading.test_levels import opcodes
from tests.support import (
    BLACK,
    CAMERA,
    SPAN,
    chart,
    counts,
    dng,
    leaves,
    psnr,
    sampled,
    sensor,
    waves,
)

SIZE = HEIGHT, WIDTH = 200, 300
Y, X = np.indices(SIZE, float)
RAW = {"colorspace": "camera", "wb": (1, 1, 1), "depth": 32}
quiet = pytest.mark.filterwarnings("ignore:.*LED was not used")


def rectilinear(*planes, centre=(0.5, 0.5), flags=0):
    return (
        1,
        flags,
        struct.pack(f">I{6 * len(planes) + 2}d", len(planes), *np.ravel(planes), *centre),
    )


def vignette(*powers, centre=(0.5, 0.5)):
    return 3, 1, struct.pack(">7d", *powers, *centre)


def polar(y, x, centre):
    """Offsets in units of the distance to the farthest corner, and that distance."""
    cx, cy = centre[0] * WIDTH, centre[1] * HEIGHT
    m = np.hypot(max(cx, WIDTH - cx), max(cy, HEIGHT - cy))
    return (y - cy) / m, (x - cx) / m, m


def source(factor, t0=0, t1=0, centre=(0.5, 0.5), y=Y, x=X):
    dy, dx, m = polar(y, x, centre)
    r2 = dy**2 + dx**2
    f = factor(np.sqrt(r2) + 1e-9)
    return (
        centre[1] * HEIGHT + m * (f * dy + 2 * t1 * dx * dy + t0 * (r2 + 2 * dy**2)),
        centre[0] * WIDTH + m * (f * dx + 2 * t0 * dx * dy + t1 * (r2 + 2 * dx**2)),
    )


def second_form(powers, limits=(0, 1), reciprocal=0, flags=0):
    numbers = *powers, *[0] * (17 - len(powers)), *limits, 0.5, 0.5
    return 14, flags, struct.pack(">I21dI", 1, *numbers, reciprocal)


BARREL = (
    rectilinear((1, -0.08, 0.01, 0.005, 0, 0)),
    lambda r: 1 - 0.08 * r**2 + 0.01 * r**4 + 0.005 * r**6,
)
WARPS = {
    "barrel": ([BARREL[0]], source(BARREL[1])),
    "decentred": (
        [rectilinear((0.95, -0.03, 0, 0, 0.006, -0.004), centre=(0.45, 0.56))],
        source(lambda r: 0.95 - 0.03 * r**2, 0.006, -0.004, (0.45, 0.56)),
    ),
    "fisheye": (
        [(2, 0, struct.pack(">I6d", 1, 1, 0.1, -0.02, 0, 0.5, 0.5))],
        source(lambda r: np.polyval([-0.02, 0, 0.1, 0, 1, 0], np.arctan(r)) / r),
    ),
    "odd powers": (
        [second_form((1, -0.03, 0, -0.04), (0.1, 0.9))],
        source(lambda r: 1 - 0.03 * r.clip(0.1, 0.9) - 0.04 * r.clip(0.1, 0.9) ** 3),
    ),
    "reciprocal": (
        [second_form((1, 0, 0.1), reciprocal=1)],
        source(lambda r: 1 / (1 + 0.1 * r**2)),
    ),
    "with a fallback": (
        [second_form((1, -0.05), flags=1), BARREL[0]],
        source(lambda r: 1 - 0.05 * r),
    ),
    "two in turn": (
        [BARREL[0], second_form((1, -0.05))],
        source(BARREL[1], **dict(zip("yx", source(lambda r: 1 - 0.05 * r), strict=True))),
    ),
}


@pytest.mark.parametrize("name", WARPS)
def test_a_warp_reads_where_the_specification_says(put, name):
    listed, places = WARPS[name]
    path = put(dng(counts(sensor(waves(Y, X))), OpcodeList3=opcodes(*listed)))
    assert psnr(ledraw.develop(path), waves(*places), rim=4) > 45
    assert psnr(ledraw.develop(path, lens="off"), waves(Y, X), rim=4) > 45


@quiet
@pytest.mark.parametrize("layout", ["RGGB", "X-Trans", "linear"])
@pytest.mark.parametrize("apart", [0.008, 0.06])
def test_each_plane_has_its_own_warp(put, layout, apart):
    factors = 0.92 + apart, 0.92, 0.92 - apart
    seen = [
        CAMERA.expose(waves(*source(lambda r, f=f: 0 * r + 1 / f)))[..., n]
        for n, f in enumerate(factors)
    ]
    tags = {"OpcodeList3": opcodes(rectilinear(*[(f, 0, 0, 0, 0, 0) for f in factors]))}
    if layout == "linear":
        path = put(dng(counts(np.dstack(seen)), **tags))
    else:
        path = put(
            dng(
                counts(mosaic(np.dstack(seen), pattern_from(layout))),
                unit=pattern_from(layout),
                **tags,
            )
        )
    assert psnr(ledraw.develop(path), waves(Y, X), rim=6) > (
        38 if apart < 0.01 or layout == "linear" else 33
    )


def test_a_warp_counts_from_the_active_area_and_shares_the_change_of_size(put):
    stored = np.pad(counts(sensor(waves(Y / 3, X / 3))), [(4, 2), (6, 0)])
    tags = {
        "ActiveArea": (4, 6, 204, 306),
        "DefaultCropOrigin": (20, 8),
        "DefaultCropSize": (260, 180),
    }
    picture = ledraw.develop(
        put(dng(stored, OpcodeList3=opcodes(BARREL[0]), Orientation=6, **tags)), size="50%"
    )
    y, x = np.indices((90, 130)) * 2 + 0.5
    rows, columns = source(BARREL[1], y=y + 8, x=x + 20)
    assert psnr(np.rot90(picture), waves(rows / 3, columns / 3)) > 48


def test_an_optional_warp_waits_to_be_asked_for_and_leaves_no_empty_corner(put):
    pincushion = rectilinear((1, 0.1, 0, 0, 0, 0), flags=1)
    path = put(dng(counts(sensor(waves(Y, X))), OpcodeList3=opcodes(pincushion)))
    assert psnr(ledraw.develop(path), waves(Y, X), rim=4) > 45
    rows, columns = source(lambda r: 1 + 0.1 * r**2)
    assert (
        psnr(
            ledraw.develop(path, lens="distortion"), waves(rows.clip(0, 199), columns.clip(0, 299))
        )
        > 34
    )


@pytest.mark.parametrize("order", ["alone", "before", "after"])
def test_vignetting_counts_from_where_it_stands_in_the_list(put, order):
    def gain(y, x):
        r2 = np.sum(np.square(polar(y + 0.5, x + 0.5, (0.4, 0.5))[:2]), axis=0)
        return (1 + 0.9 * r2 - 0.3 * r2**2 + 0.2 * r2**5)[..., None]

    fix, places = vignette(0.9, -0.3, 0, 0, 0.2, centre=(0.4, 0.5)), source(BARREL[1])
    listed = {"alone": [fix], "before": [fix, BARREL[0]], "after": [BARREL[0], fix]}[order]
    path = put(dng(counts(np.full(SIZE, 0.2)), OpcodeList3=opcodes(*listed)))
    expected = 0.2 * (gain(*places) if order == "before" else gain(Y, X))
    np.testing.assert_allclose(
        ledraw.develop(path, **RAW)[4:-4, 4:-4], expected[4:-4, 4:-4].repeat(3, 2), rtol=3e-3
    )
    np.testing.assert_allclose(ledraw.develop(path, lens="off", **RAW), 0.2, rtol=1e-4)


@pytest.mark.parametrize("name", ["RGGB", "GBRG", "X-Trans"])
@pytest.mark.parametrize("form", ["list", "constant"])
def test_bad_pixels_are_filled_along_edges(put, name, form):
    pattern = pattern_from(name)
    sound = np.pad(
        counts(mosaic(CAMERA.expose(chart()), pattern)), [(3, 0), (5, 0)], constant_values=BLACK
    )
    stored, points, column = (
        sound.copy(),
        [(3, 5), (15, 17), (27, 40), (40, 52), (41, 52), (98, 148)],
        (3, 65, 99, 66),
    )
    stored[tuple(np.transpose(points))] = stored[3:99, 65] = 0
    listed = (5, 1, struct.pack(">19I", 0, 6, 1, *np.ravel(points), *column))
    fix = opcodes(listed if form == "list" else (4, 0, struct.pack(">2I", 0, 0)))
    tags = {"unit": pattern, "ActiveArea": (3, 5, 99, 149)}
    mended = ledraw.develop(put(dng(stored, OpcodeList1=fix, **tags)), lens="off") / 257
    errors = abs(mended - ledraw.develop(put(dng(sound, **tags))) / 257)
    assert np.quantile(errors, 0.999) < 3 and errors[8:20, 8:20].max() < 1


def edit(code, payload, area=(10, 20, 50, 80), planes=(0, 3), pitch=(1, 1)):
    return code, 0, struct.pack(">8I", *area, *planes, *pitch) + payload


def floats(values):
    return struct.pack(f">I{len(values)}f", len(values), *values)


@quiet
@pytest.mark.parametrize("number", [1, 2, 3])
@pytest.mark.parametrize(
    "kind", ["table", "polynomial", "row deltas", "column deltas", "row scales", "column scales"]
)
def test_tables_deltas_and_scales_in_every_list(put, number, kind):
    stored = np.random.default_rng(0).integers(2000, 6000, (60, 90, 3)).astype(np.uint16)
    values, unit = (stored.astype(float), 5000) if number == 1 else ((stored - BLACK) / SPAN, 1 / 3)
    part, top = values[10:50:2, 20:80:3, 1:], 65535 if number == 1 else 1
    ramp = np.linspace(0.2, 0.9, 20)
    shaped = ramp[:, None, None] if kind.startswith("row") else ramp[:, None]
    if kind == "table":
        table = np.arange(30000) // 2 + 1500
        code, payload = 7, struct.pack(">I", len(table)) + table.astype(">u2").tobytes()
        part[...] = table[np.rint(part * 65535 / top).astype(int)] * top / 65535
    elif kind == "polynomial":
        code, payload = 8, struct.pack(">I3d", 2, 0.3 * unit, 0.5, 0.2 / unit)
        part[...] = 0.3 * unit + 0.5 * part + 0.2 / unit * part**2
    elif kind.endswith("deltas"):
        code, payload = 10 + kind.startswith("column"), floats(ramp * unit)
        part += shaped * unit
    else:
        code, payload = 12 + kind.startswith("column"), floats(ramp + 0.5)
        part *= shaped + 0.5
    listed = {f"OpcodeList{number}": opcodes(edit(code, payload, planes=(1, 2), pitch=(2, 3)))}
    expected = (values - BLACK) / SPAN if number == 1 else values
    np.testing.assert_allclose(
        ledraw.develop(put(dng(stored, **listed)), **RAW), expected, atol=1e-4
    )


def test_list_1_comes_before_the_linearization_table_and_list_3_after_demosaicking(put):
    everywhere, stripes = (0, 0, 60, 90), np.resize([0, 0.1, 0.1], 60)
    content = dng(
        np.full((60, 90), 100, np.uint16),
        LinearizationTable=np.arange(400) * 20 + BLACK,
        OpcodeList1=opcodes(edit(10, floats([50] * 60), everywhere)),
        OpcodeList3=opcodes(edit(10, floats(stripes), everywhere, planes=(2, 1))),
    )
    expected = np.full((60, 90, 3), 150 * 20 / SPAN)
    expected[..., 2] += stripes[:, None]
    np.testing.assert_allclose(ledraw.develop(put(content), **RAW), expected, atol=1e-4)


def test_each_opcode_is_clipped_before_the_next(put):
    steps = (edit(11, floats([delta] * 90), (0, 0, 60, 90)) for delta in (-0.5, 0.3))
    content = dng(counts(np.full((60, 90), 0.2)), OpcodeList2=opcodes(*steps))
    np.testing.assert_allclose(ledraw.develop(put(content), **RAW), 0.3, atol=1e-4)


@pytest.mark.parametrize(
    ("number", "corner"), [(1, (8, 12)), (2, (8, 12)), (2, (7, 13)), (3, (7, 13))]
)
def test_trimming_moves_the_origin_of_all_that_follows(put, number, corner):
    top, left = corner
    darker = np.where(top + 20 <= Y, 0.5, 1) if number > 1 else 1
    listed = [(6, 0, struct.pack(">4I", top, left, top + 100, left + 150))]
    listed += [edit(12, floats([2] * 80), (20, 0, 100, 150))] * (number > 1)
    tags = {
        f"OpcodeList{number}": opcodes(*listed),
        "DefaultCropOrigin": (4, 30),
        "DefaultCropSize": (140, 60),
    }
    path = put(dng(counts(sampled(CAMERA.expose(waves(Y, X))) * darker), **tags))
    assert psnr(ledraw.develop(path), waves(Y, X)[top + 30 : top + 90, left + 4 : left + 144]) > 44
    assert ledraw.develop(path, crop=False).shape == (100, 150, 3)


@pytest.mark.filterwarnings("ignore::ledraw.LedrawWarning")
@given(
    st.integers(1, 3),
    st.lists(
        st.tuples(
            st.integers(1, 14),
            st.lists(st.integers(0, 70), max_size=10),
            st.lists(st.floats(), max_size=24),
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_any_opcode_gives_a_picture_or_a_clear_error(put, number, entries):
    listed = [
        (code, 0, struct.pack(f">{len(whole)}I{len(real)}d", *whole, *real))
        for code, whole, real in entries
    ]
    try:
        picture = ledraw.develop(put(dng(**{f"OpcodeList{number}": opcodes(*listed)})), depth=32)
    except ledraw.InputError as fault:
        assert ";" in str(fault)
    else:
        assert np.isfinite(picture).all()


@pytest.mark.parametrize("name", ["radial_vignette", "bad_pixel_list", "quad_bayer"])
def test_shared_cases(shared, name):
    picture, plain = (
        ledraw.develop(shared / "cases" / f"{one}.dng") / 257 for one in (name, "plain")
    )
    where = np.s_[:] if name == "bad_pixel_list" else np.s_[16::32, 16::32]
    np.testing.assert_allclose(picture[where], plain[where], atol=1.5)


def test_a_warp_reads_beyond_a_trim_that_follows_it(put):
    stored, warp = counts(sensor(leaves(200, 300))), rectilinear((1, 0.08, 0, 0, 0, 0))
    trim = 6, 0, struct.pack(">4I", 12, 16, 188, 284)
    whole, trimmed = (
        ledraw.develop(put(dng(stored, OpcodeList3=opcodes(warp, *more)))) / 257
        for more in ([], [trim])
    )
    assert abs(trimmed - whole[12:188, 16:284]).max() < 1


def test_a_small_region_of_a_warp_lies_where_the_whole_has_it(put):
    stripes = 0.3 + 0.2 * np.sin(np.indices((300, 4000))[0] / 2)
    path = put(dng(counts(stripes), OpcodeList3=opcodes(rectilinear((1, -0.12, 0, 0, 0, 0)))))
    wide, small = (ledraw.develop(path, region=(311, 20, n, 40)) / 257 for n in (900, 40))
    assert abs(small - wide[:, :40]).max() < 0.3


@pytest.mark.parametrize("listed", ["OpcodeList2", "OpcodeList3"])
@pytest.mark.parametrize("planes", [1, 3])
def test_vignetting_brightens_every_plane_of_a_linear_frame(put, planes, listed):
    tags = {listed: opcodes(vignette(0.9, 0, 0, 0, 0))}
    if planes == 1:
        tags |= {"ColorMatrix1": None, "AsShotNeutral": None}
    path = put(dng(counts(np.full((*SIZE, planes), 0.2)), **tags))
    gain = 1 + 0.9 * np.sum(np.square(polar(Y + 0.5, X + 0.5, (0.5, 0.5))[:2]), axis=0)
    with warnings.catch_warnings(action="ignore"):
        picture = ledraw.develop(path, **RAW)
    np.testing.assert_allclose(picture, np.dstack([0.2 * gain] * 3), rtol=3e-3)


def test_a_malformed_optional_warp_is_named_once_it_is_asked_for(put):
    path = put(dng(OpcodeList3=opcodes((1, 1, bytes(9)))))
    (result,) = ledraw.convert(path, lens="distortion")
    assert any("WarpRectilinear is malformed" in one for one in result.warnings)


def test_a_linear_dng_says_which_lens_data_stays_behind(put):
    path = put(dng(OpcodeList3=opcodes(rectilinear((1, -0.05, 0, 0, 0, 0), flags=1))))
    for lens, expected in ("auto", 1), ("distortion", 0), ("off", 0):
        (result,) = ledraw.convert(path, output=lens, format="dng", lens=lens)
        assert sum("distortion was not corrected" in one for one in result.warnings) == expected


def test_a_fujifilm_dng_without_lens_data_is_not_called_malformed(put):
    (result,) = ledraw.convert(put(dng(Make="FUJIFILM")), lens="distortion")
    assert not any("malformed" in one for one in result.warnings)
    assert result.corrections == {"distortion": None}
