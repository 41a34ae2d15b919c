"""Judge where an aligned frame shows the same as the merge so far.

The two may differ by their noise, and beside detail by the errors of demosaicking. A larger
difference means that something moved. Wronski et al., "Handheld multi-frame super-resolution"
(2019), use the same two allowances. It is all worked out on quads of 2 x 2 pixels.
"""

from typing import NamedTuple

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import (
    LANES,
    Vector,
    load,
    load_pairs,
    maximum,
    minimum,
    mix,
    prefetch,
    ramp,
    splat,
    store,
)
from ledraw.merging.filters import box_means, share_of_brightness
from ledraw.merging.packing import unpacked

_NEAR, _WIDE = 1, 2  # quads; the radii over which differences are averaged, and then their scores
MARGIN = 2 * (_NEAR + _WIDE)  # pixels
BLOWN = 1e-8
"""Below this weight, the merge has seen nothing but clipped samples."""

# The differences that are allowed.
_NOISE_LEFT = 0.11  # of a sample's variance, in a mean over `_NEAR`
_BRIGHTNESS_ERRORS = 0.1  # of the detail, in that mean
_LIGHT_ERRORS = 0.015  # of the light
_DOUBTFUL, _MOVED = 2.0, 5.0  # scores; noise alone gives about 1
_HIGHEST_SCORE = 100.0  # enough to rule out all quads within `_WIDE`


class Tolerance(NamedTuple):
    noise: float
    """How many times the noise model's variance is allowed."""
    detail: float
    """How many times the detail is allowed in colour and in texture, where demosaicking errs."""


USUAL_DETAIL = 0.5
PIXEL_SHIFT_DETAIL = 10.0
"""Such a set is shot to be rid of moire, which differs from frame to frame."""


class MergedArea(NamedTuple):
    """As `Accumulator` has them."""

    light: ndarray
    weights: ndarray
    variances: ndarray


class AlignedArea(NamedTuple):
    """A frame in the reference's view and at its exposure."""

    light: ndarray
    clipping: ndarray
    """From 0 for sound to 1 for clipped."""
    seen: ndarray
    """1 where the frame covers the view, and 0 elsewhere."""
    places: ndarray
    """The row and column of the frame that each pixel comes from."""


class Judgement(NamedTuple):
    """For each quad of an area without its MARGIN."""

    trust: ndarray
    """From 0 where something moved, to 1."""
    light: ndarray
    """Each channel's mean around it."""
    detail: ndarray
    """The frame's variance within the quads around it, noise included."""
    noise_left: ndarray
    """The merge's variance, where the reference alone has 1."""
    blown: ndarray
    """1 where the merge is."""


def judged(
    merge: MergedArea, frame: AlignedArea, noise: ndarray, tolerance: Tolerance, scratch: Scratch
) -> Judgement:
    """`noise` has the reference's and the frame's x shot and read x channels."""
    channels, height, width = merge.light.shape
    quads = height // 2, width // 2
    state = scratch.planes((judged, "state"), 2, *quads)
    _read_state(merge.weights, merge.variances, state)
    noise_left, blown = state
    measures = scratch.planes((judged, "measures"), 2 * channels + 3, *quads)
    _measure(merge.light, blown, frame.light, frame.clipping, frame.seen, measures)
    means = box_means(measures, _NEAR, scratch, (judged, "means"))
    scores = scratch.planes((judged, "scores"), 1, *means.shape[1:])
    _score(means, within(noise_left, _NEAR), noise, *tolerance, scores[0])
    trust = box_means(scores, _WIDE, scratch, (judged, "trust"))[0]
    noise_left, blown = within(state, _NEAR + _WIDE)
    _trust(within(scores[0], _WIDE), blown, trust)
    means = within(means, _WIDE)
    return Judgement(trust, means[channels : 2 * channels], means[-1], noise_left, blown)


def within(planes: ndarray, margin: int) -> ndarray:
    return planes[..., margin:-margin, margin:-margin]


@inline
def variance_at(light: Vector, model: ndarray, channel: int) -> Vector:
    return maximum(light, 0) * model[0, channel] + model[1, channel]


Quad = tuple[Vector, Vector, Vector, Vector]


@inline
def _quad(plane: ndarray, y: int, x: int) -> Quad:
    a, b = load_pairs(plane[2 * y], 2 * x)
    c, d = load_pairs(plane[2 * y + 1], 2 * x)
    return a, b, c, d


@inline
def _prefetch_quads(plane: ndarray, y: int, x: int) -> None:
    """A tile's rows are too short for the processor to guess."""
    for row in 2 * y, 2 * y + 1:
        prefetch(plane[row], 2 * x)
        prefetch(plane[row], 2 * x + LANES)


