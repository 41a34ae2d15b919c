"""Measure how far red and blue lie from green, from the picture's own edges.

In each of many small blocks, a colour's detail is taken as green's, scaled and slightly shifted
(Lucas and Kanade). One smooth field is fitted to the blocks, and the measuring is repeated with the
colours read at the places that it gives, so that large shifts become small ones.
"""

import numpy as np
from numpy import ndarray

from ledraw.demosaicking.patterns import BLUE, GREEN, RED
from ledraw.frame.corrections import spread
from ledraw.frame.frame import Frame
from ledraw.frame.warps import FRINGE_TERMS, fringe_terms, largest_shift
from ledraw.measuring.blocks import block_starts, blocks_at

_MOST_BLOCKS = 400
# In a Bayer mosaic's pixels. Sparser patterns get larger blocks.
_SIDE, _BLUR, _ROOM = 36, 1.4, 5.0
_POINTS = np.arange(-8, 9, 2)  # where a block is read; the rest is room for the blur and the shift
_COARSENESS = {6: 1.35, 4: 1.8}  # by the pattern's period
_FITTED = [0, 2, 5, 6]  # of the terms: the radius, its cube, and the even shifts
_EXPECTED = np.array([4.0, 0.5, 0.3, 0.3])  # their usual sizes in pixels, which hold them in
_LEAST_BLOCKS, _MOST_DOUBT, _INVISIBLE = 8, 0.3, 0.2


def measure_fringes(frame: Frame, neutral: ndarray) -> tuple[float, ...] | None:
    """None without enough edges, and empty where the colours lie together."""
    coarse = _COARSENESS.get(len(frame.levels.colours), 1.0)
    light, y, x = _busiest_blocks(frame, side := round(_SIDE * coarse))
    if len(light) < _LEAST_BLOCKS:
        return None
    sites = np.broadcast_to(spread(frame.levels.colours, *[np.arange(side)] * 2), light.shape[1:])
    white = (frame.levels.clip[:3] / neutral).min()
    roots = np.sqrt((light / neutral.astype("f4")[sites.astype(int)]).clip(0, white) + 0.002)
    masks = [(sites == colour).astype(np.float32) for colour in range(3)]
    planes = [((roots * mask).sum(axis=3), mask.sum(axis=2)) for mask in masks]
    green = _detail(*planes[GREEN], np.zeros((2, len(light))))
    terms = fringe_terms(frame.size, y, x)[..., _FITTED]
    fringes = np.zeros((2, FRINGE_TERMS))
    for weights, colour in zip(fringes, (RED, BLUE), strict=True):
        for _ in range(6):
            shifts = (terms @ weights[_FITTED]).clip(-_ROOM * coarse, _ROOM * coarse)
            further, certainty = _block_shifts(_detail(*planes[colour], shifts), green)
            if (fitted := _field(terms, shifts + further * coarse, certainty)) is None:
                return None
            moved, weights[_FITTED] = abs(fitted - weights[_FITTED]).sum(), fitted
            if moved < 0.1:
                break
    found = tuple(fringes.round(3).ravel().tolist())
    return found if largest_shift(found, frame.size) > _INVISIBLE * coarse else ()


