"""What people type, and the ways in which they stop a run."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

import ledraw
from ledraw.errors import missing_extra
from tests.reading.test_colour import DAYLIGHT_MATRIX, lit_by
from tests.support import (
    X_TRANS,
    assert_chart,
    command,
    counts,
    dng,
    json_lines,
    posix_only,
    run,
    sensor,
)


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("exposure", "1/3", 1 / 3),
        ("exposure", "-2/3 EV", -2 / 3),
        ("exposure", "0,5", 0.5),
        ("exposure", "+1EV", 1),
        ("exposure", "\u22121", -1),
        ("gamma", "2,2", 2.2),
        ("wb", "5500 k", "5500K"),
        ("wb", "2,1;1;1,5", (2.1, 1, 1.5)),
        ("wb", "Tungsten", "tungsten"),
        ("colorspace", "AdobeRGB", "adobe"),
        ("colorspace", "Adobe RGB (1998)", "adobe"),
        ("colorspace", "ProPhotoRGB", "prophoto"),
        ("colorspace", "Rec.2020", "rec2020"),
        ("compression", "ZIP", "deflate"),
        ("depth", "16bit", 16),
        ("depth", "8-bit", 8),
        ("metadata", "nogps", "no-gps"),
    ],
)
def test_spellings(name, typed, meant):
    assert getattr(ledraw.Options(**{name: typed}), name) == meant


@pytest.mark.parametrize(
    ("name", "typed"), [("black", "1,024"), ("exposure", "1/0"), ("depth", "1.6"), ("depth", "-8")]
)
def test_what_could_be_misread_is_refused(name, typed):
    with pytest.raises(ledraw.UsageError, match=name):
        ledraw.Options(**{name: typed})


@pytest.mark.parametrize(
    ("light", "white"),
    [
        ("tungsten", (0.4476, 0.4074)),
        ("fluorescent", (0.3721, 0.3751)),
        ("flash", (0.3324, 0.3474)),
        ("cloudy", (0.3127, 0.329)),
        ("shade", (0.299, 0.3149)),
    ],
)
def test_named_lights(put, light, white):
    assert_chart(ledraw.develop(put(dng(lit_by(white, DAYLIGHT_MATRIX)[0])), wb=light))


def test_a_tilde_is_expanded_everywhere(put, tmp_path):
    for name, content in {
        "a.dng": dng(),
        "p.toml": b'output = "~/out"\nmatch = "~/a.dng"',
        "list": b'"~/a.dng"',
    }.items():
        put(content, f"home/{name}")
    home = os.environ | dict.fromkeys(("HOME", "USERPROFILE"), str(tmp_path / "home"))
    assert run("convert", "--preset=~/p.toml", "--files-from=~/list", env=home).returncode == 0
    assert run("info", "~/*.dng", env=home).returncode == 0
    assert os.listdir() == ["home"] and os.listdir("home/out") == ["a.tif"]


@pytest.mark.parametrize("path", [r"C:\temp\new", r"C:\Users\me"])
def test_a_windows_path_in_double_quotes_is_explained(put, path):
    done = run("convert", put(dng()), "--preset", put(f'output = "{path}"'.encode(), "p.toml"))
    assert done.returncode == 2 and "single quotes" in done.stderr


def test_a_dash_is_standard_output(put):
    assert run("convert", put(dng()), "-o", "-", text=False).stdout.startswith(b"II*\0")
    assert os.listdir() == ["a.dng"]


def test_a_file_in_place_of_a_command_points_to_convert(put):
    done = run("photo.dng")
    assert done.returncode == 2 and "ledraw convert photo.dng" in done.stderr


def test_info_goes_into_subfolders_and_keeps_their_order(put):
    paths = [put(dng(), f"card/x/{n:02}.dng") for n in range(25)]
    assert [
        Path(one["source"]) for one in json_lines(run("info", "-r", "card", "--json").stdout)
    ] == paths


def test_match_warns_of_strangers_and_prints_its_exposure_once(put):
    paths = [
        put(dng(**tags), f"{n}.dng")
        for n, tags in enumerate([{}, {"Model": "Other"}, {"Orientation": 6}])
    ]
    done = run("convert", *paths, "--match", paths[0], "--exposure", "auto", "--json")
    warnings = {
        Path(one["source"]).stem: "".join(one["warnings"]) for one in json_lines(done.stdout)
    }
    assert not warnings["0"] and "another camera" in warnings["1"] and "turned" in warnings["2"]
    assert done.stderr.count("auto exposure") == 1


def test_the_sensors_orientation_without_a_tag(put):
    (result,) = ledraw.convert(put(dng(Orientation=6)), orientation="sensor")
    with tifffile.TiffFile(result.output) as tiff:
        assert "Orientation" not in tiff.pages[0].tags
        assert_chart(tiff.asarray())


@posix_only
def test_a_closed_standard_output_gets_one_line(put):
    done = subprocess.run(
        ["sh", "-c", '"$@" >&-', "-", *command("convert", put(dng()), "--stdout")],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "closed" in done.stderr


_FORKING = """
import multiprocessing, ledraw
def shape(_): return ledraw.develop("a.dng").shape
shape(0)
print(*multiprocessing.get_context("fork").Pool(1).map_async(shape, [0]).get(120))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
def test_libraw_interpolates_in_a_forked_child(put):
    put(dng(counts(sensor(np.full((600, 600, 3), 0.2), X_TRANS)), unit=X_TRANS))
    line, threads = [sys.executable, "-W", "ignore", "-c", _FORKING], {"OMP_NUM_THREADS": "2"}
    assert subprocess.check_output(line, env=os.environ | threads, text=True) == "(600, 600, 3)\n"


@pytest.mark.parametrize(
    ("receipt", "advice"),
    [
        ("uv-receipt.toml", "uv tool install"),
        ("pipx_metadata.json", "pipx install"),
        ("other", "pip install"),
    ],
)
def test_advice_on_an_extra_fits_the_installer(put, monkeypatch, receipt, advice):
    monkeypatch.setattr(sys, "prefix", str(put(b"", receipt).parent))
    assert advice in str(missing_extra("dask", "this"))
