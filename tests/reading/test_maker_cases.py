"""The shared cases of makers' conventions, against the results that their README states."""

import imagecodecs
import numpy as np
import pytest

import ledraw
from ledraw.reading.files import read_frame, read_header
from ledraw.tiff.source import Source, open_source

FLOAT = {"gamma": "linear", "depth": 32}


@pytest.fixture
def cases(shared):
    return shared / "cases"


def test_a_canon_dslr_keeps_its_highlights_at_iso_400(cases):
    picture = ledraw.develop(cases / "canon_600d_iso_400.cr2", **FLOAT)
    np.testing.assert_allclose(picture[:, :170], 0.90, atol=0.003)
    np.testing.assert_allclose(picture[:, 190:], 0.98, atol=0.003)


def test_a_panasonic_at_extended_low_iso(cases):
    picture = ledraw.develop(cases / "panasonic_extended_low_iso.rw2", depth=8)
    assert (picture[60:180, 156:276] == 255).all()
    np.testing.assert_allclose(picture[:20], 118, atol=1)


def test_a_dual_pixel_raw(cases):
    picture = ledraw.develop(cases / "canon_dual_pixel.cr2", **FLOAT)
    np.testing.assert_allclose(picture[180:].mean(axis=(0, 1)), 0.2, atol=0.002)


def test_a_canon_that_is_newer_than_libraw(cases):
    path = cases / "canon_black_level_unknown.cr3"
    picture = ledraw.develop(path) / 257
    height, width = picture.shape[:2]
    middles = picture[height // 8 :: height // 4, width // 12 :: width // 6]
    chart = imagecodecs.png_decode((cases / "chart.png").read_bytes())
    np.testing.assert_allclose(middles, chart[16::32, 16::32, :3], atol=1.5)
    with open_source(path) as source:
        assert read_header(source).sensor == read_frame(source).sensor


@pytest.mark.parametrize("read", [read_header, read_frame])
def test_a_cr3_with_a_zero_filled_end(cases, read):
    with pytest.raises(ledraw.DamagedError, match="the file is damaged"):
        read(Source((cases / "zero_filled_end.cr3").read_bytes()))


def test_vignetting_under_a_square_aspect_ratio(cases):
    picture = ledraw.develop(cases / "canon_square_aspect.cr2", lens="vignetting", **FLOAT)
    assert picture.shape == (240, 240, 3)
    np.testing.assert_allclose(picture[4, 4] / picture[120, 120], 1.67, atol=0.05)


@pytest.mark.parametrize("byte", [b"\0", b"\xff"])
@pytest.mark.parametrize(
    "name",
    [
        "canon_eos_d30.crw",
        "panasonic_lx7_square.rw2",
        "nikon_d1.nef",
        "nikon_d2h_lossy_colorchecker.nef",
    ],
)
def test_one_lost_cluster_of_a_real_file_is_damage(shared, name, byte):
    content = bytearray((shared / "raws" / name).read_bytes())
    content[2**21 : 2**21 + 2**15] = byte * 2**15
    with pytest.raises(ledraw.DamagedError):
        read_frame(Source(bytes(content)), ledraw.Options(decoder="libraw"))


def test_no_sound_file_has_its_levels_questioned(shared):
    read, questioned = 0, []
    for folder in "raws", "cases", "bursts":
        for path in (shared / folder).rglob("*.*"):
            try:
                with open_source(path) as source:
                    warnings = read_frame(source).warnings
            except ledraw.InputError:
                continue
            read += 1
            questioned += [(path.name, text) for text in warnings if " level" in text]
    assert read > 80 and not questioned
