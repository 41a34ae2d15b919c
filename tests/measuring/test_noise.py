"""The noise model of frames whose noise was cut off at black."""

from dataclasses import replace

import numpy as np
import pytest

import ledraw
from ledraw.demosaicking.patterns import mosaic, pattern_from
from ledraw.measuring.cut_off import floor_of, lift, variance_kept
from ledraw.measuring.noise import noise_of
from ledraw.reading.files import read_frame
from ledraw.tiff.source import Source
from tests.support import CAMERA, counts, dng, leaves

DIM, FULL_WELL = leaves(400, 500) / 30, 1000


def measured(content):
    return noise_of(read_frame(Source(content)))


def shot(scene, name="RGGB", read_noise=3, floor=0.0, full_well=FULL_WELL):
    camera = replace(CAMERA, full_well=full_well, read_noise=read_noise)
    pattern = pattern_from(name)
    light = camera.add_noise(mosaic(camera.expose(scene), pattern), np.random.default_rng(0))
    return dng(counts(light.clip(floor)), unit=pattern)


@pytest.mark.parametrize("height", [-1, 0, 0.7, 2, 8])
def test_the_formulas_agree_with_noise_that_was_cut(height):
    cut = np.random.default_rng(0).normal(3 * height, 3, 400_000).clip(0)
    assert cut.mean() - lift(cut.mean(), 3) == pytest.approx(3 * height, abs=0.03)
    assert 9 * variance_kept(cut.mean(), 3) == pytest.approx(cut.var(), rel=0.02)


def test_a_floor_is_found_in_spite_of_dead_pixels_and_only_where_there_is_one():
    samples = np.random.default_rng(0).normal(5, 3, 100_000)
    assert floor_of(samples) == -np.inf
    assert floor_of(np.r_[samples.clip(2), [-50] * 20]) == 2


@pytest.mark.parametrize(
    ("name", "read_noise", "floor"),
    [
        ("RGGB", 1.5, 0),
        ("RGGB", 3, 0),
        ("RGGB", 6, 0),
        ("RGGB", 3, -0.002),
        ("X-Trans", 3, 0),
        ("Quad-Bayer", 3, 0),
    ],
)
def test_the_noise_is_measured_as_it_was_before_the_cut(name, read_noise, floor):
    noise = measured(shot(DIM, name, read_noise, floor))
    for light in 0, 0.005:
        true = light / FULL_WELL + (read_noise / FULL_WELL) ** 2
        assert noise.shot[1] * light + noise.read[1] == pytest.approx(true, rel=0.25)


def test_an_even_grey_does_not_pass_its_shot_noise_off_as_read_noise():
    noise = measured(shot(np.full((500, 500, 3), 0.045), floor=-1, full_well=120))
    assert noise.shot[1] == pytest.approx(1 / 120, rel=0.25)


def test_a_chart_without_noise_has_none():
    noise = measured(dng())
    assert noise.shot[1] + noise.read[1] < 1e-6


def test_the_frames_of_a_real_burst_are_alike(shared):
    paths = sorted((shared / "bursts" / "handheld").glob("*.dng"))
    reads = [measured(path.read_bytes()).read[1] for path in paths]
    assert len(reads) > 1 and max(reads) < 1.15 * min(reads)


def test_trimming_a_real_frame_leaves_its_colour_alone(shared, put):
    frame = read_frame(Source((shared / "bursts" / "handheld" / "0.dng").read_bytes()))
    tags = {"BlackLevel": 0, "WhiteLevel": int(frame.sensor.white)}
    means = []
    for top, left in (0, 0), (40, 40), (40, 0), (13, 7):
        unit = np.roll(frame.levels.colours[..., 0], (-top, -left), (0, 1))
        path = put(dng(frame.samples[top:, left:, 0], unit=unit, **tags), f"{top}-{left}.dng")
        region = 100 - left, 100 - top, 400, 400
        picture = ledraw.develop(path, denoise=1, region=region, gamma="linear", depth=32)
        means.append(picture.mean((0, 1), dtype=float))
    assert (np.ptp(means, axis=0) < 0.03 * np.mean(means, axis=0)).all()
