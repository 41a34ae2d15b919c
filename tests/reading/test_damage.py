import re
import struct
import tracemalloc
import warnings
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.conversion.steps import prepare
from ledraw.errors import InputError
from ledraw.metadata.collect import read_metadata
from ledraw.reading.integrity import _zero_runs, check_structure
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.reader import Tiff
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag
from sample_raws import formats
from tests.reading.containers import CONTAINERS
from tests.reading.test_levels import gain_map, opcodes
from tests.support import CAMERA, SAMPLES, assert_chart, counts, dng, sensor, tiled

NOISY = counts(CAMERA.add_noise(sensor(), np.random.default_rng(0)))
FILES = {
    "plain": dng(NOISY),
    "no black": dng(NOISY, BlackLevel=0),
    "jpeg": tiled(NOISY, formats.lossless_jpeg, Compression=7),
    "deflate": tiled(NOISY, lambda tile: zlib.compress(tile.tobytes()), Compression=8),
    "cr2": (SAMPLES / "scene_canon.cr2").read_bytes(),
    "nef": (SAMPLES / "scene_nikon.nef").read_bytes(),
}


@pytest.mark.parametrize("kept", [0.002, 0.5, 0.999])
@pytest.mark.parametrize("kind", FILES)
def test_cut_short(put, kind, kept):
    ledraw.develop(put(FILES[kind], "whole.raw"))  # its pixels must not stand in
    with pytest.raises(ledraw.DamagedError, match=r"a\.dng: .*cut short.*copy it again"):
        ledraw.develop(put(FILES[kind][: int(len(FILES[kind]) * kept)]))


@pytest.mark.parametrize("kept", [0, 0.5, 0.95])
@pytest.mark.parametrize("kind", FILES)
def test_zero_filled_tail(put, kind, kept):
    whole = FILES[kind]
    with pytest.raises(ledraw.DamagedError, match="damaged"):
        ledraw.develop(put(whole[: int(len(whole) * kept)].ljust(len(whole), b"\0")))


@pytest.mark.parametrize("kind", FILES)
def test_zero_filled_hole(put, kind):
    content = bytearray(FILES[kind])
    size = max(2048, len(content) // 40)
    content[8192 : 8192 + size] = bytes(size)
    with pytest.raises(ledraw.DamagedError):
        ledraw.develop(put(content))


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 200)), min_size=1), st.integers(8, 150))
def test_every_long_run_of_zeros_is_found(stretches, least):
    values = np.concatenate([np.full(length, value, np.uint8) for value, length in stretches])
    expected = [found.span() for found in re.finditer(b"\0{%d,}" % least, values.tobytes())]
    assert list(_zero_runs(values, least)) == expected


def test_padding_is_no_damage(put):
    padded = np.pad(counts(), [(0, 24), (0, 0)])
    assert_chart(ledraw.develop(put(dng(padded, DefaultCropSize=(144, 96)))))
    strips = [
        formats.lossless_jpeg(strip)
        for strip in np.split(np.pad(counts(), [(0, 80), (0, 0)], "edge"), 2)
    ]
    assert_chart(ledraw.develop(put(dng(segments=strips, Compression=7, RowsPerStrip=88))))


def test_a_picture_that_really_ends_in_black_is_sound(put):
    stored = np.full((64, 64), 3000, np.uint16)
    stored[32:] = 0
    assert not ledraw.develop(put(dng(stored, BlackLevel=0)))[40:].any()


def looping(content):
    entries = struct.unpack_from("<H", content, 8)[0]
    place = 10 + 12 * entries
    return content[:place] + struct.pack("<I", 8) + content[place + 4 :]


def high_efficiency():
    nef = FILES["nef"]
    start = Tiff(Source(nef)).first.segments()[0][0]
    return nef[:start] + b"\xff\x10\xff\x50" + nef[start + 4 :]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"just some text, " * 100, "not a RAW file"),
        (formats.lossless_jpeg(NOISY), "not a RAW file"),
        (dng(StripByteCounts=0), "stripped"),
        (dng(Compression=9), "GoPro VC-5.*convert it"),
        (dng(Compression=5), "code 5"),
        (high_efficiency(), "High Efficiency.*DNG Converter"),
        (dng(ImageWidth=30_000, ImageLength=30_000), "500 MP"),
        (dng(ImageWidth=20_000, ImageLength=20_000, RowsPerStrip=20_000), "less pixel data"),
        (dng(ImageWidth=30_000, ImageLength=30_000, DNGVersion=None), "500 MP"),
        (looping(dng()), "loops"),
        (dng(SubIFDs=8), "loops"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_fault_has_its_own_message_and_takes_no_memory(put, content, message):
    path = put(content)
    ledraw.develop(SAMPLES / "scene_nikon.nef")  # imports are not what is measured
    tracemalloc.start()
    with pytest.raises(InputError, match=message):
        ledraw.develop(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * 2**20


def mutations(content, reach, count):
    random = np.random.default_rng(zlib.crc32(content))
    for _ in range(count):
        mutant = bytearray(content)
        for place in random.integers(min(reach, len(content)), size=random.integers(1, 6)):
            mutant[place] = random.choice([0, 1, 2, 0x7F, 0x80, 0xFF, random.integers(256)])
        yield bytes(mutant[: random.integers(len(mutant))] if random.random() < 0.05 else mutant)


ELABORATE = dng(
    OpcodeList2=opcodes(gain_map(np.ones((2, 2, 1)))),
    ExifIFD=dict(formats.EXIF),
    GPSIFD={2: Field.of(Kind.RATIONAL, 1, 2, 3)},
    ActiveArea=(0, 0, 96, 144),
    DefaultCropOrigin=(1, 1),
    DefaultScale=(1, 1),
    BlackLevelRepeatDim=(2, 2),
    BlackLevel=[1024] * 4,
    ForwardMatrix1=np.eye(3),
    CameraCalibration1=np.eye(3),
    BaselineExposure=0,
)


@pytest.mark.parametrize(
    "content", [ELABORATE, FILES["jpeg"], FILES["deflate"]], ids=["tags", "jpeg", "deflate"]
)
def test_mutated_dngs_develop_or_are_refused_plainly(content):
    outcomes = set()
    for mutant in mutations(content, reach=1000, count=400):
        try:
            source = Source(mutant)
            if not Tiff.recognises(mutant) or Tag.DNGVersion not in Tiff(source).first:
                continue  # LibRaw's business, which runs in a worker
            with warnings.catch_warnings(action="error"):
                picture = prepare(source, ledraw.Options(depth=32)).developer.picture(1)
            assert np.isfinite(picture).all()
            outcomes.add("developed")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"developed", "refused"}


@pytest.mark.parametrize("kind", [*CONTAINERS, "cr2", "nef"])
def test_mutated_containers_never_break_the_parsers(kind):
    cameras = set()
    for mutant in mutations(FILES.get(kind) or CONTAINERS[kind], reach=700, count=300):
        source = Source(mutant)
        cameras.add(read_metadata(source)[0].camera)
        try:
            check_structure(source, Tiff(source).directories() if Tiff.recognises(mutant) else [])
        except InputError:
            continue
    assert len(cameras) > 1
