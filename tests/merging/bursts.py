"""Bursts of known scenes, and their merges in linear sRGB."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from ledraw.conversion.steps import read_developable
from ledraw.demosaicking.patterns import pattern_from, unit_of
from ledraw.measuring.measure import measure_frame
from ledraw.merging import Member, merge_frames
from ledraw.options import Options
from ledraw.pipeline.developer import Developer
from ledraw.tiff.source import Source
from tests.support import CAMERA, counts, dng, encode_srgb, leaves, sensor

SIZE = 192, 256
SCENE = gaussian_filter(leaves(*SIZE), (0.5, 0.5, 0))
INNER = np.s_[16:-16, 16:-16]


def view(scene, down=0.0, across=0.0, degrees=0.0):
    """Its pixel at y, x shows the scene at y + down, x + across, after a turn about the centre."""
    centre = (np.array(scene.shape[:2]) - 1) / 2
    y, x = np.indices(scene.shape[:2]) - centre[:, None, None]
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    places = centre[0] + cos * y + sin * x + down, centre[1] + cos * x - sin * y + across
    planes = scene.transpose(2, 0, 1)
    return np.dstack([map_coordinates(one, places, order=3, mode="mirror") for one in planes])


def shaken(scene, count, seed=0):
    """The first view is the scene's own."""
    moves = np.random.default_rng(seed).uniform(-1, 1, (count - 1, 3)) * (6, 6, 0.3)
    return [scene, *(view(scene, *move) for move in moves)]


def shots(views, electrons=None, pattern="RGGB", **tags):
    random, unit = np.random.default_rng(1), unit_of(pattern_from(pattern))
    lights = [sensor(one, unit) for one in views]
    if electrons:
        lights = [replace(CAMERA, full_well=electrons).add_noise(one, random) for one in lights]
    return [dng(counts(one), unit=unit, **tags) for one in lights]


def read(content, **options):
    return read_developable(Source(content), Options(**options))


def merge(files, threads=1, **options):
    members = [
        Member(f"{n}.dng", lambda content=content: read(content, **options))
        for n, content in enumerate(files)
    ]
    return merge_frames(members, Options(**options), threads)


def developer(frame, **options):
    options = Options(**options)
    return Developer(frame, options, measure_frame(frame, options, None)[0])


def linear(frame, **options):
    return developer(frame, gamma=1, depth=32, **options).picture(1)


def score(picture, truth, part=INNER):
    """cPSNR in sRGB."""
    errors = encode_srgb(picture[part].clip(0, 1)) - encode_srgb(truth[part].clip(0, 1))
    return -10 * np.log10(np.square(errors).mean())


def gain(files, views, part=INNER, **options):
    """Of the merge over its reference alone, in dB. Every frame must have gone into it."""
    merged = merge(files, **options)
    assert merged.used == tuple(range(len(files))) and not merged.warnings
    frames = merged.frame, read(files[merged.reference], **options)
    both = [score(linear(one, **options), views[merged.reference], part) for one in frames]
    return both[0] - both[1]
