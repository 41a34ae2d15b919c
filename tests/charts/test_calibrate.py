"""`ledraw calibrate`, on charts that a known camera saw in a known light."""

import importlib.util
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage.color import deltaE_ciede2000, lab2xyz

import ledraw
from ledraw.charts.cgats import parse_cgats
from ledraw.charts.colorchecker import EDITIONS, NAMES
from ledraw.colour.difference import ciede2000, to_lab
from ledraw.colour.spaces import SPACES, SRGB
from ledraw.reading.profiles.profile_files import parse_profile
from tests.pipeline.test_lut import mutated
from tests.support import counts, dng, leaves, run, sampled

LAB = EDITIONS["after-2014"]
# Not the matrix that the file states. Its rows add up to white.
FORWARD = SRGB.to_xyz_d50 @ [[1.9, -0.75, -0.15], [-0.25, 1.6, -0.35], [0.05, -0.6, 1.55]]
NEUTRAL = np.array([0.55, 1, 0.6])


@pytest.fixture(autouse=True)
def opencv(unavailable):
    if not importlib.util.find_spec("cv2"):
        unavailable("OpenCV has no wheel for this system")


class Chart:
    def __init__(self, size=(400, 600), pitch=60, angle=0, middle=(0.5, 0.5)):
        self.size, self.pitch, self.middle = size, pitch, np.multiply(middle, size[::-1])
        self.turn = np.exp(1j * np.radians(angle))

    def point(self, column, row):
        place = (
            complex(*self.middle) + (complex(column, row) - (2.5 + 1.5j)) * self.pitch * self.turn
        )
        return place.real, place.imag

    def dng(self, lab=LAB, gain=0.5, slope=0.0, glare=0.0, **tags):
        y, x = np.indices(self.size)
        place = (x + 1j * y - complex(*self.middle)) / self.turn / self.pitch + (3 + 2j)
        across, down = place.real, place.imag
        scene = np.kron(
            leaves(100, 150), np.ones((*np.ceil(np.divide(self.size, (100, 150))).astype(int), 1))
        )
        scene = scene[: self.size[0], : self.size[1]].copy()
        scene[(abs(across - 3) < 3.3) & (abs(down - 2) < 2.3)] = 0.012
        inside = (abs(across - 3) < 3) & (abs(down - 2) < 2)
        inside &= (abs(across % 1 - 0.5) < 0.43) & (abs(down % 1 - 0.5) < 0.43)
        channels = lab2xyz(lab, illuminant="D50") @ np.linalg.inv(FORWARD).T
        scene[inside] = channels[6 * down[inside].astype(int) + across[inside].astype(int)]
        light = (
            (scene + glare)
            * NEUTRAL
            * gain
            * 2 ** (slope * (across - 3).clip(-4, 4) / 5)[..., None]
        )
        noise = np.random.default_rng(0).normal(0, 5e-4, self.size)
        return dng(counts(sampled(light) + noise), **tags)


