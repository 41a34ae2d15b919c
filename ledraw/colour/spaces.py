"""RGB colour spaces and their transfer curves."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

Chromaticity = tuple[float, float]

D65: Chromaticity = (0.3127, 0.3290)
D50: Chromaticity = (0.3457, 0.3585)
_ACES_WHITE: Chromaticity = (0.32168, 0.33767)

_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def to_xyz(white: Chromaticity) -> ndarray:
    x, y = white
    return np.array([x / y, 1, (1 - x - y) / y])


def to_chromaticity(xyz: ndarray) -> Chromaticity:
    return float(xyz[0] / xyz.sum()), float(xyz[1] / xyz.sum())


def adaptation(source: Chromaticity, target: Chromaticity) -> ndarray:
    """The Bradford matrix that takes XYZ under one white to XYZ under another."""
    gains = (_BRADFORD @ to_xyz(target)) / (_BRADFORD @ to_xyz(source))
    return np.linalg.solve(_BRADFORD, gains[:, None] * _BRADFORD)


class Curve(NamedTuple):
    """A power law with a straight toe, as in ICC's parametric curve of type 3."""

    gamma: float
    offset: float = 0.0
    toe_slope: float = 1.0
    toe_end: float = 0.0
    """In encoded units."""

    def encode(self, linear: ndarray) -> ndarray:
        """Negative values mirror the positive ones."""
        size = abs(linear)
        power = (1 + self.offset) * size ** (1 / self.gamma) - self.offset
        toe = size * self.toe_slope
        return np.copysign(np.where(toe < self.toe_end, toe, power), linear)

    def decode(self, encoded: ndarray) -> ndarray:
        power = ((encoded + self.offset) / (1 + self.offset)) ** self.gamma
        return np.where(encoded < self.toe_end, encoded / self.toe_slope, power)


LINEAR = Curve(1.0)
SRGB_CURVE = Curve(2.4, 0.055, 12.92, 0.04045)


class OutputSpace(NamedTuple):
    """All that an ICC profile says about a picture's numbers."""

    name: str
    to_xyz_d50: ndarray
    curve: Curve
    white: Chromaticity = D50

    @property
    def chromaticities(self) -> tuple[float, ...]:
        """x and y of red, green, blue and white."""
        primaries = (adaptation(D50, self.white) @ self.to_xyz_d50).T
        return *(round(n, 7) for xyz in primaries for n in to_chromaticity(xyz)), *self.white


class Space(NamedTuple):
    name: str
    primaries: tuple[Chromaticity, Chromaticity, Chromaticity]
    white: Chromaticity
    curve: Curve

    @property
    def to_xyz(self) -> ndarray:
        """Linear RGB to XYZ under the space's own white."""
        columns = np.array([(x, y, 1 - x - y) for x, y in self.primaries]).T
        return columns * np.linalg.solve(columns, to_xyz(self.white))

    @property
    def to_xyz_d50(self) -> ndarray:
        return adaptation(self.white, D50) @ self.to_xyz

    def as_output(self) -> OutputSpace:
        return OutputSpace(self.name, self.to_xyz_d50, self.curve, self.white)


SRGB = Space("sRGB", ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06)), D65, SRGB_CURVE)

SPACES = {
    "srgb": SRGB,
    "adobe": Space(
        "Adobe RGB (1998) compatible",
        ((0.64, 0.33), (0.21, 0.71), (0.15, 0.06)),
        D65,
        Curve(563 / 256),
    ),
    "p3": Space("Display P3", ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060)), D65, SRGB_CURVE),
    "prophoto": Space(
        "ProPhoto RGB",
        ((0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001)),
        D50,
        Curve(1.8, 0.0, 16.0, 1 / 32),
    ),
    "rec2020": Space(
        "Rec. 2020",
        ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),
        D65,
        Curve(1 / 0.45, 0.0992968, 4.5, 0.0812429),
    ),
    "aces": Space(
        "ACES2065-1", ((0.7347, 0.2653), (0.0, 1.0), (0.0001, -0.077)), _ACES_WHITE, LINEAR
    ),
    "acescg": Space(
        "ACEScg", ((0.713, 0.293), (0.165, 0.830), (0.128, 0.044)), _ACES_WHITE, LINEAR
    ),
}