@inline
def _mean(quad: Quad) -> Vector:
    return (quad[0] + quad[1] + quad[2] + quad[3]) * 0.25


@inline
def _least(quad: Quad) -> Vector:
    return minimum(minimum(quad[0], quad[1]), minimum(quad[2], quad[3]))


@inline
def _variance(quad: Quad) -> Vector:
    mean = _mean(quad)
    a, b, c, d = quad[0] - mean, quad[1] - mean, quad[2] - mean, quad[3] - mean
    return _mean((a * a, b * b, c * c, d * d))


@inline
def _light_errors(light: Vector) -> Vector:
    return light * light * _LIGHT_ERRORS**2


@kernel
def _read_state(weights: ndarray, variances: ndarray, out: ndarray) -> None:
    for y in range(out.shape[1]):
        for x in range(0, out.shape[2], LANES):
            _prefetch_quads(variances, y + 2, x)
            _prefetch_quads(weights, y + 2, x)
            store(out[0, y], x, unpacked(_mean(_quad(variances, y, x))))
            store(out[1, y], x, unpacked(_least(_quad(weights, y, x))) < BLOWN)


@kernel
def _measure(
    merge: ndarray, blown: ndarray, frame: ndarray, clipping: ndarray, seen: ndarray, out: ndarray
) -> None:
    """Each channel's difference, each one's light, the difference in texture, and both details."""
    channels = len(merge)
    for y in range(out.shape[1]):
        for x in range(0, out.shape[2], LANES):
            # A clipped value says only that there was at least so much light.
            may_exceed, may_fall_short = (
                load(blown[y], x),
                splat(0.2) < _mean(_quad(clipping, y, x)),
            )
            counts = _least(_quad(seen, y, x))
            has_texture = counts * (1 - may_exceed) * (1 - may_fall_short)
            squares = merge_detail = frame_detail = splat(0)
            for channel in range(channels):
                _prefetch_quads(merge[channel], y + 2, x)
                ours, theirs = _quad(merge[channel], y, x), _quad(frame[channel], y, x)
                gaps = (
                    theirs[0] - ours[0],
                    theirs[1] - ours[1],
                    theirs[2] - ours[2],
                    theirs[3] - ours[3],
                )
                gap = _mean(gaps) * counts
                gap -= maximum(gap, 0) * may_exceed + minimum(gap, 0) * may_fall_short
                store(out[channel, y], x, gap)
                store(out[channels + channel, y], x, mix(_mean(ours), _mean(theirs), may_exceed))
                squares += _variance(gaps) * has_texture
                merge_detail += _variance(ours)
                frame_detail += _variance(theirs)
            store(out[2 * channels, y], x, squares * (1 / channels))
            store(out[2 * channels + 1, y], x, merge_detail * (1 / channels))
            store(out[2 * channels + 2, y], x, frame_detail * (1 / channels))


@kernel
def _score(
    means: ndarray,
    noise_left: ndarray,
    noise: ndarray,
    noise_allowed: float,
    detail_allowed: float,
    out: ndarray,
) -> None:
    """The squared difference over what is allowed: the worst of brightness, colour and texture."""
    channels = noise.shape[2]
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            # Detail that only one of them has excuses nothing.
            detail = minimum(load(means[-2, y], x), load(means[-1, y], x))
            shift = brightness = colour = variances = splat(0)
            for channel in range(channels):
                gap, light = load(means[channel, y], x), load(means[channels + channel, y], x)
                variance = variance_at(light, noise[0], channel) * load(noise_left[y], x)
                variance = (variance + variance_at(light, noise[1], channel)) * noise_allowed
                allowed = _NOISE_LEFT * variance + detail_allowed * detail + _light_errors(light)
                colour += gap * gap / allowed * (1 / channels)
                share = share_of_brightness(channel, channels)
                shift, brightness = shift + gap * share, brightness + light * share
                variances += variance * (1 / channels)
            errors = _light_errors(brightness)
            level = shift * shift / (_NOISE_LEFT * variances + _BRIGHTNESS_ERRORS * detail + errors)
            texture = load(means[-3, y], x) / (variances + detail_allowed * detail + errors)
            store(out[y], x, minimum(maximum(level, maximum(colour, texture)), _HIGHEST_SCORE))


@kernel
def _trust(scores: ndarray, blown: ndarray, out: ndarray) -> None:
    """`out` comes with the wider means of the scores, which keep a margin around what moved.

    Blown parts of the merge get none, since the margin would stay blown.
    """
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            wide = load(out[y], x)
            score = mix(wide, minimum(wide, load(scores[y], x)), load(blown[y], x))
            store(out[y], x, 1 - ramp(score, _DOUBTFUL, _MOVED))
