"""What Windows and its shells do differently. These tests run on every system."""

import os
import subprocess
import sys
from pathlib import PureWindowsPath

import pytest
import tifffile

import ledraw
from ledraw.batch.naming import usual
from ledraw.cli.quotes import as_meant_on_windows
from tests.support import assert_chart, command, counts, dng, json_lines, run, sensor


@pytest.mark.parametrize(
    ("received", "meant"),
    [
        (['My Photos"'], ["My Photos\\"]),
        (['.\\My Photos" -o out --size 99'], [".\\My Photos\\", "-o", "out", "--size", "99"]),
        (["a.dng", "-o", 'My Out" -q'], ["a.dng", "-o", "My Out\\", "-q"]),
        (["'*.dng'", "--name='{number:04}.jpg'"], ["*.dng", "--name={number:04}.jpg"]),
        (
            ["--lens-profile", "'Sigma", "17-50mm'", "a.dng"],
            ["--lens-profile", "Sigma 17-50mm", "a.dng"],
        ),
        (["Zoë's.dng", "'90s", "-o", "out"], ["Zoë's.dng", "'90s", "-o", "out"]),
    ],
)
def test_arguments_are_taken_as_they_were_meant(received, meant):
    assert as_meant_on_windows(received) == meant


def test_quotes_that_were_turned_inside_out_are_explained():
    with pytest.raises(ledraw.UsageError, match='write "My Photos" without it'):
        as_meant_on_windows(['My Photos" -o My', "Out"])


def test_a_template_loses_the_quotes_that_cmd_leaves(put):
    assert run("convert", put(dng()), "--name", "'{number:04}.jpg'").returncode == 0
    assert sorted(os.listdir()) == ["0001.jpg", "a.dng"]


def test_a_date_may_have_any_letters(put):
    os.utime(path := put(dng()), (1e9, 1e9))
    assert ledraw.convert(path, name="{date:%Y年%m月%%}")[0].output.name == "2001年09月%.tif"


def test_a_tilde_before_a_name_is_no_users_folder(put):
    assert run("convert", put(dng()), "-o", "~tiffs").returncode == 0
    assert os.listdir("~tiffs") == ["a.tif"]


def test_cards_in_two_drives_are_told_apart_by_their_letters(monkeypatch):
    monkeypatch.setattr(usual, "PurePath", PureWindowsPath)
    cards = [
        "E:\\DCIM\\100CANON\\a.CR2",
        "F:\\DCIM\\100CANON\\a.CR2",
        "\\\\nas\\raw\\DCIM\\100CANON\\a.CR2",
    ]
    assert usual._labels(cards) == ["_E", "_F", "_raw"]


def held(winerror):
    fault = PermissionError(13, "Access is denied")
    fault.winerror = winerror
    return fault


@pytest.mark.parametrize("winerror", [5, 32, 33])
def test_a_file_that_is_held_for_a_moment_is_tried_again(put, monkeypatch, winerror):
    def held_twice(operation):
        refusals = [held(winerror)] * 2

        def attempt(*paths):
            if refusals:
                raise refusals.pop()
            operation(*paths)

        return attempt

    monkeypatch.setattr(os, "replace", held_twice(os.replace))
    monkeypatch.setattr(os, "unlink", held_twice(os.unlink))
    monkeypatch.setattr("ledraw.batch.run.sweep", lambda _: None)
    put(dng())
    for overwrite in False, True:
        assert ledraw.convert("a.dng", overwrite=overwrite)[0].status == "converted"
        assert sorted(os.listdir()) == ["a.dng", "a.tif"]


def test_an_output_may_be_thrown_away(put):
    line = command("convert", put(dng()), "--stdout")
    done = subprocess.run(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    assert done.returncode == 0, done.stderr


def test_json_into_a_closed_pipe_ends_quietly(put):
    line = command("convert", put(dng()), "--json", "-q")
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)


@pytest.mark.parametrize(
    ("library", "fault"),
    [("numpy", "ImportError('DLL load failed')"), ("llvmlite", "OSError('DLL load failed')")],
)
def test_a_library_that_does_not_load_gets_one_message(put, library, fault):
    put(f"raise {fault}".encode(), f"broken/{library}/__init__.py")
    paths = [put(dng(counts(sensor() / n)), f"{n}.dng") for n in (1, 2, 3)]
    broken = os.environ | {"PYTHONPATH": os.path.abspath("broken")}
    done = run("convert", *paths, "--json", "-j", 1, env=broken)
    assert [one["reason"] for one in json_lines(done.stdout)] == ["library"] * 3
    assert done.stderr.count(f"the library {library} does not load (DLL load failed)") == 1
    assert ("Visual C++" if sys.platform == "win32" else "install ledraw again") in done.stderr


@pytest.mark.parametrize("kind", ["tiff", "png"])
def test_zlib_stands_in_where_isal_has_no_wheel(put, monkeypatch, kind):
    from imagecodecs import imread

    monkeypatch.setitem(sys.modules, "isal.isal_zlib", None)
    (result,) = ledraw.convert(put(dng()), format=kind, compression="deflate")
    assert_chart(tifffile.imread(result.output) if kind == "tiff" else imread(result.output))


@pytest.mark.skipif(sys.platform == "win32", reason="needs fcntl")
def test_on_macos_the_drive_is_told_to_empty_its_cache(put, monkeypatch):
    import fcntl

    from ledraw.writing import atomic

    requests = []
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda _, request: requests.append(request))
    with atomic.whole_file("a.tif", overwrite=False) as file:
        file.write(b"whole")
    assert requests == [51]
