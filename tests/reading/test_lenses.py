"""The makers' lens data and Lensfun. Expected radii come from the published formulas."""

import io
import itertools
import subprocess
import sys
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest

import ledraw
from ledraw.conversion.description import describe
from ledraw.frame.warps import fringe_shifts, fringes_of, source_of
from ledraw.metadata import xmp
from ledraw.metadata.collect import read_metadata
from ledraw.reading.files import read_header
from ledraw.reading.lenses import lensfun_database
from ledraw.reading.lenses.makers import makers_lens_data
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import Layout
from sample_raws import formats
from tests.reading.containers import block, raf
from tests.reading.test_levels import opcodes
from tests.reading.test_opcodes import vignette
from tests.support import X_TRANS, counts, dng, encode_srgb, json_lines, leaves, run, sensor

SIZE = 400, 600
HALF_DIAGONAL = np.hypot(*SIZE) / 2
ZV_E10 = {  # a real lens's tables
    0x7037: [11, 24, 4, -22, -50, -84, -123, -164, -202, -237, -264, -285, 0, 0, 0, 0, 0],
    0x7032: [11, 0, 32, 144, 336, 608, 992, 1488, 2096, 2784, 3536, 4336, 0, 0, 0, 0, 0],
    0x7035: [22, *[-384] * 11, *[1664] * 11, *[0] * 10],
}
SONY = {tag: Field.of(Kind.SSHORT, *values) for tag, values in ZV_E10.items()}


def offer_in(content):
    """On a frame of SIZE, since these wrappers hold no pixels."""
    header = replace(
        read_header(Source(dng(counts(np.zeros(SIZE))))), metadata=read_metadata(Source(content))[0]
    )
    offer, warnings = makers_lens_data(Source(content), header)
    assert not warnings
    return offer


def along_diagonal(radii):
    return tuple((side - 1) / 2 + np.asarray(radii) * side / 2 for side in SIZE)


def source_radii(offer, radii):
    """Without the zoom that fills the frame."""
    (warp,) = offer.warps
    y, x = source_of([warp._replace(zoom=1)], *along_diagonal(radii))
    return np.hypot(y - 199.5, x - 299.5) / HALF_DIAGONAL


def gains_at(offer, radii):
    return offer.gains[0].at(*along_diagonal(radii))[0]


def colour_scales(offer, radius):
    shifts = fringe_shifts(fringes_of(offer.colour_warps, SIZE), SIZE, *along_diagonal(radius))
    return shifts[:, 1] / (radius * SIZE[1] / 2)


def named(make, **more):
    return {Tag.Make: Field.of_text(make), Tag.Model: Field.of_text("Body"), **more.get("tags", {})}


def test_sony():
    offer, knots = offer_in(block(named("SONY", tags=SONY))), np.array([0.05, 0.45, 0.95])
    np.testing.assert_allclose(
        source_radii(offer, knots), knots * (1 + np.array([24, -84, -264]) / 2**14), atol=1e-5
    )
    np.testing.assert_allclose(
        gains_at(offer, knots), 2 ** (2 ** (np.array([0, 608, 3536]) / 8192 - 1) - 0.5), rtol=2e-3
    )
    np.testing.assert_allclose(colour_scales(offer, 0.8), np.array([-384, 1664]) / 2**21, atol=1e-5)


@pytest.mark.parametrize(("count", "mode"), [(9, 0), (11, 0), (9, 2)])
def test_fujifilm(count, mode):
    knots = np.linspace(0, 1, 11)[-count:]
    colour_knots = knots[knots > 0]
    tables = {
        0xF00B: [400, *knots, *(-5 * knots**2)],
        0xF00F: [
            400,
            *colour_knots,
            *[4e-4] * len(colour_knots),
            *[-6e-4] * len(colour_knots),
            *[400] * (count == 9),
        ],
        0xF010: [400, *knots, *(100 - 40 * knots**2)],
    }
    fields = {tag: Field.of(Kind.SRATIONAL, *values) for tag, values in tables.items()}
    note = {0x104D: Field.of(Kind.SHORT, mode)}
    offer = offer_in(raf(np.zeros((6, 6), "u2"), X_TRANS, 0, 0, 6, 6, tables=fields, note=note))
    stored = np.array([0.3, 0.7])
    radii = stored * (1.25 if mode else 1)
    np.testing.assert_allclose(
        source_radii(offer, radii / (1 - 0.05 * stored**2)), radii, atol=1e-4
    )
    np.testing.assert_allclose(gains_at(offer, radii), 1 / (1 - 0.4 * stored**2), rtol=2e-3)
    np.testing.assert_allclose(colour_scales(offer, 0.7), (4e-4, -6e-4), atol=3e-5)


