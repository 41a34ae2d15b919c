"""Makers' levels, exposure modes, second frames and aspect ratios, in files of known scenes."""

import struct
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.errors import LedrawWarning
from ledraw.metadata.containers import pixel_extents
from ledraw.reading.files import read_frame, read_header
from ledraw.rectangle import Rectangle
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.source import Source
from tests.reading.maker_files import (
    COLOUR_DATA,
    Shot,
    arw,
    cr2,
    cr3,
    longs,
    nef,
    orf,
    pef,
    raf,
    rw2,
    shorts,
)
from tests.support import dng

SIZE, FRAME = (160, 260), Rectangle(24, 34, 128, 192)
NEUTRAL = np.tile([[1 / 2, 1], [1, 2 / 3]], (80, 130))  # the builders' white balance
SHOTS = {
    cr2: Shot("Canon EOS 5D Mark III", SIZE, FRAME, 2048, 15000),
    cr3: Shot("Canon EOS R6", SIZE, FRAME, 2048, 14888, colour_data="R6"),
    nef: Shot("NIKON Z 6", SIZE, FRAME, 1008, 16383),
    arw: Shot("ILCE-7M3", SIZE, FRAME, 512, 15360),
    raf: Shot("X-T3", SIZE, FRAME, 1022, 16383),
    rw2: Shot("DC-G9", SIZE, FRAME, 128, 4000),
    orf: Shot("E-M1MarkII", SIZE, FRAME, 256, 4095),
    pef: Shot("PENTAX K-70", SIZE, FRAME, 512, 16300),
}
every_maker = pytest.mark.parametrize("build", SHOTS)


def exposed(shot, light=0.2, noise=0.0, masked=True, seed=0):
    """Grey light, of which 1 reaches the white level. It spills 4 photosites past the frame."""
    scene = np.broadcast_to(light, SIZE) * NEUTRAL
    if masked:
        lit = np.zeros(SIZE, bool)
        lit[shot.frame.grown(4).slices] = True
        scene = scene * lit
    scene = scene + np.random.default_rng(seed).normal(0, noise, SIZE)
    full_scale = 2 ** shot.white.bit_length() - 1
    values = np.rint(shot.black + scene * (shot.white - shot.black)).clip(0, full_scale)
    return replace(shot, values=values.astype(np.uint16))


def grey_of(path, **options):
    picture = ledraw.develop(path, gamma="linear", depth=32, **options)
    return picture[16:-16, 16:-16].mean(axis=(0, 1))


def frame_in(content, **options):
    return read_frame(Source(content), ledraw.Options(**options))


@pytest.mark.parametrize("version", [name for name in COLOUR_DATA if name != "40D"])
@pytest.mark.parametrize("white", [9000, 15094])
def test_canons_white_level_is_the_shots_own_in_every_version_of_its_table(put, version, white):
    """LibRaw's table has 12279 for the 60D."""
    build, model = (cr3, "Canon EOS R6") if version.startswith("R") else (cr2, "Canon EOS 60D")
    shot = Shot(model, SIZE, FRAME, 2048, white, colour_data=version)
    np.testing.assert_allclose(grey_of(put(build(exposed(shot, 0.9)))), 0.9, atol=0.002)


@pytest.mark.parametrize("white", [300, 40000])
def test_an_absurd_white_level_is_not_believed(white):
    shot = replace(exposed(SHOTS[cr3]), white=white + 512)
    assert frame_in(cr3(shot)).sensor.white == 16383


@pytest.mark.parametrize(
    ("make", "model"), [("Panasonic", "DMC-GX85"), ("LEICA CAMERA AG", "D-LUX (Typ 109)")]
)
def test_at_an_extended_low_iso_half_of_the_range_is_white(put, make, model):
    shot = exposed(replace(SHOTS[rw2], model=model, white=2111, iso=100), 0.18)
    shot.values[60:100, 100:140] = 2500  # where every photosite is full
    picture = ledraw.develop(put(rw2(shot, make)), depth=8)
    assert (picture[56, 72] == 255).all()
    np.testing.assert_allclose(picture[10, 10], 118, atol=1)


def custom_functions(tone_priority):
    groups = (1, 24, 1, 0x101, 2, 1, 1), (2, 20, 1, 0x203, 1, tone_priority)
    return {0x99: longs(60, 2, *groups[0], *groups[1])}


def lighting(tone_priority):
    return {0x4018: longs(24, 0, 3, tone_priority, 0, 0)}


