"""Dark and flat frames and hot pixels, against the clean frame that they were added to."""

import os
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile

import ledraw
from ledraw import progress
from ledraw.calibration.masters import combined
from ledraw.demosaicking.patterns import mosaic, pattern_from
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from tests.reading.test_levels import opcodes
from tests.reading.test_opcodes import vignette
from tests.support import BLACK, CAMERA, SPAN, counts, decode_srgb, dng, leaves, psnr, run, sensor

SIZE = 192, 288
SCENE = leaves(*SIZE)
Y, X = np.indices(SIZE)
RAW = {"colorspace": "camera", "wb": (1, 1, 1), "depth": 32}
CAPPED = counts(np.zeros((96, 144)))


def exif(iso=800, seconds=30):
    return {Tag.ISO: Field.of(Kind.SHORT, iso), Tag.ExposureTime: Field.of(Kind.RATIONAL, seconds)}


def session(put, pattern="RGGB", **tags):
    """Gives the clean frame's picture."""
    random, deep = np.random.default_rng(0), replace(CAMERA, full_well=60_000)
    dark = 0.05 * np.exp(-np.hypot(Y, X) / 60) + (random.random(SIZE) < 0.003) * random.uniform(
        0, 0.3, SIZE
    )
    dark[50, 70] = 2
    squares = (((Y - 96) ** 2 + (X - 144) ** 2) / 173**2)[..., None]
    dust = 1 - 0.3 * (np.hypot(Y - 60, X - 200) < 9) - 0.4 * (np.hypot(Y - 96, X - 144) < 2)
    flat = mosaic(1 / (1 + squares * (0.9, 0.7, 0.6)), pattern) * dust
    light, lamp = (
        mosaic(CAMERA.expose(SCENE), pattern),
        mosaic(np.ones((*SIZE, 3)) * (0.6, 0.5, 0.2), pattern),
    )
    tags |= {"unit": pattern, "ExifIFD": exif()}
    for n in range(7):
        struck = (random.random(SIZE) < 0.002) * 0.5 + 0.2 * (n == 3) * (X > 200)  # and a leak
        put(dng(counts(deep.add_noise(dark + struck, random)), **tags), f"night/darks/{n}.dng")
        put(
            dng(counts(deep.add_noise(flat * lamp * (0.6 + n / 10), random) + struck / 3), **tags),
            f"night/flats/{n}.dng",
        )
    put(dng(counts(light * flat + dark), **tags), "night/a.dng")
    return decode_srgb(ledraw.develop(put(dng(counts(light), unit=pattern), "clean.dng")) / 65535)


@pytest.mark.parametrize("name", ["RGGB", "X-Trans", "Quad-Bayer"])
def test_glow_warm_pixels_vignetting_and_dust_are_taken_out(put, name):
    # The flat holds the vignetting, so the file's own correction must not come on top.
    clean = session(put, pattern_from(name), OpcodeList3=opcodes(vignette(0.7, 0, 0, 0, 0)))
    assert psnr(ledraw.develop("night/a.dng"), clean) < 30
    assert (
        psnr(ledraw.develop("night/a.dng", dark="night/darks", flat=Path("night/flats")), clean)
        > 45
    )


def test_a_batch_combines_once_passes_over_its_frames_and_notices_a_change(put):
    clean, line = (
        session(put),
        ("convert", "-r", "night", "-o", "out", "--dark", "night/darks", "--flat", "night/flats"),
    )
    put(Path("night/a.dng").read_bytes(), "night/b.dng")
    done = run(*line)
    assert sorted(os.listdir("out")) == ["a.tif", "b.tif"] and done.stderr.count("combining 7") == 2
    assert "corrected dark current (night/darks) in 2 files" in done.stderr
    assert psnr(tifffile.imread("out/a.tif"), clean) > 45
    os.rename("night/darks/0.dng", "night/darks/9.dng")
    assert run(*line).stderr.startswith("0 converted, 2 skipped")
    os.remove("night/darks/9.dng")
    assert "other settings (dark)" in run(*line).stderr
    piped = run("convert", "night/a.dng", "--stdout", *line[5:], text=False)
    assert (
        "2 converted" in run(*line, "--update").stderr
        and piped.stdout == Path("out/a.tif").read_bytes()
    )


