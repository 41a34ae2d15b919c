"""How noisy a frame is."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.frame.corrections import spread
from ledraw.frame.frame import Frame
from ledraw.frame.measurements import Noise
from ledraw.measuring.blocks import block_starts, blocks_at
from ledraw.measuring.cut_off import floor_of, lift, variance_kept

_SIDE, _MOST_BLOCKS, _LEAST_BLOCKS, _GROUPS = 8, 12_000, 24, 16
_FLOOR = 1e-7  # of `shot`: ten million electrons, which is no noise to speak of
_PLAUSIBLE = 1 / 5, 3  # a profile over the measurement, which texture can only raise
_LOSSY = ("libjxl", "libjpeg")
_U, _V = np.indices((_SIDE, _SIDE))
_COSINES = (np.cos(np.pi * _U * (_V + 0.5) / _SIDE) * np.sqrt((1 + (_U > 0)) / _SIDE)).astype("f4")
_CARRIERS = (np.maximum(_U, _V) == 7) & ((_U + _V < 9) | (_U + _V == 14))  # of a Bayer's colours
_HIGH = (_U + _V >= 9) & ~_CARRIERS
_MIDDLE = (_U + _V >= 3) & (_U + _V < 9)
_LOG_SHOTS = np.log(np.geomspace(_FLOOR, 0.1, 150))
_LOG_ELECTRONS = np.log(np.geomspace(0.3, 300, 20))  # of read noise
_UNLIKELY = 8  # a model that costs this much more than the best has no weight
_STEP = 0.75  # of the noise of a sample; about five times that of a block's mean
_MOST_ROUNDS, _SETTLED = 10, 0.01


class _Blocks(NamedTuple):
    """Each colour of a block is divided by about its mean, so that a mosaic's detail looks grey."""

    middle: ndarray
    high: ndarray
    """Each block's mean power at these frequencies."""
    steps: ndarray
    """Its brightness, rounded. Sorted by what is only noise, blocks would seem to grow brighter and
    no noisier, and `shot` would read too low."""
    means: ndarray
    scales: ndarray
    """Both are blocks x colours: the mean light, and what it was divided by."""
    shares: ndarray
    """Each colour's share of a block's samples."""
    floors: ndarray
    """Where each colour was cut off."""


