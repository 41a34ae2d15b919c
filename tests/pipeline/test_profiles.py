"""--profile, against the DNG specification's arithmetic and against RawTherapee."""

import colorsys
import warnings
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

import ledraw
from ledraw.colour.hsv_table import HsvTable
from ledraw.colour.icc import icc_profile
from ledraw.colour.spaces import D50, SPACES, SRGB, Curve, OutputSpace, to_xyz
from ledraw.colour.temperature import white_at
from ledraw.colour.tone_curve import DEFAULT_CURVE, along_curve
from ledraw.reading.profiles.profile_files import parse_profile
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import Layout
from tests.pipeline.test_lut import mutated
from tests.support import CAMERA, chart, counts, dng, patches, run, sensor

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*LED was not used")
PROPHOTO = SPACES["prophoto"].to_xyz_d50
LINEAR = {"colorspace": "prophoto", "gamma": 1, "depth": 32}
SCENE = chart() / 2
TRUE = patches(SCENE) @ np.linalg.solve(PROPHOTO, SRGB.to_xyz_d50).T


def floats(numbers):
    return Field.of(Kind.FLOAT, *np.ravel(numbers))


def table(entry, name="HueSatMap", number="1"):
    """The same change for every colour but grey."""
    entries = np.tile(entry, (1, 6, 2, 1)).astype(float)
    return {
        f"Profile{name}Dims": Field.of(Kind.LONG, 6, 2, 1),
        f"Profile{name}Data{number}": floats(entries),
    }


def dcp(order="<", **tags):
    fields = {
        Tag.UniqueCameraModel: Field.of_text("Simulated Camera"),
        Tag.ColorMatrix1: Field.of(Kind.SRATIONAL, *CAMERA.xyz_to_camera.flat),
        Tag.CalibrationIlluminant1: Field.of(Kind.SHORT, 21),
    } | {Tag[name]: field for name, field in tags.items()}
    mark = b"IIRC\x08\0\0\0" if order == "<" else b"MMCR\0\0\0\x08"
    return mark + Layout(order=order).directory(fields, 8)


def in_hsv(colours, shift, saturation, value):
    def changed(rgb):
        h, s, v = colorsys.rgb_to_hsv(*rgb)
        return colorsys.hsv_to_rgb((h + shift / 360) % 1, min(s * saturation, 1), v * value)

    return np.apply_along_axis(changed, -1, colours)


@pytest.fixture
def photograph(put):
    return put(dng(counts(sensor(SCENE))))


def rendered(path, **options):
    return patches(ledraw.develop(path, **LINEAR, **options))


@pytest.mark.parametrize("order", "<>")
def test_the_forward_matrix_gives_the_colours(photograph, put, order):
    mixing = np.array([[0.8, 0.3, -0.1], [0.1, 0.7, 0.2], [0, -0.2, 1.2]])
    forward = Field.of(Kind.SRATIONAL, *(PROPHOTO @ mixing).flat)
    channels = CAMERA.expose(patches(SCENE)) / CAMERA.neutral
    found = rendered(photograph, profile=put(dcp(order, ForwardMatrix1=forward), "a.dcp"))
    np.testing.assert_allclose(found, channels @ mixing.T, atol=3e-4)


@pytest.mark.parametrize("exposure", [0, 3])
def test_the_hue_and_saturation_map(photograph, put, exposure):
    """Also above white, which a float output keeps."""
    profile = put(dcp(**table((20, 0.8, 1.1))), "a.dcp")
    found = rendered(photograph, profile=profile, exposure=exposure) / 2**exposure
    np.testing.assert_allclose(found, in_hsv(TRUE, 20, 0.8, 1.1), atol=2e-3)


@pytest.mark.parametrize("kelvin", [2500, 2856, 3800, 6504, 9000])
def test_two_maps_are_blended_by_inverse_temperature(put, kelvin):
    white = white_at(kelvin)
    neutral = CAMERA.xyz_to_camera @ to_xyz(white)
    path = put(dng(counts(sensor(SCENE)), AsShotNeutral=neutral / neutral.max()))
    both = {
        "CalibrationIlluminant2": Field.of(Kind.SHORT, 17),
        "ColorMatrix2": Field.of(Kind.SRATIONAL, *CAMERA.xyz_to_camera.flat),
    }
    maps = table((0, 1, 1)) | table((0, 1, 0.5), number="2")
    found = rendered(path, profile=put(dcp(**both, **maps), "a.dcp"))
    tungsten = np.clip((1 / kelvin - 1 / 6504) / (1 / 2856 - 1 / 6504), 0, 1)
    assert np.median(found / rendered(path)) == pytest.approx(1 - tungsten / 2, abs=0.004)


