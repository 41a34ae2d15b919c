"""From stored counts to linear light, where 0 is black and 1 is white."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy import ndarray

from ledraw.errors import InputError
from ledraw.frame.corrections import Edit, GainField, GainGrid, Polynomial, apply_clipped, spread
from ledraw.rectangle import Rectangle

_BAND = 64  # rows


@dataclass(frozen=True)
class Levels:
    """`black` and `colours` are repeating units of shape rows x columns x planes."""

    colours: ndarray
    """Which of the camera's channels each sample belongs to."""
    black: ndarray
    white: ndarray
    """For each plane."""
    linear_limit: float = 1.0
    """Above this linear value the sensor's response may bend, so its colours are not trusted."""
    row_black: ndarray | None = None
    column_black: ndarray | None = None
    curves: tuple[Polynomial, ...] = ()
    """Part of decoding: they say what a stored value means."""
    gains: tuple[GainGrid, ...] = ()
    """Against lens shading. They act on light that the sensor may already have clipped."""
    flat: GainField | None = None
    """Likewise."""
    late: tuple[Edit, ...] = ()
    """For all of a pixel's channels, once it has them."""
    clip: ndarray = field(default_factory=lambda: np.ones(4))
    """For each channel, the linear value from which it is saturated."""

    def __post_init__(self) -> None:
        if not (np.isfinite(self.span) & (self.span > 1e-9)).all():
            raise InputError(
                f"its white level ({self.white.min():g}) is not above its black level "
                f"({self.black.max():g}); set them with --black and --white"
            )

    @property
    def span(self) -> ndarray:
        """Counts from black to white. As in the DNG spec, a plane's highest black sets it."""
        deltas = sum(d.max() for d in (self.row_black, self.column_black) if d is not None)
        return self.white - self.black.max(axis=(0, 1)) - deltas

    @property
    def shading(self) -> tuple[GainGrid | GainField, ...]:
        return (*self.gains, self.flat) if self.flat else self.gains

    @property
    def per_site(self) -> bool:
        """Whether one black for each site of a quad says everything."""
        if self.row_black is not None or self.column_black is not None:
            return False
        if self.curves or self.shading:
            return False
        return max(self.black.shape[:2]) <= 2

    def linear(self, counts: ndarray, rows: ndarray, columns: ndarray) -> ndarray:
        """Level `counts`, which were picked from these rows and columns of the frame to measure."""
        values = self.uncorrected(counts, rows, columns)
        if self.shading:
            clip = spread(self.clip[self.colours], rows, columns)
            saturated = values >= clip
            for correct in self.shading:
                correct.apply(values, rows, columns)
            np.maximum(values, clip, out=values, where=saturated)  # blown stays blown
        return np.clip(values, -1, max(1, float(self.clip.max())), out=values)

    def uncorrected(self, counts: ndarray, rows: ndarray, columns: ndarray) -> ndarray:
        values = counts.astype(np.float32)
        values -= spread(self.black, rows, columns)
        if self.row_black is not None:
            values -= self.row_black[rows, None, None].astype(np.float32)
        if self.column_black is not None:
            values -= self.column_black[columns, None].astype(np.float32)
        values /= spread(self.span[None, None], rows, columns)
        for curve in self.curves:
            curve.apply(values, rows, columns)
        return values

    def edited(self, channels: ndarray, rows: ndarray, columns: ndarray) -> ndarray:
        for edit in self.late:
            apply_clipped(edit, channels, rows, columns)
        return channels

    def as_light(self, counts: ndarray, out: ndarray | None = None) -> ndarray:
        """A whole frame in float32, whose levels are then `levelled()`."""
        light = np.empty(counts.shape, np.float32) if out is None else out
        columns = np.arange(counts.shape[1])
        for top in range(0, len(counts), _BAND):
            band = counts[top : top + _BAND]
            light[top : top + _BAND] = self.uncorrected(band, top + np.arange(len(band)), columns)
        return light

    def levelled(self) -> "Levels":
        planes = self.colours.shape[2]
        black, white = np.zeros((1, 1, planes)), np.ones(planes)
        return replace(self, black=black, white=white, row_black=None, column_black=None, curves=())

    def from_corner(self, area: Rectangle) -> "Levels":
        """Its colours, for a part of the frame."""
        return replace(self, colours=np.roll(self.colours, (-area.top, -area.left), (0, 1)))


def plane_colours(planes: int) -> ndarray:
    """The `colours` of a frame that is no mosaic."""
    return np.arange(planes).reshape(1, 1, planes)
