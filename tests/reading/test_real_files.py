"""The results that the READMEs of ../shared state, and the project's own samples."""

import imagecodecs
import numpy as np
import pytest
import rawpy
import tifffile

import ledraw
from ledraw.conversion.description import describe
from sample_raws import scene
from tests.support import SAMPLES, decode_srgb, encode_srgb

pytestmark = pytest.mark.filterwarnings("ignore::ledraw.LedrawWarning")
_CHART_DNGS = """
    plain portrait odd_default_crop black_per_site_odd_active_area white_point_as_xy gain_map
    baseline_exposure blown_below_white_level deflate xtrans short_strip_byte_count drone_xmp
    two_samples_per_site float24_cfa_pred3 ljpeg_rgb_as_1comp sub_tile_blocks jpegxl_10_bit
    scanner_with_infrared scanner_resolution enhanced_image third_illuminant_other exif3_utf8
    baseline_minus_half gain_table_map
"""


@pytest.mark.parametrize("name", ["scene_dng.dng", "scene_canon.cr2", "scene_nikon.nef"])
def test_samples_show_their_scene(name):
    picture = ledraw.develop(SAMPLES / name) / 257
    assert picture.shape == (scene.HEIGHT, scene.WIDTH, 3)
    chart = picture[scene.CHART_TOP :, scene.CHART_LEFT :][: 4 * scene.PATCH, : 6 * scene.PATCH]
    middles = chart.reshape(4, scene.PATCH, 6, scene.PATCH, 3)[:, 10:-10, :, 10:-10].mean((1, 3))
    np.testing.assert_allclose(middles, scene.CHART, atol=2)
    assert picture[scene.SUN[::-1]].min() > 254.5


@pytest.mark.parametrize(
    "name",
    [
        *(f"{name}.dng" for name in _CHART_DNGS.split()),
        "multiple_exposure.nef",
        "unit_white_balance.nef",
        "lens_in_maker_note.nef",
    ],
)
def test_cases(shared, name):
    picture = ledraw.develop(shared / "cases" / name, wb="daylight" if "unit" in name else "camera")
    picture, name = picture / 257, name.partition(".")[0]
    assert picture.shape[:2] == ((516, 516) if name == "xtrans" else (128, 192))
    found, expected = (
        rgb[16:128:32, 16:192:32, :3]
        for rgb in (picture, imagecodecs.imread(shared / "cases/chart.png"))
    )
    if name == "blown_below_white_level":
        assert found[3, 0].min() >= 240 and np.ptp(found[3, 0]) < 0.5
        found[3, 0] = expected[3, 0]
    if name == "baseline_minus_half":
        x, s = decode_srgb(expected / 255), 2**-0.5
        x[3, 0], a = 1, 16 / 9 * (1 - s)
        expected = 255 * encode_srgb(
            np.where(x < 0.25, s * x, (a * x + s - a / 2) * x + 1 - s - a / 2)
        )
    np.testing.assert_allclose(found, expected, atol=4 if "jpegxl" in name else 1.5)


@pytest.mark.parametrize(
    ("name", "scale", "left"), [("user_crop.dng", 1, 1), ("sony_size_only.arw", 2, 0)]
)
def test_cropped_cases(shared, name, scale, left):
    picture = ledraw.develop(shared / "cases" / name)[::scale, ::scale] / 257
    chart = imagecodecs.imread(shared / "cases/chart.png")[:, 32 * left : 192 - 32 * left, :3]
    assert picture.shape == chart.shape
    np.testing.assert_allclose(picture[8::16, 8::16], chart[8::16, 8::16], atol=1.5)


def test_bright_cases(shared):
    cases = shared / "cases"
    wall = ledraw.develop(cases / "smooth_bright_surface.dng")[:, 100:].mean((0, 1)) / 257
    np.testing.assert_allclose(wall, (253, 212, 160), atol=1)
    ramp = ledraw.develop(cases / "bright_red_not_clipped.dng", gamma="linear", depth=32)[16]
    np.testing.assert_allclose(
        ramp, np.outer(np.linspace(0.2, 2.4, 192), (1, 0.25, 0.1)), atol=0.02
    )
    disc = ledraw.develop(
        cases / "rim_around_rebuilt_highlight.dng", highlights="rebuild", exposure=-1
    )
    assert np.count_nonzero(np.ptp(disc, axis=2) >= 30 * 257) <= 60
    lake = ledraw.develop(shared / "raws/blackmagic_pocket4k_lake.dng", depth=8)
    assert np.mean(lake.max(axis=2) >= 254) < 0.05


def test_a_scan_looks_like_its_thumbnail(shared):
    path = shared / "raws/nikon_coolscan_iv.nef"
    quartiles = (
        np.quantile(rgb, (0.25, 0.5, 0.75), (0, 1))
        for rgb in (ledraw.develop(path, depth=8), tifffile.imread(path))
    )
    np.testing.assert_allclose(*quartiles, atol=1.5)