@pytest.mark.parametrize("opening", [b"OLYMPUS\0II\3\0", b"OM SYSTEM\0\0\0II\4\0"])
def test_olympus(opening):
    processing = {
        0x150A: Field.of(Kind.FLOAT, -0.1, 0.02, 0.004, 0.98),
        0x150C: Field.of(Kind.FLOAT, 5e-4, 2e-4, 0, -3e-4, 0, 1e-4),
    }
    note = opening + Layout().directory({0x2040: processing}, len(opening))
    exif = {Tag.ExifIFD: {Tag.MakerNote: Field(Kind.UNDEFINED, note)}}
    make = "OM Digital Solutions" if b"OM S" in opening else "OLYMPUS CORPORATION"
    offer, p = offer_in(block(named(make, tags=exif), magic=b"IIRO")), 0.98 * np.array([0.4, 0.9])
    np.testing.assert_allclose(
        source_radii(offer, p / 0.98), p * (1 - 0.1 * p**2 + 0.02 * p**4 + 0.004 * p**6), atol=1e-5
    )
    np.testing.assert_allclose(
        colour_scales(offer, 0.5), (5e-4 + 2e-4 / 4, -3e-4 + 1e-4 / 16), atol=1e-5
    )


@pytest.mark.parametrize("switch", [0, 1])
def test_panasonic(switch):
    words = np.zeros(16, "<i2")
    words[[8, 4, 11, 7]] = 4050, 674, -778, 0x110 + switch  # an LX3 at 5.1 mm
    offer = offer_in(
        block(
            named("Panasonic", tags={0x119: Field(Kind.UNDEFINED, words.tobytes())}), magic=b"IIU\0"
        )
    )
    d = np.array([0.3, 0.9])
    assert len(offer.warps) == switch
    if switch:
        np.testing.assert_allclose(
            source_radii(offer, d + (4050 * d**3 + 674 * d**5 - 778 * d**7) / 32768), d, atol=1e-5
        )


def test_nikon_z():
    def entry(*values):
        return Field(
            Kind.UNDEFINED,
            b"0100\1".ljust(20, b"\0") + Field.of(Kind.SRATIONAL, *values).data.ljust(72, b"\0"),
        )

    inner = (
        b"Nikon\0"
        + bytes(4)
        + block({5: entry(0.01, -0.02, -0.04), 6: entry(0, 0, 0, 0, 0.3, 0, 0.5, 0, 1)})
    )
    offer, u = (
        offer_in(block(named("NIKON CORPORATION", tags={0xC7D5: Field(Kind.UNDEFINED, inner)}))),
        np.array([0.4, 0.9]),
    )
    np.testing.assert_allclose(
        source_radii(offer, u), u * (1 - 0.04 * u**2 - 0.02 * u**3 + 0.01 * u**4), atol=1e-5
    )
    np.testing.assert_allclose(gains_at(offer, u), 1 + 0.5 * u**2 + 0.3 * u**4, rtol=2e-3)


def arw(scene, bend, preview=None):
    """Its table says d = u (1 + bend u^2)."""
    table = np.rint(bend * ((np.arange(16) + 0.5) / 15) ** 2 * 2**14).astype(int)
    fields = {0x7037: Field.of(Kind.SSHORT, 16, *table), 0x7032: SONY[0x7032]}
    codes = counts(sensor(scene)) // 8 + 128
    if preview is None:
        return formats.compressed_arw(codes, fields)
    jpeg = imagecodecs.jpeg8_encode(np.uint8(255 * encode_srgb(preview)), 95)
    return formats.with_preview(lambda more: formats.compressed_arw(codes, fields | more), jpeg)