def test_a_flat_keeps_the_centre_and_blown_areas_stay_white(put):
    shading = 1 / (1 + ((Y - 96) ** 2 + (X - 144) ** 2) / 173**2)
    put(dng(counts(shading * mosaic(np.ones((*SIZE, 3)) * (0.2, 0.7, 0.5), "RGGB"))), "flat.dng")
    put(dng(counts(np.full(SIZE, 0.02))), "dark.dng")
    path = put(dng(counts(np.where(X < 40, 3, 0.3 * shading + 0.02))))
    np.testing.assert_allclose(
        ledraw.develop(path, flat="flat.dng", dark="dark.dng", **RAW)[:, 50:], 0.3, rtol=0.004
    )
    assert ledraw.develop(path, flat="flat.dng", dark="dark.dng")[:, :30].min() > 65400


def test_a_blown_light_in_the_glow_stays_and_a_saturated_warm_site_goes(put):
    glow = np.full(SIZE, 0.06)
    glow[40, 41] = 0.6
    path = put(dng(counts(np.where(np.hypot(Y - 96, X - 144) < 15, 3, 0.5) + glow)))
    with pytest.warns(ledraw.LedrawWarning, match="much light"):
        picture = ledraw.develop(path, dark=put(dng(counts(glow)), "dark.dng"), **RAW)
    assert picture[90:102, 138:150].min() > 0.99
    np.testing.assert_allclose(picture[:70], 0.5, atol=0.002)


@pytest.mark.parametrize(
    ("kind", "frame", "said"),
    [
        ("dark", lambda: dng(CAPPED, Model="Other"), "other.dng comes from another camera"),
        (
            "flat",
            lambda: dng(counts(np.full((50, 60), 0.5))),
            "other.dng has another size .60 x 50, not 144 x 96",
        ),
        ("flat", lambda: dng(counts(0.3 + X[:96, :144] / 150)), "other.dng: part of it is blown"),
        ("dark", lambda: dng(counts(np.full((96, 144), 0.4))), "other.dng: it is not dark"),
        ("flat", lambda: dng(counts(np.zeros((96, 144)))), "other.dng: it is nearly black"),
        ("dark", lambda: b"no picture", "other.dng: it is not a RAW"),
    ],
)
def test_a_wrong_frame_is_refused_by_name(put, kind, frame, said):
    import re

    done = run("convert", put(dng()), f"--{kind}", put(frame(), "other.dng"))
    assert done.returncode and re.search(said, done.stderr) and not os.path.exists("a.tif")


def test_a_folder_with_a_stranger_or_nothing_in_it_is_refused(put):
    (
        put(dng(CAPPED), "darks/0.dng"),
        put(dng(CAPPED, Model="Other"), "darks/1.dng"),
        os.mkdir("empty"),
    )
    for name, said in (
        ("darks", r"1\.dng.*another camera"),
        ("empty", "no RAW files"),
        ("absent", "absent"),
    ):
        with pytest.raises(ledraw.UsageError, match=said):
            ledraw.convert(put(dng()), dark=name)


@pytest.mark.parametrize(("settings", "said"), [((1600, 30), "ISO"), ((800, 15), "exposure time")])
def test_a_dark_of_other_settings_gets_a_warning(put, settings, said):
    dark = put(dng(counts(np.zeros((96, 144))), ExifIFD=exif(*settings)), "dark.dng")
    with pytest.warns(ledraw.LedrawWarning, match=f"another {said}"):
        ledraw.develop(put(dng(ExifIFD=exif())), dark=dark)


@pytest.mark.parametrize("name", ["RGGB", "X-Trans", "Quad-Bayer"])
def test_stuck_and_dead_sites_are_filled_and_stars_stay(put, name):
    random, pattern = np.random.default_rng(1), pattern_from(name)
    sky = np.where(X < 144, 0.01, 0.3)[..., None] * np.ones(3)
    for y, x in random.uniform((5, 5), (90, 280), (40, 2)):
        sky += (
            np.exp(-((Y - y) ** 2 + (X - x) ** 2) / (2 * 0.6**2))[..., None]
            * random.uniform(0.1, 0.7, (1, 1, 1))
            * random.uniform(0.7, 1, 3)
        )
    sky[100, 20:260] += 0.4  # a wire
    sound = CAMERA.add_noise(mosaic(CAMERA.expose(sky), pattern), random)
    faulty, rows, columns = (
        sound.copy(),
        110 + 9 * np.arange(10),
        np.array([0, 31, 52, 93, 120, 171, 200, 233, 260, 287]),
    )
    faulty[rows, columns] = [1, 0.15, 1, 0.4, 0.08, 0, 1, 0, 0.6, 1]
    clean = ledraw.develop(put(dng(counts(sound), unit=pattern)), **RAW)
    errors = abs(
        ledraw.develop(put(dng(counts(faulty), unit=pattern)), hot_pixels=True, **RAW) - clean
    )
    assert errors[:104].max() < 1e-3 and errors.max() < 0.03


