"""Sound files that are stored or described in unusual ways."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import ledraw
from ledraw.colour.icc import icc_profile
from ledraw.colour.spaces import SPACES, SRGB
from ledraw.colour.temperature import white_of_spectrum
from ledraw.conversion.description import describe
from ledraw.metadata.maker_notes import is_multiple_exposure
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.reader import Tiff
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag
from ledraw.tiff.writer import Layout
from sample_raws import bitstreams, formats
from tests.reading.containers import block
from tests.reading.test_colour import DAYLIGHT_MATRIX, TUNGSTEN_MATRIX, lit_by
from tests.reading.test_storage import NOISE, predicted, samples_of
from tests.support import (
    CAMERA,
    CHART,
    assert_chart,
    chart,
    counts,
    dng,
    encode_srgb,
    patches,
    sampled,
    sensor,
    tiled,
)

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*LED was not used")
RGB = counts(CAMERA.expose(chart()))


def with_image(content_for, fields, pixels):
    """A file from `content_for(subdirectory)`, with that directory's strip at its end."""

    def build(offset):
        strip = {Tag.StripOffsets: offset, Tag.StripByteCounts: len(pixels)}
        return content_for(
            {
                tag: n if isinstance(n, Field) else Field.of(Kind.LONG, *np.ravel(n))
                for tag, n in (fields | strip).items()
            }
        )

    return build(len(build(0))) + pixels


def picture_fields(samples, kind, photometric):
    height, width, planes = samples.shape
    return {
        254: kind,
        256: width,
        257: height,
        258: [8 * samples.itemsize] * planes,
        262: photometric,
        277: planes,
    }


@pytest.mark.parametrize("short", [1, 2, 200])
@pytest.mark.parametrize(
    ("compression", "encode"),
    [(1, np.ndarray.tobytes), (7, formats.lossless_jpeg), (8, zlib.compress)],
)
def test_byte_counts_that_fall_short_of_data_that_is_there(compression, encode, short):
    strips = [bytes(encode(strip)) for strip in np.split(NOISE, 2)]
    sizes = [len(strip) - short for strip in strips]
    content = dng(
        NOISE, segments=strips, RowsPerStrip=35, StripByteCounts=sizes, Compression=compression
    )
    np.testing.assert_array_equal(samples_of(content), NOISE)


def test_a_strip_that_would_run_into_the_next_is_damaged():
    strips = [strip.tobytes()[:-200] for strip in np.split(NOISE, 2)]
    with pytest.raises(ledraw.DamagedError, match="less pixel data"):
        samples_of(dng(NOISE, segments=strips, RowsPerStrip=35) + bytes(999))


@pytest.mark.parametrize("ending", [b"", b"\xff\xd9\0\0\0", b"\0\0\xff\xd9", b"\xff\xff\xff\xd9"])
def test_the_ways_that_writers_end_a_jpeg(ending):
    content = tiled(NOISE, lambda tile: formats.lossless_jpeg(tile)[:-2] + ending, Compression=7)
    np.testing.assert_array_equal(samples_of(content), NOISE)


@pytest.mark.parametrize("planar", [False, True])
def test_two_samples_a_site(put, planar):
    both = np.dstack([counts(), counts(sensor() / 2)])
    stored = [both[..., n].tobytes() for n in range(2)] if planar else [both.tobytes()]
    blacks = {
        "BlackLevel": [1024, 7] * 4,
        "BlackLevelRepeatDim": (2, 2),
        "WhiteLevel": (16024, 9000),
    }
    assert_chart(
        ledraw.develop(
            put(dng(segments=stored, SamplesPerPixel=2, PlanarConfiguration=1 + planar, **blacks))
        )
    )


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("predictor", "distance"), [(3, 1), (34894, 2), (34895, 4)])
@pytest.mark.parametrize("planes", [1, 3])
def test_24_bit_floats_with_a_predictor(put, order, predictor, distance, planes):
    light = (sensor() if planes == 1 else CAMERA.expose(chart())).astype(np.float32)
    stored = np.frombuffer(imagecodecs.float24_encode(light, byteorder=">"), np.uint8)
    rows = predicted(stored.reshape(96, -1, 3).swapaxes(1, 2).reshape(96, -1), distance * planes)
    tags = {
        "BitsPerSample": [24] * planes,
        "SampleFormat": 3,
        "BlackLevel": None,
        "WhiteLevel": None,
    }
    assert_chart(
        ledraw.develop(
            put(
                dng(
                    light,
                    segments=[zlib.compress(rows)],
                    Compression=8,
                    Predictor=predictor,
                    order=order,
                    **tags,
                )
            )
        )
    )


