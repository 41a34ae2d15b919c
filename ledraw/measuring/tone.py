"""Fit the brightness and colours of the camera's own JPEG."""

import math

import numpy as np
from numpy import ndarray
from numpy.polynomial import polynomial

from ledraw.frame.measurements import ToneMap
from ledraw.frame.preview import Preview
from ledraw.measuring.alignment import aligned, shrunk, without_bars

DEGREE = 9  # of the curve; odd
WHITE_FROM = 0.7  # where the lowest channel is above this share of white, the fit fades out
_SLOPES = 0.1, 3.5  # the curve's least and greatest; a steeper one turns noise into speckle
_LUMA = np.array([0.2126, 0.7152, 0.0722])
_GRID = np.stack(np.meshgrid(*[np.linspace(0, 1, 5)] * 3), axis=-1).reshape(-1, 3)
# How much each of these counts beside the picture, whose cells together count 1.
_STRAIGHTNESS, _PLAIN_MATRIX, _UNSEEN_COLOURS = 1e-4, 6e-4, 5e-4
_VIGNETTING_EVIDENCE = 0.75  # the share of the error that may remain once it is allowed for
_LARGE_BASELINE = 1, 2  # EV; cameras' ordinary baselines lie below the first


def standard_tone(baseline: float = 0) -> ToneMap:
    """Mid-tones most of a stop brighter, with a toe and a long shoulder, as cameras render.

    A large `baseline` exposure has brightened the frame and given it a shoulder already. A second
    one would wash its highlights out, so the curve then leaves them alone.
    """
    roots = np.array([0.1, 0.182, 0.317, 0.463, 0.669, 0.832, 0.95])
    brightened = np.array([0.085, 0.199, 0.413, 0.616, 0.832, 0.932, 0.982])
    contrast_only = np.array([0.085, 0.177, 0.335, 0.5, 0.705, 0.845, 0.95])
    share = np.interp(baseline, _LARGE_BASELINE, (0, 1))
    toned = brightened + share * (contrast_only - brightened)
    return ToneMap(_as_powers(_rising_curve(roots, toned, np.full(7, 1 / 7))))