def camera_info(tone_priority):
    return {0x0D: Field(Kind.UNDEFINED, bytes([0] * 7 + [tone_priority]).ljust(1536, b"\0"))}


@pytest.mark.parametrize(
    ("build", "changes", "stops"),
    [
        (cr2, {"note": lighting(0)}, 0),
        (cr2, {"note": lighting(1)}, 1),
        (cr3, {"note": lighting(1)}, 1),
        (cr3, {"note": lighting(2)}, 1),
        (cr3, {"note": lighting(-1 % 2**32)}, 0),
        (cr2, {"note": lighting(0) | custom_functions(1)}, 0),
        (cr2, {"note": custom_functions(0)}, 0),
        (cr2, {"note": custom_functions(1)}, 1),
        (cr2, {"note": camera_info(1), "model": "Canon EOS 5D Mark II"}, 1),
        (
            cr2,
            {"note": camera_info(1) | {0x10: longs(0x80000252)}, "model": "Canon EOS Kiss X3"},
            1,
        ),
        (cr2, {"note": camera_info(1)}, 0),  # in this body, that byte means something else
        (pef, {"note": {0x69: Field(Kind.UNDEFINED, b"\1\2\0\0")}}, 1),
        (pef, {"note": {0x69: Field(Kind.UNDEFINED, b"\0\2\0\0")}}, 0),
        (nef, {"note": {0x69: Field(Kind.UNDEFINED, b"\1\2\0\0")}}, 0),
    ],
)
def test_stated_underexposure_is_made_up_for(put, build, changes, stops):
    content = build(exposed(replace(SHOTS[build], **changes), 0.2 / 2**stops))
    assert read_header(Source(content)).colour.baseline_exposure == stops
    np.testing.assert_allclose(grey_of(put(content)), 0.2, atol=0.002)


@pytest.mark.parametrize("decoder", ["auto", "libraw"])
@pytest.mark.parametrize("build", [cr2, cr3])
def test_the_first_frame_of_a_dual_pixel_raw_is_the_picture(put, build, decoder):
    half = exposed(SHOTS[build], 0.1, noise=0.01).values
    content = build(exposed(SHOTS[build], 0.2), second_frame=half)
    np.testing.assert_allclose(grey_of(put(content), decoder=decoder), 0.2, atol=0.002)


def test_the_digest_of_a_dual_pixel_raw_still_covers_its_longer_stream():
    """Records in existing output files hold that digest."""
    content = cr2(exposed(SHOTS[cr2]), second_frame=exposed(SHOTS[cr2], noise=0.01).values)
    start = content.rindex(b"\xff\xd8")
    assert pixel_extents(Source(content)) == [(start, len(content) - start)]


SQUARE, WIDE = Rectangle(0, 32, 128, 128), Rectangle(10, 0, 108, 192)
WHOLE = Rectangle(0, 0, 128, 192)


def with_aspect_ratio(build, part):
    """The shot, with this part of its frame chosen in the camera."""
    shot = SHOTS[build]
    crop = Rectangle(FRAME.top + part.top, FRAME.left + part.left, *part[2:])
    canon_code, olympus_code, ratio = {
        SQUARE: (1, 4, (1, 1)),
        WIDE: (7, 3, (9, 16)),
        WHOLE: (0, 1, (2, 3)),
    }[part]
    if build in (cr2, cr3):
        stated = longs(canon_code, part.width, part.height, part.left, part.top)
        return replace(shot, note={0x9A: stated})
    if build is rw2:
        edges = crop.top, crop.left, crop.bottom, crop.right
        return replace(shot, tags=dict(enumerate(map(shorts, edges), 0x2F)))
    if build is arw:
        tags = {0x74C7: longs(crop.left, crop.top), 0x74C8: longs(crop.width, crop.height)}
        return replace(shot, tags=tags)
    if build is raf:
        return replace(shot, tags={0x115: struct.pack(">2H", *ratio)})
    edges = shorts(part.left, part.top, part.right - 1, part.bottom - 1)
    return replace(shot, note={0x1112: Field.of(Kind.BYTE, olympus_code, 1), 0x1113: edges})


def numbered(shot):
    """Each photosite's value tells where it lies."""
    rows, columns = np.indices(SIZE)
    return replace(shot, values=(2100 + (rows * 260 + columns) % 1499).astype(np.uint16))


