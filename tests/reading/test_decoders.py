"""ledraw's decoders give LibRaw's samples and levels, bit for bit."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.conversion.description import describe
from ledraw.reading import libraw
from ledraw.reading.decoders import lossless_jpeg, nikon
from ledraw.reading.files import read_frame
from ledraw.reading.makers import identity
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.reader import Tiff, largest
from ledraw.tiff.source import Source
from sample_raws import bitstreams, formats
from tests.support import SAMPLES, dng, tiled

LIBRAW = ledraw.Options(decoder="libraw")
COUNTS, SIZES = bitstreams.GENERAL
CODES = [
    bitstreams.GENERAL,
    (COUNTS, SIZES[::-1]),
    ([1] * 15 + [2], range(17)),
    ([0, 0, 0, 0, 17], SIZES),
]


def texture(height, width, bits, seed=0):
    """Noise of every strength, and a flat stretch, where guessed lanes never fall into step."""
    random = np.random.default_rng(seed)
    strength = 2.0 ** random.uniform(-1, bits - 2, (height, 1))
    values = 2 ** (bits - 1) + random.normal(size=(height, width)) * strength
    values[height // 3 : height // 2] = 2**bits - 2
    return values.clip(1, 2**bits - 2).astype(np.uint16)


def as_libraw(content, decoder="ledraw"):
    ours, theirs = read_frame(Source(content), threads=2), read_frame(Source(content), LIBRAW)
    assert (ours.decoder, theirs.decoder, ours.warnings) == (decoder, "libraw", theirs.warnings)
    np.testing.assert_array_equal(ours.samples, theirs.samples)
    assert (ours.sensor, ours.geometry, ours.metadata) == (
        theirs.sensor,
        theirs.geometry,
        theirs.metadata,
    )
    np.testing.assert_array_equal(ours.levels.black, theirs.levels.black)
    np.testing.assert_array_equal(ours.colour.as_shot, theirs.colour.as_shot)
    return ours.samples[..., 0]


def nef(codes, bits, version, curve=(), split=0):
    note = version + bytes(2110 * (version[0] == 0x49))
    note += struct.pack(f">{5 + len(curve)}H", *[300] * 4, len(curve), *curve)
    if version in (b"D ", b"D@"):
        note = note.ljust(562, b"\0") + struct.pack(">H", split)
    stream = bitstreams.nikon(codes, bits, "lossless" if version == b"F0" else "lossy", 300, split)
    return formats.nef_around(
        stream, codes.shape, bits, {formats.NIKON_CODING: Field(Kind.UNDEFINED, note)}
    )


def cr2(sensor, slices=(), components=2, jpeg_rows=None, codes=None):
    widths = [slices[1]] * slices[0] if slices else []
    run = np.concatenate([part.ravel() for part in np.hsplit(sensor, np.cumsum(widths, dtype=int))])
    rows = run.reshape(jpeg_rows or len(sensor), -1)
    jpeg = bitstreams.lossless_jpeg(rows, 14, codes or CODES[:1] * components)
    return formats.cr2_around(jpeg, *sensor.shape, slices)


@pytest.mark.parametrize(
    "name",
    [
        "nikon_d2h_lossy_colorchecker.nef",
        "blackmagic_pocket_cinema.dng",
        "canon_700d_simulated_scene.cr2",
    ],
)
def test_real_files(shared, name):
    as_libraw((shared / "raws" / name).read_bytes())


def test_a_real_lossless_nef_header(shared):
    header = bytearray((shared / "raws/truncated_nikon_d7100.nef").read_bytes())
    raw = largest(Tiff(Source(bytes(header))).directories())
    codes = np.tile(texture(60, 6036, 14), (67, 1))
    stream = bitstreams.nikon(codes, 14, "lossless", 2048)
    struct.pack_into("<I", header, raw.place(279), len(stream))
    samples = as_libraw(bytes(header).ljust(3_477_504, b"\0") + stream)
    np.testing.assert_array_equal(samples, codes[: len(samples), : samples.shape[1]])


@given(
    st.integers(1, 7),
    st.sampled_from([8, 12, 16]),
    st.lists(st.sampled_from(CODES), min_size=1, max_size=4),
    st.sampled_from([24, 48, 240]),
)
def test_every_lossless_jpeg_gives_back_its_samples(predictor, bits, codes, side):
    samples = texture(100, 230, bits)
    content = tiled(
        samples,
        lambda tile: bitstreams.lossless_jpeg(tile, bits, codes, predictor),
        side,
        Compression=7,
        BlackLevel=0,
        WhiteLevel=2**bits - 1,
    )
    frame = read_frame(Source(content))
    assert (frame.decoder, frame.warnings) == ("ledraw", ())
    np.testing.assert_array_equal(frame.samples[..., 0], samples)


@pytest.mark.parametrize("predictor", range(1, 8))
def test_a_long_jpeg_in_many_bands(monkeypatch, predictor):
    monkeypatch.setattr(lossless_jpeg, "BAND", 9000)
    samples = texture(300, 400, 16)
    samples[7, :8] = 0, 0, 32768, 32768, 65535, 0, 0, 65535
    strip = bitstreams.lossless_jpeg(samples, 16, CODES[:2], predictor)
    np.testing.assert_array_equal(as_libraw(dng(samples, segments=[strip], Compression=7)), samples)


@pytest.mark.parametrize(
    "layout",
    [
        {"slices": (1, 200, 200)},
        {"slices": (2, 120, 160), "components": 4},
        {"slices": (3, 96, 112), "codes": CODES[:2]},
        {"slices": (1, 240, 160), "components": 4, "jpeg_rows": 60},
        {},
    ],
)
def test_cr2(monkeypatch, layout):
    monkeypatch.setattr(lossless_jpeg, "BAND", 7000)
    sensor = texture(120, 400, 14)
    samples = as_libraw(cr2(sensor, **layout))
    np.testing.assert_array_equal(samples[:100, :300], sensor[:100, 32:332])


@pytest.mark.parametrize("masked", ["noisy", "zero"])
def test_a_cr2_whose_black_is_measured(masked):
    """The EOS 350D's size, and the 50D's, whose picture starts on an odd row."""
    height, width = (2328, 3516) if masked == "zero" else (3228, 4832)
    sensor = np.resize(texture(64, width, 12), (height, width))
    sensor[:, :70] = (
        0
        if masked == "zero"
        else sensor[:, :70] // 64 + np.arange(70) % 2 * 9 + np.arange(height)[:, None] % 2 * 30
    )
    as_libraw(formats.cr2_around(formats.lossless_jpeg(sensor, 14), height, width, (0, 0, width)))


def test_what_is_not_recognised_is_left_to_libraw(monkeypatch):
    as_libraw(cr2(texture(40, 3984, 14), (1, 1992, 1992)), decoder="libraw")
    as_libraw(nef(texture(60, 100, 12), 12, b"D\x77", range(4096)), decoder="libraw")
    monkeypatch.setattr(identity, "_library", lambda: None)
    as_libraw((SAMPLES / "scene_canon.cr2").read_bytes(), decoder="libraw")


def test_a_stream_that_libraw_reads_differently_is_left_to_it(monkeypatch):
    content = nef(texture(60, 100, 14), 14, b"F0")
    monkeypatch.setitem(nikon.CODES, (14, "lossless"), nikon.CODES[14, "lossy"])
    as_libraw(content, decoder="libraw")


KNOTS = np.rint(np.linspace(0, 1, 257) ** 1.5 * 15000 + np.arange(257) * 4).astype(int).tolist()


@pytest.mark.parametrize("bits", [12, 14])
@pytest.mark.parametrize(
    ("version", "curve", "lost_bits"),
    [
        (b"F0", (), 0),
        (b"D ", KNOTS, 0),
        (b"D@", KNOTS, 2),
        (b"D\x10", range(0, 4096, 4), None),
        (b"I0", range(1024), None),
    ],
)
@pytest.mark.parametrize("width", [300, 301])
def test_nef(monkeypatch, bits, version, curve, lost_bits, width):
    monkeypatch.setattr(nikon, "BAND", 7000)
    codes = texture(90, width, 10 if lost_bits is None else bits - lost_bits) * 0.9
    as_libraw(nef(codes, bits, version, curve))


@pytest.mark.parametrize("bits", [12, 14])
def test_a_lossy_nef_with_a_split(bits):
    codes = texture(90, 60, bits - 2) + 2 ** (bits - 2)
    assert as_libraw(nef(codes, bits, b"D ", KNOTS, split=41)).any()


def test_compressed_arw():
    as_libraw(formats.compressed_arw(texture(70, 320, 11)))


def test_lossless_arw():
    samples = texture(128, 320, 14)
    np.testing.assert_array_equal(
        as_libraw(formats.lossless_arw(samples, 64))[:99, :256], samples[:99, :256]
    )


DAMAGEABLE = {
    "dng": lambda: tiled(texture(128, 256, 14), formats.lossless_jpeg, Compression=7),
    "cr2": lambda: cr2(texture(120, 400, 14), (1, 200, 200)),
    "nef": lambda: nef(texture(120, 400, 14), 14, b"F0"),
    "lossless arw": lambda: formats.lossless_arw(texture(128, 320, 14), 64),
    "arw": lambda: formats.compressed_arw(texture(120, 320, 11)),
}


@pytest.mark.parametrize("fill", [b"\0", b"\xff"])
@pytest.mark.parametrize("place", ["tail", "hole"])
@pytest.mark.parametrize("kind", DAMAGEABLE)
def test_one_lost_sector_is_noticed(kind, place, fill):
    content = DAMAGEABLE[kind]()
    start = len(content) - 512 if place == "tail" else len(content) // 5
    with pytest.raises(ledraw.DamagedError):
        read_frame(Source(content[:start] + fill * 512 + content[start + 512 :]))


@pytest.mark.parametrize("kind", ["dng", "cr2", "nef"])
def test_most_flipped_bits_that_spoil_more_than_their_row_are_noticed(kind):
    content, random = DAMAGEABLE[kind](), np.random.default_rng(0)
    sound, noticed = read_frame(Source(content)).samples, 0
    spoilt = 0
    for place in random.integers(len(content) // 10, len(content) - 9, 150):
        flipped = bytearray(content)
        flipped[place] ^= 1 << random.integers(8)
        try:
            frame = read_frame(Source(bytes(flipped)))
        except ledraw.DamagedError:
            noticed += 1
            continue
        # A change in the first columns runs down the picture, as an offset to whole rows.
        wrong = (frame.samples - sound)[:, 4:] != (frame.samples - sound)[:, 2:-2]
        spoilt += not frame.warnings and np.count_nonzero(wrong) > sound.size // 50
    assert noticed > 5 * spoilt + 5  # an end can move within its last byte, or within a flat area


def test_info_names_the_decoder_without_decoding(put, monkeypatch):
    paths = [put(make(), f"{n}.raw") for n, make in enumerate(DAMAGEABLE.values())]
    monkeypatch.delattr(libraw, "unpack")
    monkeypatch.delattr("ledraw.reading.decoders.huffman._tables")
    assert {describe(path)["decoder"] for path in paths} == {"ledraw"}
    assert {describe(path, LIBRAW)["decoder"] for path in paths} == {"libraw"}
