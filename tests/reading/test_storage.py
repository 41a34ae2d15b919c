"""However a DNG stores its samples, the same ones come out."""

import io
import zlib

import imagecodecs
import numpy as np
import pytest
import rawpy
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.reading.files import read_frame
from ledraw.tiff.source import Source
from sample_raws.formats import lossless_jpeg
from tests.support import CAMERA, SAMPLES, assert_chart, chart, counts, dng, sensor, tiled

NOISE = np.random.default_rng(0).integers(1, 4096, (70, 100)).astype(np.uint16)


def samples_of(content, threads=1):
    return read_frame(Source(content), threads=threads).samples.squeeze()


def packed(samples, bits):
    """Most significant bit first, each row padded to whole bytes."""
    each = (samples[..., None] >> np.arange(bits)[::-1]) & 1
    return np.packbits(each.reshape(len(samples), -1).astype(np.uint8), axis=1).tobytes()


@given(
    st.sampled_from([8, 10, 12, 14]), st.sampled_from("<>"), st.integers(1, 80), st.integers(5, 100)
)
def test_packed_bits_in_strips(bits, order, rows, width):
    samples = NOISE[:, :width] % (2**bits - 1) + 1
    strips = [packed(samples[top : top + rows], bits) for top in range(0, 70, rows)]
    content = dng(samples, segments=strips, order=order, BitsPerSample=bits, RowsPerStrip=rows)
    np.testing.assert_array_equal(samples_of(content), samples)


def predicted(tile, distance):
    return np.hstack([tile[:, :distance], tile[:, distance:] - tile[:, :-distance]])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("compression", "predictor", "encode"),
    [
        (1, 1, lambda tile, kind: tile.astype(kind).tobytes()),
        (7, 1, lambda tile, _: lossless_jpeg(tile, 16, 1)),
        (7, 1, lambda tile, _: lossless_jpeg(tile, 12, 2)),
        (7, 1, lambda tile, _: imagecodecs.ljpeg_encode(tile.reshape(32, 128))),
        (8, 1, lambda tile, kind: zlib.compress(tile.astype(kind).tobytes())),
        (8, 2, lambda tile, kind: zlib.compress(predicted(tile, 1).astype(kind).tobytes())),
        (8, 34892, lambda tile, kind: zlib.compress(predicted(tile, 2).astype(kind).tobytes())),
        (8, 34893, lambda tile, kind: zlib.compress(predicted(tile, 4).astype(kind).tobytes())),
        (52546, 1, lambda tile, _: imagecodecs.jpegxl_encode(tile.copy(), lossless=True)),
    ],
)
def test_tiles(order, compression, predictor, encode):
    tags = {"Compression": compression, "Predictor": predictor, "order": order}
    content = tiled(NOISE, lambda tile: encode(tile, order + "u2"), **tags)
    np.testing.assert_array_equal(samples_of(content, threads=2), NOISE)


@pytest.mark.parametrize("factors", [(2, 2), (3, 1), (1, 3)])
def test_interleaved_rows_and_columns(factors):
    down, across = factors
    stored = np.vstack([NOISE[field::down] for field in range(down)])
    stored = np.hstack([stored[:, field::across] for field in range(across)])
    content = dng(stored, RowInterleaveFactor=down, ColumnInterleaveFactor=across)
    np.testing.assert_array_equal(samples_of(content), NOISE)


def float_predicted(values, distance):
    """Adobe's TIFF Technical Note 3: each row's bytes by significance, then differences."""
    planes = values.astype(values.dtype.newbyteorder(">")).view(np.uint8)
    return predicted(
        planes.reshape(*values.shape, -1).swapaxes(1, 2).reshape(len(values), -1), distance
    )


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", ["f2", "f4"])
@pytest.mark.parametrize(("predictor", "distance"), [(1, 0), (3, 1), (34894, 2), (34895, 4)])
def test_floating_point(put, order, kind, predictor, distance):
    def encode(tile):
        return zlib.compress(
            (float_predicted(tile, distance) if distance else tile.astype(order + kind)).tobytes()
        )

    light = sensor().astype(kind)
    tags = {
        "BitsPerSample": 8 * light.itemsize,
        "SampleFormat": 3,
        "BlackLevel": None,
        "WhiteLevel": None,
    }
    assert_chart(
        ledraw.develop(
            put(tiled(light, encode, Compression=8, Predictor=predictor, order=order, **tags))
        )
    )


@pytest.mark.parametrize("order", "<>")
def test_24_bit_floats_and_nan(put, order):
    light = sensor().astype(np.float32)
    light[0, 0] = np.nan
    stored = [bytes(imagecodecs.float24_encode(light, byteorder=order))]
    tags = {"BitsPerSample": 24, "SampleFormat": 3, "BlackLevel": None, "WhiteLevel": None}
    assert_chart(ledraw.develop(put(dng(light, segments=stored, order=order, **tags))))


@pytest.mark.parametrize("storage", ["chunky", "planar", "jpeg"])
def test_linear_dng(storage):
    rgb = counts(CAMERA.expose(chart()))
    content = {
        "chunky": lambda: dng(rgb),
        "planar": lambda: dng(
            rgb, segments=[rgb[..., c].tobytes() for c in range(3)], PlanarConfiguration=2
        ),
        "jpeg": lambda: tiled(rgb, lambda tile: lossless_jpeg(tile, 14, 3), Compression=7),
    }[storage]()
    np.testing.assert_array_equal(samples_of(content), rgb)


def test_dngs_and_libraw_agree_bit_for_bit(shared):
    for path in SAMPLES / "scene_dng.dng", shared / "raws/blackmagic_pocket_cinema.dng":
        content = path.read_bytes()
        np.testing.assert_array_equal(
            samples_of(content, 2), rawpy.imread(io.BytesIO(content)).raw_image
        )


def test_libraw_takes_over_where_libjpeg_refuses():
    def with_unknown_marker(tile):
        jpeg = lossless_jpeg(tile)
        return jpeg[:2] + b"\xff\xf3\0\2" + jpeg[2:]

    with pytest.raises(imagecodecs.Jpeg8Error):
        imagecodecs.jpeg8_decode(with_unknown_marker(NOISE))
    np.testing.assert_array_equal(
        samples_of(tiled(NOISE, with_unknown_marker, Compression=7)), NOISE
    )