def noise_at_black(frame: Frame) -> float:
    """The standard deviation, judged by samples below black. Zero if few fall there."""
    rows, columns = (np.arange(0, size, size // 128 | 1) for size in frame.size)
    values = frame.levels.uncorrected(frame.samples[np.ix_(rows, columns)], rows, columns)
    below = np.sort(-values[values < 0])
    if len(below) * 200 <= values.size:
        return 0.0
    below = np.minimum(below, 4 * below[len(below) // 2])  # dead pixels are not noise
    return float(np.sqrt((below**2).sum() / (len(below) + np.count_nonzero(values == 0) / 2)))


def noise_of(frame: Frame) -> Noise:
    """A DNG's own profile, unless the picture shows it to be far off."""
    measured, typical = _measured(frame)
    profile = np.array(frame.sensor.noise, float)
    if len(profile) in (2, 2 * frame.channels) and ((profile >= 0) & (profile < 1)).all():
        shot, read = np.resize(profile, (frame.channels, 2)).T
        ratio = (shot * typical + read).mean() / (measured.shot[0] * typical + measured.read[0])
        # Lossy compression smooths the flattest blocks, and leaves the noise elsewhere.
        if _PLAUSIBLE[0] < ratio < _PLAUSIBLE[1] * (10 if frame.decoder in _LOSSY else 1):
            return Noise(tuple(shot.tolist()), tuple(read.tolist()), "NoiseProfile")
    return measured


def _measured(frame: Frame) -> tuple[Noise, float]:
    """Also gives a level at which the frame had flat blocks to go by."""
    blocks = _even_blocks(frame)
    shot, read, typical = _FLOOR, 0.0, 0.1
    if blocks:
        shot, read = _model_of(blocks)
        typical = float(np.median(blocks.means.clip(0) @ blocks.shares))
    shot, read = (float(f"{value:.3g}") for value in (shot, read))
    return Noise((shot,) * frame.channels, (read,) * frame.channels, "measured"), typical


def _even_blocks(frame: Frame) -> _Blocks | None:
    """The unclipped blocks, if there are enough of them."""
    step = 1 if frame.is_mosaic or frame.channels == 1 else 2  # demosaicking ties neighbours' noise
    tops, lefts = block_starts(frame, _SIDE * step, _MOST_BLOCKS)
    if not (len(tops) and len(lefts)):
        return None
    planes = blocks_at(frame, tops, lefts, np.arange(_SIDE) * step)
    light = np.moveaxis(planes, 4, 0).reshape(-1, _SIDE**2)
    light = light[
        (light.max(axis=1) < 0.97 * frame.levels.clip.min()) & (np.ptp(light, axis=1) > 0)
    ]
    if len(light) < _LEAST_BLOCKS:
        return None
    unit = spread(frame.levels.colours[..., :1], *[np.arange(_SIDE)] * 2)
    _, colours = np.unique(np.broadcast_to(unit, (_SIDE, _SIDE, 1)).ravel(), return_inverse=True)
    by_colour = [light[:, colours == colour] for colour in range(colours.max() + 1)]
    means = np.column_stack([samples.mean(axis=1) for samples in by_colour])
    floors = np.array([floor_of(samples) for samples in by_colour])
    shares = np.bincount(colours) / len(colours)

    detail, lit = light - means[:, colours], means.clip(0)
    black_scatter = np.quantile(detail.std(axis=1), 0.05)
    scales = lit + 0.1 * (lit @ shares)[:, None] + 3 * black_scatter + 1e-5
    even = (detail / scales[:, colours]).reshape(-1, _SIDE, _SIDE)
    power = np.square(_COSINES @ even @ _COSINES.T)
    middle, high = power[:, _MIDDLE].mean(axis=1), power[:, _HIGH].mean(axis=1)
    brightness = means @ shares
    steps = np.rint((brightness - np.median(brightness)) / (_STEP * black_scatter + 1e-9))
    return _Blocks(middle, high, steps, means, scales, shares, floors)


def _model_of(blocks: _Blocks) -> tuple[float, float]:
    """`shot` and `read`, as they were before any noise was cut off.

    Noise is the same at every frequency, and a picture fades towards the high ones. So the blocks
    with the least in their middle frequencies are chosen, and their highest are measured. The two
    are independent in noise, and so the choice does not bias the result.

    The choice, and how much was cut off, both depend on the model. Each round improves the other.
    """
    darkest_first = np.argsort(blocks.steps, kind="stable")
    groups = np.array_split(darkest_first, min(_GROUPS, len(darkest_first) // _LEAST_BLOCKS))
    by_shot, by_read = _variances(blocks, 0, 0)
    expected = by_shot + 1e-3 * by_read
    for _ in range(_MOST_ROUNDS):
        busyness = blocks.middle / expected
        flattest = [
            group[np.argsort(busyness[group])[: max(len(group) // 6, 4)]] for group in groups
        ]
        points = [
            _summary(blocks.high[one], expected[one], by_shot[one], by_read[one])
            for one in flattest
        ]
        shot, read = _fitted(np.array(points), len(flattest[0]))
        by_shot, by_read = _variances(blocks, shot, read)
        before, expected = expected, shot * by_shot + read * by_read
        if abs(expected / before - 1).max() < _SETTLED:
            break
    return shot, read


def _variances(blocks: _Blocks, shot: float, read: float) -> tuple[ndarray, ndarray]:
    """What a `shot` and a `read` of 1 give each block, if it was cut off as this model would be."""
    light, kept = blocks.means.clip(0), np.ones_like(blocks.means)
    if read and np.isfinite(blocks.floors).any():
        heights = blocks.means - blocks.floors
        for _ in range(2):
            deviation = np.sqrt(shot * light + read)
            light = (blocks.means - lift(heights, deviation)).clip(0)
        kept = variance_kept(heights, np.sqrt(shot * light + read))
    weights = kept / blocks.scales**2
    return (weights * light) @ blocks.shares, weights @ blocks.shares


def _summary(
    high: ndarray, weights: ndarray, by_shot: ndarray, by_read: ndarray
) -> tuple[float, ...]:
    """A hot pixel or a stray edge counts no more than a rather noisy block does."""
    ratios = high / weights
    ratios = np.minimum(ratios, 2.5 * np.median(ratios))
    return ratios.mean(), (by_shot / weights).mean(), (by_read / weights).mean()


def _fitted(points: ndarray, count: int) -> tuple[float, float]:
    """The model that runs along the lowest points, since texture only adds.

    Many read noises fit about equally well. Their weighted mean moves smoothly with the points,
    where the single best one would jump. The best `shot` for it follows, or the least of equals.
    """
    coarse = _likelihoods(points, count, _LOG_SHOTS, _LOG_ELECTRONS)
    shots, electrons = (
        _finer(_LOG_SHOTS, coarse.sum(axis=1)),
        _finer(_LOG_ELECTRONS, coarse.sum(axis=0)),
    )
    fine = _likelihoods(points, count, shots, electrons)
    chosen = np.average(electrons, weights=fine.sum(axis=0), keepdims=True)
    shots = np.linspace(shots[0], shots[-1], 1000)
    shot = np.exp(shots[_likelihoods(points, count, shots, chosen).argmax()])
    return float(shot), float(shot * np.exp(chosen[0])) ** 2


def _finer(steps: ndarray, likelihoods: ndarray) -> ndarray:
    """As many steps again, across only those that are likely."""
    first, last = np.flatnonzero(likelihoods)[[0, -1]]
    return np.linspace(steps[max(first - 1, 0)], steps[min(last + 1, len(steps) - 1)], len(steps))


def _likelihoods(
    points: ndarray, count: int, log_shots: ndarray, log_electrons: ndarray
) -> ndarray:
    """Of each `shot` with each read noise, where the best has 1.

    Where all blocks are equally bright, a usual read noise decides between the two terms.
    """
    variance, by_shot, by_read = points.T
    shots, electrons = np.exp(log_shots)[:, None, None], np.exp(log_electrons)
    expected = shots * by_shot + (shots * electrons[:, None]) ** 2 * by_read
    errors = np.log(np.maximum(variance, 1e-30) / expected).clip(-3) / (0.04 + 0.35 / count**0.5)
    costs = np.where(errors < 0, 8 * np.log1p(errors**2 / 4), np.log1p(errors**2)).sum(axis=2)
    costs += 0.5 * np.log(electrons / 3) ** 2
    costs -= costs.min()
    return np.exp(-costs) * (costs < _UNLIKELY)
