"""What the pipeline must know of a frame that was merged from several."""

from typing import NamedTuple

from numpy import ndarray

from ledraw.frame.measurements import Noise

NOISE_CELL = 4  # pixels


class Merge(NamedTuple):
    method: str
    """What demosaicked the frames."""
    extra_stops: float
    """How far the darkest frame reaches above the reference's white."""
    noise: Noise
    """Of a typical place. Measuring it would read too low, since neighbours share their noise."""
    variances: ndarray
    """For each cell of NOISE_CELL pixels, its variance as a multiple of that."""
