import os
import sys

import pytest
import tifffile

from ledraw.cli.convert import convert
from ledraw.cli.preset import read_preset
from ledraw.cli.text_files import read_file_list
from ledraw.errors import UsageError
from tests.support import dng, json_lines, run

NAMES = ["été 1.dng", "b.dng"]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\0"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"],
)
def test_file_lists_in_any_encoding(put, encoding, ending):
    for name in NAMES:
        put(b"", name)
    assert read_file_list(
        put((ending.join([*NAMES, "gone.dng"]) + ending).encode(encoding), "list")
    ) == [*NAMES, "gone.dng"]


def test_file_lists_as_people_paste_them(put):
    put(b"", "a b.dng")
    assert read_file_list(put(b'\n  "a b.dng" \n\n', "list")) == ["a b.dng"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs any bytes in names")
def test_find_print0_through_standard_input(put):
    names = [b"line\nbreak.dng", b"\xff.dng", b" spaced .dng"]
    for name in names:
        put(b"x", os.fsdecode(name))
    done = run("convert", "--files-from", "-", "--dry-run", "--json", input=b"\0".join(names))
    assert [os.fsencode(result["source"]) for result in json_lines(done.stdout)] == names


def preset(put, text, encoding="utf-8"):
    return read_preset(put(text.encode(encoding), "p.toml"), convert.params)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_presets_use_flag_names(put, encoding):
    text = "# été\r\nwb-area = [1, 2, 3, 4]\r\nno-crop = true\r\n"
    text += 'rotate = false\r\njobs = 2\r\noutput = "x"\r\n'
    assert preset(put, text, encoding) == {
        "wb_area": [1, 2, 3, 4],
        "crop": False,
        "rotate": False,
        "jobs": 2,
        "output": "x",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exposre = 1", "'exposre'; did you mean 'exposure'"),
        ("wb = auto", "not valid TOML.*line 1"),
        ("depth = 14", "depth must be"),
        ('overwrite = "no"', "true or false"),
        ("jobs = 0", "jobs"),
        ("[convert]\ndepth = 8", "heading"),
        ("crop = true\nno-crop = true", "twice"),
    ],
)
def test_a_wrong_preset_is_explained(put, text, message):
    with pytest.raises(UsageError, match=message):
        preset(put, text)


def test_flags_override_a_preset(put):
    put(b'depth = 8\nwb-area = "900,900,9,9"\ncompression = "deflate"\noutput = "out"', "p.toml")
    done = run("convert", put(dng()), "--depth", "16", "--preset", "p.toml", "--wb", "daylight")
    assert done.returncode == 0
    with tifffile.TiffFile("out/a.tif") as written:
        assert (written.pages[0].bitspersample, written.pages[0].compression) == (16, 8)


@pytest.mark.parametrize(
    ("preset", "flags", "written"),
    [
        ('name = "{name}_x"', ["a.dng", "-o", "b.png"], "b.png"),
        ('name = "{name}_x.jpg"', ["a.dng", "--format", "png"], "a_x.png"),
        ('format = "png"', [".", "-o", "out.jpg"], "out.jpg/a.png"),
        ('lens-profile = "Sigma"', ["a.dng", "--lens", "off"], "a.tif"),
    ],
)
def test_a_flag_overrides_what_contradicts_it_and_no_more(put, preset, flags, written):
    put(preset.encode(), "p.toml")
    put(dng())
    assert run("convert", "--preset", "p.toml", *flags).returncode == 0
    assert os.path.isfile(written)