def fit_tone(linear: ndarray, preview: Preview) -> ToneMap | None:
    """From a small picture in linear sRGB. None if the preview is blank or shows something else."""
    pixels = without_bars(preview.pixels, linear.shape)
    step = max(max(pixels.shape) // 400, 1)
    theirs = shrunk(preview.decoding[pixels[::step, ::step]]) @ preview.to_srgb.T
    if not (found := aligned(shrunk(linear.astype(np.float32)), theirs)):
        return None
    ours, theirs, overlap = found
    weights, squared_radii = _evenness(ours)[overlap], _squared_radii(overlap.shape)[overlap]
    ours, theirs = ours[overlap], np.sqrt(theirs.clip(0, 1))[overlap]
    ours = ours * _vignetting_gains(ours, theirs, squared_radii, weights)[:, None]
    monochrome = _colourfulness(theirs) < 0.003 < 0.25 * _colourfulness(np.sqrt(ours.clip(0, 1)))
    matrix, curve = _matrix_and_curve(ours, theirs, weights, monochrome)
    share = _share(ours, matrix)
    roots = polynomial.polyval(2 * _roots(ours, matrix) - 1, _as_powers(curve))
    weights = _robust(weights, theirs - roots)
    # Colours that the picture lacks ask for no correction.
    terms = np.vstack([_terms(roots) * share, _terms(_GRID)])
    wanted = np.vstack([theirs - roots, np.zeros_like(_GRID)])
    all_weights = np.r_[weights, np.full(len(_GRID), _UNSEEN_COLOURS / len(_GRID))]
    correction = _least_squares(terms, wanted, all_weights).T
    if monochrome and np.ptp(theirs, axis=1).mean() < 0.005:
        correction[:] = correction.mean(axis=0)
    rounded = (tuple(part.round(5).ravel().tolist()) for part in (matrix, correction))
    return ToneMap(_as_powers(curve), *rounded)


def input_for(level: float, tone: ToneMap) -> float:
    """The grey that the curve takes to this linear level."""
    roots = np.linspace(0, 1, 257)
    root = np.interp(math.sqrt(level), polynomial.polyval(2 * roots - 1, tone.curve), roots)
    return float(root**2)


def _evenness(picture: ndarray) -> ndarray:
    """Cells on edges count for little, since there a small shift is a large difference."""
    roots = np.pad(np.sqrt(picture.clip(0)), [(1, 1), (1, 1), (0, 0)], "edge")
    slopes = abs(roots[2:, 1:-1] - roots[:-2, 1:-1]) + abs(roots[1:-1, 2:] - roots[1:-1, :-2])
    return 1 / (1 + (slopes.max(axis=2) / 0.08) ** 2)


def _squared_radii(shape: tuple[int, ...]) -> ndarray:
    """Of each cell, from 0 in the middle to 1 in the corners."""
    y, x = (np.arange(side) + 0.5 - side / 2 for side in shape)
    return (y[:, None] ** 2 + x**2) / ((shape[0] ** 2 + shape[1] ** 2) / 4)


def _vignetting_gains(
    ours: ndarray, theirs: ndarray, squared_radii: ndarray, weights: ndarray
) -> ndarray:
    """By how much the camera brightened each cell of its preview against the lens's vignetting.

    Left in, that would pass for part of the tone curve, and flatten it. The frame's light in EV is
    fitted as a function of the preview's, with and without terms in the radius.
    """
    light, shown = ours @ _LUMA, theirs**2 @ _LUMA
    sound = (light > 0.002) & (shown > 0.002) & (ours.max(axis=1) < 0.95) & (shown < 0.9)
    ones = np.ones(len(ours))
    if np.count_nonzero(sound) < 200:
        return ones
    stops, weights = np.log2(light[sound]), weights[sound]
    colours = theirs[sound] / theirs[sound].sum(axis=1, keepdims=True)
    tonal = np.column_stack([np.vander(2 * np.sqrt(shown[sound]) - 1, 7), _terms(colours)])
    radial = np.column_stack([squared_radii, squared_radii**2])
    _, error_without = _robust_fit(tonal, stops, weights)
    factors, error_with = _robust_fit(np.hstack([radial[sound], tonal]), stops, weights)
    gains = -radial @ factors[:2]
    is_clear = error_with < _VIGNETTING_EVIDENCE * error_without
    return 2**gains if is_clear and 0.2 < abs(gains).max() < 4 else ones


def _robust_fit(terms: ndarray, wanted: ndarray, weights: ndarray) -> tuple[ndarray, float]:
    """The factors of the terms, and the median error."""
    trust = weights / weights.sum()
    for _ in range(3):
        factors = _least_squares(terms, wanted, trust)
        errors = terms @ factors - wanted
        trust = _robust(weights, errors[:, None])
    return factors, float(np.median(abs(errors)))


def _colourfulness(roots: ndarray) -> float:
    """What is left of the colours once those that follow from brightness, as in sepia, are gone."""
    powers = np.vander(roots @ _LUMA, 4)
    return float((roots - powers @ np.linalg.lstsq(powers, roots)[0]).std())


def _share(linear: ndarray, matrix: ndarray) -> ndarray:
    if not np.ptp(matrix, axis=0).any():  # monochrome
        return np.ones((len(linear), 1))
    return 1 - ((linear.min(axis=1, keepdims=True) - WHITE_FROM) / (1 - WHITE_FROM)).clip(0, 1)


def _roots(linear: ndarray, matrix: ndarray) -> ndarray:
    return np.sqrt((linear + _share(linear, matrix) * (linear @ matrix.T - linear)).clip(0, 1))


def _terms(roots: ndarray) -> ndarray:
    return np.hstack([roots, roots**2, roots * np.roll(roots, -1, axis=1)])


def _robust(weights: ndarray, errors: ndarray) -> ndarray:
    sizes = np.linalg.norm(errors, axis=1)
    weights = weights / (1 + (sizes / (3 * np.median(sizes) + 0.01)) ** 2) ** 2
    return weights / weights.sum()


def _least_squares(terms: ndarray, wanted: ndarray, weights: ndarray) -> ndarray:
    weighted = terms.T * weights
    return np.linalg.solve(weighted @ terms + 1e-12 * np.eye(len(weighted)), weighted @ wanted)


def _matrix_and_curve(
    ours: ndarray, theirs: ndarray, weights: ndarray, monochrome: bool
) -> tuple[ndarray, ndarray]:
    """Fitted in turn. Brightness is the curve's job, so the matrix keeps a grey's luminance."""
    plain = np.tile(_LUMA, (3, 1)) if monochrome else np.eye(3)
    matrix = plain
    evenness, weights = weights, weights / weights.sum()
    steps = np.linspace(0, 1, 129)
    for _ in range(4):
        roots = _roots(ours, matrix)
        curve = _rising_curve(roots.ravel(), theirs.ravel(), weights.repeat(3) / 3)
        toned = _bernstein(steps) @ curve
        weights = _robust(evenness, theirs - np.interp(roots, steps, toned))
        wanted = np.interp(theirs, toned, steps) ** 2
        if monochrome:
            wanted = (wanted @ _LUMA)[:, None].repeat(3, axis=1)
        # As shares of each cell's brightness, and without cells that either picture clips.
        scale = 1 / (ours.mean(axis=1, keepdims=True).clip(0) + 0.01)
        sound = (theirs.max(axis=1) < 0.98) & (ours.min(axis=1) < WHITE_FROM)
        terms, wanted = np.vstack([ours * scale, np.eye(3)]), np.vstack([wanted * scale, plain.T])
        matrix = _least_squares(terms, wanted, np.r_[weights * sound, [_PLAIN_MATRIX] * 3]).T
        matrix = matrix[[0, 0, 0]] if monochrome else matrix
        matrix = matrix / max(float(_LUMA @ matrix.sum(axis=1)), 0.2)
    return matrix, _rising_curve(
        _roots(ours, matrix).ravel(), theirs.ravel(), weights.repeat(3) / 3
    )


def _bernstein(roots: ndarray) -> ndarray:
    n = np.arange(DEGREE + 1)
    return [math.comb(DEGREE, k) for k in n] * roots[:, None] ** n * (1 - roots[:, None]) ** n[::-1]


def _rising_curve(before: ndarray, after: ndarray, weights: ndarray) -> ndarray:
    """Bernstein coefficients from 0 to 1. Their steps bound the curve's slope."""
    bins = (before * 127.999).astype(int)
    totals = np.bincount(bins, weights, 128) + 1e-30
    before, after = (
        np.bincount(bins, weights * values, 128) / totals for values in (before, after)
    )
    # One term for each step, then rows that keep the steps even and their sum at 1.
    terms = _bernstein(before)[:, :0:-1].cumsum(axis=1)[:, ::-1]
    terms = np.vstack([terms, np.diff(np.eye(DEGREE), axis=0), np.ones(DEGREE)])
    wanted = np.r_[after, np.zeros(DEGREE - 1), 1]
    weights = np.r_[totals, [_STRAIGHTNESS] * (DEGREE - 1), 1e3]
    steps, free = np.zeros(DEGREE), np.ones(DEGREE, bool)
    while free.any():  # pin the step that strays furthest, and fit the others again
        steps[free] = _least_squares(
            terms[:, free], wanted - terms[:, ~free] @ steps[~free], weights
        )
        bounded = steps.clip(_SLOPES[0] / DEGREE, _SLOPES[1] / DEGREE)
        if not (stray := abs(bounded - steps)).any():
            break
        steps[stray.argmax()], free[stray.argmax()] = bounded[stray.argmax()], False
    return np.r_[0, steps.cumsum() / steps.sum()]


def _as_powers(curve: ndarray) -> tuple[float, ...]:
    t = np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
    powers = np.linalg.solve(np.vander(t, increasing=True), _bernstein((t + 1) / 2) @ curve)
    return tuple(powers.round(7).tolist())
