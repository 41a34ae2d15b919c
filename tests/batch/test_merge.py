"""`--merge` together with the rest of a batch: names, records, reruns and the API."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

import ledraw
from ledraw.metadata import xmp
from ledraw.metadata.record import read_record
from tests.batch.test_sets import SCENE, card, frame
from tests.support import counts, dng, json_lines, psnr, run

VIEW = SCENE[:, :192]


@pytest.fixture
def bracket(put):
    """Its middle exposure is the second frame."""
    card(put, [frame(0, -2), frame(0, 0), frame(1, 2)])
    return [Path("card", f"0{n}.dng") for n in range(3)]


def merged(*inputs, merge="all", **settings):
    return ledraw.convert(inputs or "card", merge=merge, **settings)


def statuses(**settings):
    return [(result.output.name, result.status) for result in merged(**settings)]


def files(folder="card", suffix=".tif"):
    return sorted(name for name in os.listdir(folder) if name.endswith(suffix))


def test_one_output_with_the_reference_frames_metadata(bracket, put):
    put(frame(300), "card/03.dng")
    done = run("convert", "card", "--merge", "auto", "--json")
    one, single = sorted(json_lines(done.stdout), key=lambda result: result["source"])
    assert (one["source"], one["sources"]) == (str(bracket[1]), list(map(str, bracket)))
    assert single["sources"] == [single["source"]]
    assert "2 converted (1 merged)" in done.stderr
    assert files() == ["00_merged.tif", "03.tif"]
    with tifffile.TiffFile(one["output"]) as tiff:
        assert tiff.pages[0].tags["ExifTag"].value["ExposureTime"] == (1, 128)
    record = read_record(one["output"])
    assert (record.source, record.sources) == ("01.dng", ("00.dng", "01.dng", "02.dng"))


@pytest.mark.parametrize("name", ["tiff", "jpeg", "jxl", "avif", "png", "exr", "dng"])
def test_a_rerun_skips_it_in_every_format(bracket, name):
    (first,), (second,) = merged(format=name), merged(format=name)
    assert (first.status, second.status, second.warnings) == ("converted", "skipped", ())
    assert (second.source, second.output) == (first.source, first.output)


@pytest.mark.parametrize("settings", [{}, {"name": "{number:02}_{name}"}], ids=["usual", "name"])
@pytest.mark.parametrize(
    ("name", "seconds"),
    [("03.dng", 2), ("0.dng", -1), ("02.dng", 1)],
    ids=["added", "added first", "changed"],
)
def test_update_notices_another_frame(bracket, put, settings, name, seconds):
    (first,) = merged(**settings)
    before = first.output.read_bytes()
    put(frame(seconds, 2, seed=99), f"card/{name}")
    (kept,) = merged(**settings)
    assert "was merged from other frames; convert it again with --update" in kept.warnings[0]
    assert first.output.read_bytes() == before
    assert statuses(update=True, **settings) == [(first.output.name, "converted")]
    assert name in read_record(first.output).sources
    assert statuses(update=True, **settings) == [(first.output.name, "skipped")]
    assert files() == [first.output.name]


def test_update_notices_that_the_first_frame_is_gone(bracket):
    merged()
    bracket[0].unlink()
    (result,) = merged(update=True)
    assert files() == ["00_merged.tif"] and "merged from more frames" in result.warnings[-1]


def test_a_part_of_a_set_gets_an_output_of_its_own(bracket):
    merged()
    merged(*bracket[1:], update=True)
    assert files() == ["00_merged.tif", "01_merged.tif"]


def test_update_notices_a_sidecar(bracket, put):
    merged()
    put(xmp.of_properties({"xmp:Rating": ["5"]}), "card/01.xmp")
    assert statuses(update=True) == [("00_merged.tif", "converted")]


@pytest.mark.parametrize("replacing", [{"update": True}, {"overwrite": True}])
def test_single_and_merged_outputs_never_stand_for_each_other(bracket, replacing):
    ledraw.convert("card")
    merged(output="card/night.tif")
    merged()
    shutil.copy("card/00_merged.tif", "card/00_merged_edit.tif")
    kept = {name: Path("card", name).read_bytes() for name in files()}
    assert statuses(exposure=1, **replacing) == [("00_merged.tif", "converted")]
    changed = [name for name in files() if Path("card", name).read_bytes() != kept[name]]
    assert changed == ["00_merged.tif"]
    assert {result.status for result in ledraw.convert("card", update=True)} == {"skipped"}


def test_a_merged_output_that_the_user_named_like_a_frame_is_kept(bracket):
    merged(output="card/01.tif")
    (result,) = ledraw.convert(bracket[1], overwrite=True)
    assert result.output.name == "01_2.tif" and read_record("card/01.tif").sources


def test_a_second_card_with_the_same_names_gets_its_own_output(bracket, put):
    merged(output="out")
    for n in range(3):
        put(frame(0, left=300, seed=n + 1), f"two/0{n}.dng")
    for status in "converted", "skipped":
        (result,) = merged("two", output="out", update=True)
        assert (result.output.name, result.status) == ("00_merged_2.tif", status)


def test_its_own_dngs_are_not_merged_in(bracket):
    merged(format="dng")
    ledraw.convert(bracket[0], format="dng")
    results = merged(*sorted(Path("card").glob("*.dng")))
    assert [result.sources for result in results if result.status == "converted"] == [
        tuple(bracket)
    ]
    assert len(ledraw.convert("card", dry_run=True)) == 4  # the frames, and the merged DNG


def test_one_file_or_standard_output_takes_one_set(bracket, put):
    assert run("convert", "card", "--merge", "auto", "-o", "night.jpg").returncode == 0
    piped = run("convert", "card", "--merge", "all", "--stdout", "--format", "jpeg", text=False)
    assert piped.stdout == Path("night.jpg").read_bytes()
    put(frame(300), "card/03.dng")
    done = run("convert", "card", "--merge", "auto", "-o", "two.jpg")
    assert done.returncode == 2 and "makes 2 pictures" in done.stderr
    assert run("convert", "card", "--merge", "auto", "--stdout").returncode == 2


@pytest.mark.parametrize("merge", ["all", "auto"])
def test_a_damaged_frame_is_named_even_in_a_quiet_run(bracket, merge):
    bracket[0].write_bytes(bracket[0].read_bytes()[:-9000])
    done = run("convert", "card", "--merge", merge, "--quiet")
    assert done.returncode == 0 and files() == ["00_merged.tif"]
    (line,) = done.stderr.splitlines()
    assert str(bracket[0]) in line and "cut short" in line
    (line,) = run("convert", "card", "--merge", merge, "--quiet").stderr.splitlines()
    assert f"{bracket[0]} was left out" in line


def test_a_frame_of_another_camera_is_refused_by_name(bracket, put):
    stranger = put(frame(2, model="Two"), "card/03.dng")
    done = run("convert", "card", "--merge", "all", "--json")
    assert done.returncode == 1 and files() == []
    (result,) = json_lines(done.stdout)
    assert str(stranger) in result["error"] and len(result["sources"]) == 4


def test_one_frame_alone_is_converted_and_says_so(put):
    (result,) = merged(put(frame(0)))
    assert result.output == Path("a.tif") and "no other frame" in result.warnings[0]


def test_darks_are_taken_from_every_frame(put):
    glow = np.linspace(0, 0.05, 192) * np.ones((144, 1))
    put(dng(counts(glow), Model="One"), "dark.dng")
    for n in range(3):
        path = put(frame(0, -1, seed=n + 1), f"card/0{n}.dng")
        stored = tifffile.imread(path)
        put(dng(np.minimum(stored + counts(glow) - 1024, 16024), Model="One"), path)
    with_dark = ledraw.develop("card", merge="all", dark="dark.dng")
    assert psnr(with_dark, VIEW / 2, 8) > psnr(ledraw.develop("card", merge="all"), VIEW / 2, 8) + 6


def test_develop_gives_the_picture_that_convert_writes(bracket):
    (result,) = merged()
    for frames, merge in (bracket, "all"), ("card", "auto"), (bracket[::-1], 3):
        picture = ledraw.develop(frames, merge=merge)
        np.testing.assert_array_equal(picture, tifffile.imread(result.output))
    for merge, advice in (None, 'add merge="all"'), (2, "one picture"):
        with pytest.raises(ledraw.UsageError, match=advice):
            ledraw.develop(bracket, merge=merge)
    with pytest.raises(ledraw.InputError, match=r"gone\.dng: no such file"):
        ledraw.develop([*bracket, "gone.dng"], merge="all")


def test_a_preset_merges_and_a_flag_turns_that_off(bracket, put):
    put(b"merge = 3", "p.toml")
    assert len(run("convert", "card", "--preset", "p.toml", "--dry-run").stdout.splitlines()) == 1
    done = run("convert", "card", "--preset", "p.toml", "--dry-run", "--merge", "off")
    assert len(done.stdout.splitlines()) == 3


def test_a_time_lapse_of_brackets_is_deflickered(put):
    flicker = np.random.default_rng(0).uniform(-0.3, 0.3, 6)
    for n, stops in enumerate(flicker):
        for k in range(2):
            path = put(frame(10 * n + k, stops - 1 - 2 * k), f"card/{n}{k}.dng")
            put(dng(tifffile.imread(path)), path)  # the shutter does not explain the flicker
    results = merged(merge=2, deflicker=True, gamma="linear", depth=32)
    levels = np.log2([np.median(tifffile.imread(result.output)) for result in results])
    assert abs(np.diff(levels, 2)).max() < 0.05 < abs(np.diff(flicker, 2)).max()


def test_match_does_not_give_a_merged_picture_the_noise_of_one_frame(put):
    card(put, [frame(0, -3, seed=n + 1) for n in range(6)])
    (own,) = merged(denoise=1, output="own.tif")
    (matched,) = merged(denoise=1, output="matched.tif", match="card/00.dng")
    assert abs(tifffile.imread(own.output) / 257 - tifffile.imread(matched.output) / 257).max() < 1