def test_auto_exposure_under_the_cameras_tone_leaves_paper_smooth(shared):
    path = shared / "raws/kodak_dc120_nonsquare_pixels.kdc"
    plain, toned = (
        ledraw.develop(path, exposure="auto", tone=tone)[650:750, 500:900]
        for tone in ("neutral", "camera")
    )
    assert np.diff(toned / 257, axis=0).std() < 2 * np.diff(plain / 257, axis=0).std()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cases/cut_at_tile_boundary.dng", "cut short"),
        ("cases/zero_filled_tail.dng", "damaged"),
        ("raws/gopro_hero7.gpr", "VC-5"),
        ("raws/truncated_iphone12pro_proraw.dng", "cut short"),
        ("raws/truncated_canon_eos_r6.cr3", "cut short"),
        ("raws/truncated_nikon_d7100.nef", "cut short"),
    ],
)
def test_refused_files_keep_their_metadata(shared, name, message):
    with pytest.raises(ledraw.InputError, match=message):
        ledraw.develop(shared / name)
    assert describe(shared / name)["camera"]


@pytest.mark.parametrize(
    ("name", "width", "height", "method"),
    [
        ("nikon_d1.nef", 2012, 1324, "led"),
        ("canon_700d_simulated_scene.cr2", 5184, 3456, "led"),
        ("canon_550d_magiclantern_colorchart.dng", 1734, 1156, "led"),
        ("blackmagic_pocket_cinema.dng", 1920, 1080, "led"),
        ("pidng_640x480_gbrg.dng", 640, 480, "led"),
        ("sony_a7c_jpegxl_bayer.dng", 4000, 6000, "led"),
        ("lg_g4_lossy_linear.dng", 600, 338, "none"),
        ("canon_powershot_s40_colorchecker.crw", 2272, 1704, "led"),
        ("canon_powershot_g1_cmyg.crw", 2048, 1536, "libraw"),
        ("kodak_dc120_nonsquare_pixels.kdc", 1301, 976, "led"),
        ("kodak_dc50_chart_blown.kdc", 768, 512, "led"),
        ("nikon_d2h_lossy_colorchecker.nef", 2482, 1648, "led"),
        ("panasonic_lx7_square.rw2", 1368, 1368, "led"),
        ("blackmagic_pocket4k_lake.dng", 4096, 2160, "led"),
        ("google_pixel7_black_scene.dng", 366, 494, "led"),
        ("nikon_coolscan_iv.nef", 869, 593, "none"),
    ],
)
def test_sizes_and_paths(shared, name, width, height, method):
    facts = describe(shared / "raws" / name)
    assert (facts["width"], facts["height"], facts["method"]) == (width, height, method)


@pytest.mark.parametrize(
    ("name", "within"),
    [
        ("nikon_d1.nef", 0.015),
        ("nikon_d2h_lossy_colorchecker.nef", 0.015),
        ("canon_700d_simulated_scene.cr2", 0.015),
        ("canon_eos_d30.crw", 0.015),
        ("canon_powershot_s40_colorchecker.crw", 0.015),
        ("canon_powershot_g1_cmyg.crw", 0.015),
        ("kodak_dc50_chart_blown.kdc", 0.015),
        ("lg_g4_lossy_linear.dng", 0.015),
        # LibRaw uses one daylight matrix under every light, where the DNG specification adapts it.
        ("canon_550d_magiclantern_colorchart.dng", 0.04),
        ("blackmagic_pocket_cinema.dng", 0.08),
    ],
)
@pytest.mark.thorough
def test_colours_agree_with_libraw_in_linear_light(shared, name, within):
    def blocks(picture):
        height, width = (side // 16 * 16 for side in picture.shape[:2])
        return picture[:height, :width].reshape(height // 16, 16, -1, 16, 3).mean((1, 3)) / 65535

    path = shared / "raws" / name
    with rawpy.imread(str(path)) as raw:
        settings = {
            "gamma": (1, 1),
            "output_bps": 16,
            "no_auto_bright": True,
            "adjust_maximum_thr": 0,
        }
        theirs = blocks(raw.postprocess(use_camera_wb=True, **settings))
    ours = blocks(ledraw.develop(path, gamma="linear", crop=False))
    unclipped = ours.max(axis=2) < 0.8
    ours, theirs = ours[unclipped], theirs[unclipped]
    assert abs(ours / ours.mean() - theirs / theirs.mean()).mean() < within


def test_blown_areas_are_white_and_stay_neutral(shared):
    assert ledraw.develop(shared / "raws/raspberrypi_imx296_fully_blown.dng").min() >= 65533
    path = shared / "raws/canon_700d_simulated_scene.cr2"
    assert ledraw.develop(path)[300, 300].min() >= 65533
    assert np.ptp(ledraw.develop(path, exposure=-1)[300, 300]) <= 2
    lighter = ledraw.develop(shared / "raws/canon_eos_d30.crw", exposure=-1) / 257
    with rawpy.imread(str(shared / "raws/canon_eos_d30.crw")) as raw:
        saturated = raw.raw_image[12:1452, 56:2216] > 4040
    whole_blocks = saturated.reshape(240, 6, 360, 6).all(axis=(1, 3))
    assert whole_blocks.sum() > 20
    assert np.median(np.ptp(lighter[3::6, 3::6][whole_blocks], axis=1)) < 0.5


def test_dark_frame_is_near_black_without_a_cast(shared):
    mean = ledraw.develop(shared / "raws/raspberrypi_imx296_dark_frame.dng").mean((0, 1)) / 257
    assert mean.max() < 4 and np.ptp(mean) < 2
