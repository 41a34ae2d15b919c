"""The colour filter patterns that ledraw demosaicks.

A pattern is the letters of its repeating unit, row by row. Each is one of three families, shifted.
"""

import contextlib
import functools
import math
import re
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.demosaicking import PATTERN_NAMES
from ledraw.errors import UsageError

RED, GREEN, BLUE = range(3)


class Family(NamedTuple):
    name: str
    pattern: str
    """At the phase that its kernels and weights are made for. Empty for full colour."""
    cell: int
    """The side of the blocks that its networks work on."""
    title: str = ""
    """For people, where the letters would be too many."""

    @property
    def period(self) -> int:
        return math.isqrt(len(self.pattern)) or self.cell

    @property
    def alternates(self) -> bool:
        """Whether red and blue change places from one cell to the next."""
        return self.period != self.cell


BAYER = Family("bayer", "GRBG", 2)
XTRANS = Family(
    "xtrans", "GBGGRG" + "RGRBGB" + "GBGGRG" + "GRGGBG" + "BGBRGR" + "GRGGBG", 3, "X-Trans"
)
QUAD_BAYER = Family("quad", "GGRR" + "GGRR" + "BBGG" + "BBGG", 4, "Quad Bayer")
FULL_COLOUR = Family("rgb", "", 2)
_MOSAICS = BAYER, XTRANS, QUAD_BAYER
_NAMED = {  # at the phases that cameras state most often
    "XTRANS": "GGRGGB" + "GGBGGR" + "BRGRBG" + "GGBGGR" + "GGRGGB" + "RBGBRG",
    **dict.fromkeys(("QUADBAYER", "QUAD"), "RRGG" + "RRGG" + "GGBB" + "GGBB"),
}


@functools.cache
def unit_of(pattern: str) -> ndarray:
    side = math.isqrt(len(pattern))
    return np.array(["RGB".index(letter) for letter in pattern], np.uint8).reshape(side, side)


def site_colours(pattern: str, height: int, width: int) -> ndarray:
    """The colour that each pixel samples."""
    unit = unit_of(pattern)
    return np.tile(unit, (height // len(unit) + 1, width // len(unit) + 1))[:height, :width]


def mosaic(rgb: ndarray, pattern: str = "GRBG") -> ndarray:
    """What a sensor with this pattern keeps of an H x W x 3 picture."""
    colours = site_colours(pattern, *rgb.shape[:2])
    return np.take_along_axis(rgb, colours[..., None], axis=2)[..., 0]


def pattern_of(unit: ndarray) -> str | None:
    """Of a unit of 0, 1 and 2 for red, green and blue, which may repeat itself."""
    if unit.ndim != 2 or not unit.size or not np.isin(unit, range(3)).all():
        return None
    for family in _MOSAICS:
        corner = np.tile(unit, (family.period,) * 2)[: family.period, : family.period]
        pattern = _spelt(corner)
        repeats = not any(side % family.period for side in unit.shape)
        if repeats and pattern in phases() and (site_colours(pattern, *unit.shape) == unit).all():
            return pattern
    return None


def pattern_from(given: object) -> str:
    """From a name, a unit's letters, or a unit."""
    pattern = None
    if isinstance(given, str):
        letters = re.sub(r"[\s_/-]", "", given.upper())
        pattern = _NAMED.get(letters, letters if letters in phases() else None)
    else:
        with contextlib.suppress(ValueError, TypeError):
            unit = np.asarray(given)
            if unit.dtype.kind == "U":
                return pattern_from("".join(unit.flat))
            pattern = pattern_of(np.where(unit == 3, GREEN, unit))  # rawpy's second green
    if pattern is None:
        raise UsageError(
            f"pattern must be one of {', '.join(PATTERN_NAMES)}, or the unit of such a pattern "
            f"in 0, 1 and 2, not {given!r}"
        )
    return pattern


def _spelt(unit: ndarray) -> str:
    return "".join("RGB"[int(colour)] for colour in unit.flat)


@functools.cache
def phases() -> dict[str, tuple[Family, tuple[int, int]]]:
    """Every pattern, with its family and the row and column at which the family's unit starts."""
    found: dict[str, tuple[Family, tuple[int, int]]] = {}
    for family in _MOSAICS:
        for y, x in np.ndindex(family.period, family.period):
            shifted = np.roll(unit_of(family.pattern), (y, x), (0, 1))
            found.setdefault(_spelt(shifted), (family, (y, x)))
    return found
