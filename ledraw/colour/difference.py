"""CIELAB, and how different two colours look."""

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import D50, Chromaticity, to_xyz

_KNEE = 6 / 29


def to_lab(xyz: ndarray, white: Chromaticity = D50) -> ndarray:
    shares = xyz / to_xyz(white)
    roots = np.where(shares > _KNEE**3, np.cbrt(shares), shares / (3 * _KNEE**2) + 4 / 29)
    x, y, z = np.moveaxis(roots, -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def from_lab(lab: ndarray) -> ndarray:
    lightness, a, b = np.moveaxis(lab, -1, 0)
    y = (lightness + 16) / 116
    roots = np.stack([y + a / 500, y, y - b / 200], axis=-1)
    return np.where(roots > _KNEE, roots**3, (roots - 4 / 29) * 3 * _KNEE**2) * to_xyz(D50)


def ciede2000(first: ndarray, second: ndarray) -> ndarray:
    """Of CIELAB colours, after Sharma, Wu and Dalal (2005). About 1 can just be seen."""
    lightnesses, a, b = np.moveaxis(np.array([first, second]), -1, 0)
    a = a * (1.5 - _colourfulness(np.hypot(a, b).mean(axis=0)) / 2)
    chromas, hues = np.hypot(a, b), np.degrees(np.arctan2(b, a))
    turn = (hues[1] - hues[0] + 180) % 360 - 180
    lightness, chroma, hue = (
        lightnesses.mean(axis=0),
        chromas.mean(axis=0),
        (hues[0] + turn / 2) % 360,
    )

    def cos(degrees: ndarray) -> ndarray:
        return np.cos(np.radians(degrees))

    by_hue = 1 - 0.17 * cos(hue - 30) + 0.24 * cos(2 * hue) + 0.32 * cos(3 * hue + 6)
    by_hue -= 0.2 * cos(4 * hue - 63)
    by_lightness = (lightness - 50) ** 2 / np.sqrt(20 + (lightness - 50) ** 2)
    in_lightness = (lightnesses[1] - lightnesses[0]) / (1 + 0.015 * by_lightness)
    in_chroma = (chromas[1] - chromas[0]) / (1 + 0.045 * chroma)
    in_hue = 2 * np.sqrt(chromas[0] * chromas[1]) * np.sin(np.radians(turn / 2))
    in_hue /= 1 + 0.015 * chroma * by_hue
    blueness = np.sin(np.radians(60 * np.exp(-(((hue - 275) / 25) ** 2))))
    coupling = -2 * _colourfulness(chroma) * blueness * in_chroma * in_hue
    return np.sqrt(in_lightness**2 + in_chroma**2 + in_hue**2 + coupling)


def _colourfulness(chroma: ndarray) -> ndarray:
    return np.sqrt(chroma**7 / (chroma**7 + 25.0**7))
