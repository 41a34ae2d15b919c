"""What one source knows of a lens."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.frame.corrections import GainGrid, sampled_gains
from ledraw.frame.warps import RADII, Circle, Warp
from ledraw.rectangle import Rectangle

_MOST_GAIN = 32


class LensData(NamedTuple):
    source: str = ""
    warps: tuple[Warp, ...] = ()
    required: tuple[Warp, ...] = ()
    """Those of the warps that the file asks for."""
    gains: tuple[GainGrid, ...] = ()
    colour_warps: tuple[Warp, ...] = ()
    """Where only the fringes are known."""
    unverified: bool = False
    shaded: bool = False
    """Whether gains are applied in their place among a DNG's other opcodes."""
    within: Rectangle | None = None
    """What the warps may read, where that is not the whole frame."""
    warnings: tuple[str, ...] = ()
    skipped_gains: bool = False
    """Whether gains among a DNG's other opcodes were left out."""

    @property
    def coloured(self) -> tuple[Warp, ...]:
        """The warps that hold the chromatic aberration, if any do."""
        return self.colour_warps or self.warps

    def has(self, part: str) -> bool:
        if part == "vignetting":
            return bool(self.gains) or self.shaded
        return any(warp.bends for warp in self.warps)


class Tables(NamedTuple):
    """Each at RADII, or None where it is not known."""

    circle: Circle
    distortion: ndarray | None = None
    """The source's radius over the picture's, by the picture's."""
    colours: ndarray | None = None
    """Red's and blue's radius over green's, by the source's."""
    vignetting: ndarray | None = None
    """Gains, by the source's radius."""

    def as_lens_data(self, source: str, size: tuple[int, int], crop: Rectangle) -> LensData:
        """Raises ValueError for tables that make no sense."""
        lens_data, circle = LensData(source), self.circle
        if self.distortion is not None and np.ptp(self.distortion) != 0:
            lens_data = lens_data._replace(
                warps=(Warp(circle, self.distortion[None]).filling(crop),)
            )
        if self.colours is not None:
            scales = np.insert(self.colours, 1, 1, axis=0)
            lens_data = lens_data._replace(colour_warps=(Warp(circle, scales).checked(),))
        if (gains := self.vignetting) is not None and np.ptp(gains) != 0:
            lens_data = lens_data._replace(gains=(radial_gains(circle, gains, size),))
        return lens_data


def radial_gains(circle: Circle, gains: ndarray, size: tuple[int, int]) -> GainGrid:
    inside = gains[RADII <= 1]
    if not ((inside > 1 / _MOST_GAIN) & (inside < _MOST_GAIN)).all():
        raise ValueError("no lens darkens so")
    held = np.nan_to_num(gains, nan=inside[-1]).clip(inside.min(), 2 * inside.max())
    return sampled_gains(
        size, lambda y, x: np.interp(np.hypot(*circle.relative(y, x)), RADII, held)[None]
    )


def inverted(pictured: ndarray) -> ndarray:
    """`Tables.distortion`, from the picture's radius at each of the source's RADII."""
    falling = np.flatnonzero(~(np.diff(pictured) > 0))
    end = falling[0] + 1 if len(falling) else len(RADII)
    if RADII[end - 1] < 1:
        raise ValueError("it folds the picture over")
    return np.interp(RADII, pictured[1:end], RADII[1:end] / pictured[1:end])