@pytest.mark.parametrize("bend", [-0.08, 0.08])
def test_the_picture_just_fills_its_frame(bend):
    header = read_header(
        Source(arw(np.zeros((400, 640, 3)), bend)), ledraw.Options(lens="distortion")
    )
    top, left, height, width = header.geometry.crop
    y, x = source_of(header.lens.warps, *np.ogrid[top : top + height, left : left + width])
    gaps = [y.min() - top, x.min() - left, top + height - 1 - y.max(), left + width - 1 - x.max()]
    assert -0.02 < min(gaps) < 0.05


@pytest.mark.parametrize(
    ("in_preview", "warns"), [(-0.08, False), (0, False), (-0.04, True), (0.05, True)]
)
def test_a_corrected_preview_checks_the_formula(put, in_preview, warns):
    from scipy.ndimage import map_coordinates

    scene, places = leaves(400, 640), np.indices((400, 640)) - np.reshape((199.5, 319.5), (2, 1, 1))
    seen = 0.94 * places * (
        1 + 0.94**2 * in_preview * (places**2).sum(axis=0) / (200**2 + 320**2)
    ) + np.reshape((199.5, 319.5), (2, 1, 1))
    preview = np.dstack(
        [map_coordinates(plane, seen, order=1) for plane in scene.transpose(2, 0, 1)]
    )
    (result,) = ledraw.convert(put(arw(scene, -0.08, preview), "a.arw"), lens="distortion")
    assert result.corrections == {"distortion": "Sony"}, result.error
    assert any("disagrees" in warning for warning in result.warnings) == warns


def test_the_sony_dng_lines_up_with_its_preview(shared, program):
    from PIL import Image
    from skimage.registration import phase_cross_correlation

    path, window = shared / "raws" / "sony_a7c_jpegxl_bayer.dng", np.outer(*[np.hanning(200)] * 2)
    jpeg = subprocess.check_output([program("exiftool"), "-b", "-JpgFromRaw", path])
    theirs = np.asarray(Image.open(io.BytesIO(jpeg)).reduce(2))[..., 1]
    ours = ledraw.develop(path, lens="distortion", rotate=False, size=1500, tone="camera")[..., 1]
    for y, x in itertools.product((0, 400, 800), (0, 430, 1300)):
        parts = (one[y : y + 200, x : x + 200] for one in (theirs, ours))
        pair = [(part - part.mean()) * window for part in parts]
        assert (
            abs(phase_cross_correlation(*pair, upsample_factor=20, normalization=None)[0]).max() < 1
        )


def test_senseless_tables_are_left_out_with_a_warning(put):
    with pytest.warns(ledraw.LedrawWarning) as caught:
        picture = ledraw.develop(path := put(arw(leaves(64, 96), -0.9), "a.arw"), lens="distortion")
    assert "Sony lens data is malformed" in str(caught[0].message)
    np.testing.assert_array_equal(picture, ledraw.develop(path))


def shot(lens, camera=("Canon", "Canon EOS 5D Mark II"), focal=24, scene=None, **tags):
    exif = {
        Tag.FocalLength: Field.of(Kind.RATIONAL, focal),
        Tag.FNumber: Field.of(Kind.RATIONAL, 4),
    }
    exif |= {Tag.LensModel: Field.of_text(lens)} if lens else {}
    samples = counts(np.full(SIZE, 0.2) if scene is None else sensor(scene))
    return dng(samples, Make=camera[0], Model=camera[1], ExifIFD=exif, **tags)


