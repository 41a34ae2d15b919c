"""`--tone camera`, against a simulated camera's known rendering and against real previews."""

import colorsys
import io

import numpy as np
import pytest
import rawpy
from PIL import Image
from scipy import ndimage
from skimage.color import rgb2lab

import ledraw
from ledraw.colour.spaces import SPACES, SRGB
from tests.pipeline.test_controls import with_preview
from tests.support import CAMERA, counts, decode_srgb, dng, encode_srgb

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*(LED was not used|says only)")
_FIELDS = (
    ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(320, 480, 4)), (12, 12, 0)) * 42
)
SCENE = (0.1 * np.exp(0.8 * _FIELDS[..., 3:] + 0.3 * _FIELDS[..., :3])).clip(0, 0.9)
WARM = np.array([[1.4, -0.2, -0.05], [-0.1, 1.2, -0.1], [0, -0.2, 1]])


def rendered(linear):
    return np.sin(encode_srgb((linear @ WARM.T).clip(0, 1)) * np.pi / 2) ** 1.3


def difference(first, second):
    """The mean CIE76 difference of two sRGB pictures on 0..1, averaged to 48 x 32."""
    small = (
        np.dstack(
            [
                Image.fromarray(rgb[..., n].astype("f4")).resize((48, 32), Image.Resampling.BOX)
                for n in range(3)
            ]
        )
        for rgb in (first, second)
    )
    return np.linalg.norm(np.subtract(*map(rgb2lab, small)), axis=2).mean()


def barrelled(picture):
    y, x = np.indices(picture.shape[:2]) - np.reshape((159.5, 239.5), (2, 1, 1))
    scale = 1 - 0.08 * (x * x + y * y) / 288**2
    return np.dstack(
        [
            ndimage.map_coordinates(picture[..., n], [y * scale + 159.5, x * scale + 239.5])
            for n in range(3)
        ]
    )


FRAMINGS = {
    "same": lambda picture: picture,
    "turned": np.rot90,
    "padded": lambda picture: np.pad(picture, [(20, 20), (0, 0), (0, 0)]),
    "square": lambda picture: picture[:, 80:400],
    "wide and padded": lambda picture: np.pad(picture[25:295], [(45, 45), (0, 0), (0, 0)]),
    "zoomed": lambda picture: picture[46:274, 69:411],
    "lens-corrected": barrelled,
}


@pytest.mark.parametrize("framing", FRAMINGS)
def test_colours_follow_the_preview(put, framing):
    path = put(with_preview(SCENE, FRAMINGS[framing](rendered(SCENE)).clip(0, 1).copy()))
    assert difference(ledraw.develop(path, tone="camera") / 65535, rendered(SCENE)) < 1.2


def test_a_preview_in_adobe_rgb(put):
    adobe = SPACES["adobe"]
    linear = decode_srgb(rendered(SCENE)) @ np.linalg.solve(adobe.to_xyz_d50, SRGB.to_xyz_d50).T
    path = put(with_preview(SCENE, adobe.curve.encode(linear.clip(0, 1)), PreviewColorSpace=3))
    assert difference(ledraw.develop(path, tone="camera") / 65535, rendered(SCENE)) < 1.2
    wide = ledraw.develop(path, tone="camera", colorspace="adobe", gamma=1) / 65535
    assert abs(wide - linear).mean() < 0.01


def test_a_monochrome_preview_gives_clean_greys_and_says_so(put):
    wanted = encode_srgb(SCENE @ (0.9, 0.5, 0.1)).clip(0, 1)[..., None] * np.ones(3)
    with pytest.warns(ledraw.LedrawWarning, match="monochrome"):
        picture = ledraw.develop(put(with_preview(SCENE, wanted)), tone="camera") / 65535
    assert np.ptp(picture, axis=2).max() < 0.004 and difference(picture, wanted) < 1


def hue(rgb):
    return colorsys.rgb_to_hsv(*rgb)[0] * 360


