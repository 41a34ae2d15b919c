import contextlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

import ledraw
from tests.support import (
    SAMPLES,
    assert_chart,
    command,
    counts,
    dng,
    json_lines,
    patches,
    posix_only,
    run,
    sensor,
)


def test_a_bad_file_costs_only_itself(put):
    put(dng(), "good.dng")
    put(b"", "empty.dng")
    put((SAMPLES / "scene_nikon.nef").read_bytes()[:-70], "cut.nef")
    done = run("convert", ".", "missing.dng", "--json")
    results = {Path(result["source"]).name: result for result in json_lines(done.stdout)}
    assert done.returncode == 1
    assert {name: result["reason"] for name, result in results.items()} == {
        "good.dng": None,
        "empty.dng": "damaged",
        "cut.nef": "damaged",
        "missing.dng": "unreadable",
    }
    assert list(results["good.dng"]) == [
        "source",
        "output",
        "status",
        "method",
        "warnings",
        "seconds",
        "error",
        "reason",
        "exposure",
        "white_balance",
        "corrections",
        "deblur_radius",
        "sources",
    ]
    assert len(done.stderr.splitlines()) == 4 and "1 converted, 3 failed" in done.stderr
    assert sorted(os.listdir()) == ["cut.nef", "empty.dng", "good.dng", "good.tif"]
    assert_chart(tifffile.imread("good.tif"))


@pytest.mark.processes
def test_libraws_chatter_does_not_leak(put):
    content = (SAMPLES / "scene_canon.cr2").read_bytes()
    path = put(content[:-90_000] + b"\xff\xd9" * 45_000, "a.cr2")  # its JPEG ends early
    script = "import rawpy; rawpy.imread(open('a.cr2', 'rb')).unpack()"
    direct = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    chatter = direct.stderr.splitlines()[0]
    assert chatter.startswith("unknown file")
    done = run("convert", path)
    assert chatter not in done.stderr and "damaged" in done.stderr


def test_a_notice_for_many_files_appears_once_with_a_count(put):
    for name in "abc":
        put(dng(AsShotNeutral=None), f"{name}.dng")
    warning, summary = run("convert", ".", "-j", 1).stderr.splitlines()
    assert "3 files" in warning and summary.startswith("3 converted")
    assert run("convert", ".", "--overwrite", "--quiet", "-j", 1).stderr == ""
    assert run("convert", ".", "--verbose").stderr.count(".tif") == 3


@posix_only
def test_odd_names_convert_and_stay_text(put):
    names = [os.fsdecode(b"\xff\xfe.dng"), "\x1b[31mred\n.dng", "-日本語 [1].dng"]
    for name in names:
        put(dng(Model="\x1b]0;title\x07"), name)
    done = run("convert", ".", "--verbose", "--json", "-j", 1)
    assert {Path(result["source"]).name for result in json_lines(done.stdout)} == set(names)
    assert all(Path(name).with_suffix(".tif").exists() for name in names)
    shown = done.stderr + run("info", ".").stdout + run("convert", ".", "--dry-run").stdout
    assert "\\xff" in shown and "\\x1b" in shown and "\x1b" not in shown


def test_dry_run_prints_the_plan_and_writes_nothing(put):
    put(dng())
    assert (
        run("convert", "a.dng", "-o", "out", "--dry-run").stdout.strip()
        == f"a.dng -> {Path('out/a.tif')}"
    )
    assert os.listdir() == ["a.dng"]


def test_stdout_pipes_the_same_bytes(put):
    piped = run("convert", put(dng()), "--stdout", "--compression", "deflate", text=False)
    assert os.listdir() == ["a.dng"]
    assert piped.stdout == ledraw.convert("a.dng", compression="deflate")[0].output.read_bytes()


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["a.dng", "--wb", "pink"],
        ["a.dng", "--nonsense"],
        ["a.dng", "-j", "0"],
        [".", "--stdout"],
        ["a.dng", "--stdout", "--json"],
        ["a.dng", "--match", "none.dng"],
        ["a.dng", "-o", "b.dng"],
        ["--files-from", "none.txt"],
    ],
    ids=" ".join,
)
def test_wrong_usage_is_one_line_and_exit_code_2(put, arguments):
    put(dng(), "a.dng")
    put(dng(), "b.dng")
    done = run("convert", *arguments)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)


def test_match_gives_every_frame_the_references_balance_and_exposure(put):
    dim = counts(sensor() / 4)
    put(dng(dim), "frames/1.dng")
    brighter = dim.copy()
    brighter[:8, :30] = 15000
    put(dng(brighter, AsShotNeutral=(0.7, 1, 0.4), BaselineExposure=1), "frames/2.dng")
    done = run("convert", "frames", "--match", "frames/1.dng", "--exposure", "auto", "-j", 1)
    first, second = (patches(tifffile.imread(f"frames/{n}.tif")) for n in (1, 2))
    np.testing.assert_allclose(first[1:], second[1:], atol=0.01)
    assert first.max() > 245 and "auto exposure +2.0" in done.stderr
    assert "other settings (match)" in run("convert", "frames", "--exposure", "auto").stderr


def test_help_is_grouped_and_loads_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "ledraw", "convert", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    assert all(heading in done.stdout for heading in ("Files:", "Picture:", "Output:", "Examples:"))
    assert not {"numpy", "numba", "rawpy", "tqdm"} & {
        row.split()[-1] for row in done.stderr.splitlines()
    }
    assert run("--version").stdout.strip() == f"ledraw {ledraw.__version__}"


def test_shell_completion():
    words = {
        "_LEDRAW_COMPLETE": "bash_complete",
        "COMP_WORDS": "ledraw convert --colorspace p",
        "COMP_CWORD": "3",
    }
    assert run(env=os.environ | words).stdout.split() == ["plain,p3", "plain,prophoto"]


@posix_only
def test_a_terminal_gets_a_progress_bar(put):
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(command("convert", put(dng())), stderr=terminal, check=True)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as file:
        while part := file.read(4096):
            shown += part
    assert b"0/1" in shown and b"1 converted" in shown


def test_info(put):
    put(dng(Orientation=6))
    put(b"text", "b.dng")
    done = run("info", "a.dng", "b.dng", "--json")
    good, bad = json_lines(done.stdout)
    assert done.returncode == 1 and good.keys() == bad.keys() and bad["reason"] == "unsupported"
    expected = {
        "camera": "Simulated Camera",
        "width": 96,
        "height": 144,
        "pattern": "RGGB",
        "black": [1024],
        "white": 16024,
        "method": "led",
        "temperature": 6500,
    }
    assert {key: good[key] for key in expected} == expected
    assert good["white_balance"] == pytest.approx([1 / 0.389, 1, 1 / 0.721], abs=0.005)
    assert "96 x 144" in run("info", "a.dng").stdout


def test_even_a_quiet_run_says_that_a_file_was_not_converted(put):
    put(b"the user's own", "a.tif")
    assert "did not make" in run("convert", put(dng()), "--quiet").stderr


def test_a_talkative_python_start_up_does_not_confuse_workers(put):
    put(b"print('ready\\nok', flush=True)", "hooks/sitecustomize.py")
    assert (
        run(
            "convert", put(dng()), env=os.environ | {"PYTHONPATH": os.path.abspath("hooks")}
        ).returncode
        == 0
    )
