"""ledraw replaces a file only under a name that it chose for that photograph, or was given."""

import os
import random
import shutil
from pathlib import Path

import pytest

import ledraw
from ledraw.tiff.tags import Tag
from sample_raws import formats
from tests.support import counts, dng, json_lines, run, sensor

SOURCES = ["x/a.dng", "y/a.dng", "x/a.nef", "x/b.dng"]
TEMPLATES = [None, None, "{name}", "{number:02}", "sub/{name}_web"]
USERS_NAMES = ["a_dark", "a copy", "a-Edit", "b_final", "01 (1)", "best/a", "sub/a_web copy"]
LIKE_LEDRAWS_NAMES = ["a_2", "a_x", "a_dng", "b_2", "09", "sub/a_web_2"]
"""Under such a name, only a record that holds ledraw's own choice can tell."""


def shot(n):
    return dng(counts(sensor()[:24, :24] / (n + 1)))


def as_from_an_old_release(path):
    path.write_bytes(path.read_bytes().replace(b'"output"', b'"unused"'))


def edit(path):
    """As an editor does: it keeps the record, and names itself in the Software tag."""
    path.write_bytes(path.read_bytes().replace(b"ledraw 1", b"Editor 1"))


class Card:
    """A user who converts, copies, renames and edits, and a model of what must then hold."""

    def __init__(self, seed, old_records):
        self.random = random.Random(seed)
        self.old_records = old_records
        self.users_files = {}
        self.last_outputs = {}  # by source and template
        self.shown = {}  # for each name that ledraw has chosen, the source that is there now

    def step(self):
        actions = [self.convert] * 3 + [self.convert_to_a_name, self.copy, self.rename, self.edit]
        self.random.choice(actions)()
        for path, content in self.users_files.items():
            assert path.read_bytes() == content, f"{path} was replaced"

    def convert(self):
        sources = self.random.sample(SOURCES, self.random.randint(1, 3))
        template = self.random.choice(TEMPLATES)
        flag = self.random.choice([{}, {"update": True}, {"overwrite": True}])
        exposure = self.random.choice([0, 1])
        results = ledraw.convert(sources, output="out", name=template, exposure=exposure, **flag)
        assert len({result.output for result in results}) == len(sources)
        before = dict(self.shown)
        for source, result in zip(sources, results, strict=True):
            assert result.output.is_file() and result.output not in self.users_files
            has_an_output = before.get(self.last_outputs.get((source, template))) == source
            if has_an_output and not self.old_records:
                assert before.get(result.output) == source, "it got a second output"
            if "overwrite" not in flag:
                assert before.get(result.output) in (None, source)
            self.last_outputs[source, template], self.shown[result.output] = result.output, source
            if self.old_records:
                as_from_an_old_release(result.output)

    def convert_to_a_name(self):
        if path := self.free_name():
            ledraw.convert(self.random.choice(SOURCES), output=path, exposure=-2)
            self.keep(path)

    def copy(self):
        self.save_as(shutil.copy)

    def rename(self):
        if old := self.save_as(os.rename):
            self.shown[old] = None
            self.users_files.pop(old, None)

    def edit(self):
        self.save_as(lambda old, new: edit(Path(shutil.copy(old, new))))

    def save_as(self, operation):
        files, new = sorted(Path("out").rglob("*.tif")), self.free_name()
        if not (files and new):
            return None
        new.parent.mkdir(exist_ok=True)
        operation(old := self.random.choice(files), new)
        self.keep(new)
        return old

    def free_name(self):
        names = USERS_NAMES + ([] if self.old_records else LIKE_LEDRAWS_NAMES)
        path = Path("out", self.random.choice(names) + ".tif")
        return None if path.exists() or path in self.shown else path

    def keep(self, path):
        if self.old_records:
            as_from_an_old_release(path)
        self.users_files[path] = path.read_bytes()


@pytest.mark.parametrize("old_records", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_no_series_of_steps_costs_the_user_a_file(put, seed, old_records):
    for n, source in enumerate(SOURCES):
        put(shot(n), source)
    card = Card(seed, old_records)
    for _ in range(30):
        card.step()
    assert card.users_files


@pytest.mark.parametrize("old_record", [False, True])
@pytest.mark.parametrize("flag", [{}, {"overwrite": True}, {"update": True}])
@pytest.mark.parametrize("name", ["a_dark.tif", "a_2.tif", "a_dng.tif"])
def test_an_output_that_the_user_named_is_not_the_usual_one(put, name, flag, old_record):
    (named,) = ledraw.convert(source := put(shot(1)), output=name, exposure=-2)
    if old_record:
        as_from_an_old_release(named.output)
    content = named.output.read_bytes()
    (result,) = ledraw.convert(source, **flag)
    assert (result.status, result.output) == ("converted", Path("a.tif"))
    assert named.output.read_bytes() == content


def test_overwrite_spares_another_photograph_that_the_user_put_under_the_name(put):
    ledraw.convert(put(shot(2), "b.dng"), output="a.tif")
    content = Path("a.tif").read_bytes()
    (result,) = ledraw.convert(put(shot(1)), overwrite=True)
    assert result.output == Path("a_2.tif") and "a_2.tif" in result.warnings[0]
    assert Path("a.tif").read_bytes() == content


def test_overwrite_says_when_it_replaces_an_edit_under_the_usual_name(put):
    edit(ledraw.convert(put(shot(1)))[0].output)
    assert "another program has edited" in run("convert", "a.dng", "--overwrite", "-q").stderr


def test_a_renamed_output_keeps_its_number(put):
    sources = [put(shot(n), f"{n}.dng") for n in range(3)]
    ledraw.convert(sources, output="out", name="{number}")
    os.rename("out/2.tif", "out/best.tif")
    results = ledraw.convert(sources, output="out", name="{number}")
    assert [one.output.name for one in results if one.status == "converted"] == ["2.tif"]


def test_every_named_input_gets_a_result(put):
    put(shot(1), "a.nef")
    put(dng(counts(0 * sensor()[:24, :24])), "dark.dng")
    ledraw.convert("a.nef", format="dng")
    done = run("convert", "a.nef", "a.dng", "dark.dng", "--format=dng", "--dark=dark.dng", "--json")
    results = {one["source"]: one for one in json_lines(done.stdout)}
    assert done.returncode == 0 and results.keys() == {"a.nef", "a.dng", "dark.dng"}
    assert "ledraw wrote" in results["a.dng"]["warnings"][0]
    assert "dark frame" in results["dark.dng"]["warnings"][0]
    elsewhere = ledraw.convert(["a.dng", put(shot(2), "b.dng")], format="dng", output="small")
    assert [one.status for one in elsewhere] == ["converted"] * 2


def test_an_output_beside_the_cameras_jpeg_in_other_case_gets_a_warning(put):
    block = formats.tiff_file({Tag.Make: formats.Field.of_text("Canon")}, [b""])
    jpeg = b"\xff\xd8\xff\xe1" + (len(block) + 8).to_bytes(2) + b"Exif\0\0" + block + b"\xff\xd9"
    for n in range(8):
        put(jpeg, f"A{n}.JPG")
        put(shot(n), f"A{n}.dng")
    tells_case_apart = not Path("A0.jpg").exists()
    said = run("convert", ".", "--format=jpeg", "--tone=neutral", "-j", 1).stderr
    assert ("the same name as A0.JPG" if tells_case_apart else "A0_2.jpg") in said
    assert said.count("warning") == 6 and "3 more" in said
    assert Path("A0.JPG").read_bytes() == jpeg
