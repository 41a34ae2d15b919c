"""What a release offered keeps working, and what it wrote keeps opening.

first_release/ holds what that release made of shot.dng, and a list of its public surface. Nothing
there may be regenerated.
"""

import dataclasses
import inspect
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile

import ledraw
from ledraw.cli import main
from tests.support import counts, dng, json_lines, run

RELEASE = Path(__file__).with_name("first_release")
SURFACE = json.loads((RELEASE / "surface.json").read_text())


@pytest.fixture
def release(put):
    shutil.copytree(RELEASE, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("name", SURFACE["runs"])
def test_its_tiffs_count_as_done_and_its_commands_give_the_same_picture(release, name):
    flags = SURFACE["runs"][name]
    shutil.copy(f"{name}.tif", "shot.tif")
    (result,) = json_lines(run("convert", "shot.dng", "--json", *flags).stdout)
    assert (result["status"], result["warnings"]) == ("skipped", [])
    assert result.keys() >= set(SURFACE["convert"])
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


def test_its_flags_exist():
    for command, flags in SURFACE["flags"].items():
        parameters = main.commands[command].params
        assert {flag for one in parameters for flag in one.opts + one.secondary_opts} >= set(flags)


def test_info_gives_its_fields(release):
    (facts,) = json_lines(run("info", "shot.dng", "--json").stdout)
    assert facts.items() >= SURFACE["info"].items()


def test_its_exit_codes(release, put):
    put(b"text", "bad.dng")
    calls = ["shot.dng"], ["shot.dng"], ["shot.dng", "bad.dng"], ["shot.dng", "--depth", "9"], []
    assert [run("convert", *call).returncode for call in calls] == [0, 0, 1, 2, 2]


def test_its_python_names():
    assert all(getattr(ledraw, name) for name in SURFACE["names"])
    assert dataclasses.asdict(ledraw.Options()).items() >= SURFACE["options"].items()
    for name, then in SURFACE["parameters"].items():
        now = inspect.signature(getattr(ledraw, name)).parameters
        positional = [one.name for one in now.values() if one.kind == one.POSITIONAL_OR_KEYWORD]
        assert now.keys() >= set(then)
        assert all(old == new for old, new in zip(then, positional, strict=False))