def _busiest_blocks(frame: Frame, side: int) -> tuple[ndarray, ndarray, ndarray]:
    """Their light, and the row and column of their middles."""
    tops, lefts = block_starts(frame, side // 2, 6 * _MOST_BLOCKS)
    crop = frame.geometry.crop
    tops, lefts = tops[tops + side <= crop.bottom], lefts[lefts + side <= crop.right]
    if not (len(tops) and len(lefts)):
        return np.zeros(0), tops, lefts
    probes = blocks_at(
        frame,
        tops,
        lefts,
        np.arange(side // 3, 2 * side // 3 + 1, max(len(frame.levels.colours), 4)),
    )
    contrast = np.sqrt(probes.clip(0, 1)).std(axis=(2, 3)).mean(axis=2)
    # Shifts grow outwards, and so does what a block can tell.
    radii = np.hypot(*np.meshgrid(*(np.linspace(-1, 1, len(one)) for one in (lefts, tops))))
    order = np.argsort(-contrast * (0.3 + radii), axis=None, kind="stable")[:_MOST_BLOCKS]
    rows, columns = np.unravel_index(order[contrast.flat[order] > 0.002], contrast.shape)
    span, levels = np.arange(side), frame.levels
    light = [
        levels.uncorrected(
            frame.samples[top : top + side, left : left + side], top + span, left + span
        )
        for top, left in zip(tops[rows], lefts[columns], strict=True)
    ]
    return (
        np.nan_to_num(np.array(light)),
        tops[rows] + span.mean(),
        lefts[columns] + span.mean(),
    )


def _detail(values: ndarray, mask: ndarray, shifts: ndarray) -> ndarray:
    """One colour at the points, blurred so that its pattern does not show. For each block, its
    value and its slopes down and right, less the means that a change of colour would move."""
    span = np.arange(len(mask)) - (len(mask) - 1) / 2
    places = ((span - shifts[..., None, None]) * (_SIDE / len(mask))).astype(np.float32)
    distances = places - _POINTS[:, None].astype(np.float32)
    down, across = np.exp(np.maximum(distances * distances * (-0.5 / _BLUR**2), -30))
    blurred = (down @ values @ across.mT) / (down @ mask @ across.mT)
    slopes = (
        (blurred[:, 2:, 1:-1] - blurred[:, :-2, 1:-1]) / 4,
        (blurred[:, 1:-1, 2:] - blurred[:, 1:-1, :-2]) / 4,
    )
    parts = np.stack([blurred[:, 1:-1, 1:-1], *slopes], axis=1)
    around = (
        parts[..., 2:, 1:-1] + parts[..., :-2, 1:-1] + parts[..., 1:-1, 2:] + parts[..., 1:-1, :-2]
    )
    return (parts[..., 1:-1, 1:-1] - around / 4).reshape(len(values), 3, -1).astype(float)


def _block_shifts(colour: ndarray, green: ndarray) -> tuple[ndarray, ndarray]:
    """Down and right for each block, and the inverse of that estimate's covariance."""
    own, theirs = (
        one / (np.linalg.norm(one[:, :1], axis=2, keepdims=True) + 1e-9) for one in (colour, green)
    )
    slopes, difference = (own[:, 1:] + theirs[:, 1:]) / 2, (theirs - own)[:, 0, :, None]
    structure = slopes @ slopes.mT
    shifts = np.linalg.solve(structure + 1e-3 * np.eye(2), slopes @ difference)
    unexplained = np.square(difference - slopes.mT @ shifts).sum(axis=(1, 2))
    alike = (unexplained < 0.5) & (np.linalg.norm(colour[:, 0], axis=1) > 1e-4)
    return shifts[..., 0].T, structure * (6 * alike / (unexplained + 0.01))[:, None, None]


def _field(terms: ndarray, shifts: ndarray, certainty: ndarray) -> ndarray | None:
    """The terms' weights. Blocks that disagree, such as on a coloured edge, lose their say."""
    if np.count_nonzero(certainty.any(axis=(1, 2))) < _LEAST_BLOCKS:
        return None
    terms, shifts, say = terms.swapaxes(0, 1), shifts.T[..., None], np.ones(len(certainty))
    for _ in range(5):
        weighted = terms.mT @ certainty * say[:, None, None]
        covariance = np.linalg.inv((weighted @ terms).sum(axis=0) + np.diag(_EXPECTED**-2))
        weights = covariance @ (weighted @ shifts).sum(axis=0)
        errors = terms @ weights - shifts
        say = 1 / (1 + (errors.mT @ certainty @ errors).ravel() / 3)
    doubt = np.sqrt(covariance[:2, :2].sum())  # at the corners
    return weights.ravel() if doubt < _MOST_DOUBT else None
