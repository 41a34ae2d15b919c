import csv
import io
import subprocess
import sys

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

import ledraw
from ledraw.demosaicking import reference
from ledraw.demosaicking.patterns import mosaic
from ledraw.evaluation.sheet import CROP, ZOOM
from tests.support import CHART, counts, dng, json_lines, run, sensor

PHOTO = CHART.astype(np.uint8).repeat(11, 0).repeat(11, 1)


@pytest.fixture
def photos(put):
    put(imagecodecs.png_encode(PHOTO), "photos/=8.png")
    put(imagecodecs.png_encode(PHOTO.astype(np.uint16) * 257), "photos/16.png")
    tifffile.imwrite(
        "photos/planar.tif", np.moveaxis(PHOTO, 2, 0), photometric="rgb", planarconfig="separate"
    )
    return "photos"


def test_rows_and_means_hold_the_right_score(photos):
    rows = json_lines(run("evaluate", photos, "--json", "--pattern", "bggr", "--shave", 2).stdout)
    estimate = reference.demosaic(mosaic(PHOTO, "BGGR"), "BGGR")
    expected = peak_signal_noise_ratio(
        PHOTO[2:-2, 2:-2].astype(float), estimate[2:-2, 2:-2], data_range=255
    )
    assert [row["image"] for row in rows] == ["16.png", "=8.png", "planar.tif", "mean"]
    assert [row["cpsnr"] for row in rows] == pytest.approx([expected] * 4, abs=0.01)


def test_every_method_through_the_noisy_camera_as_csv_with_a_plot(photos):
    methods = ["led", "ha", "refined", "bilinear", "hqli", "ahd", "dht"]
    chosen = [word for method in methods for word in ("--method", method)]
    done = run("evaluate", photos, "--camera", "--noise", "--csv", "--plot", "time.png", *chosen)
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert [row["method"] for row in rows if row["image"] == "mean"] == methods
    assert all(18 < float(row["cpsnr"]) < 45 for row in rows)
    assert "'=8.png" in {row["image"] for row in rows}
    assert Image.open("time.png").width > 400


def test_search_for_k(photos):
    done = run("evaluate", photos, "--steepness", "0.01:0.03:0.01,0.5", "--json", "--plot", "k.svg")
    means = {row["k"]: row["cpsnr"] for row in json_lines(done.stdout) if row["image"] == "mean"}
    assert list(means) == [0.01, 0.02, 0.03, 0.5]
    assert f"best k for led: {max(means, key=means.get):g}" in done.stderr


def test_a_bad_picture_is_named_and_the_rest_are_scored(photos, put):
    put(b"not a picture", "photos/bad.png")
    done = run("evaluate", photos)
    assert done.returncode == 1 and "bad.png" in done.stderr
    assert len(done.stdout.splitlines()) == 5


@pytest.mark.parametrize(
    "arguments", [["--method", "ahd"], ["--steepness", "1:0:1"], ["--plot", "x.doc"]]
)
def test_wrong_usage(photos, arguments):
    assert run("evaluate", photos, *arguments).returncode == 2


@pytest.mark.parametrize("name", ["evaluate", "compare"])
def test_without_the_extra_it_says_what_to_install(photos, name):
    script = (
        "import sys; sys.modules.update(scipy=None, PIL=None); from ledraw.cli import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, name, photos], capture_output=True, text=True
    )
    assert done.returncode == 2 and "ledraw[evaluate]" in done.stderr


def test_compare_shows_where_methods_differ_unless_told(put):
    scene = np.full((256, 384, 3), 0.2)
    scene[160:224, 256:320] = np.random.default_rng(0).random((64, 64, 1))
    developed = ledraw.develop(put(dng(counts(sensor(scene)))), depth=8)

    def shows(top, left, *arguments):
        assert run("compare", "a.dng", "-o", "sheet.png", *arguments).returncode == 0
        row = developed[top + 30, left : left + CROP].repeat(ZOOM, 0)
        return row.tobytes() in Image.open("sheet.png").tobytes()

    assert shows(160, 256)
    assert shows(149, 229, "--at", "261,181")
    assert "outside" in run("compare", "a.dng", "--at", "999,1").stderr