@pytest.mark.parametrize("part", [SQUARE, WIDE, WHOLE])
@pytest.mark.parametrize("build", [cr2, cr3, rw2, arw, raf, orf])
def test_an_aspect_ratio_crops_the_picture_and_not_the_lenss_frame(build, part):
    shot = numbered(with_aspect_ratio(build, part))
    frame, whole = frame_in(build(shot)), shot.values[FRAME.slices]
    samples = frame.samples[..., 0]
    np.testing.assert_array_equal(samples[frame.geometry.crop.slices], whole[part.slices])
    np.testing.assert_array_equal(samples[frame.geometry.behind_lens.slices], whole)
    assert read_header(Source(build(shot))).geometry == frame.geometry


@pytest.mark.parametrize("edges", [(0, 0, 0, 0), (16, 0, 79, 63)])
def test_an_olympus_ratio_without_a_usable_rectangle_is_centred(edges):
    note = {0x1112: Field.of(Kind.BYTE, 4, 1), 0x1113: shorts(*edges)}
    geometry = frame_in(orf(numbered(replace(SHOTS[orf], note=note)))).geometry
    assert geometry.crop.relative_to(geometry.behind_lens) == SQUARE


@pytest.mark.parametrize(
    ("size", "crop", "frame"),
    [
        ((4040, 6064), (8, 1020, 4024, 4024), (8, 8, 4024, 6048)),  # the whole sensor at 1:1
        ((4040, 6064), (320, 8, 3400, 6048), (8, 8, 4024, 6048)),  # at 16:9
        ((4040, 4040), (8, 8, 4024, 4024), (8, 8, 4024, 4024)),  # only the square is recorded
        ((2640, 3952), (8, 8, 2624, 3936), (8, 8, 2624, 3936)),  # DX mode
    ],
)
def test_a_nikons_frame_is_all_that_it_recorded(size, crop, frame):
    geometry = read_header(Source(nef(Shot("NIKON Z 6", size, Rectangle(*crop), 1008)))).geometry
    assert (geometry.crop, geometry.behind_lens) == (crop, frame)