def test_colours_that_the_preview_lacks_and_bright_lights_stay_sane(put):
    dull = SCENE.mean(axis=2, keepdims=True) * (1.1, 1, 0.8) + 0.15 * SCENE
    scene, spots = (
        dull.copy(),
        [(0.5, 0.02, 0.02), (0.02, 0.5, 0.02), (0.02, 0.02, 0.5), (2.2, 0.05, 0.05), (9, 9, 9)],
    )
    for n, colour in enumerate(spots):
        scene[100:112, 50 + 40 * n : 62 + 40 * n] = colour
    picture = ledraw.develop(put(with_preview(scene, rendered(dull))), tone="camera") / 65535
    *coloured, white = picture[106, 56:240:40]
    for found, colour in zip(coloured, spots, strict=False):
        assert abs((hue(found) - hue(colour) + 180) % 360 - 180) < 20 and np.ptp(found) > 0.45
    assert white.min() > 0.995


def test_the_users_white_balance_is_not_fitted_away(put):
    path = put(with_preview(SCENE, rendered(SCENE)))
    shot, cool = (
        ledraw.develop(path, tone="camera", wb=wb).mean((0, 1)) for wb in ("camera", "4000K")
    )
    assert cool[2] / cool[0] > 1.3 * shot[2] / shot[0]


def test_the_standard_look_rolls_highlights_off_and_keeps_hues(put):
    ramps = np.linspace(0.02, 1, 200)[:, None] * np.array([(1, 1, 1), (2, 0.5, 0.1)])[:, None]
    with pytest.warns(ledraw.LedrawWarning, match="standard"):
        grey, orange = (
            ledraw.develop(put(dng(counts(CAMERA.expose(ramps)))), tone="camera", gamma=1) / 65535
        )
    steps = np.diff(grey[:, 1])
    assert steps.min() > 0 and steps[-1] < steps[30] / 4 and grey[-1].min() > 0.999
    np.testing.assert_allclose(list(map(hue, orange[:180])), hue(ramps[1, 0]), atol=1)


def test_real_previews(shared):
    names = """
        canon_eos_d30.crw canon_powershot_g1_cmyg.crw canon_powershot_s40_colorchecker.crw
        nikon_d2h_lossy_colorchecker.nef panasonic_lx7_square.rw2 lg_g4_lossy_linear.dng
    """
    differences = []
    for name in names.split():
        with rawpy.imread(str(shared / "raws" / name)) as raw:
            stored = raw.extract_thumb().data
        preview = np.array(Image.open(io.BytesIO(stored))) if isinstance(stored, bytes) else stored
        result = ledraw.develop(shared / "raws" / name, tone="camera", rotate=False)
        differences.append(difference(result / 65535, preview / 255))
    assert np.mean(differences) <= 2 and max(differences) <= 3


@pytest.mark.parametrize("stops", [0.7, 1.5, 2.5])
def test_vignetting_that_the_camera_took_out_of_its_preview_does_not_flatten_the_tone(put, stops):
    y, x = np.indices(SCENE.shape[:2]) - np.reshape((159.5, 239.5), (2, 1, 1))
    darkened = SCENE * 2 ** (-stops * (x * x + y * y) / 288**2)[..., None]
    picture = ledraw.develop(put(with_preview(darkened, rendered(SCENE))), tone="camera")
    assert difference(picture / 65535, rendered(darkened)) < 1.2


def test_a_real_scene_under_such_a_preview(shared):
    picture = ledraw.develop(shared / "cases" / "preview_without_vignetting.dng", format="jpeg")
    np.testing.assert_allclose(picture[110:135, 170:180].mean((0, 1)), (219, 219, 198), atol=10)


def test_the_standard_curve_does_not_wash_out_a_frame_with_a_large_baseline(shared):
    path = shared / "raws" / "blackmagic_pocket4k_lake.dng"
    with pytest.warns(ledraw.LedrawWarning, match="no usable preview"):
        jpeg = ledraw.develop(path, size=500, format="jpeg")
    tiff = ledraw.develop(path, size=500, depth=8)
    assert (jpeg >= 245).mean() < 1.3 * (tiff >= 245).mean()
