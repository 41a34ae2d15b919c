"""What a denoising network is told, in plain NumPy."""

import numpy as np
from numpy import ndarray

from ledraw.demosaicking.companding import SCALE, expand
from ledraw.demosaicking.patterns import Family
from ledraw.networks.network import alternated, to_planes

BEND = 0.35  # how quickly noise comes under the bent part of the curve, per standard deviation


def noisy_planes(
    led: ndarray, family: Family, shot: ndarray, read: ndarray, offset: float
) -> ndarray:
    """LED's companded result above black, and three more planes: each colour's noise there.

    A colour's variance is `shot` times its linear light, plus `read`. Noise under a square root
    darkens the mean, which is given back here.
    """
    cell, root = family.cell, offset**0.5
    means = led.reshape(len(led) // cell, cell, -1, cell, 3).mean(axis=(1, 3))
    light, level = expand(means, offset), np.maximum(means, SCALE * root)
    deviation = np.sqrt(shot * np.maximum(light, 0) + read + 1e-12)
    spread = deviation * SCALE**2 / (2 * level)
    lift = spread**2 / (2 * level) * (0.5 + BEND * light / deviation).clip(0, 1) - SCALE * root
    lifted = led + lift.repeat(cell, axis=0).repeat(cell, axis=1)
    return np.dstack([to_planes(lifted, family), alternated(spread, family)])