@pytest.mark.parametrize("width", [0.8, 1.3])
def test_deep_red_stars_stay(put, width):
    random, sky = np.random.default_rng(0), np.full((*SIZE, 3), 0.01)
    for y, x in np.mgrid[10:180:24, 10:280:24].reshape(2, -1).T + random.uniform(-1, 1, (96, 2)):
        sky += np.exp(-((Y - y) ** 2 + (X - x) ** 2) / (2 * width**2))[..., None] * (
            0.5,
            0.05,
            0.01,
        )
    path = put(dng(counts(CAMERA.add_noise(mosaic(sky, "RGGB"), random))))
    np.testing.assert_allclose(
        ledraw.develop(path, hot_pixels=True, **RAW), ledraw.develop(path, **RAW), atol=0.01
    )


def test_hot_pixels_leaves_a_sharp_photograph_nearly_alone(put, shared):
    from ledraw.evaluation.photographs import read_photograph

    path = put(
        CAMERA.dng(
            CAMERA.shoot(read_photograph(next(iter(sorted((shared / "photos/kodak").iterdir())))))
        )
    )
    changed = (
        abs(ledraw.develop(path, hot_pixels=True) / 257 - ledraw.develop(path) / 257).max(axis=2)
        > 8
    )
    assert changed.mean() < 5e-4


def test_a_dim_photograph_as_the_dark_gets_a_warning(put):
    dark = put(dng(counts(np.full((96, 144), 0.06))), "dark.dng")
    with pytest.warns(ledraw.LedrawWarning, match="cap was on"):
        ledraw.develop(put(dng()), dark=dark)


@pytest.mark.parametrize("also", [{}, {"hot_pixels": True}, {"dark": "dark.dng"}])
@pytest.mark.parametrize("in_the_light_too", [False, True])
def test_stuck_pixels_in_a_flat_leave_no_dots(put, in_the_light_too, also):
    def with_stuck_pixels(light):
        light = light.copy()
        light[20, 30] = light[41, 71] = light[0, 1] = 1
        light[60, 101] = light[71, 20] = 0
        return light

    even = np.full((96, 144), 0.5)
    put(dng(counts(with_stuck_pixels(even))), "flat.dng")
    put(dng(counts(with_stuck_pixels(0 * even) if in_the_light_too else 0 * even)), "dark.dng")
    path = put(dng(counts(with_stuck_pixels(even / 3) if in_the_light_too else even / 3)))
    picture = tifffile.imread(ledraw.convert(path, flat="flat.dng", **also)[0].output)
    assert np.ptp(picture, axis=(0, 1)).max() < 257


def test_a_filled_pixel_takes_its_neighbours_gain(put):
    flat, light = np.full((96, 144), 0.5), np.full((96, 144), 0.1)
    flat[40, 40] = light[40, 40] = 0.3  # stuck at a level that the flat alone does not give away
    put(dng(counts(flat)), "flat.dng")
    picture = ledraw.develop(put(dng(counts(light))), flat="flat.dng", hot_pixels=True)
    assert np.ptp(picture, axis=(0, 1)).max() < 257


def test_many_darks_are_averaged_in_groups_without_their_outliers(put):
    random = np.random.default_rng(0)
    glows = random.normal(0.02, 0.002, (45, 16, 32))
    stored = [counts(glow) for glow in glows]
    mean = (np.mean(stored, axis=0) - BLACK) / SPAN
    for n, samples in enumerate(stored):
        samples[n % 16, n % 32] += 5000  # a cosmic ray
    paths = [str(put(dng(samples), f"{n}.dng")) for n, samples in enumerate(stored)]
    seen = []
    progress.listeners.append(seen.append)
    master = combined("dark", paths, ledraw.Options())
    progress.listeners.remove(seen.append)
    np.testing.assert_allclose(master.as_frame[..., 0], mean, atol=6e-4)
    assert [one.done for one in seen if one.total == 45] == list(range(46))


def test_too_little_room_to_combine_is_noticed_at_once(put, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=1000))
    put(dng(counts(sensor() * 0)), "darks/1.dng")
    done = run("convert", put(dng()), "--dark", "darks")
    assert done.returncode == 2 and "0 are free" in done.stderr and "TMPDIR" in done.stderr


@pytest.mark.parametrize("flags", [[], ["--deflicker"]])
def test_ctrl_c_while_combining_gives_a_summary(put, monkeypatch, flags):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("ledraw.calibration.masters.average", interrupt)
    put(dng(counts(sensor() * 0)), "darks/1.dng")
    done = run("convert", put(dng()), "--dark", "darks", *flags)
    assert done.returncode == 130 and "interrupted: 0 converted" in done.stderr