@pytest.mark.parametrize("body", ["Canon EOS 5D Mark II", "Canon EOS 700D"])
def test_lensfun_is_followed_to_a_fraction_of_a_pixel(body, lensfunpy):
    header = read_header(
        Source(shot("EF17-40mm f/4L USM", ("Canon", body), 20)), ledraw.Options(lens="all")
    )
    database = lensfunpy.Database(load_common=False)
    (camera, *_) = database.find_cameras("Canon", body)
    lens = database.find_lenses(camera, lens="Canon EF 17-40mm f/4L USM")[0]
    modifier = lensfunpy.Modifier(lens, camera.crop_factor, *SIZE[::-1])
    modifier.initialize(20, 4, scale=1.0, pixel_format=np.float32)
    ours = source_of([header.lens.warps[0]._replace(zoom=1)], *np.indices(SIZE))
    np.testing.assert_allclose(
        np.dstack(ours[::-1]), modifier.apply_geometry_distortion(), atol=0.2
    )
    modifier.apply_color_modification(gains := np.ones((*SIZE, 3), np.float32))
    ours = [grid.at(*np.indices(SIZE))[0] for grid in header.levels.gains] or [1]
    np.testing.assert_allclose(ours[0], gains[..., 0], rtol=0.01)


@pytest.mark.parametrize(
    ("camera", "lens", "found"),
    [
        (("Canon", "Canon EOS 5D Mark II"), "EF24-70mm f/2.8L USM", "Canon EF 24-70mm f/2.8L USM"),
        (
            ("Canon", "Canon EOS 5D Mark II"),
            "EF24-70mm f/2.8L II USM",
            "Canon EF 24-70mm f/2.8L II USM",
        ),
        (("SONY", "ILCE-7M3"), "FE 28-70mm F3.5-5.6 OSS", "FE 28-70mm f/3.5-5.6 OSS"),
        (("OLYMPUS CORPORATION", "E-M5MarkII"), "OLYMPUS M.12-40mm F2.8", "12-40mm f/2.8"),
        (("NIKON CORPORATION", "NIKON Z 6"), "NIKKOR Z 24-70mm f/4 S", "Z 24-70mm f/4 S"),
        (("FUJIFILM", "X-T2"), "XF18-55mmF2.8-4 R LM OIS", "18-55mm"),
        (("Canon", "Canon PowerShot G1"), "", "G1"),
    ],
)
@pytest.mark.usefixtures("lensfunpy")
def test_lensfun_finds_a_lens_as_exif_spells_it(put, camera, lens, found):
    facts = describe(
        str(put(shot(lens, camera, 21 if not lens else 30))), ledraw.Options(lens="distortion")
    )
    assert found in (facts["corrections"]["distortion"] or facts["warnings"])


@pytest.mark.parametrize(
    ("camera", "lens", "said"),
    [
        (("Canon", "Canon EOS 700D"), "17-50mm", "Sigma.*Tamron"),
        (("Canon", "Canon EOS 700D"), "50mm", "may be 'Canon EF 50mm"),
        (("NIKON CORPORATION", "NIKON D700"), "24.0-120.0 mm f/4.0", "may be .*24-120mm f/4G"),
        (("Canon", "Canon EOS 700D"), "", "does not name its lens"),
        (("OLYMPUS CORPORATION", "E-M5MarkII"), "OLYMPUS M.40-150mm F4.0", "may be"),
        (("SONY", "ILCE-6000"), "E 23mm F1.4", "may be 'Viltrox"),
        (("Canon", "Canon EOS 5D Mark II"), "EF70-200mm f/2.8L IS II USM", "does not reach 24"),
        (("Nobody", "Nothing"), "EF24-70mm f/2.8L USM", "does not know its camera"),
    ],
)
@pytest.mark.usefixtures("lensfunpy")
def test_lensfun_never_guesses(put, camera, lens, said):
    with pytest.warns(ledraw.LedrawWarning, match=f"{said}.*--lens-profile"):
        picture = ledraw.develop(path := put(shot(lens, camera)), lens="distortion,vignetting")
    np.testing.assert_array_equal(picture, ledraw.develop(path))


