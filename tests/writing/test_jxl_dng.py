"""`--format dng --compression jxl`, against the uncompressed DNG and the known scene."""

import subprocess

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

import ledraw
from tests.support import assert_chart, counts, dng, leaves, patches, sensor
from tests.writing.brackets import bracket_of
from tests.writing.test_formats import psnr

pytestmark = pytest.mark.filterwarnings("ignore::ledraw.LedrawWarning")


def pair(source, quality=None, **options):
    """Uncompressed, and with JPEG XL."""
    (plain,) = ledraw.convert(source, output="plain.dng", **options)
    (small,) = ledraw.convert(
        source, output="small.dng", compression="jxl", quality=quality, **options
    )
    return plain.output, small.output


def stored(path):
    """Through tifffile, where 1 is white."""
    with tifffile.TiffFile(path) as tiff:
        raw = tiff.pages[0].pages[-1]
        return raw.asarray().astype(float) / raw.tags["WhiteLevel"].value[0]


def assert_closer_than_a_fine_jpeg(plain, small, exposure):
    """That JPEG is made after the exposure, and has quality 95 and all its colour."""
    truth, picture = (ledraw.develop(path, exposure=exposure) for path in (plain, small))
    jpeg = imagecodecs.jpeg8_encode(np.rint(truth / 257).astype(np.uint8), 95, subsampling="444")
    assert psnr(picture, truth) > psnr(257.0 * imagecodecs.jpeg8_decode(jpeg), truth)


def test_it_is_dng_1_7_and_shows_the_chart(put):
    _, small = pair(put(dng()))
    with tifffile.TiffFile(small) as tiff:
        first = tiff.pages[0]
        assert (
            first.tags["DNGVersion"].value == first.tags["DNGBackwardVersion"].value == b"\1\7\0\0"
        )
        assert (first.pages[0].compression, first.pages[0].bitspersample) == (52546, 16)
    assert_chart(ledraw.develop(small), within=2)
    assert ledraw.convert("a.dng", output=small, compression="jxl")[0].warnings == ()


def test_it_is_lossless_at_quality_100(put):
    plain, small = pair(put(dng(counts(sensor(leaves(200, 300))))), quality=100)
    np.testing.assert_array_equal(stored(small), stored(plain))


@pytest.mark.parametrize("baseline", [0, 3])
def test_a_dark_picture_bears_a_push_of_three_stops(put, baseline):
    scene = leaves(200, 300) / 2 ** (3 + baseline)
    plain, small = pair(put(dng(counts(sensor(scene)), BaselineExposure=baseline)))
    assert_closer_than_a_fine_jpeg(plain, small, exposure=3)


def test_what_is_blown_stays_at_the_white_level(put):
    plain, small = map(stored, pair(put(dng(counts(sensor(8 * leaves(200, 300)))))))
    is_blown = plain == 1
    assert is_blown.mean() > 0.1 and (small[is_blown] == 1).mean() > 0.95


@settings(max_examples=10)
@given(st.floats(-20, 20), st.tuples(*[st.floats(0.05, 20)] * 3))
def test_any_exposure_and_white_balance_leave_the_raw_values_in_place(put, exposure, wb):
    plain, small = pair(put(dng()), exposure=exposure, wb=wb, overwrite=True)
    np.testing.assert_allclose(patches(stored(small)), patches(stored(plain)), atol=0.03)


@pytest.mark.parametrize("quality", [92, 100])
def test_a_merge_keeps_its_half_floats(put, quality):
    scene = leaves(128, 192) * np.geomspace(0.1, 5, 192)[:, None]
    plain, small = pair(bracket_of(put, scene), quality, merge="all")
    if quality == 100:
        np.testing.assert_array_equal(stored(small), stored(plain))
        return
    for exposure in -2, 3:
        assert_closer_than_a_fine_jpeg(plain, small, exposure)


@pytest.mark.parametrize(
    ("options", "advice"),
    [({"format": "tiff"}, "use --format dng"), ({"format": "dng", "depth": 32}, "leave out depth")],
)
def test_refusals(options, advice):
    with pytest.raises(ledraw.UsageError, match=advice):
        ledraw.Options(compression="jxl", **options)


@pytest.mark.thorough
def test_djxl_decodes_a_tile(put, program):
    plain, small = pair(put(dng(counts(sensor(leaves(128, 256) / 4)), BaselineExposure=2)))
    with tifffile.TiffFile(small) as tiff:
        raw = tiff.pages[0].pages[0]
        tile = small.read_bytes()[raw.dataoffsets[0] :][: raw.databytecounts[0]]
    subprocess.run([program("djxl"), put(tile, "tile.jxl"), "tile.png"], check=True)
    assert psnr(imagecodecs.imread("tile.png"), 65535 * stored(plain)) > 60


@pytest.mark.thorough
def test_a_denoised_photograph_shrinks_to_a_twelfth(put, shared):
    plain, small = pair(shared / "raws" / "nikon_d2h_lossy_colorchecker.nef", denoise=0.7)
    assert small.stat().st_size < plain.stat().st_size / 12
    assert psnr(ledraw.develop(plain), ledraw.develop(small)) > 50
