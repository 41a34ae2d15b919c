"""How noisy a frame is."""

import numpy as np
from numpy import ndarray

from ledraw.frame.corrections import spread
from ledraw.frame.frame import Frame
from ledraw.frame.measurements import Noise
from ledraw.measuring.blocks import block_starts, blocks_at

_SIDE, _MOST_BLOCKS, _LEAST_BLOCKS, _GROUPS = 8, 12_000, 24, 16
_FLOOR = 1e-7  # of `shot`: ten million electrons, which is no noise to speak of
_PLAUSIBLE = 1 / 5, 3  # a profile over the measurement, which texture can only raise
_LOSSY = ("libjxl", "libjpeg")
_U, _V = np.indices((_SIDE, _SIDE))
_COSINES = (np.cos(np.pi * _U * (_V + 0.5) / _SIDE) * np.sqrt((1 + (_U > 0)) / _SIDE)).astype("f4")
_CARRIERS = (np.maximum(_U, _V) == 7) & ((_U + _V < 9) | (_U + _V == 14))  # of a Bayer's colours
_HIGH = (_U + _V >= 9) & ~_CARRIERS
_MIDDLE = (_U + _V >= 3) & (_U + _V < 9)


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
    """Also gives a level at which the frame had flat blocks to go by.

    Noise is the same at every frequency, and a picture fades towards the high ones. So the blocks
    with the least in their middle frequencies are chosen, and their highest are measured. The two
    are independent in noise, and so the choice does not bias the result.
    """
    blocks, by_shot, by_read, level = _even_blocks(frame)
    shot, read, typical = _FLOOR, 0.0, 0.1
    if len(blocks) >= _LEAST_BLOCKS:
        power = np.square(_COSINES @ blocks @ _COSINES.T)
        middle, high = power[:, _MIDDLE].mean(axis=1), power[:, _HIGH].mean(axis=1)
        groups = np.array_split(np.argsort(by_shot), min(_GROUPS, len(blocks) // _LEAST_BLOCKS))
        weights = by_shot + 1e-3 * by_read
        for _ in range(2):
            flattest = [
                group[np.argsort(middle[group] / weights[group])[: max(len(group) // 6, 4)]]
                for group in groups
            ]
            points = [
                _summary(high[one], weights[one], by_shot[one], by_read[one]) for one in flattest
            ]
            shot, read = _fitted(np.array(points), len(flattest[0]))
            weights = shot * by_shot + read * by_read
        typical = float(np.median(level))
    shot, read = (float(f"{value:.3g}") for value in (shot, read))
    return Noise((shot,) * frame.channels, (read,) * frame.channels, "measured"), typical


def _even_blocks(frame: Frame) -> tuple[ndarray, ...]:
    """Unclipped blocks, with each colour over its own mean, so that a mosaic's detail looks grey.

    For each, also the variance that a `shot` and a `read` of 1 would give, and its brightness.
    """
    step = 1 if frame.is_mosaic or frame.channels == 1 else 2  # demosaicking ties neighbours' noise
    tops, lefts = block_starts(frame, _SIDE * step, _MOST_BLOCKS)
    if not (len(tops) and len(lefts)):
        return np.zeros((0, _SIDE, _SIDE)), *np.zeros((3, 0))
    light = np.moveaxis(blocks_at(frame, tops, lefts, np.arange(_SIDE) * step), 4, 0).reshape(
        -1, _SIDE**2
    )
    sites = spread(frame.levels.colours[..., :1], *[np.arange(_SIDE)] * 2)
    alike = np.equal.outer(*[np.broadcast_to(sites, (_SIDE, _SIDE, 1)).ravel()] * 2)
    # A camera that stores nothing below black narrows the noise there.
    at_floor = (light <= light.min()).sum(axis=1) > 2
    sound = (light.max(axis=1) < 0.97 * frame.levels.clip.min()) & (np.ptp(light, axis=1) > 0)
    light = light[sound & ~at_floor if (sound & ~at_floor).sum() * 10 > sound.sum() else sound]
    means = light @ (alike / alike.sum(axis=0)).astype(np.float32)
    lit = means.clip(0)
    scales = lit + 0.1 * lit.mean(axis=1, keepdims=True) + 3 * _black_scatter(light, means) + 1e-5
    blocks = ((light - means) / scales).reshape(-1, _SIDE, _SIDE)
    return blocks, (lit / scales**2).mean(axis=1), (1 / scales**2).mean(axis=1), lit.mean(axis=1)


def _black_scatter(light: ndarray, means: ndarray) -> float:
    return float(np.quantile((light - means).std(axis=1), 0.05)) if len(light) else 0.0


def _summary(
    high: ndarray, weights: ndarray, by_shot: ndarray, by_read: ndarray
) -> tuple[float, ...]:
    """A hot pixel or a stray edge counts no more than a rather noisy block does."""
    ratios = high / weights
    ratios = np.minimum(ratios, 2.5 * np.median(ratios))
    return ratios.mean(), (by_shot / weights).mean(), (by_read / weights).mean()


def _fitted(points: ndarray, count: int) -> tuple[float, float]:
    """The model that runs along the lowest points, since texture only adds.

    Where all blocks are equally bright, a usual read noise decides between the two terms.
    """
    variance, by_shot, by_read = points.T
    shots = np.geomspace(_FLOOR, 0.1, 500)[:, None, None]
    electrons = np.geomspace(0.3, 300, 40)[:, None]
    expected = shots * by_shot + (shots * electrons) ** 2 * by_read
    errors = np.log(np.maximum(variance, 1e-30) / expected).clip(-3) / (0.04 + 0.35 / count**0.5)
    costs = np.where(errors < 0, 4 * np.log1p(errors**2 / 4) * 2, np.log1p(errors**2)).sum(axis=2)
    row, column = np.unravel_index(
        (costs + 0.5 * np.log(electrons.T / 3) ** 2).argmin(), costs.shape
    )
    return float(shots.flat[row]), float(shots.flat[row] * electrons.flat[column]) ** 2