@given(st.integers(0, 2**16 - 1) | st.integers(0, 20), st.integers(0, 20))
def test_any_fujifilm_ratio_gives_a_centred_part_of_the_frame(first, second):
    shot = replace(SHOTS[raf], tags={0x115: struct.pack(">2H", first, second)})
    geometry = read_header(Source(raf(shot))).geometry
    top, left, height, width = geometry.crop.relative_to(geometry.behind_lens)
    assert geometry.behind_lens[2:] == FRAME[2:]
    assert height == FRAME.height or width == FRAME.width
    assert (top, left) == ((FRAME.height - height) // 2, (FRAME.width - width) // 2)


@pytest.mark.parametrize("noise", [0, 0.005])
@pytest.mark.parametrize(
    ("build", "stated"), [(cr3, 0), (cr3, 512), (cr3, 3000), (cr2, 512), (nef, 0), (orf, 0)]
)
def test_the_masked_border_replaces_a_wrong_black_level(put, build, stated, noise):
    content = build(replace(exposed(SHOTS[build], noise=noise), black=stated))
    with pytest.warns(LedrawWarning, match="masked border is at .*, so that was used"):
        np.testing.assert_allclose(grey_of(put(content)), 0.2, atol=0.002)
    ours, libraws = frame_in(content), frame_in(content, decoder="libraw")
    assert ours.sensor == libraws.sensor
    if stated != 512:  # a likely level is not questioned before decoding
        header = read_header(Source(content))
        assert (header.sensor, header.warnings) == (ours.sensor, ours.warnings)


def test_a_dark_frame_gets_the_same_black_level_as_its_pictures():
    content = cr3(replace(exposed(SHOTS[cr3], 0, noise=0.002), black=0))
    np.testing.assert_allclose(frame_in(content).sensor.black, 2048, atol=1)


@pytest.mark.parametrize("build", [arw, nef, raf, pef])
def test_another_makers_border_only_questions_a_stated_level(build):
    content = build(replace(exposed(SHOTS[build]), black=256))
    frame = frame_in(content)
    assert set(frame.sensor.black) == {256}
    assert [f"use --black {SHOTS[build].black}" in text for text in frame.warnings] == [True]
    assert frame_in(content, black=256).warnings == ()


def test_an_unknown_black_level_without_a_border_is_reported():
    content = cr3(replace(exposed(SHOTS[cr3], masked=False), black=0))
    assert ["black level is not known, and 0" in text for text in frame_in(content).warnings] == [
        True
    ]


def test_an_older_nikon_has_subtracted_what_its_border_shows():
    shot = exposed(replace(SHOTS[nef], model="NIKON D7000", black=600), 0.5)
    frame = frame_in(nef(replace(shot, black=None)))
    assert (set(frame.sensor.black), frame.warnings) == ({0}, ())


@every_maker
@given(
    light=st.sampled_from([0, 0.002, 0.02, 0.2, 0.9, 5]),
    noise=st.sampled_from([0, 0.001, 0.03]),
    masked=st.booleans(),
    slope=st.booleans(),
    seed=st.integers(0, 99),
)
def test_right_levels_are_never_questioned(build, light, noise, masked, slope, seed):
    scene = light * np.linspace(0, 1, SIZE[1]) if slope else light
    frame = frame_in(build(exposed(SHOTS[build], scene, noise, masked, seed)))
    assert frame.warnings == ()
    assert set(frame.sensor.black) == {SHOTS[build].black}


RAMP = np.linspace(0, 1.8, SIZE[1]) ** 2 * NEUTRAL + np.random.default_rng(0).normal(0, 0.001, SIZE)
TWELVE_BITS = (256 + RAMP * 3839).clip(0, 4095).astype(np.uint16)


@pytest.mark.parametrize(
    ("black", "white", "flag", "message"),
    [
        (1024, 4095, "black", "well below the black level of 1024"),
        (256, 1023, "white", "reach 4095, far above the white level of 1023"),
        (256, 16383, "white", "clip at 4095, far below the white level of 16383.*--white 4095"),
    ],
)
def test_levels_that_the_raw_values_contradict_are_reported(put, black, white, flag, message):
    path = put(dng(TWELVE_BITS, BlackLevel=black, WhiteLevel=white))
    with pytest.warns(LedrawWarning, match=message):
        ledraw.develop(path)
    with warnings.catch_warnings(action="error"):
        ledraw.develop(path, **{flag: {"black": black, "white": white}[flag]})
        ledraw.develop(put(dng(TWELVE_BITS, BlackLevel=256, WhiteLevel=4095)))


def overwritten(content, start, end, byte):
    first, last = int(start * len(content)), int(end * len(content))
    return content[:first] + byte * (last - first) + content[last:]


@pytest.mark.parametrize("byte", [b"\0", b"\xff"], ids=["zeros", "erased"])
@pytest.mark.parametrize("part", [(0.9, 1), (0.6, 1), (0.6, 0.68)], ids=["end", "half", "hole"])
@pytest.mark.parametrize("decoder", ["auto", "libraw"])
@every_maker
def test_a_blank_end_or_hole_is_damage(build, decoder, part, byte):
    content = build(exposed(SHOTS[build], noise=0.01, masked=False))
    assert frame_in(content, decoder=decoder).warnings == ()
    with pytest.raises(ledraw.DamagedError, match="damaged"):
        frame_in(overwritten(content, *part, byte), decoder=decoder)


@pytest.mark.parametrize("byte", [b"\0", b"\xff"])
def test_a_cr3_that_lost_only_its_shooting_data_is_damaged(byte):
    content = cr3(exposed(SHOTS[cr3]))
    start = content.rindex(b"II*\0") - 20
    with pytest.raises(ledraw.DamagedError, match="damaged"):
        read_header(Source(content[:start].ljust(len(content), byte)))


def test_one_lost_sector_of_a_cr3_is_damage():
    content = bytearray(cr3(exposed(SHOTS[cr3])))
    content[102400:102912] = bytes(512)
    with pytest.raises(ledraw.DamagedError, match="filled with zeros"):
        frame_in(bytes(content))


@pytest.mark.parametrize("build", [nef, arw, raf, rw2, orf, pef])
def test_a_hole_in_a_picture_without_noise_is_damage(build):
    with pytest.raises(ledraw.DamagedError, match="filled with zeros"):
        frame_in(overwritten(build(exposed(SHOTS[build])), 0.5, 0.53, b"\0"))


@pytest.mark.parametrize(
    ("stated", "used", "warns"), [(0, 2048, 1), (512, 512, 1), (2048, 2048, 0)]
)
def test_a_dngs_black_level_is_checked_against_its_masked_areas(stated, used, warns):
    areas = {"ActiveArea": (24, 34, 152, 226), "MaskedAreas": (24, 0, 152, 30)}
    values = exposed(SHOTS[cr2], noise=0.001).values
    frame = frame_in(dng(values, BlackLevel=stated, WhiteLevel=15000, **areas))
    np.testing.assert_allclose(frame.levels.black, used, atol=1)
    assert ["masked border" in text for text in frame.warnings] == [True] * warns
