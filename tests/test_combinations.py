"""Flags in seeded combinations. Each gives a picture of the scene, or one clear refusal."""

import os
import random

import imagecodecs
import numpy as np
import OpenEXR
import pytest

import ledraw
from ledraw.demosaicking.patterns import mosaic, pattern_from
from tests.pipeline.test_lut import cube, nodes
from tests.pipeline.test_profiles import LOOK, dcp, table
from tests.reading.test_levels import gain_map, opcodes
from tests.reading.test_opcodes import rectilinear
from tests.support import CAMERA, counts, dng, json_lines, leaves, run

pytestmark = [pytest.mark.thorough, pytest.mark.filterwarnings("ignore::ledraw.LedrawWarning")]
SEEDS = range(int(os.environ.get("COMBINATIONS", "24")))
SCENE = leaves(120, 180) * np.linspace(0.3, 2.5, 180)[:, None]
FLAGS = {
    "--merge": ["all", "2"],
    "--deblur": ["auto", "0.8"],
    "--highlights": ["rebuild"],
    "--profile": ["a.dcp", "embedded"],
    "--tone": ["neutral", "camera", "profile"],
    "--lut": ["a.cube"],
    "--hdr": [None],
    "--denoise": ["0.7"],
    "--method": ["refined", "ha"],
    "--exposure": ["auto", "-1", "1"],
    "--wb": ["auto", "4500K"],
    "--size": ["50%"],
    "--region": ["1:1"],
    "--sharpen": ["1"],
    "--lens": ["all", "off"],
    "--colorspace": ["p3", "rec2020", "camera"],
    "--depth": ["8", "32"],
    "--compression": ["deflate", "jxl"],
    "--match": ["card/1.dng"],
    "--deflicker": [None],
    "--hot-pixels": [None],
    "--name": ["{number:02}"],
}
TAGS = [
    {},
    {"Orientation": 3, "BaselineExposure": 1},
    {"OpcodeList2": opcodes(gain_map(np.linspace(1, 1.3, 12).reshape(3, 4, 1)))},
    {"OpcodeList3": opcodes(rectilinear((1, -0.01, 0, 0, 0, 0)))},
]


def shot(light, sensor, seed, **tags):
    if sensor == "monochrome":
        light = light[..., 1:2]
    elif sensor != "full-colour":
        tags["unit"] = pattern_from(sensor)
        light = mosaic(light, tags["unit"])
    return dng(counts(CAMERA.add_noise(light, np.random.default_rng(seed))), **tags)


def brightness_of(path):
    if path.endswith(".dng"):
        return ledraw.develop(path).mean(axis=2)
    if path.endswith(".exr"):
        return OpenEXR.File(path).channels()["RGB"].pixels.astype(float).mean(axis=2)
    return imagecodecs.imread(path).astype(float).mean(axis=2)


def ranks(picture):
    """Of its 8 x 8 parts, which no look reorders much."""
    rows = np.array_split(picture, 8)
    means = np.array([part.mean() for row in rows for part in np.array_split(row, 8, axis=1)])
    return means.argsort().argsort()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_combination(put, seed):
    choose = random.Random(seed)
    sensor = choose.choice(["RGGB", "GBRG", "X-Trans", "Quad-Bayer", "full-colour", "monochrome"])
    tags, step = choose.choice(TAGS), choose.choice([1, 2])
    for n in range(4):
        put(shot(CAMERA.expose(SCENE) / step ** (n % 2), sensor, n, **tags), f"card/{n}.dng")
    put(dcp(**table((5, 0.9, 1)), **LOOK), "a.dcp")
    put(cube("LUT_3D_SIZE 5", nodes(5) ** 1.2), "a.cube")
    kind = choose.choice(["tiff", "jpeg", "png", "exr", "dng", "jxl", "avif"])
    chosen = {flag: choose.choice(FLAGS[flag]) for flag in choose.sample(list(FLAGS)[:7], 3)}
    chosen |= {flag: choose.choice(FLAGS[flag]) for flag in choose.sample(list(FLAGS)[7:], 3)}

    def convert():
        flags = [word for pair in chosen.items() for word in pair if word]
        return run("convert", "card", "-o", "out", "--json", "--format", kind, *flags)

    while (done := convert()).returncode:
        # A refusal names the flag at fault, so the rest can be tried without it.
        message = done.stderr.splitlines()[0]
        assert "; " in message and "unexpected" not in message and "crashed" not in message
        named = [flag for flag in chosen if flag[2:] in message.lower()]
        assert named, message
        del chosen[named[0]]
    scene = SCENE[:, 30:150] if "--region" in chosen else SCENE
    scene = scene[::-1, ::-1] if "Orientation" in tags else scene
    for result in json_lines(done.stdout):
        found = brightness_of(result["output"])
        assert np.isfinite(found).all()
        assert np.corrcoef(ranks(found), ranks(np.sqrt(scene.mean(axis=2))))[0, 1] > 0.9
    assert {result["status"] for result in json_lines(convert().stdout)} == {"skipped"}
