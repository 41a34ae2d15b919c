"""How much each value of a frame counts: one over its expected squared error.

That error is its noise, and beside detail also the error of interpolating it from the nearest real
sample of its colour. So flat areas average all frames evenly, and detail comes from the frames that
measured it. Weights are relative to a real sample of the reference.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    load,
    maximum,
    mix,
    splat,
    store_interleaved,
)
from ledraw.merging.mismatch import Judgement, variance_at

_PHASES = 16  # steps to a pixel, in the table of interpolation errors
_NOISE_IN_DETAIL = 0.6  # of a sample's variance, within a demosaicked quad
_PLAIN_ERROR, _REFINED_ERROR = 5.0, 0.25
"""A pixel or more from a real sample, over the detail. Chosen on the training photographs."""
# Where channels come from different frames, noise that was grey gets a colour. So the error counts
# in full only where the detail is over `_CLEAN` times the noise.
_AMID_NOISE, _CLEAN = 0.15, 40.0


class Terms(NamedTuple):
    """Of the weights. They have a column for each pixel, and a row for every two."""

    trust: ndarray
    restored: ndarray
    """How much of the merge's finest detail is more than noise, from 0 to 1."""
    variances: ndarray
    details: ndarray
    """Both for each channel, over the reference's variance."""


def interpolation_errors(colours: ndarray, refined: bool) -> ndarray:
    """For places within the sensor's repeating unit, laid out so that a vector is one load.

    It is channels x steps down the unit x steps across a pixel x pixels across.
    """
    period = len(colours)
    places = np.arange(period * _PHASES) / _PHASES
    distances = []
    for channel in range(colours.max() + 1):
        sites = np.argwhere((colours == channel).any(axis=2))
        down, across = (
            (places[:, None] - lines + period / 2) % period - period / 2 for lines in sites.T
        )
        distances.append(np.hypot(down[:, None], across).min(axis=2))
    error = _REFINED_ERROR if refined else _PLAIN_ERROR
    errors = (error * np.minimum(distances, 1) ** 3).astype(np.float32)
    by_pixel = errors.reshape(len(errors), len(places), period, _PHASES).swapaxes(2, 3)
    return np.ascontiguousarray(np.tile(by_pixel, 1 + -(-LANES // period)))


def terms_of(judgement: Judgement, noise: ndarray, scratch: Scratch) -> Terms:
    """`noise` has the reference's and the frame's x shot and read x channels."""
    channels, rows, quads = judgement.light.shape
    out = scratch.planes(Terms, 2 + 2 * channels, rows, 2 * quads + LANES)
    _work_out(*judgement, noise, out)
    return Terms(out[0], out[1], out[2 : 2 + channels], out[2 + channels :])


@inline
def place_in_unit(places: ndarray, y: int, x: int, errors: ndarray) -> int:
    """Where a vector starts in one channel of `interpolation_errors`. Its middle lane decides."""
    steps, middle = errors.shape[1], x + LANES // 2
    down = _step_in_unit(places[0, y, middle], steps)
    pixel, across = divmod(_step_in_unit(places[1, y, middle] - LANES // 2, steps), _PHASES)
    return (down * _PHASES + across) * errors.shape[3] + pixel


@inline
def _step_in_unit(place: float, steps: int) -> int:
    """The offset keeps the number positive, so that it is rounded to the nearest."""
    return int(np.uint32(place * _PHASES + (LANES * steps + 0.5)) % np.uint32(steps))


@inline
def _store_twice(line: ndarray, x: int, value: Vector) -> None:
    store_interleaved(line, 2 * x, (value, value))


@kernel
def _work_out(
    trust: ndarray,
    light: ndarray,
    details: ndarray,
    noise_left: ndarray,
    blown: ndarray,
    noise: ndarray,
    out: ndarray,
) -> None:
    channels = len(light)
    for y in range(len(trust)):
        for x in range(0, trust.shape[1], LANES):
            ours = theirs = splat(0)
            for channel in range(channels):
                level = load(light[channel, y], x)
                ours += variance_at(level, noise[0], channel) * (_NOISE_IN_DETAIL / channels)
                theirs += variance_at(level, noise[1], channel) * (_NOISE_IN_DETAIL / channels)
            detail = maximum(load(details[y], x) - theirs, 0)
            restored = detail / (detail + ours * load(noise_left[y], x))
            detail = detail * mix(_AMID_NOISE, 1, detail / (detail + _CLEAN * theirs))
            _store_twice(out[0, y], x, load(trust[y], x))
            _store_twice(out[1, y], x, restored * (1 - load(blown[y], x)))
            for channel in range(channels):
                level = load(light[channel, y], x)
                unit = 1 / variance_at(level, noise[0], channel)
                _store_twice(out[2 + channel, y], x, variance_at(level, noise[1], channel) * unit)
                _store_twice(out[2 + channels + channel, y], x, detail * unit)
