"""--lut, against known functions and against ffmpeg."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

import ledraw
from ledraw.reading.profiles.cube import parse_cube
from tests.support import counts, dng, leaves, run, sensor

SCENE = leaves(96, 144) * np.random.default_rng(0).uniform(0, 1.6, (12, 18, 3)).repeat(8, 0).repeat(
    8, 1
)


def nodes(size):
    """Red changes fastest."""
    steps = np.linspace(0, 1, size)
    return np.array([(r, g, b) for b in steps for g in steps for r in steps])


def cube(header, *tables):
    rows = (" ".join(f"{n:.6f}" for n in row) for table in tables for row in table)
    return "\n".join([header, *rows, ""]).encode()


@pytest.fixture
def photograph(put):
    return put(dng(counts(sensor(SCENE))))


def developed(path, **options):
    return ledraw.develop(path, **options) / 65535


MIXING = np.array([[0.2, 0.7, 0.1], [0.0, 0.3, 0.6], [0.5, 0.0, 0.4]])
SQUARES = np.linspace(0, 1, 1024)[:, None].repeat(3, 1) ** 2
CASES = {
    "mixing": (cube("LUT_3D_SIZE 2", nodes(2) @ MIXING), lambda x: x @ MIXING),
    # Only tetrahedra give this from eight corners.
    "darkest": (
        cube("LUT_3D_SIZE 2", nodes(2).min(axis=1, keepdims=True).repeat(3, 1)),
        lambda x: x.min(axis=2, keepdims=True).repeat(3, 2),
    ),
    "curves": (cube("LUT_1D_SIZE 1024", SQUARES ** (1, 0.5, 2)), lambda x: x ** (2, 1, 4)),
    "domain": (
        cube("LUT_3D_SIZE 3\nDOMAIN_MIN 0.2 0 0\nDOMAIN_MAX 0.7 1 2", nodes(3)),
        lambda x: ((x - (0.2, 0, 0)) / (0.5, 1, 2)).clip(0, 1),
    ),
    "resolve's shaper": (
        cube(
            "LUT_1D_SIZE 1024\nLUT_1D_INPUT_RANGE 0.0 2.0\nLUT_3D_SIZE 5\nLUT_3D_INPUT_RANGE 0 0.5",
            SQUARES,
            nodes(5) @ MIXING,
        ),
        lambda x: (2 * (x / 2) ** 2) @ MIXING,
    ),
    "video range": (
        cube("LUT_3D_SIZE 2\nLUT_IN_VIDEO_RANGE", nodes(2)),
        lambda x: (64 + 876 * x) / 1023,
    ),
}


@pytest.mark.parametrize("colorspace", ["srgb", "adobe", "acescg"])
@pytest.mark.parametrize("name", CASES)
def test_it_acts_on_the_encoded_picture(photograph, put, name, colorspace):
    content, function = CASES[name]
    plain = ledraw.develop(photograph, colorspace=colorspace, depth=32)
    inside = ((plain >= 0) & (plain <= 1)).all(axis=2)
    found = developed(photograph, colorspace=colorspace, lut=put(content, "a.cube"))
    np.testing.assert_allclose(found[inside], function(plain)[inside].clip(0, 1), atol=2e-4)


def test_sharpening_comes_after_it(put):
    """The LUT turns an edge in colour alone into one in brightness, which is then sharpened."""
    share = np.clip(np.arange(96) / 5 - 9, 0, 1)[:, None] * np.ones((32, 1, 1))
    path = put(dng(counts(sensor((1 - share) * (0.5, 0.2, 0.2) + share * (0.1, 0.319, 0.2)))))
    lut = put(cube("LUT_3D_SIZE 2", nodes(2)[:, :1].repeat(3, 1)), "a.cube")
    plain, sharp = (developed(path, lut=lut, sharpen=one)[16, :, 1] for one in (0, 3))
    assert abs(sharp - plain).max() > 0.02


@pytest.mark.thorough
def test_ffmpeg_gives_the_same(photograph, put, program):
    table = (nodes(17) ** 1.5 + np.random.default_rng(0).normal(0, 0.05, (17**3, 3))).clip(0, 1)
    put(cube("LUT_3D_SIZE 17", table), "a.cube")
    ledraw.convert(photograph, output="plain.png")
    line = "-i plain.png -vf lut3d=a.cube:interp=tetrahedral -pix_fmt rgb48le -f rawvideo -"
    done = subprocess.run([program("ffmpeg"), *line.split()], capture_output=True, check=True)
    theirs = np.frombuffer(done.stdout, "<u2").reshape(SCENE.shape) / 65535
    assert abs(developed(photograph, lut="a.cube") - theirs).max() < 0.2 / 255


PLAIN = cube('TITLE "Kühl # 2"\n# made by hand\nLUT_3D_SIZE 2\n', nodes(2) @ MIXING).decode()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    ("old", "new"), [("\n", "\r\n"), ("\n", "\r"), (" ", "\t "), (".", ","), ("\n", " # x\n\n")]
)
def test_any_editor_may_have_saved_it(encoding, old, new):
    (table,) = parse_cube(PLAIN.replace(old, new).encode(encoding))
    np.testing.assert_allclose(table.entries.reshape(-1, 3), nodes(2) @ MIXING)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("0.200000 0.7", "0.2O 0.7"), "line 6: expected 3 numbers"),
        (PLAIN.replace("0.200000 0.7", "nan 0.7"), "line 6: expected 3 numbers"),
        (PLAIN.replace("0.200000 0.7", "0.7"), "line 6: expected 3 numbers"),
        (PLAIN + "0 0 0\n", "line 13: its size calls for only 8 rows"),
        (PLAIN.replace("SIZE 2", "SIZE 33"), "ends at line 12, with 8 of 35,937 rows"),
        (PLAIN.replace("SIZE 2", "SIZE 99999"), "line 3: LUT_3D_SIZE must be a whole number"),
        ("DOMAIN_MAX 1 0 1\n" + PLAIN, "line 1: the range does not end above its start"),
        ("LUT_3D_SIZE 2\n" + PLAIN, "line 4: LUT_3D_SIZE stands twice"),
        ("<html>", "no LUT_3D_SIZE or LUT_1D_SIZE before line 1"),
        ("", "no LUT_3D_SIZE or LUT_1D_SIZE in it"),
    ],
    ids=range(10),
)
def test_a_wrong_file_stops_the_batch_with_its_line(photograph, put, content, message):
    done = run("convert", photograph, "--lut", put(content.encode(), "a.cube"))
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and "a.cube: " in line and message in line
    assert not Path("a.tif").exists()


def mutated(content, seed):
    random = np.random.default_rng(seed)
    data = bytearray(content)
    for _ in range(random.integers(1, 5)):
        start, length = random.integers(len(data)), random.integers(4)
        pieces = [random.bytes(length), b"\xff" * length, bytes(length), b"-", b"e9", b"\n", b"9"]
        piece = pieces[random.integers(len(pieces))]
        data[start : start + (len(piece) if random.integers(3) else length)] = piece
    return bytes(data[: random.integers(len(data))] if random.integers(8) == 0 else data)


@pytest.mark.filterwarnings("error")
@settings(max_examples=100)
@given(st.integers(0, 2**32), st.sampled_from(["mixing", "domain"]))
def test_a_damaged_file_gives_a_picture_or_a_message(put, seed, name):
    lut = put(mutated(CASES[name][0], seed), f"{seed}.cube")
    path = put(dng(counts(sensor(SCENE[:8, :16]))))
    try:
        assert np.isfinite(ledraw.develop(path, lut=lut, depth=32)).all()
    except ledraw.UsageError as fault:
        assert f"{lut}: " in str(fault) and "\n" not in str(fault)


def test_update_follows_its_content_and_not_its_name(photograph, put):
    def status(lut):
        return ledraw.convert(photograph, lut=lut, update=True)[0].status

    assert status(put(CASES["mixing"][0], "a.cube")) == "converted"
    assert status(put(CASES["mixing"][0], "b.cube")) == "skipped"
    assert status(put(CASES["darkest"][0], "b.cube")) == "converted"
    assert np.ptp(tifffile.imread("a.tif"), axis=2).max() <= 1


def test_a_linear_dng_refuses_it(photograph, put):
    done = run("convert", photograph, "--lut", put(CASES["mixing"][0], "a.cube"), "--format", "dng")
    assert done.returncode == 2 and "leaves lut to the editor" in done.stderr
