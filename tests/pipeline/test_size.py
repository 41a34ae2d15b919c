from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import ledraw
from ledraw.conversion.steps import prepare
from ledraw.frame.frame import Geometry
from ledraw.frame.placement import Placement
from ledraw.pipeline.stages.level import Level
from ledraw.rectangle import Rectangle
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag
from tests.frame.test_geometry import NOISE
from tests.support import CAMERA, CHART, counts, dng, patches

pytestmark = pytest.mark.filterwarnings("ignore:.*LED was not used")
LINEAR = {"gamma": 1, "depth": 32}


def grey(light):
    return dng(counts(CAMERA.expose(light[..., None] * np.ones(3))))


@pytest.mark.parametrize(
    ("options", "width", "height"),
    [
        ({"size": 100}, 100, 71),
        ({"size": "200x100"}, 141, 100),
        ({"size": "50%"}, 212, 150),
        ({"size": "5000"}, 423, 301),
        ({"size": "200%"}, 423, 301),
        ({"size": 16}, 16, 11),
        ({"region": "16:9"}, 423, 238),
        ({"region": "1:1", "size": "3840x2160"}, 301, 301),
        ({"region": "3,5,200,100", "size": "50%"}, 100, 50),
    ],
)
def test_sizes(put, options, width, height):
    assert ledraw.develop(put(dng(NOISE)), **options).shape == (height, width, 3)


@pytest.mark.parametrize(
    ("name", "value"),
    [("size", "0"), ("size", "big"), ("size", "-5%"), ("region", "0:1"), ("region", "1,2,3")],
)
def test_senseless_sizes_are_refused(name, value):
    with pytest.raises(ledraw.UsageError, match=name):
        ledraw.Options(**{name: value})


@given(
    st.integers(1, 8),
    st.integers(0, 99),
    st.integers(0, 99),
    st.integers(1, 200),
    st.integers(1, 200),
)
def test_a_region_is_that_part_of_the_upright_picture(put, orientation, left, top, width, height):
    path = put(
        dng(NOISE, Orientation=orientation, DefaultCropOrigin=(1, 2), DefaultCropSize=(400, 299))
    )
    part = ledraw.develop(path, region=(left, top, width, height))
    np.testing.assert_array_equal(
        part, ledraw.develop(path)[top : top + height, left : left + width]
    )


def test_only_the_region_is_developed_and_one_outside_is_refused(monkeypatch):
    areas, plain = [], Level.apply
    monkeypatch.setattr(Level, "apply", lambda *given: areas.append(given[2]) or plain(*given))
    prepare(Source(dng(NOISE)), ledraw.Options(region="100,100,20,20")).developer.picture(1)
    assert sum(area.height * area.width for area in areas) < NOISE.size / 20
    with pytest.raises(ledraw.InputError, match="outside its 423 x 301"):
        prepare(Source(dng(NOISE)), ledraw.Options(region="400,0,50,50"))


@pytest.mark.parametrize("size", [700, 400, 111])
def test_the_filter_is_lanczos_in_linear_light(put, size):
    y, x = np.indices((600, 900)) * size / 900
    light = (0.4 + 0.15 * np.sin(x / 2.1) + 0.15 * np.cos(y / 3.1)).astype("f4")
    picture = ledraw.develop(put(grey(light)), size=size, **LINEAR)[..., 1]
    expected = Image.fromarray(light).resize(picture.shape[::-1], Image.Resampling.LANCZOS)
    np.testing.assert_allclose(picture[3:-3, 3:-3], np.array(expected)[3:-3, 3:-3], atol=0.005)


def test_fine_lines_become_their_mean_light(put):
    lines = np.tile([0.0, 0.8], (300, 225))
    np.testing.assert_allclose(
        ledraw.develop(put(grey(lines)), size=100, **LINEAR)[:, 3:-3], 0.4, atol=0.005
    )


def test_a_blown_edge_does_not_ring(put):
    light = np.full((300, 300), 0.01)
    light[100:203, 100:203] = 5
    picture = ledraw.develop(put(grey(light)), size=90, **LINEAR)[45, :45, 1]
    assert np.diff(picture).min() > -1e-5 and picture.max() <= 1.0001


def test_sharpening_steepens_edges_without_halos_or_colour(put):
    edge = np.tile(0.35 + 0.25 * np.tanh((np.arange(60) - 29.7) / 1.5), (20, 1))
    plain, sharp = (
        ledraw.develop(put(grey(edge)), sharpen=amount, **LINEAR)[10] for amount in (0, 2)
    )
    assert np.diff(sharp[:, 1]).max() > 1.2 * np.diff(plain[:, 1]).max()
    assert plain.min() - 1e-4 < sharp.min() < sharp.max() < plain.max() + 1e-4
    assert np.ptp(sharp, axis=1).max() < 1e-3
    np.testing.assert_allclose(patches(ledraw.develop(put(dng()), sharpen=5)), CHART, atol=1)


def test_tags_that_describe_pixels_follow(put):
    exif = {
        Tag.FocalPlaneXResolution: Field.of(Kind.RATIONAL, 4000),
        Tag.FocalLengthIn35mmFilm: Field.of(Kind.SHORT, 50),
    }
    path = put(dng(counts(np.zeros((96, 144, 3)) + 0.1), ExifIFD=exif, XResolution=2000))
    (result,) = ledraw.convert(path, region="0,0,72,48", size=36)
    with tifffile.TiffFile(result.output) as tiff:
        written, resolution = tiff.pages[0].tags["ExifTag"].value, tiff.pages[0].resolution
    assert (written["FocalPlaneXResolution"], written["FocalLengthIn35mmFilm"]) == ((2000, 1), 100)
    assert resolution == (1000, 1000)


@given(st.integers(200, 400), st.integers(200, 400), st.integers(2, 12))
def test_a_ratio_fills_a_box_of_that_ratio(height, width, unit):
    header = SimpleNamespace(
        geometry=Geometry(Rectangle(0, 0, height, width)), size=(height, width)
    )
    for size in f"{16 * unit}x{9 * unit}", 16 * unit:
        placement = Placement(header, ledraw.Options(region="16:9", size=size))
        assert (placement.width, placement.height) == (16 * unit, 9 * unit)
