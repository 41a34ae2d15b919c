"""No photograph is left without a TIFF, and none gets two."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

import ledraw
from ledraw.batch.job import Job
from ledraw.batch.request import Request
from ledraw.batch.run import prepare_batch
from ledraw.batch.running import tasks
from tests.support import SAMPLES, counts, dng, run, sensor


def planned(sources):
    with contextlib.ExitStack() as cleanup:
        return prepare_batch(list(map(str, sources)), Request(output="out"), cleanup)


def shot(n):
    return dng(counts(sensor()[:24, :24] / (n + 1)))


def names(results):
    return [(result.status, result.output.name) for result in results]


def test_a_second_card_gets_a_free_name_and_every_rerun_finds_its_own(put):
    one, two = put(shot(1), "one/IMG_0001.dng"), put(shot(2), "two/IMG_0001.dng")
    ledraw.convert(one, output="out")
    first = Path("out/IMG_0001.tif").read_bytes()
    assert names(ledraw.convert(two, output="out")) == [("converted", "IMG_0001_2.tif")]
    own = [("skipped", "IMG_0001.tif"), ("skipped", "IMG_0001_2.tif")]
    assert names(ledraw.convert([one, two], output="out")) == own
    assert names(ledraw.convert([two, one], output="out")) == own[::-1]
    assert names(ledraw.convert(two, output="out", overwrite=True)) == [
        ("converted", "IMG_0001_2.tif")
    ]
    assert Path("out/IMG_0001.tif").read_bytes() == first
    assert len(os.listdir("out")) == 2


SOURCES = ["x/a.dng", "y/a.dng", "z/A.dng", "x/a.nef", "x/a_2.dng", "y/a_x.dng", "x/a_dng.dng"]


@settings(max_examples=25)
@given(st.lists(st.lists(st.sampled_from(SOURCES), min_size=1, unique=True), max_size=5))
def test_in_any_series_of_runs_each_photograph_has_exactly_one_tiff(put, runs):
    shutil.rmtree("out", ignore_errors=True)
    for n, source in enumerate(SOURCES):
        put(shot(n), source)
    outputs = {}
    for sources in runs:
        for source, step in zip(sources, planned(sources), strict=True):
            result = tasks.convert_to_file(step) if isinstance(step, Job) else step
            assert result.status == ("skipped" if source in outputs else "converted")
            assert outputs.setdefault(source, result.output) == result.output
    assert len(set(outputs.values())) == len(outputs)


@pytest.mark.parametrize("name", ["scene_dng.dng", "scene_canon.cr2", "scene_nikon.nef"])
def test_edited_metadata_makes_no_other_photograph(put, program, name):
    path = put((SAMPLES / name).read_bytes(), name)
    ledraw.convert(path)
    edit = [
        program("exiftool"),
        "-q",
        "-m",
        "-overwrite_original",
        "-XMP:Rating=4",
        "-Artist=Zoe",
        path,
    ]
    subprocess.run(edit, check=True)
    (kept,) = ledraw.convert(path)
    assert kept.status == "skipped" and "--update" in kept.warnings[0]
    assert names(ledraw.convert(path, update=True)) == [("converted", f"{path.stem}.tif")]
    assert tifffile.TiffFile(kept.output).pages[0].tags["Artist"].value == "Zoe"


def test_a_new_file_beside_a_converted_one_converts_alone(put):
    ledraw.convert(put(shot(1), "a.CR2"))
    put(shot(2), "a.NEF")
    assert names(ledraw.convert(".")) == [("skipped", "a.tif"), ("converted", "a_NEF.tif")]


@pytest.mark.parametrize("flag", ["--dry-run", "--quiet"])
def test_overwrite_says_when_it_replaces_another_photograph(put, flag):
    ledraw.convert(put(shot(1), "one/a.dng"), output="out")
    assert (
        "another photograph" not in run("convert", "one", "-o", "out", "--overwrite", flag).stderr
    )
    done = run("convert", put(shot(2), "two/a.dng"), "-o", "out", "--overwrite", flag)
    assert "replaces another photograph's output" in done.stderr
    assert os.listdir("out") == ["a.tif"]


def test_update_resumes_a_change_of_settings(put):
    paths = [put(shot(n), f"{n}.dng") for n in range(4)]
    ledraw.convert(paths[:3], jobs=1)
    ledraw.convert(paths[0], exposure=1, update=True)
    put(b"the user's own", "2.tif")
    statuses = [result.status for result in ledraw.convert(paths, exposure=1, update=True, jobs=1)]
    assert statuses == ["skipped", "converted", "skipped", "converted"]
    assert Path("2.tif").read_bytes() == b"the user's own"
    rated = b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"></rdf:RDF>'
    put(rated, "0.xmp")
    statuses = [result.status for result in ledraw.convert(paths[:2], exposure=1, update=True)]
    assert statuses == ["converted", "skipped"]


def test_a_name_that_another_run_takes_meanwhile_costs_no_photograph(put):
    sources = [put(shot(n), f"{n}/a.dng") for n in range(2)]
    jobs = [planned([source])[0] for source in sources]
    assert names(map(tasks.convert_to_file, jobs)) == [
        ("converted", "a.tif"),
        ("converted", "a_2.tif"),
    ]


def test_one_input_can_name_its_file(put):
    one, two = put(shot(1), "a.dng"), put(shot(2), "b.dng")
    assert names(ledraw.convert(one, output="new/out.TIF")) == [("converted", "out.TIF")]
    assert names(ledraw.convert(one, output="new/out.TIF")) == [("skipped", "out.TIF")]
    assert "another photograph" in ledraw.convert(two, output="new/out.TIF")[0].error
    os.mkdir("folder.tif")
    assert ledraw.convert(one, output="folder.tif")[0].output == Path("folder.tif/a.tif")
    with pytest.raises(ledraw.UsageError, match="is an input"):
        ledraw.convert(put(shot(1), "raw.tif"), output="raw.tif", overwrite=True)


def test_blown_frames_that_differ_in_one_spot_are_two_photographs(put):
    for n in 1, 2:
        stored = np.full((1000, 1000), 16024, np.uint16)
        stored[20 + n, 500] = 2000
        (result,) = ledraw.convert(put(dng(stored, Artist=f"{n}"), f"{n}/a.dng"), output="out")
        assert result.status == "converted"


@pytest.mark.parametrize("kind", ["tiff", "jpeg", "png"])
def test_update_spares_a_picture_that_an_editor_saved(put, program, kind):
    output = ledraw.convert(source := put(shot(1)), format=kind)[0].output
    subprocess.run([program("exiftool"), "-q", "-EXIF:Software=GIMP", output], check=True)
    retouched = output.read_bytes()
    (result,) = ledraw.convert(source, format=kind, exposure=1, update=True)
    assert result.status == "skipped" and "another program" in result.warnings[0]
    renamed = output.rename(output.with_stem("a_final"))
    for flag in "update", "overwrite":
        assert ledraw.convert(source, format=kind, **{flag: True})[0].output == output
    assert renamed.read_bytes() == retouched


@pytest.mark.parametrize("name", ["scene_dng.dng", "scene_canon.cr2", "scene_nikon.nef"])
def test_overwrite_spares_a_raw_file_that_ends_in_tif(put, name):
    original = put(content := (SAMPLES / name).read_bytes(), "a.tif")
    assert names(ledraw.convert(put(shot(1)), overwrite=True)) == [("converted", "a_2.tif")]
    assert original.read_bytes() == content


def test_a_linear_dng_is_an_input_beside_a_stranger_with_its_sources_name(put):
    ledraw.convert(put(shot(1), "card/a.dng"), output="mixed/linear.dng")
    put(shot(2), "mixed/a.dng")
    assert len(ledraw.convert("mixed", dry_run=True)) == 2
