"""What a release offered keeps working, and what it wrote keeps opening.

Each folder in releases/ holds what that release made of shot.dng, and a list of its public surface.
The first is commit b06812e, and the second 93f78da. Nothing there may be regenerated.
"""

import dataclasses
import inspect
import json
import shutil
import subprocess
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile

import ledraw
from ledraw.cli import main
from tests.support import counts, dng, json_lines, run

RELEASES = Path(__file__).with_name("releases")
FIRST, SECOND = (
    json.loads((RELEASES / name / "surface.json").read_text()) for name in ("first", "second")
)
each_release = pytest.mark.parametrize("surface", [FIRST, SECOND], ids=["first", "second"])


@pytest.fixture
def release(put):
    shutil.copytree(RELEASES / "first", ".", dirs_exist_ok=True)


@pytest.fixture
def second_release(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASES / "second" / "card", tmp_path / "card"))


@pytest.mark.parametrize("name", FIRST["runs"])
def test_its_tiffs_count_as_done_and_its_commands_give_the_same_picture(release, name):
    flags = FIRST["runs"][name]
    shutil.copy(f"{name}.tif", "shot.tif")
    (result,) = json_lines(run("convert", "shot.dng", "--json", *flags).stdout)
    assert (result["status"], result["warnings"]) == ("skipped", [])
    assert result.keys() >= set(FIRST["convert"])
    assert run("convert", "shot.dng", *flags, "--overwrite").returncode == 0
    then, now = tifffile.imread(f"{name}.tif"), tifffile.imread("shot.tif")
    assert (now.dtype, now.shape) == (then.dtype, then.shape)
    tolerance = {"uint8": 1, "uint16": 3}.get(now.dtype.name, 1e-5)
    if name == "print":  # `refined` may learn more about edges; the chart's patches stay
        then, now = (one.reshape(6, 8, 4, 8, 3)[:, 2:6, :, 2:6].mean((1, 3)) for one in (then, now))
        tolerance = 4 * 257
    np.testing.assert_allclose(now, then, atol=tolerance)
    assert abs(now / now.mean() - then / then.mean()).mean() < 0.01


def test_its_tiff_is_told_from_another_cards_and_outlasts_an_edit(release, put, program):
    shutil.copy("plain.tif", "shot.tif")
    subprocess.run(
        [program("exiftool"), "-q", "-overwrite_original", "-Artist=Z", "shot.dng"], check=True
    )
    results = ledraw.convert(
        [put(dng(counts()), "two/shot.dng"), "shot.dng"], output=".", dry_run=True
    )
    assert [result.status for result in results] == ["planned", "skipped"]
    assert results[0].output != results[1].output == Path("shot.tif")


@each_release
def test_its_flags_exist(surface):
    for command, flags in surface["flags"].items():
        parameters = main.commands[command].params
        assert {flag for one in parameters for flag in one.opts + one.secondary_opts} >= set(flags)


def test_info_gives_its_fields(release):
    (facts,) = json_lines(run("info", "shot.dng", "--json").stdout)
    assert facts.items() >= FIRST["info"].items()


def test_its_exit_codes(release, put):
    put(b"text", "bad.dng")
    calls = ["shot.dng"], ["shot.dng"], ["shot.dng", "bad.dng"], ["shot.dng", "--depth", "9"], []
    assert [run("convert", *call).returncode for call in calls] == [0, 0, 1, 2, 2]


@each_release
def test_its_python_names(surface):
    assert all(getattr(ledraw, name) for name in surface["names"])
    assert dataclasses.asdict(ledraw.Options()).items() >= surface["options"].items()
    for name, then in surface["parameters"].items():
        now = inspect.signature(getattr(ledraw, name)).parameters
        positional = [one.name for one in now.values() if one.kind == one.POSITIONAL_OR_KEYWORD]
        assert now.keys() >= set(then)
        assert all(old == new for old, new in zip(then, positional, strict=False))


def pixels(path):
    """On a scale of 0 to 1."""
    if path.suffix == ".exr":
        return OpenEXR.File(str(path)).channels()["RGB"].pixels.astype(float)
    if path.suffix == ".dng":
        with pytest.warns(ledraw.LedrawWarning, match="LED was not used"):
            return ledraw.develop(path) / 65535
    picture = imagecodecs.imread(path)
    return picture / np.iinfo(picture.dtype).max


@pytest.mark.parametrize("name", SECOND["runs"])
def test_the_second_releases_outputs_count_as_done_and_come_out_the_same(second_release, name):
    command = "convert", "shot.dng", "-o", name, "--json", *SECOND["runs"][name]
    (output,) = [path for path in Path(name).rglob("*") if path.is_file()]
    (result,) = json_lines(run(*command).stdout)
    assert (result["status"], Path(result["output"]), result["warnings"]) == ("skipped", output, [])
    assert result.keys() >= set(SECOND["convert"])
    then = pixels(output)
    (result,) = json_lines(run(*command, "--overwrite").stdout)
    assert (result["status"], Path(result["output"])) == ("converted", output)
    # A network may learn more, and JPEG and 8 bits round differently on other processors.
    tolerance = {"denoised": 0.03, "jpeg": 0.03, "dng": 0.003}.get(name, 0.001)
    np.testing.assert_allclose(pixels(output), then, atol=tolerance)


@pytest.mark.parametrize(
    ("folder", "names"),
    [
        ("second_card", ["shot.tif", "shot_2.tif"]),
        ("both_cards", ["shot_card.tif", "shot_other.tif"]),
    ],
)
def test_the_second_releases_longer_names_are_found_again(second_release, folder, names):
    for source, name in zip(["shot.dng", "other/shot.dng"], names, strict=True):
        (result,) = ledraw.convert(source, output=folder, depth=8)
        assert (result.status, result.output.name) == ("skipped", name)


def test_info_gives_the_second_releases_fields(second_release):
    (facts,) = json_lines(run("info", "shot.dng", "--json").stdout)
    assert facts.keys() >= set(SECOND["info_fields"]) and facts.items() >= SECOND["info"].items()
