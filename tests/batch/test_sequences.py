import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.batch.grouping.shots import Shot
from ledraw.batch.naming.template import Template
from ledraw.metadata.exif import Metadata
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from tests.support import CAMERA, chart, counts, decode_srgb, dng, run, sensor

RANDOM = np.random.default_rng(0)


def shot(second, light=None, iso=100, subseconds="0", **tags):
    exif = {
        Tag.DateTimeOriginal: Field.of_text(f"2026:06:21 12:{second // 60:02}:{second % 60:02}"),
        Tag.SubSecTimeOriginal: Field.of_text(subseconds),
        Tag.ISO: Field.of(Kind.SHORT, iso),
    }
    light = sensor(chart()[::2, ::2] / 4 if light is None else light)
    deep = replace(CAMERA, full_well=1e6)  # each of these few pixels stands for a hundred
    return dng(counts(deep.add_noise(light, RANDOM)), ExifIFD=exif, **tags)


def outputs(*inputs, **settings):
    results = ledraw.convert(inputs, output="out", jobs=1, **settings)
    return {
        one.source.stem: (one.status, one.output.relative_to("out").as_posix()) for one in results
    }


def test_numbers_follow_capture_time_and_then_natural_order(put):
    for name, *when in ("0001", 9), ("9999", 1), ("x10", 5), ("x9", 5), ("a", 5, None, 100, "5"):
        put(shot(*when), f"card/{name}.dng")
    found = outputs("card", name="{date:%Y/%m}/{camera}_{number:03}.png", dry_run=True)
    assert sorted(found, key=found.get) == ["9999", "x9", "x10", "a", "0001"]
    assert found["9999"] == ("planned", "2026/06/Simulated Camera_001.png")


def test_a_rerun_after_more_have_arrived_neither_duplicates_nor_overwrites(put):
    def run(**settings):
        return outputs("card", name="{date}/{number}", **settings)

    for second in 10, 20, 30:
        put(shot(second), f"card/{second}.dng")
    run()
    os.remove("out/2026-06-21/2.tif")  # as if interrupted
    put(shot(40), "card/40.dng")
    assert [run()[name][1][-5:] for name in ("10", "20", "30", "40")] == [
        "1.tif",
        "2.tif",
        "3.tif",
        "4.tif",
    ]
    put(shot(5), "card/5.dng")
    after = run()
    assert after.pop("5") == ("converted", "2026-06-21/5.tif") and {
        status for status, _ in after.values()
    } == {"skipped"}
    run(overwrite=True)
    assert (
        outputs(put(shot(1), "other/10.dng"), name="{date}/{number}")["10"][1] == "2026-06-21/6.tif"
    )
    assert len(os.listdir("out/2026-06-21")) == 6


def test_names_that_clash_get_a_mark_and_keep_it(put):
    paths = [put(shot(n), f"{n}.dng") for n in (2, 3)]
    assert [name for _, name in outputs(*paths, name="{iso}").values()] == ["100.tif", "100_2.tif"]
    again = outputs(put(shot(1), "1.dng"), *paths, name="{iso}")
    assert again == {
        "1": ("converted", "100_3.tif"),
        "2": ("skipped", "100.tif"),
        "3": ("skipped", "100_2.tif"),
    }


@given(
    st.text("./\\: \n~aCON", max_size=9),
    st.sampled_from(["{camera}", "{model}/{make}{lens}/x", ".{make}/{model}"]),
)
def test_text_from_a_file_stays_inside_the_folder(text, template):
    metadata = Metadata.of(dict.fromkeys((Tag.Make, Tag.Model, Tag.LensModel), text))
    parts = Path(Template(template).name(Shot("a.dng", metadata, None), "", 1)).parts
    assert len(parts) == template.count("/") + 1
    assert all(
        part.strip(". ") == part != "CON" and not set(part) & set("/\\:\n") for part in parts
    )


@pytest.mark.parametrize(
    "template",
    [
        "../{name}",
        "/tmp/{name}",
        "{nmae}",
        "{name.__class__}",
        "{name",
        "{}",
        "{name:04d}",
        "a/",
        "",
    ],
)
def test_a_wrong_template_is_refused(template):
    with pytest.raises(ledraw.UsageError, match="--name"):
        Template(template)


def test_keep_time(put):
    os.utime(path := put(dng()), (1e9, 1e9))
    assert ledraw.convert(path, keep_time=True)[0].output.stat().st_mtime == 1e9


def lapse(put, stops, isos=None, tints=None):
    for n, ev in enumerate(stops):
        light = chart() / 5 * 2.0**ev
        light[:18, 2 * n : 2 * n + 18] = 0.001  # a passer-by
        light[-18:, -18:] = 9  # the sun
        neutral = CAMERA.neutral * (1 if tints is None else (2 ** tints[n], 1, 2 ** -tints[n]))
        put(
            shot(n, light, 100 if isos is None else isos[n], AsShotNeutral=neutral),
            f"frames/{n}.dng",
        )


def levels(count, **settings):
    """The log2 of each channel's mean in each frame's still part, and the sun."""
    ledraw.convert("frames", output="out", deflicker=True, jobs=1, **settings)
    pictures = [decode_srgb(tifffile.imread(f"out/{n}.tif") / 65535) for n in range(count)]
    return np.log2([one[28:72].mean((0, 1)) for one in pictures]), [
        one[-3, -3].min() for one in pictures
    ]


def test_deflicker_leaves_a_sunset_and_no_flicker(put):
    random, sunset = np.random.default_rng(0), np.linspace(0, -1.5, 60)
    lapse(put, sunset + random.uniform(-1 / 3, 1 / 3, 60), tints=random.normal(0, 0.05, 60))
    shown, sun = levels(60)
    assert abs(np.diff(shown - sunset[:, None], axis=0)).max() < 0.02
    assert shown[0, 1] - shown[-1, 1] == pytest.approx(1.5, abs=0.25) and min(sun) > 0.99


def test_deflicker_bridges_steps_in_iso_and_resumes(put):
    steps = np.arange(60) // 20
    lapse(put, steps - np.arange(60) / 20, isos=100 * 2**steps)
    assert abs(np.diff(levels(60)[0], axis=0)).max() < 0.02
    whole = Path("out/7.tif").read_bytes()
    os.remove("out/7.tif")
    results = ledraw.convert("frames", output="out", deflicker=True)
    assert [one.source.stem for one in results if one.status != "skipped" or one.warnings] == ["7"]
    assert Path("out/7.tif").read_bytes() == whole


def test_a_camera_names_its_file_in_utf_8_where_the_locale_lacks_its_letters(put):
    path = put(shot(0, Model=Field.of_text("Caméra")))
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = run("convert", path, "--name", "{model}", env=os.environ | ascii_only)
    assert done.returncode == 0 and Path("Caméra.tif").exists()


def test_deflicker_evens_out_two_cameras_that_shot_in_turns(put):
    for n, ev in enumerate(np.random.default_rng(0).uniform(-1 / 3, 1 / 3, 40)):
        put(shot(n, chart() / 5 * 2.0**ev, Model="AB"[n % 2]), f"frames/{n}.dng")
    assert abs(np.diff(levels(40)[0][::2], axis=0)).max() < 0.03