@pytest.mark.parametrize("bits", [8, 9, 10, 12, 15, 16])
@pytest.mark.parametrize("spread", [True, False])
@pytest.mark.parametrize("container", [True, False])
def test_jpeg_xl_of_any_depth(put, bits, spread, container):
    light = CAMERA.expose(chart())
    stored = np.rint(light * (2**bits - 1)).astype("u1" if bits == 8 else "u2")
    stream = imagecodecs.jpegxl_encode(
        stored, lossless=True, bitspersample=bits, usecontainer=container
    )
    white = 65535 if spread else 2**bits - 1
    path = put(dng(RGB, segments=[stream], Compression=52546, BlackLevel=None, WhiteLevel=white))
    np.testing.assert_allclose(
        ledraw.develop(path, colorspace="camera", depth=32),
        light / CAMERA.neutral,
        atol=2 / 2**bits + 1e-4,
    )


@pytest.mark.parametrize("components", [1, 2, 3, 4])
@pytest.mark.parametrize("samples", [RGB, counts()], ids=["planes", "mosaic"])
def test_jpeg_components_need_not_be_the_planes(samples, components):
    content = tiled(
        samples,
        lambda tile: bitstreams.lossless_jpeg(tile, 14, [bitstreams.GENERAL] * components),
        48,
        Compression=7,
    )
    np.testing.assert_array_equal(samples_of(content), samples)