@given(st.integers(0, 999), st.booleans())
def test_a_table_is_exact_at_its_entries(seed, srgb_values):
    random = np.random.default_rng(seed)
    entries = random.uniform((-30, 0.5, 0.8), (30, 1, 1), (3, 12, 5, 3))
    value, hue, saturation = random.integers((1, 0, 1), (3, 12, 5))
    decode = SRGB.curve.decode if srgb_values else float
    colour = colorsys.hsv_to_rgb(hue / 12, saturation / 4, decode(np.float64(value / 2)))
    shift, more_saturated, brighter = entries[value, hue, saturation]
    expected = colorsys.hsv_to_rgb(
        (hue / 12 + shift / 360) % 1, saturation / 4 * more_saturated, decode(value / 2 * brighter)
    )
    found = HsvTable(entries, srgb_values).applied(np.array([colour]))
    np.testing.assert_allclose(found[0], expected, atol=1e-6)


LOOK = {
    **table((0, 0.5, 1), "LookTable", ""),
    "ProfileToneCurve": floats([(0, 0), (0.2, 0.35), (0.5, 0.75), (1, 1)]),
    "BaselineExposureOffset": Field.of(Kind.SRATIONAL, 0.5),
}


def test_the_look_waits_for_tone_profile(photograph, put):
    profile = put(dcp(**LOOK), "a.dcp")
    np.testing.assert_allclose(rendered(photograph, profile=profile), TRUE, atol=3e-4)
    found = rendered(photograph, profile=profile, tone="profile")
    curve = CubicSpline([0, 0.2, 0.5, 1], [0, 0.35, 0.75, 1], bc_type="natural")
    before = in_hsv(TRUE * 2**0.5, 0, 0.5, 1)
    np.testing.assert_allclose(found.max(axis=2), curve(before.max(axis=2)), atol=2e-3)
    np.testing.assert_allclose(found.min(axis=2), curve(before.min(axis=2)), atol=2e-3)
    hues = [
        np.apply_along_axis(lambda c: colorsys.rgb_to_hsv(*c)[0], 2, one[:3])
        for one in (found, before)
    ]
    np.testing.assert_allclose(*hues, atol=3e-3)


def test_a_jpeg_takes_the_profiles_look_and_not_the_cameras():
    assert ledraw.Options(format="jpeg", profile="a.dcp").tone == "profile"
    assert ledraw.Options(profile="a.dcp").tone == "neutral"
    assert ledraw.Options(format="jpeg", profile="off", lut="off") == ledraw.Options(format="jpeg")


def test_a_dngs_own_profile_counts_only_when_asked_for(put):
    tags = table((20, 0.8, 1.1)) | LOOK
    path, profile = put(dng(counts(sensor(SCENE)), **tags)), put(dcp(**tags), "a.dcp")
    np.testing.assert_allclose(rendered(path), TRUE * 2**0.5, atol=5e-4)
    for tone in "neutral", "profile":
        own = rendered(path, profile="embedded", tone=tone)
        np.testing.assert_array_equal(own, rendered(path, profile=profile, tone=tone))
    np.testing.assert_array_equal(own, rendered(path, tone="profile"))


def test_a_makers_file_has_no_embedded_profile():
    path = Path(__file__).parents[2] / "sample_raws" / "scene_canon.cr2"
    with pytest.warns(ledraw.LedrawWarning, match="no embedded profile"):
        picture = ledraw.develop(path, profile="embedded", size=64)
    np.testing.assert_array_equal(picture, ledraw.develop(path, size=64))


def test_a_linear_dng_embeds_it_and_does_not_apply_it(photograph, put):
    profile = put(dcp(**table((20, 0.8, 1.1)), **LOOK), "a.dcp")
    ledraw.convert(photograph, output="with.dng", profile=profile)
    ledraw.convert(photograph, output="without.dng")
    with tifffile.TiffFile("with.dng") as ours, tifffile.TiffFile("without.dng") as plain:
        assert (ours.pages[0].pages[0].asarray() == plain.pages[0].pages[0].asarray()).all()
    direct = rendered(photograph, profile=profile, tone="profile")
    np.testing.assert_allclose(rendered("with.dng", tone="profile"), direct, atol=1e-3)


def test_a_profile_that_forbids_embedding_is_not_embedded(photograph, put):
    profile = put(dcp(ProfileEmbedPolicy=Field.of(Kind.LONG, 2)), "a.dcp")
    with pytest.raises(ledraw.UsageError, match="does not allow"):
        ledraw.convert(photograph, format="dng", profile=profile)


