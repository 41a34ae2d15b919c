"""Check a maker's distortion against the camera's own preview, where that is corrected."""

import numpy as np
from numpy import ndarray

from ledraw.frame.frame import Frame
from ledraw.frame.preview import Preview
from ledraw.frame.warps import source_of
from ledraw.measuring.alignment import Fit, found_in, sampled, shrunk, without_bars

_SIDE = 200
_TOLERANCE = 0.012  # of the radius at the corners, after the best zoom; about a pixel here


def disagrees(frame: Frame, linear: ndarray, preview: Preview) -> bool:
    """`linear` is a small picture of the crop in linear sRGB, without the warp."""
    pixels = without_bars(preview.pixels, linear.shape)
    step = max(max(pixels.shape) // (3 * _SIDE), 1)
    theirs = shrunk(preview.decoding[pixels[::step, ::step]], _SIDE)
    plain = shrunk(linear.astype(np.float32), _SIDE)
    ours = bulge_between(warped(frame, plain), theirs)
    if ours is None or abs(ours) < _TOLERANCE:
        return False
    theirs_alone = bulge_between(plain, theirs)
    return theirs_alone is None or abs(theirs_alone) > _TOLERANCE / 2


def warped(frame: Frame, small: ndarray) -> ndarray:
    crop = frame.geometry.crop
    steps = np.divide(crop[2:], small.shape[:2])
    y, x = (
        crop[axis] + (np.arange(small.shape[axis]) + 0.5) * steps[axis] - 0.5 for axis in (0, 1)
    )
    places = source_of(frame.lens.warps, y[:, None], x)
    return sampled(
        small, *((places[axis] + 0.5 - crop[axis]) / steps[axis] - 0.5 for axis in (0, 1))
    )


def bulge_between(picture: ndarray, preview: ndarray) -> float | None:
    """How much more the preview is bent, by Gauss and Newton. None if the two do not line up."""
    if not (found := found_in(shrunk(picture), shrunk(preview))):
        return None
    turn, fit = found
    ours, theirs = _brightness(picture), _brightness(turn(preview))
    layers = np.dstack([ours, *np.gradient(ours)])
    for _ in range(8):
        rows, columns, overlap = fit.places(ours.shape, theirs.shape, 2)
        seen, down, right = sampled(layers, rows, columns)[overlap].T
        terms = [np.ones(len(seen)), seen, seen**2, seen**3]  # for the tone curve
        for nudge in np.eye(len(fit)):
            y, x, _ = Fit(*(fit + nudge * 1e-3)).places(ours.shape, theirs.shape, 2)
            terms.append((down * (y - rows)[overlap] + right * (x - columns)[overlap]) * 1e3)
        table, wanted = np.array(terms).T, theirs[::2, ::2][overlap]
        solution, *_ = np.linalg.lstsq(table, wanted)
        fit = Fit(*(fit + solution[4:].clip(-0.02, 0.02)))
        if abs(solution[4:]).max() < 3e-4:
            break
    scatter = (table @ solution - wanted).std()
    doubt = scatter * np.sqrt(np.linalg.pinv(table.T @ table)[-1, -1])
    return fit.bulge if scatter < 0.5 * wanted.std() and 6 * doubt < _TOLERANCE else None


def _brightness(picture: ndarray) -> ndarray:
    """As ranks, so that both pictures have about the same tones."""
    roots = np.sqrt(picture.clip(0, 1)) @ (0.3, 0.6, 0.1)
    return np.interp(roots, np.quantile(roots, np.linspace(0, 1, 9)), np.linspace(0, 1, 9))
