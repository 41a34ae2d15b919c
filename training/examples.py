"""Training examples: pictures as LED sees and interpolates them, and what they should become."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from numpy.random import Generator

from ledraw.colour.spaces import SRGB_CURVE
from ledraw.demosaicking.companding import OFFSET, SCALE, compand, offset_for
from ledraw.demosaicking.patterns import BLUE, GREEN, RED, Family, mosaic, site_colours
from ledraw.evaluation.camera import EOS_5D_MARK_II, Camera
from ledraw.networks.denoising import noisy_planes
from ledraw.networks.network import to_planes
from ledraw.pipeline.bare_mosaic import demosaic
from training import faults

RIM = 12  # pixels, in which LED and the lens see the patch's border
GRAIN_KEPT = 0.5
"""The share of LED's grain that stays in a refiner's target. At 0 it would learn to denoise."""

_LINEAR = SRGB_CURVE.decode(np.arange(256) / 255).astype(np.float32)
_OTHER_CAMERAS = np.array(  # XYZ to camera: EOS 700D, Sony A7C, Nikon D1, PowerShot S40
    [
        [[0.66, -0.08, -0.09], [-0.45, 1.25, 0.22], [-0.10, 0.20, 0.61]],
        [[0.74, -0.24, -0.06], [-0.54, 1.32, 0.25], [-0.10, 0.18, 0.66]],
        [[0.76, -0.22, -0.10], [-0.91, 1.71, 0.20], [-0.28, 0.33, 0.84]],
        [[0.86, -0.26, -0.09], [-0.82, 1.55, 0.30], [-0.26, 0.31, 0.91]],
    ]
)


class Example(NamedTuple):
    planes: ndarray
    target: ndarray
    """Both are companded, and count from black."""
    to_srgb: ndarray
    """From the linear light that the planes stand for; unused for plain sRGB examples."""
    root: ndarray
    """Of the companding's offset."""


class Shot(NamedTuple):
    camera: Camera
    noisy: bool = False
    faulty_lens: bool = False
    faulty_sensor: bool = False
    warmth: float = 1.0
    """The light's red over its green, and its green over its blue, beside daylight's."""
    fringe_kept: float = 1.0
    """As in `plans.Round`."""

    @property
    def gains(self) -> ndarray:
        return 1 / (self.camera.neutral * (self.warmth, 1, 1 / self.warmth))


def kept_colours(fringe_kept: float) -> tuple[int, ...]:
    """To weaken a fringe, a refiner must be free to change red and blue samples."""
    return (GREEN,) if fringe_kept < 1 else (RED, GREEN, BLUE)


def random_shot(random: Generator, denoises: bool, lens_share: float) -> Shot:
    other = _OTHER_CAMERAS[random.integers(len(_OTHER_CAMERAS))]
    matrix = EOS_5D_MARK_II + random.random() ** 2 * (other - EOS_5D_MARK_II)
    camera = Camera(matrix, random.triangular(-4, -1, 1.5), full_well=10 ** random.uniform(3.7, 5))
    if denoises:  # the light that arrives sets the noise, however the picture is exposed
        electrons = 10 ** (
            random.uniform(1.7, 4.1) if random.random() < 0.8 else random.uniform(4.1, 6.5)
        )
        read_noise = 3 * 2 ** random.triangular(-1.7, 0, 1.2)
        camera = replace(camera, full_well=electrons / 2**camera.exposure, read_noise=read_noise)
    warmth = 2 ** random.triangular(-0.4, 0, 1) if random.random() < 0.4 else 1
    noisy = denoises or random.random() < 0.45
    return Shot(camera, noisy, random.random() < lens_share, random.random() < 0.3, warmth)


def plain_example(rgb: ndarray, family: Family, hot: ndarray | None = None) -> Example:
    """`hot` sites are white. They are to stay as LED draws them, and not grow into glints."""
    samples = mosaic(rgb, family.pattern)
    led = demosaic(samples, family.pattern)
    if hot is not None:
        clean, led = led, demosaic(np.where(hot, 255, samples), family.pattern)
        rgb = rgb + (led - clean)
    return _example(to_planes(_inner(led), family), rgb, family, np.eye(3), 0)