@pytest.mark.usefixtures("lensfunpy")
def test_the_command_says_what_came_from_where(put):
    put(shot("17-50mm", ("Canon", "Canon EOS 700D")), "in/bare.dng")
    put(arw(leaves(200, 320), -0.05), "in/sony.arw")
    done = run("convert", "in", "--lens", "distortion,vignetting", "--json")
    made = {line["source"][3:]: line["corrections"] for line in json_lines(done.stdout)}
    assert made == {
        "bare.dng": {"distortion": None, "vignetting": None},
        "sony.arw": {"distortion": "Sony", "vignetting": "Sony"},
    }
    assert "corrected distortion, vignetting (Sony) in 1 file" in done.stderr
    assert "bare.dng: distortion and vignetting were not corrected" in done.stderr
    assert "distortion, vignetting (Sony)" in run("info", "in/sony.arw").stdout
    chosen = run(
        "convert", "in/bare.dng", "--update", "--lens-profile", "sigma 17-50 f/2.8 EX DC HSM"
    )
    assert "(Lensfun: Sigma 17-50mm" in chosen.stderr
    for name, said in ("17-50mm", "may be"), ("Sigmma 17-50", "did you mean"):
        refused = run("convert", "in", "--lens-profile", name)
        assert refused.returncode == 2 and said in refused.stderr


@pytest.mark.usefixtures("lensfunpy")
def test_a_linear_dng_is_not_corrected_twice(put):
    path = put(shot("EF17-40mm f/4L USM", scene=leaves(*SIZE) / 8))
    (result,) = ledraw.convert(path, output="out", format="dng", lens="distortion,vignetting")
    assert b"DistortionCorrectionAlreadyApplied" in result.output.read_bytes()
    with pytest.warns(ledraw.LedrawWarning) as caught:
        again = ledraw.develop(result.output, lens="distortion") / 257
    assert ["LED was not used" in str(one.message) for one in caught] == [True]
    assert abs(again - ledraw.develop(path, lens="distortion") / 257).mean() < 0.1


def test_a_sidecars_marks_speak_of_an_edit_and_not_of_the_file(put):
    marks = xmp.marking_corrected({"distortion", "vignetting"}, ())[0]
    put(marks, "a.xmp")
    (result,) = ledraw.convert(put(arw(leaves(200, 320), -0.05), "a.arw"), lens="vignetting")
    assert result.corrections == {"vignetting": "Sony"}
    assert xmp.already_corrected([result.output.read_bytes()]) == {"vignetting"}


@pytest.mark.filterwarnings("ignore:.*LED was not used")
@pytest.mark.usefixtures("lensfunpy")
def test_a_cut_does_not_move_the_lens(put):
    lens, scene, both = "EF24-105mm f/4L IS USM", leaves(*SIZE) / 8, "distortion,vignetting"
    whole = ledraw.develop(path := put(shot(lens, scene=scene)), lens=both)
    cut = put(shot(lens, scene=scene, DefaultUserCrop=[0, 0, 0.5, 0.5]), "cut.dng")
    assert abs(ledraw.develop(cut, lens=both) / 257 - whole[:200, :300] / 257).mean() < 0.1
    (part,) = ledraw.convert(path, output="part.dng", region=(0, 0, 300, 200))
    with pytest.warns(ledraw.LedrawWarning, match="a region of a frame"):
        ledraw.develop(part.output, lens=both)


def test_a_gain_among_other_opcodes_is_the_files_own_vignetting(put):
    path = put(shot("EF24-105mm f/4L IS USM", OpcodeList1=opcodes(vignette(0.3, 0, 0, 0, 0))))
    assert describe(str(path))["corrections"] == {"vignetting": "DNG"}
    np.testing.assert_array_equal(ledraw.develop(path, lens="vignetting"), ledraw.develop(path))


@pytest.mark.usefixtures("lensfunpy")
def test_a_named_profile_gives_the_fringes_of_a_blank_frame(put):
    options = {"lens": "fringes", "lens_profile": "Canon EF 24-105mm f/4L IS USM"}
    (result,) = ledraw.convert(put(shot("")), **options)
    assert result.corrections["fringes"].startswith("Lensfun")


@pytest.mark.usefixtures("lensfunpy")
def test_without_the_extra_the_warning_says_how_to_get_it(put, monkeypatch):
    monkeypatch.setitem(sys.modules, "lensfunpy", None)
    lensfun_database._loaded.cache_clear()
    with pytest.warns(ledraw.LedrawWarning, match=r"ledraw\[lens\]"):
        ledraw.develop(put(shot("EF17-40mm f/4L USM")), lens="distortion")
