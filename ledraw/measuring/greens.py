"""How far the two greens of a Bayer quad differ."""

import numpy as np

from ledraw.demosaicking.patterns import GREEN
from ledraw.frame.frame import Frame

_BLOCKS, _SIDE = 24, 17
_INVISIBLE = 0.003


def green_split(frame: Frame) -> float:
    """As a share of green, or 0 where nothing needs evening out.

    A DNG's BayerGreenSplit has no unit, and Adobe's converter states one for nearly every camera.
    So the tag only says to look, and the picture says how much.
    """
    if not (frame.is_bayer and frame.sensor.unequal_greens) or min(frame.size) < _SIDE:
        return 0.0
    rows, columns = (
        (
            np.linspace(0, size - _SIDE, _BLOCKS).astype(int)[:, None] // 2 * 2 + np.arange(_SIDE)
        ).ravel()
        for size in frame.size
    )
    light = frame.levels.linear(frame.samples[np.ix_(rows, columns)], rows, columns)
    blocks = light.reshape(_BLOCKS, _SIDE, _BLOCKS, _SIDE)
    # Half weights at the ends give both greens the same centre, so a gradient is no split.
    weights = np.r_[0.5, np.ones(_SIDE - 2), 0.5] / (_SIDE // 2)
    first, second = (
        np.einsum("aybx,y,x->ab", blocks[:, y::2, :, x::2], weights[y::2], weights[x::2])
        for y, x in np.argwhere(frame.levels.colours[..., 0] == GREEN)
    )
    lit = np.minimum(first, second) > 0.02
    splits = (first - second)[lit] / (first + second)[lit] * 2
    if len(splits) < 8 or np.median(abs(splits)) < _INVISIBLE:
        return 0.0
    # Noise and texture go either way, where a split goes the same way in neighbouring blocks.
    differences = np.where(lit, first - second, 0)
    agreement = np.sign(differences[1:] * differences[:-1])
    if agreement.sum() <= 0.4 * abs(agreement).sum():
        return 0.0
    return float(min(np.quantile(abs(splits), 0.95), 0.2))
