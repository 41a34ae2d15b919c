"""What real lenses and sensors add to the simulated camera."""

import numpy as np
from numpy import ndarray
from numpy.random import Generator
from scipy.ndimage import correlate1d

_TAPS = np.arange(-4, 5)


def through_lens(light: ndarray, random: Generator, fringe_kept: float) -> tuple[ndarray, ndarray]:
    """With blur that differs by colour, and red and blue out of place by up to a pixel or two.

    The second picture has only a share of that shift.
    """
    blurs = random.uniform(0, 0.9) + random.uniform(0, 0.5, 3) * (random.random() < 0.5)
    along = random.normal(0, 1, 2) * (random.random() < 0.7)
    shifts = np.outer(random.normal(0, 0.45, 3) * (1, 0, 1), along).clip(-1.8, 1.8)
    drawn = _drawn(light, blurs, shifts)
    return drawn, drawn if fringe_kept == 1 else _drawn(light, blurs, fringe_kept * shifts)


def _drawn(light: ndarray, blurs: ndarray, shifts: ndarray) -> ndarray:
    channels = []
    for channel, blur, shift in zip(light.transpose(2, 0, 1), blurs, shifts, strict=True):
        for axis in range(2):
            channel = correlate1d(channel, _kernel(shift[axis], blur), axis, mode="mirror")
        channels.append(channel)
    return np.maximum(np.dstack(channels), 0)


def _kernel(shift: float, blur: float) -> ndarray:
    moved = np.sinc(_TAPS - shift) * np.sinc(((_TAPS - shift) / 3).clip(-1, 1))
    kernel = np.convolve(moved, np.exp(-0.5 * (_TAPS[2:-2] / (blur + 1e-3)) ** 2))
    return kernel / kernel.sum()


def with_unequal_greens(samples: ndarray, green: ndarray, random: Generator) -> ndarray:
    by_row = random.normal(0, 0.008) * (-1) ** np.arange(len(samples))
    return samples * (1 + green * by_row[:, None])


def as_read_out(electrons: ndarray, read_noise: float, random: Generator) -> ndarray:
    """With banding, hot pixels, coarse steps, or nothing below black."""
    if random.random() < 0.5:
        lines = (len(electrons), 1, 1) if random.random() < 0.75 else (1, electrons.shape[1], 1)
        electrons = electrons + random.normal(0, random.uniform(0, 0.3) * read_noise, lines)
    if random.random() < 0.25:
        hot = random.random(electrons.shape) < 4e-4
        scatter = np.sqrt(electrons.clip(0) + read_noise**2)
        electrons = electrons + hot * scatter * random.uniform(5, 40)
    if random.random() < 0.3:
        step = random.uniform(0.5, 2) * read_noise
        electrons = np.rint(electrons / step) * step
    return electrons.clip(0) if random.random() < 0.4 else electrons