def camera_example(
    rgb: ndarray, family: Family, shot: Shot, denoises: bool, random: Generator
) -> Example:
    camera = shot.camera
    light = camera.expose(_LINEAR[rgb]) / camera.neutral.astype(np.float32)
    light, wanted = (
        faults.through_lens(light, random, shot.fringe_kept) if shot.faulty_lens else (light, light)
    )
    to_srgb = np.linalg.inv(camera.from_srgb) * camera.neutral / 2**camera.exposure
    if not family.pattern and random.random() < 0.15:  # monochrome
        light = wanted = light[..., [GREEN] * 3]
        to_srgb = np.eye(3) / 2**camera.exposure
    per_electron = shot.gains / camera.full_well
    # The measured noise is never quite the true one.
    shot_error, read_error = 2 ** (random.normal(0, (0.2, 0.35)) * (random.random() < 0.6))
    read = (per_electron * camera.read_noise) ** 2 * read_error
    offset = offset_for(float(read.max()) ** 0.5) if denoises else OFFSET
    target = compand(np.minimum(wanted, 1), offset)
    led = _developed(light, family, shot, offset, random)
    if denoises:
        planes = noisy_planes(_inner(led), family, per_electron * shot_error, read, offset)
    else:
        planes = to_planes(_inner(led), family) - SCALE * offset**0.5
        if shot.noisy:
            seen = compand(np.minimum(light, 1), offset)
            grain = led - demosaic(mosaic(seen, family.pattern), family.pattern)
            target += _grain_kept(family, shot, grain.shape) * grain
    return _example(planes, target - SCALE * offset**0.5, family, to_srgb, offset)


def _grain_kept(family: Family, shot: Shot, shape: tuple[int, ...]) -> ndarray:
    """Samples that may change, to weaken a fringe, are to keep all of their noise."""
    sites = site_colours(family.pattern, *shape[:2])[..., None]
    free = (sites == np.arange(3)) & ~np.isin(sites, kept_colours(shot.fringe_kept))
    return np.where(free, np.float32(1), np.float32(GRAIN_KEPT))


def _developed(
    light: ndarray, family: Family, shot: Shot, offset: float, random: Generator
) -> ndarray:
    """A full-colour frame is monochrome, a scan, or what another program demosaicked."""
    pattern, colours = family.pattern, np.arange(3)
    if not pattern and (light[..., 0] == light[..., 2]).all():
        colours = np.array([GREEN])
    elif not pattern and random.random() < 0.6:
        pattern = random.choice(["GRBG", "RGGB", "BGGR", "GBRG"])
    if pattern:
        colours = site_colours(pattern, *light.shape[:2])[..., None]
    samples = np.take_along_axis(
        light, np.atleast_3d(colours).reshape(colours.shape if pattern else (1, 1, -1)), 2
    )
    if shot.faulty_sensor and pattern and random.random() < 0.5:
        samples = faults.with_unequal_greens(samples[..., 0], colours[..., 0] == GREEN, random)[
            ..., None
        ]
    if shot.noisy:
        camera, gains = shot.camera, shot.gains[colours]
        electrons = camera.add_noise(samples / gains, random) * camera.full_well
        if shot.faulty_sensor:
            electrons = faults.as_read_out(electrons, camera.read_noise, random)
        samples = electrons * (gains / camera.full_well)
    companded = compand(np.minimum(samples, 1).astype(np.float32), offset)
    return (
        demosaic(companded[..., 0], pattern) if pattern else np.broadcast_to(companded, light.shape)
    )


def _inner(picture: ndarray) -> ndarray:
    return picture[RIM:-RIM, RIM:-RIM]


def _example(
    planes: ndarray, target: ndarray, family: Family, to_srgb: ndarray, offset: float
) -> Example:
    parts = planes, to_planes(_inner(target), family), to_srgb, np.array(offset**0.5)
    return Example(*(part.astype(np.float32) for part in parts))
