"""What cannot work is refused at once, in one line that says where it came from."""

import os

import pytest

import ledraw
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from tests.support import dng, run


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["-o", "a.webp"], "cannot write .webp files; use .tif, .jpg"),
        (["-o", "new/a.HEIC"], "cannot write .heic"),
        (["--name", "{name}.heic"], "cannot write .heic"),
        (["--region", "1e308:1e308"], "region must be"),
        (["--region", "1e-320:1e-320"], "region must be"),
        (["--region", "0,0,1e308,1e308"], "region must be"),
        (["--name", "{number:0999999999}"], "too long"),
        (["--name", "{f_number:.999999999f}"], "too long"),
        (["--name", "{date:%999999999Y}"], "too long"),
    ],
)
def test_it_is_refused_and_nothing_is_written(put, flags, said):
    done = run("convert", put(dng()), *flags)
    assert done.returncode == 2 and said in done.stderr and done.stderr.count("\n") == 1
    assert os.listdir() == ["a.dng"]


def test_a_folder_may_still_have_such_a_name(put):
    assert run("convert", put(dng()), "-o", "a.webp/").returncode == 0
    assert run("convert", "a.dng", "-o", "a.webp", "--overwrite").returncode == 0
    assert os.listdir("a.webp") == ["a.tif"]


@pytest.mark.parametrize(
    ("preset", "flags"),
    [
        ('name = "{nmae}"', []),
        ('name = "{name}.heic"', []),
        ('name = "{name}.jpg"', ["--depth", "16"]),
        ('format = "jpeg"', ["--depth", "16"]),
        ("depth = 32", ["-o", "a.jpg"]),
        ('dark = "gone"', []),
        ('match = "gone.dng"', []),
        ('files-from = "gone.txt"', []),
        ('lens-profile = "Nothing 1mm"', []),
        ('output = "a.dng"', []),
        ('output = "a.dng/below"', []),
        ("json = true", ["--stdout"]),
        ('region = "900,900,9,9"', []),
        ('wb-area = "900,900,9,9"', []),
    ],
)
def test_an_error_from_a_preset_names_the_preset(put, preset, flags):
    done = run("convert", put(dng()), "--preset", put(preset.encode(), "p.toml"), *flags)
    assert done.returncode and f"the preset p.toml sets {preset.split()[0]}: " in done.stderr


def test_an_error_from_a_flag_does_not(put):
    put(b"exposure = 1", "p.toml")
    assert "p.toml" not in run("convert", put(dng()), "--preset=p.toml", "--dark=gone").stderr


@pytest.mark.parametrize(
    ("inputs", "written"),
    [
        (["*.dng"], "out.jpg/a_x.png"),
        (["a*.dng"], "out.jpg"),
        (["--files-from=list"], "out.jpg/b_x.png"),
    ],
)
def test_whether_a_file_name_overrides_a_preset_goes_by_the_inputs_found(put, inputs, written):
    put(b'format = "png"\nname = "{name}_x"', "p.toml")
    put(b"a.dng\nb.dng", "list")
    put(dng())
    put(dng(Artist="b"), "b.dng")
    assert run("convert", *inputs, "--preset=p.toml", "-o", "out.jpg").returncode == 0
    assert os.path.isfile(written)


@pytest.mark.parametrize("spec", ["", ":d", ":03", ":.1f", ":.2f", ":g"])
def test_a_number_in_a_name_has_the_decimals_that_were_asked_for(put, spec):
    path = put(dng(ExifIFD={Tag.FocalLength: Field.of(Kind.RATIONAL, 4.25)}))
    (result,) = ledraw.convert(path, name=f"f{{focal_length{spec}}}mm", dry_run=True)
    wanted = format(4.25 if spec[-1:] in ("f", "g") else 4, spec[1:])
    assert result.output.name == f"f{wanted}mm.tif"
