"""Judge where an aligned frame shows the same as the merge so far.

The two may differ by their noise, and beside detail by the errors of demosaicking. A larger
difference means that something moved. Wronski et al., "Handheld multi-frame super-resolution"
(2019), use the same two allowances.
"""

from typing import NamedTuple

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, load, maximum, minimum, mix, ramp, splat, store
from ledraw.merging.filters import box_means
from ledraw.merging.packing import unpacked

_NEAR, _WIDE = 2, 3  # the radii over which differences are averaged, and then their scores
MARGIN = 1 + _NEAR + _WIDE
UNKNOWN = 1e-8
"""Below this weight, the merge has seen nothing but clipped samples."""

_NOISE_LEFT = 0.14  # of a sample's variance, in a mean over `_NEAR`
_COLOUR_ERRORS = 0.1  # of the detail, in that mean
_TEXTURE_ERRORS = 0.5  # of the detail, pixel by pixel
_LIGHT_ERRORS = 0.015  # of the light
_DOUBTFUL, _MOVED = 2.0, 5.0  # scores; noise alone gives about 1


class Window(NamedTuple):
    """One area of the merge, and of a frame that is aligned to it."""

    merge: ndarray
    weights: ndarray
    variances: ndarray
    """Both as `Accumulator` has them, for one channel."""
    frame: ndarray
    clipping: ndarray
    seen: ndarray
    """1 where the frame covers the reference's view."""


class Judgement(NamedTuple):
    """For a window without its MARGIN."""

    trust: ndarray
    """From 0 where something moved, to 1."""
    light: ndarray
    """Each channel's mean around each pixel."""
    detail: ndarray
    """The frame's squared contrast from pixel to pixel, noise included."""


def judged(window: Window, noise: ndarray, scratch: Scratch) -> Judgement:
    """`noise` has the reference's and the frame's x shot and read x channels."""
    channels, height, width = window.merge.shape
    measures = scratch.planes((judged, "measures"), 2 * channels + 3, height - 2, width - 2)
    _measure(window.merge, window.weights, window.frame, window.clipping, window.seen, measures)
    means = box_means(measures, _NEAR, scratch, (judged, "means"))
    scores = scratch.planes((judged, "scores"), 1, *means.shape[1:])
    _score(means, _within(window.variances, 1 + _NEAR), noise, scores[0])
    trust = box_means(scores, _WIDE, scratch, (judged, "trust"))[0]
    weights, seen = _within(window.weights, MARGIN), _within(window.seen, MARGIN)
    _trust(_within(scores[0], _WIDE), weights, seen, trust)
    means = _within(means, _WIDE)
    return Judgement(trust, means[channels : 2 * channels], means[-1])


@inline
def variance_at(light: Vector, model: ndarray, channel: int) -> Vector:
    return maximum(light, 0) * model[0, channel] + model[1, channel]


def _within(planes: ndarray, margin: int) -> ndarray:
    return planes[..., margin:-margin, margin:-margin]


@inline
def _contrast(plane: ndarray, y: int, x: int) -> Vector:
    """A pixel less the mean of the four beside it."""
    beside = load(plane[y], x - 1) + load(plane[y], x + 1)
    return load(plane[y], x) - (beside + load(plane[y - 1], x) + load(plane[y + 1], x)) * 0.25


@kernel
def _measure(
    merge: ndarray, weights: ndarray, frame: ndarray, clipping: ndarray, seen: ndarray, out: ndarray
) -> None:
    """Each channel's difference, each one's light, the squared difference, and the two details."""
    channels = len(merge)
    for y in range(1, merge.shape[1] - 1):
        for x in range(1, merge.shape[2] - 1, LANES):
            # A clipped value says only that there was at least so much light.
            may_exceed = unpacked(load(weights[y], x)) < UNKNOWN
            may_fall_short, counts = splat(0.9) < load(clipping[y], x), load(seen[y], x)
            squares = merge_detail = frame_detail = splat(0)
            for channel in range(channels):
                ours, theirs = load(merge[channel, y], x), load(frame[channel, y], x)
                difference = (theirs - ours) * counts
                excused = maximum(difference, 0) * may_exceed
                difference -= excused + minimum(difference, 0) * may_fall_short
                store(out[channel, y - 1], x - 1, difference)
                store(out[channels + channel, y - 1], x - 1, mix(ours, theirs, may_exceed))
                ours, theirs = _contrast(merge[channel], y, x), _contrast(frame[channel], y, x)
                squares += difference * difference
                merge_detail, frame_detail = (
                    merge_detail + ours * ours,
                    frame_detail + theirs * theirs,
                )
            store(out[2 * channels, y - 1], x - 1, squares * (1 / channels))
            store(out[2 * channels + 1, y - 1], x - 1, merge_detail * (1 / channels))
            store(out[2 * channels + 2, y - 1], x - 1, frame_detail * (1 / channels))


@kernel
def _score(means: ndarray, variances: ndarray, noise: ndarray, out: ndarray) -> None:
    """The squared difference over what is allowed, in colour or in texture, whichever is more."""
    channels = noise.shape[2]
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            # Detail that only one of them has excuses nothing.
            detail = minimum(load(means[-2, y], x), load(means[-1, y], x))
            left = unpacked(load(variances[y], x))
            colour = allowed = splat(0)
            for channel in range(channels):
                difference, light = (
                    load(means[channel, y], x),
                    load(means[channels + channel, y], x),
                )
                variance = variance_at(light, noise[0], channel) * left
                variance += variance_at(light, noise[1], channel)
                errors = light * light * _LIGHT_ERRORS**2
                colour += (difference * difference) / (
                    _NOISE_LEFT * variance + _COLOUR_ERRORS * detail + errors
                )
                allowed += variance + _TEXTURE_ERRORS * detail + errors
            texture = load(means[2 * channels, y], x) * channels / allowed
            store(out[y], x, minimum(maximum(colour * (1 / channels), texture), 20 * _MOVED))


@kernel
def _trust(scores: ndarray, weights: ndarray, seen: ndarray, out: ndarray) -> None:
    """`out` comes with the wider means of the scores, which keep a margin around what moved.

    Blown parts of the merge get none, since the margin would stay blown.
    """
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            wide, blown = load(out[y], x), unpacked(load(weights[y], x)) < UNKNOWN
            score = mix(wide, minimum(wide, load(scores[y], x)), blown)
            store(out[y], x, (1 - ramp(score, _DOUBTFUL, _MOVED)) * load(seen[y], x))
