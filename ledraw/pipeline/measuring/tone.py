"""Tone curves that make a picture as bright and contrasty as the camera's own JPEG."""

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import SRGB_CURVE

_POINTS = np.linspace(0, 1, 129)
_LUMA = np.array([0.2126, 0.7152, 0.0722])
_SMOOTHING = 4  # points
_LEAST_LIKENESS = 0.5
_STEEPEST = 3.0  # above the shadows; a steeper stretch turns noise into speckle


def standard_curve() -> tuple[float, ...]:
    """Mid-tones about a stop brighter, with a toe and a shoulder, as cameras tend to render."""
    return _smooth_curve(
        np.array([0.1, 0.2, 0.35, 0.5, 0.7, 0.85]), np.array([0.08, 0.22, 0.45, 0.65, 0.85, 0.94])
    )


def fit_curve(picture: ndarray, preview: ndarray) -> tuple[float, ...] | None:
    """Match the histogram of an sRGB picture on 0..1 to that of an 8-bit preview.

    Gives None if the preview is blank or shows something else.
    """
    step = max(preview.shape) // 800 + 1
    ours = picture @ _LUMA
    theirs = _without_bars(preview[::step, ::step] @ _LUMA / 255, ours.shape)
    if _likeness(ours, theirs) < _LEAST_LIKENESS:
        return None
    shares = np.linspace(0.005, 0.995, 100)
    return _smooth_curve(np.quantile(ours, shares), np.quantile(theirs, shares))


def input_for(level: float, curve: tuple[float, ...]) -> float:
    """The linear light that the curve takes to this linear level."""
    encoded = np.interp(SRGB_CURVE.encode(np.array(level)), curve, np.linspace(0, 1, len(curve)))
    return float(SRGB_CURVE.decode(encoded))


def _without_bars(luma: ndarray, shape: tuple[int, ...]) -> ndarray:
    """Thumbnails of another shape than the picture are padded with black on two sides."""
    ratio = max(shape) / min(shape)
    long_side, short_side = max(luma.shape), min(luma.shape)
    bar = round((short_side - long_side / ratio) / 2)
    lying = luma if luma.shape[0] == short_side else luma.T
    if 0 < bar < short_side / 2 and lying[: bar // 2 + 1].mean() < 0.06:
        return lying[bar:-bar]
    return luma


def _likeness(ours: ndarray, theirs: ndarray) -> float:
    """Correlation of coarse versions, however the preview is turned."""

    def coarse(luma: ndarray) -> ndarray:
        for _ in range(2):
            edges = np.arange(12) * len(luma) // 12
            counts = np.diff(edges, append=len(luma)).clip(1)
            luma = (np.add.reduceat(luma, edges) / counts[:, None]).T
        luma = luma - luma.mean()
        return luma / max(float(np.linalg.norm(luma)), 0.01)

    ours, theirs = coarse(ours), coarse(theirs)
    turned = (np.rot90(side, turns) for side in (theirs, theirs.T) for turns in range(4))
    return max(float((ours * candidate).sum()) for candidate in turned)


def _smooth_curve(before: ndarray, after: ndarray) -> tuple[float, ...]:
    """A rising curve near these points, which keeps black black and white white."""
    inside = (before > 0) & (before < 1)
    curve = np.interp(_POINTS, [0, *before[inside], 1], [0, *after[inside], 1])
    bell = np.exp(-0.5 * np.linspace(-3, 3, 6 * _SMOOTHING + 1) ** 2)
    padded = np.pad(curve, 3 * _SMOOTHING, mode="reflect", reflect_type="odd")
    slopes = np.maximum(np.diff(np.convolve(padded, bell / bell.sum(), "valid")), 0.05 * _POINTS[1])
    for _ in range(8):  # what the cap takes away is shared out among the rest
        slopes /= slopes.sum()
        slopes = np.where(_POINTS[1:] > 0.25, np.minimum(slopes, _STEEPEST * _POINTS[1]), slopes)
    return (0.0, *(slopes.cumsum() / slopes.sum()).round(6).tolist())