def test_an_icc_profile_takes_the_balanced_channels(photograph, put):
    to_xyz_d50 = PROPHOTO @ [[0.8, 0.3, -0.1], [0.1, 0.7, 0.2], [0, 0.1, 0.9]]
    profile = put(icc_profile(OutputSpace("Camera", to_xyz_d50, Curve(1.25), D50)), "a.icc")
    channels = CAMERA.expose(patches(SCENE)) / CAMERA.neutral
    expected = channels**1.25 @ np.linalg.solve(PROPHOTO, to_xyz_d50).T
    np.testing.assert_allclose(
        rendered(photograph, profile=profile, exposure=-1) * 2, expected, atol=2e-3
    )
    (result,) = ledraw.convert(photograph, output="b.dng", profile=profile)
    assert "choose it there" in result.warnings[0]
    with tifffile.TiffFile("b.dng") as file:
        assert file.pages[0].tags[Tag.AsShotICCProfile].value == profile.read_bytes()


@pytest.mark.parametrize(
    ("make", "model", "meant_for", "is_the_same"),
    [
        ("NIKON CORPORATION", "NIKON D300", "Nikon D300", True),
        ("NIKON CORPORATION", "NIKON D300", "Nikon D3000", False),
        ("NIKON CORPORATION", "NIKON Z 6", "Nikon Z6", True),
        ("Canon", "Canon EOS REBEL T2i", "EOS 550D", True),
        ("Canon", "Canon EOS 5D Mark II", "Canon EOS 5D", False),
        ("OLYMPUS IMAGING CORP.", "E-M5", "Olympus E-M5", True),
        ("SONY", "ILCE-7M3", "Sony ILCE-7RM3", False),
    ],
)
def test_another_cameras_profile_gets_a_warning(put, make, model, meant_for, is_the_same):
    path = put(dng(Make=make, Model=model, UniqueCameraModel=None))
    profile = put(dcp(UniqueCameraModel=Field.of_text(meant_for)), "a.dcp")
    (result,) = ledraw.convert(path, profile=profile)
    assert [f"a profile for the {meant_for}" in one for one in result.warnings] == [True] * (
        not is_the_same
    )


def test_update_notices_a_changed_profile(photograph, put):
    def status(content):
        return ledraw.convert(photograph, profile=put(content, "a.dcp"), update=True)[0].status

    changes = [dcp(), dcp(), dcp(**table((9, 1, 1)))]
    assert list(map(status, changes)) == ["converted", "skipped", "converted"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (dng(), "neither a DCP nor an ICC profile"),
        (dcp(**table((0, 1, 1)))[:-20], "cut short"),
        (dcp(ColorMatrix1=Field.of(Kind.SRATIONAL, *[0] * 9)), "no colour matrix"),
        (dcp(ProfileHueSatMapData1=floats([1] * 9)), "does not have the size"),
        (dcp(**table((0, np.nan, 1))), "impossible numbers"),
        (icc_profile(SRGB.as_output())[:200], "ICC profile is damaged"),
    ],
    ids=range(6),
)
def test_a_wrong_profile_stops_the_batch(photograph, put, content, message):
    done = run("convert", photograph, "--profile", put(content, "a.dcp"))
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and "a.dcp: " in line and message in line


@settings(max_examples=80)
@given(st.integers(0, 2**32))
def test_a_damaged_profile_gives_a_picture_or_a_message(put, seed):
    profile = put(mutated(dcp(**table((20, 0.8, 1.1)), **LOOK), seed), f"{seed}.dcp")
    path = put(dng(counts(sensor(SCENE[::12, ::9]))))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ledraw.LedrawWarning)
            assert np.isfinite(
                ledraw.develop(path, profile=profile, tone="profile", depth=32)
            ).all()
    except ledraw.UsageError as fault:
        assert f"{profile}: " in str(fault)


@pytest.fixture
def dcps(program):
    from benchmarks.profiles import DCPS

    program("rawtherapee-cli")
    return sorted(DCPS.glob("*.dcp"))


@pytest.mark.thorough
def test_rawtherapee_gives_the_same_colours(dcps, put):
    from benchmarks.profiles import chart_dng, difference_from_rawtherapee, has_curve

    for dcp_file, kelvin in zip(dcps[::29], [3200, 4200, 5500, 6500, 3000], strict=False):
        raw = put(chart_dng(dcp_file, kelvin)).resolve()
        for with_look in {False, has_curve(dcp_file)}:
            assert difference_from_rawtherapee(raw, dcp_file, with_look) < 1


@pytest.mark.thorough
def test_the_default_curve_is_adobes(dcps):
    """This profile holds all 1,025 points of it."""
    (path,) = (one for one in dcps if one.stem == "Canon EOS RP")
    light, level = parse_profile(path.read_bytes()).rendering.curve.T
    np.testing.assert_allclose(along_curve(light, DEFAULT_CURVE), level, atol=6e-4)