def calibrated(path, *flags):
    done = run("calibrate", path, "-o", "a.dcp", "--json", "--overwrite", *flags)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_found(facts, chart):
    expected = [chart.point(n % 6, n // 6) for n in range(24)]
    found = [patch["position"] for patch in facts["patches"]]
    assert np.linalg.norm(np.subtract(found, expected), axis=1).max() < 0.15 * chart.pitch
    assert facts["error_after"] < 0.6


@pytest.mark.parametrize(
    "tags",
    [{}, {"BaselineExposure": 2.5, "BaselineExposureOffset": 1}, {"AnalogBalance": (1.3, 1, 0.8)}],
)
def test_the_printed_flags_give_the_chart_its_colours(put, tags):
    chart = Chart()
    path = put(chart.dng(gain=0.15, **tags))
    facts = calibrated(path)
    assert facts["error_before"] > 2 and facts["warnings"] == []
    assert facts["white_balance"] == pytest.approx(1 / NEUTRAL, rel=0.015)
    flags = [word.removeprefix("--") for word in facts["flags"]]
    options = ledraw.Options(
        colorspace="prophoto", **dict(zip(flags[::2], flags[1::2], strict=True))
    )
    picture = ledraw.develop(path, **vars(options)) / 65535
    light = picture if options.linear else SPACES["prophoto"].curve.decode(picture)
    middles = [
        light[round(y), round(x)] for x, y in (chart.point(n % 6, n // 6) for n in range(24))
    ]
    found = to_lab(np.array(middles) @ SPACES["prophoto"].to_xyz_d50.T)
    assert deltaE_ciede2000(found, LAB).mean() < 1.5


def test_what_it_prints_and_writes(put):
    done = run("calibrate", put(Chart().dng(), "chart.dng"))
    assert "left out of its own fit" in done.stdout and "--profile chart.dcp" in done.stdout
    assert Path("chart_sheet.png").read_bytes().startswith(b"\x89PNG")
    again = run("calibrate", "chart.dng")
    assert again.returncode == 2 and "chart.dcp exists" in again.stderr


def test_grey_stays_neutral(put):
    facts = calibrated(put(Chart().dng()))
    grey = put(dng(counts(sampled(np.full((16, 16, 3), 0.3) / facts["white_balance"]))), "b.dng")
    picture = ledraw.develop(grey, profile="a.dcp", wb=facts["white_balance"])
    assert np.ptp(picture / 257) < 0.1


@pytest.mark.thorough
@settings(max_examples=6)
@given(st.integers(0, 359), st.integers(22, 44), st.sampled_from([1, 3, 6]))
def test_it_is_found_at_any_angle(put, angle, pitch, orientation):
    chart = Chart(pitch=pitch, angle=angle)
    facts = calibrated(put(chart.dng(Orientation=orientation)))
    if orientation == 1:
        assert_found(facts, chart)
    assert facts["error_after"] < 0.6


@pytest.mark.thorough
def test_a_small_chart_in_a_corner_is_found(put):
    chart = Chart((1200, 1800), pitch=16, angle=200, middle=(0.15, 0.2))
    assert_found(calibrated(put(chart.dng())), chart)


@pytest.mark.parametrize("margin", [0, 0.43, 0.8], ids=["middles", "patches", "card"])
def test_corners_in_any_order(put, margin):
    chart = Chart(pitch=40, angle=115)
    corners = [chart.point(x, y) for x in (5 + margin, -margin) for y in (-margin, 3 + margin)]
    typed = ",".join(str(round(number)) for number in np.ravel(corners))
    assert_found(calibrated(put(chart.dng()), "--corners", typed), chart)


def test_uneven_light_stays_out_of_the_matrix(put):
    facts = calibrated(put(Chart().dng(slope=0.7)))
    assert facts["uneven_light"] == pytest.approx(0.7, abs=0.1)
    assert ["uneven" in one for one in facts["warnings"]] == [True]
    matrix = parse_profile(Path("a.dcp").read_bytes())
    np.testing.assert_allclose(matrix.matrices.calibrations[0].forward_matrix, FORWARD, atol=0.03)


@pytest.mark.parametrize("patch", [6, 14, 20])
def test_a_finger_on_a_patch_is_refused(put, patch):
    covered = LAB.copy()
    covered[patch] = LAB[1]
    done = run("calibrate", put(Chart().dng(covered)))
    assert done.returncode == 1 and f"the {NAMES[patch]} patch is far from" in done.stderr


def test_glare_gets_a_warning(put):
    facts = calibrated(put(Chart().dng(glare=0.04)))
    assert any("glare" in one for one in facts["warnings"])


@pytest.mark.parametrize("edition", EDITIONS)
def test_the_edition_is_recognised(put, edition):
    assert calibrated(put(Chart().dng(EDITIONS[edition])))["reference"] == edition


@pytest.mark.parametrize(
    ("make", "flags", "message"),
    [
        (lambda: Chart().dng(gain=1.3), [], "the chart is clipped (white"),
        (lambda: dng(counts(sampled(leaves(200, 300)))), [], "found no ColorChecker"),
        (lambda: Chart().dng(), ["--corners", "0,0,90,0,90,60,0,60"], "no ColorChecker between"),
        (lambda: Chart().dng(), ["--corners", "0,0,0,0,0,0,0,0"], "no ColorChecker between"),
        (lambda: dng(counts(leaves(40, 60)[..., :1])), [], "three colours"),
        (lambda: b"", [], "the file is empty"),
    ],
    ids=range(6),
)
def test_refusals(put, make, flags, message):
    done = run("calibrate", put(make()), *flags)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "a.dng: " in line and message in line
    assert not Path("a.dcp").exists()


def cgats(rows, fields="SAMPLE_NAME Lab_L Lab_a Lab_b"):
    lines = ['ORIGINATOR "Mine"', "BEGIN_DATA_FORMAT", fields, "END_DATA_FORMAT", "BEGIN_DATA"]
    return "\r\n".join([*lines, *rows, "END_DATA", ""]).encode()


FADED = LAB * (1, 0.9, 0.9) + (1, 0, 0)
BY_COLUMNS = [
    f"{'ABCDEF'[column]}{row + 1}\t"
    + "\t".join(f"{n:.3f}".replace(".", ",") for n in FADED[6 * row + column])
    for column in range(6)
    for row in range(4)
]


def test_measured_values_in_each_programs_layout(put):
    xyz = 100 * lab2xyz(FADED, illuminant="D50")
    named = [f'{n} "{NAMES[n]}" {x} {y} {z} # note' for n, (x, y, z) in enumerate(xyz)]
    for content in cgats(BY_COLUMNS), cgats(named, "SAMPLE_ID SAMPLE_NAME XYZ_X XYZ_Y XYZ_Z"):
        np.testing.assert_allclose(parse_cgats(content), FADED, atol=0.03)
    path = put(Chart().dng(FADED))
    assert calibrated(path, "--reference", put(content, "mine.txt"))["error_after"] < 0.6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (cgats(BY_COLUMNS[1:]), "it has 23 patches"),
        (cgats(["A1 37 x 14", *BY_COLUMNS[1:]]), "line 6: expected numbers"),
        (cgats([BY_COLUMNS[1], *BY_COLUMNS[1:]]), "ColorChecker's dark skin"),
        (cgats(BY_COLUMNS, "NAME nm400 nm410 nm420"), "no fields LAB_L"),
        (cgats(BY_COLUMNS)[:-20], "no BEGIN_DATA and END_DATA"),
    ],
    ids=range(5),
)
def test_a_wrong_file_of_values(content, message):
    with pytest.raises(ledraw.UsageError, match=message):
        parse_cgats(content)


@pytest.mark.filterwarnings("error")
@settings(max_examples=300)
@given(st.integers(0, 2**32))
def test_a_damaged_file_of_values_gives_colours_or_a_message(seed):
    try:
        assert abs(parse_cgats(mutated(cgats(BY_COLUMNS), seed)) - LAB).max() < 20
    except ledraw.UsageError as fault:
        assert "; " in str(fault)


def test_ciede2000_is_scikit_images():
    first, second = np.random.default_rng(0).uniform((0, -90, -90), (100, 90, 90), (2, 2000, 3))
    for other in second, first + second / 30:
        np.testing.assert_allclose(
            ciede2000(first, other), deltaE_ciede2000(first, other), atol=1e-6
        )


@pytest.mark.thorough
@pytest.mark.processes
@pytest.mark.parametrize(("chart", "most"), [(0, 2.8), (1, 2.4), (2, 3.1)])
def test_the_real_charts(shared, tmp_path, chart, most):
    from benchmarks import profiles

    name, edition = list(profiles.CHARTS.values())[chart]
    facts = profiles.calibrated(shared / "raws" / name, "auto", tmp_path / "a.dcp")
    assert facts["reference"] == edition
    assert profiles.error_in_output(facts, tmp_path / "a.tif") <= most


@pytest.mark.thorough
def test_rawtherapee_reads_the_profile(put, program):
    from benchmarks.profiles import chart_dng, difference_from_rawtherapee

    program("rawtherapee-cli")
    calibrated(put(Chart().dng()))
    profile = Path("a.dcp").resolve()
    assert (
        difference_from_rawtherapee(
            put(chart_dng(profile, 5000), "b.dng").resolve(), profile, False
        )
        < 0.5
    )
