"""First guesses at a frame's motion, by phase correlation. They are right to a pixel or two."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.measuring.alignment import sampled

_TURNS = np.radians(np.arange(-12, 12.1, 1.5))  # a hand's, or the sky's over most of an hour


class Guess(NamedTuple):
    down: float = 0.0
    across: float = 0.0
    turn: float = 0.0
    """In radians, about the centre."""
    peak: float = 0.0
    """Of the correlation, in its standard deviations."""


def best_shift(merge: ndarray, frame: ndarray, turn: float = 0.0) -> Guess:
    if turn:
        centre = (np.array(frame.shape) - 1) / 2
        y, x = np.indices(frame.shape) - centre[:, None, None]
        cos, sin = math.cos(turn), math.sin(turn)
        frame = sampled(frame, centre[0] + cos * y + sin * x, centre[1] + cos * x - sin * y)
    cross = _spectrum(frame) * _spectrum(merge).conj()
    # Whitened only in part, or the noise at the highest frequencies would drown a faint scene.
    surface = np.fft.irfft2(cross / (abs(cross) ** 0.7 + 1e-20), merge.shape)
    place = np.unravel_index(surface.argmax(), surface.shape)
    down, across = (
        float((at + size // 2) % size - size // 2)
        for at, size in zip(place, surface.shape, strict=True)
    )
    cos, sin = math.cos(turn), math.sin(turn)
    peak = float(surface.max() / (surface.std() + 1e-20))
    return Guess(cos * down + sin * across, cos * across - sin * down, turn, peak)


def best_turn(merge: ndarray, frame: ndarray) -> Guess:
    return max((best_shift(merge, frame, turn) for turn in _TURNS), key=lambda one: one.peak)


def _spectrum(picture: ndarray) -> ndarray:
    """Faded out at its borders, which would otherwise match each other."""
    down, across = (
        np.minimum(np.sin(np.pi * (np.arange(size) + 0.5) / size) * 2, 1) ** 2
        for size in picture.shape
    )
    return np.fft.rfft2((picture - picture.mean()) * np.outer(down, across))