@pytest.mark.parametrize("size", [(2, 2), (4, 1), (1, 4), (8, 4)])
@pytest.mark.parametrize("samples", [RGB, counts()], ids=["planes", "mosaic"])
def test_sub_tile_blocks(samples, size):
    def encode(tile):
        return tile.reshape(64 // size[0], size[0], 64 // size[1], -1).swapaxes(1, 2).tobytes()

    np.testing.assert_array_equal(
        samples_of(tiled(samples, encode, SubTileBlockSize=size)), samples
    )


@pytest.mark.parametrize("extra", [0, None])
def test_an_infrared_channel_is_left_out(put, extra):
    dust = np.random.default_rng(0).integers(1, 60000, (96, 144, 1), np.uint16)
    assert_chart(ledraw.develop(put(dng(np.dstack([RGB, dust]), ExtraSamples=extra))))
    grey = ledraw.develop(
        put(dng(np.dstack([RGB[..., 1:2], dust]), ExtraSamples=extra, ColorMatrix1=None))
    )
    np.testing.assert_allclose(patches(grey)[3], CHART[3], atol=2)


def planck(nanometres, kelvin):
    return 1e15 / nanometres**5 / np.expm1(1.4388e7 / nanometres / kelvin)


def test_the_white_of_a_spectrum():
    nanometres = np.arange(360.0, 831, 10)
    assert white_of_spectrum(nanometres, planck(nanometres, 2856)) == pytest.approx(
        (0.4476, 0.4074), abs=0.003
    )
    assert white_of_spectrum(nanometres, nanometres * 0 + 1) == pytest.approx(
        (1 / 3, 1 / 3), abs=0.001
    )


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("given", ["first as xy", "second as spectrum", "third with a tint"])
def test_illuminants_given_by_data(put, order, given):
    white = (0.3127, 0.37) if "tint" in given else (0.44757, 0.40745)
    data = struct.pack(order + "H", 0) + Field.of(Kind.RATIONAL, *white).in_order(order)
    if "spectrum" in given:
        power = planck(np.arange(360.0, 831, 10), 2856) * 1000
        data = struct.pack(order + "HI", 1, len(power)) + Field.of(
            Kind.RATIONAL, 360, 10, *power
        ).in_order(order)
    n = ["first", "second", "third"].index(given.split()[0]) + 1
    tags = {
        f"ColorMatrix{n}": TUNGSTEN_MATRIX,
        f"CalibrationIlluminant{n}": 255,
        f"IlluminantData{n}": data,
    }
    for other in {1, 2} - {n}:
        tags |= {
            f"ColorMatrix{other}": DAYLIGHT_MATRIX,
            f"CalibrationIlluminant{other}": 17 if (n, other) == (3, 1) else 21,
        }
    stored, neutral = lit_by(white, TUNGSTEN_MATRIX)
    assert_chart(ledraw.develop(put(dng(stored, AsShotNeutral=neutral, order=order, **tags))), 1.5)


@pytest.mark.parametrize("scale", [1, 2])
def test_the_enhanced_image_is_used_with_the_raw_ones_crop(put, scale):
    enhanced = np.rint(
        np.pad(CAMERA.expose(chart()), [(4, 2), (6, 2), (0, 0)], "edge") * 65535
    ).astype("<u2")
    enhanced = enhanced.repeat(scale, 0).repeat(scale, 1)
    crop = {"DefaultCropOrigin": (6, 4), "DefaultCropSize": (144, 96)}
    content = with_image(
        lambda sub: dng(np.resize(NOISE, (102, 152)), SubIFDs=sub, **crop),
        picture_fields(enhanced, 16, 34892),
        enhanced.tobytes(),
    )
    assert_chart(ledraw.develop(put(content))[::scale, ::scale])


def test_the_users_crop_is_part_of_the_makers(put):
    stored = counts(sensor(np.pad(chart(), [(34, 72), (10, 144), (0, 0)])))
    path = put(
        dng(
            stored,
            DefaultCropOrigin=(10, 10),
            DefaultCropSize=(288, 192),
            DefaultUserCrop=(0.125, 0, 0.625, 0.5),
        )
    )
    assert_chart(ledraw.develop(path))
    assert ledraw.develop(path, crop=False).shape[:2] == stored.shape


@pytest.mark.parametrize(
    ("tags", "notice"),
    [
        ({"DNGBackwardVersion": Field.of(Kind.BYTE, 1, 9, 0, 0)}, "reader of DNG 1.9"),
        ({"RGBTables": b"table"}, "RGBTables"),
        ({"CurrentICCProfile": b"profile"}, "ICC profile"),
        (
            {"ExtraCameraProfiles": 99, "AsShotProfileName": "Vivid"},
            "another of its camera profiles",
        ),
        ({"SubIFDs": {254: Field.of(Kind.LONG, 4)}}, "transparency"),
    ],
)
def test_what_is_not_applied_gets_a_notice(put, tags, notice):
    with pytest.warns(ledraw.LedrawWarning, match=notice):
        assert_chart(ledraw.develop(put(dng(**tags))))


def test_a_nikon_multiple_exposure_is_balanced_already(put):
    balanced = formats.NIKON.digitise(
        sampled(formats.NIKON.expose(chart()) / formats.NIKON.neutral)
    )
    note = {0xB0: Field(Kind.UNDEFINED, b"0100" + struct.pack(">3I", 1, 2, 0))}
    for wb in "camera", "daylight":
        assert_chart(ledraw.develop(put(formats.nef(balanced, note)), wb=wb))


def with_note(make, note):
    return block(
        {Tag.Make: Field.of_text(make), Tag.ExifIFD: {Tag.MakerNote: Field(Kind.UNDEFINED, note)}}
    )


def pentax_note(fields):
    return b"PENTAX \0MM" + Layout(order=">").directory(fields, 10)


@pytest.mark.parametrize(("byte", "merged"), [(0, False), (1, True), (8, False), (0x21, True)])
def test_pentax_says_so_in_its_settings(byte, merged):
    settings = Field(Kind.UNDEFINED, bytes(10) + bytes([byte]) + bytes(9))
    assert (
        is_multiple_exposure(Source(with_note("PENTAX", pentax_note({0x205: settings})))) == merged
    )


def test_gains_of_one_leave_daylight_known(put):
    stored = formats.NIKON.digitise(sampled(formats.NIKON.expose(chart())))
    path = put(formats.nef(stored, {0xC: Field.of(Kind.RATIONAL, 1, 1, 1, 1)}))
    assert_chart(ledraw.develop(path, wb="daylight"))
    with pytest.warns(ledraw.LedrawWarning, match="try --wb daylight"):
        ledraw.develop(path)


def test_a_sony_crop_without_an_origin_is_centred(put):
    codes = np.full((80, 128), 300)
    codes[8:72, 16:112] = 900
    size = Layout().directory({0xB02B: Field.of(Kind.LONG, 64, 96)}, 0)
    content = formats.compressed_arw(
        codes, {Tag.ExifIFD: {Tag.MakerNote: Field(Kind.UNDEFINED, size)}}
    )
    place = Tiff(Source(content)).first.child(Tag.ExifIFD).place(Tag.MakerNote)
    note = Layout().directory({0xB02B: Field.of(Kind.LONG, 64, 96)}, place)
    green = ledraw.develop(put(content.replace(size, note)), colorspace="camera")[..., 1]
    assert green.shape == (64, 96) and green.min() > green.max() / 3


@pytest.mark.parametrize(
    ("space", "dtype"), [("srgb", "u1"), ("adobe", "<u2"), ("prophoto", "<u2")]
)
def test_a_scanners_nef_is_read_through_its_profile(put, space, dtype):
    space = SPACES[space]
    linear = chart() @ np.linalg.solve(space.to_xyz_d50, SRGB.to_xyz_d50).T
    scan = np.rint(space.curve.encode(linear.clip(0)) * np.iinfo(dtype).max).astype(dtype)
    first = {
        Tag.Make: Field.of_text("Nikon"),
        Tag.ICCProfile: Field(Kind.UNDEFINED, icc_profile(space.as_output())),
    }
    fields = picture_fields(scan, 0, 2) | {Tag.XResolution: 2900}
    path = put(with_image(lambda sub: block(first | {Tag.SubIFDs: sub}), fields, scan.tobytes()))
    assert_chart(ledraw.develop(path), 1.5)
    with tifffile.TiffFile(ledraw.convert(path)[0].output) as tiff:
        assert tiff.pages[0].resolution == (2900, 2900)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "GIF", "WebP", "TIFF", "PDF"])
def test_a_finished_picture_is_named(put, kind):
    exif = Image.Exif()
    exif.update({271: "NIKON CORPORATION", 272: "NIKON D70"})
    Image.fromarray((encode_srgb(chart()) * 255).astype("u1")).save(
        file := io.BytesIO(), kind, exif=exif
    )
    for attempt in ledraw.develop, describe:
        try:
            message = attempt(put(file.getvalue(), "a.nef"))["error"]
        except ledraw.UnsupportedError as fault:
            message = str(fault)
        assert f"{kind} " in message and "not a RAW file" in message


def test_an_erased_tail_is_damage_but_a_blown_one_is_not(put):
    noisy = counts(CAMERA.add_noise(sensor(), np.random.default_rng(0)))
    with pytest.raises(ledraw.DamagedError, match="erased"):
        ledraw.develop(put(dng(noisy)[:-3000] + b"\xff" * 3000))
    fading = np.linspace(30000, 90000, 96)[:, None] + np.random.default_rng(0).normal(
        0, 300, (96, 144)
    )
    assert (
        ledraw.develop(put(dng(fading.clip(0, 65535).astype("u2"), WhiteLevel=65535)))[-1].min()
        > 65000
    )
