"""Colour temperature to white point, and back."""

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import Chromaticity, to_chromaticity

LIGHTS: dict[str, Chromaticity] = {  # the CIE illuminants that Exif's light sources stand for
    "tungsten": (0.44757, 0.40745),  # A
    "fluorescent": (0.37208, 0.37529),  # F2, cool white
    "flash": (0.33242, 0.34743),  # D55
    "cloudy": (0.3127, 0.3290),  # D65
    "shade": (0.29902, 0.31485),  # D75
}
KELVIN_OF_ILLUMINANT = {  # by Exif's LightSource codes
    **dict.fromkeys((3, 17), 2856),
    **dict.fromkeys((2, 14), 4150),
    **dict.fromkeys((1, 4, 9, 20), 5503),
    **dict.fromkeys((10, 21), 6504),
    **dict.fromkeys((11, 22), 7504),
    12: 6400,
    13: 5050,
    15: 3525,
    16: 2925,
    18: 4874,
    19: 6774,
    23: 5003,
    24: 3200,
}
# Wyman, Sloan and Shirley's fit of the CIE 1931 observer (2013): height, centre, and both widths.
_OBSERVER = (
    ((1.056, 599.8, 37.9, 31.0), (0.362, 442.0, 16.0, 26.7), (-0.065, 501.1, 20.4, 26.2)),
    ((0.821, 568.8, 46.9, 40.5), (0.286, 530.9, 16.3, 31.1)),
    ((1.217, 437.0, 11.8, 36.0), (0.681, 459.0, 26.0, 13.8)),
)


def white_at(kelvin: float) -> Chromaticity:
    """A glowing lamp up to 4000 K, CIE daylight from 5000 K (6504 K is D65), a blend between."""
    u, v = _planckian_uv(np.array(kelvin))
    lamp = np.array([3 * u, 2 * v]) / (2 * u - 8 * v + 4)
    terms = (-4.6070, 2.9678, 0.09911, 0.244063)
    if kelvin > 7000:
        terms = (-2.0064, 1.9018, 0.24748, 0.237040)
    x = np.polyval(terms, 1000 / kelvin)
    daylight = np.array([x, -3 * x * x + 2.87 * x - 0.275])
    x, y = lamp + np.clip((kelvin - 4000) / 1000, 0, 1) * (daylight - lamp)
    return float(x), float(y)


def white_of_spectrum(nanometres: ndarray, power: ndarray) -> Chromaticity:
    visible = np.arange(360, 831)
    xyz = [
        sum(
            height * np.exp(-0.5 * ((visible - centre) / np.where(visible < centre, *widths)) ** 2)
            for height, centre, *widths in lobes
        )
        @ np.interp(visible, nanometres, power)
        for lobes in _OBSERVER
    ]
    return to_chromaticity(np.array(xyz))


def to_uv(white: Chromaticity) -> ndarray:
    """CIE 1960."""
    x, y = white
    return np.array([4 * x, 6 * y]) / (12 * y - 2 * x + 3)


def temperature_of(white: Chromaticity) -> float:
    """Correlated colour temperature: the nearest point of the Planckian locus in CIE 1960 uv."""
    u, v = to_uv(white)
    return float(_KELVINS[((_LOCUS[0] - u) ** 2 + (_LOCUS[1] - v) ** 2).argmin()])


def _planckian_uv(t: ndarray) -> tuple[ndarray, ndarray]:
    """Krystek's 1985 approximation."""
    u = np.polyval((1.28641212e-7, 1.54118254e-4, 0.860117757), t)
    v = np.polyval((4.20481691e-8, 4.22806245e-5, 0.317398726), t)
    return (
        u / np.polyval((7.08145163e-7, 8.42420235e-4, 1), t),
        v / np.polyval((1.61456053e-7, -2.89741816e-5, 1), t),
    )


_KELVINS = 1e6 / np.arange(40, 700, 0.25)
_LOCUS = _planckian_uv(_KELVINS)
