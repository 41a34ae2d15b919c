"""Give faint stars back the light that a denoiser took from them.

The networks learned from daylight photographs, where a faint point is nearly always noise. A star
differs from a noisy sample in that the samples around it are bright too.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, any_less, load, maximum, ramp, splat, sqrt, store
from ledraw.networks.blur import Blur, middle

MOST_FROM_ONE_SAMPLE = 3.0  # standard deviations; so a hot pixel cannot pass for a star
_STAR, _SKY = Blur(1.2, 3), Blur(6, 9)
# In standard deviations. Noise alone passes the first a few times in a megapixel.
_DOUBTFUL, _CERTAIN = 3.7, 4.5
# The brightest point of a ring around it, over its peak. Along a line that is near 1.
_ALONE, _ON_A_LINE = 0.55, 0.75
_RING_REACH = 4
_AROUND = np.argwhere(np.ones((2 * _RING_REACH + 1,) * 2))
_RING = _AROUND[abs(np.hypot(*(_AROUND - _RING_REACH).T) - _RING_REACH) < 0.5]

REACH = _STAR.reach + _RING_REACH + _STAR.reach


class Evidence(NamedTuple):
    """What each pixel's sample says. The last three are multiplied by the first."""

    weight: ndarray
    """One over its variance."""
    removed: ndarray
    """What the denoiser took from it. This plane is larger than the others."""
    excess: ndarray
    """How far it lies above its surroundings."""
    limited_excess: ndarray
    """The same, up to `MOST_FROM_ONE_SAMPLE`."""


def lost_starlight(evidence: Evidence, allowed: tuple[slice, slice], scratch: Scratch) -> ndarray:
    """The neutral light to add. It is smaller than `evidence.excess` by `REACH` on every side.

    Stars are sought only in the `allowed` rows and columns of `evidence.excess`.
    """
    brightness = _STAR(evidence.excess, "brightness", scratch)
    height, width = (side - 2 * _RING_REACH for side in brightness.shape)
    found = scratch.planes(lost_starlight, 1, *evidence.excess.shape)[0]
    found[...] = 0
    peaks = middle(found, brightness[:height, :width])
    weight = middle(_STAR(evidence.weight, "weight", scratch), peaks)
    agreed = middle(_STAR(evidence.limited_excess, "agreed", scratch), peaks)
    removed = middle(_STAR(evidence.removed, "removed", scratch), peaks)
    # The square root, or a cut at black, shifts all samples of an even area alike.
    shift = middle(_SKY(evidence.removed, "shift", scratch), peaks)
    _find(brightness, _RING, weight, agreed, removed, shift, _STAR.area, _STAR.square_area, peaks)
    rows, columns = allowed
    found[: rows.start] = found[rows.stop :] = 0
    found[:, : columns.start] = found[:, columns.stop :] = 0
    return _STAR(peaks, "starlight", scratch)


@inline
def _is_peak(brightness: ndarray, y: int, x: int) -> Vector:
    """Of two equal neighbours, the first one is the peak."""
    above, line, below = brightness[y - 1], brightness[y], brightness[y + 1]
    earlier, later = load(line, x - 1), load(line, x + 1)
    for step in range(-1, 2):
        earlier = maximum(earlier, load(above, x + step))
        later = maximum(later, load(below, x + step))
    own = load(line, x)
    return (earlier < own) * (1 - (own < later))


@kernel
def _find(
    brightness: ndarray,
    ring: ndarray,
    weight: ndarray,
    agreed: ndarray,
    removed: ndarray,
    shift: ndarray,
    area: float,
    square_area: float,
    peaks: ndarray,
) -> None:
    """At each star's peak, the light of the bell that best fits what was removed there."""
    for y in range(len(peaks)):
        for x in range(0, peaks.shape[1], LANES):
            information, usual = load(weight[y], x) * square_area + 1e-20, load(shift[y], x)
            deviations = (load(agreed[y], x) - usual) * area / sqrt(information)
            if not any_less(_DOUBTFUL, deviations):
                continue
            around = splat(0)
            for n in range(len(ring)):
                around = maximum(around, load(brightness[y + ring[n, 0]], x + ring[n, 1]))
            own = maximum(load(brightness[y + _RING_REACH], x + _RING_REACH), 1e-20)
            is_peak = _is_peak(brightness, y + _RING_REACH, x + _RING_REACH)
            alone = 1 - ramp(around / own, _ALONE, _ON_A_LINE)
            belief = ramp(deviations, _DOUBTFUL, _CERTAIN) * is_peak * alone
            height = maximum(load(removed[y], x) - usual, 0) * area / information
            store(peaks[y], x, belief * height * area)
