"""Warn of black and white levels that a mosaic's raw values contradict.

Short runs of neighbouring raw values are picked from all over the picture. Noise moves single
values past a level, but never a whole run.
"""

import numpy as np
from numpy import ndarray

from ledraw.frame.frame import Header
from ledraw.options import Options

_ROW_PAIRS, _RUNS_IN_ROW, _RUN = 32, 24, 24
# The levels below are linear: 0 is the black level and 1 the white level.
_BELOW_BLACK = -1 / 128
_FAR_ABOVE_WHITE = 1.75  # makers leave up to 1.45 above the level that they state
_LOWEST_CLIP = 0.1
_SAME_LEVEL = 0.002
_LEAST_SHARE = 0.01  # of the runs
_LEAST_DISTINCT_VALUES = 64  # fewer make a drawing, whose flat areas say nothing


def level_warnings(
    header: Header, samples: ndarray, options: Options, lowest_handled_clip: float
) -> list[str]:
    """Floating-point data may lie anywhere. A level that the user gave is not questioned."""
    crop = header.geometry.crop
    is_whole = crop.bottom <= samples.shape[0] and crop.right <= samples.shape[1]
    if not (header.is_mosaic and samples.dtype == np.uint16 and is_whole):
        return []
    if min(crop.height, crop.width) < _RUN:
        return []
    rows = _runs(crop.top, crop.height, _ROW_PAIRS, 2)
    columns = _runs(crop.left, crop.width, _RUNS_IN_ROW, _RUN)
    picked = samples[np.ix_(rows, columns)]
    stored = picked.reshape(-1, _RUN)
    runs = header.levels.uncorrected(picked, rows, columns).reshape(-1, _RUN)
    black, white = max(header.sensor.black), header.sensor.white

    warnings = []
    too_dark = (runs.max(axis=1) < _BELOW_BLACK) & stored.any(axis=1)  # all zeros is padding
    if options.black is None and too_dark.mean() > _LEAST_SHARE:
        warnings.append(
            f"parts of the picture lie well below the black level of {black:g}, which may be "
            "too high; if shadows are crushed or green, set it with --black"
        )
    if options.white is None:
        if (runs.max(axis=1) > _FAR_ABOVE_WHITE).mean() > _LEAST_SHARE:
            warnings.append(
                f"raw values reach {stored.max()}, far above the white level of {white:g}; "
                "if the picture is too bright, set the level with --white"
            )
        elif runs.max() < lowest_handled_clip and _clips_in_all_colours(header, runs, stored):
            warnings.append(
                f"raw values clip at {stored.max()}, far below the white level of {white:g}; "
                f"if the picture is dark or its highlights are pink, use --white {stored.max()}"
            )
    return warnings


def _runs(start: int, length: int, most: int, run: int) -> ndarray:
    """Indices of up to `most` runs, evenly spread."""
    starts = np.linspace(start, start + length - run, min(most, length // run)).astype(int)
    return (starts[:, None] + np.arange(run)).ravel()


def _clips_in_all_colours(header: Header, runs: ndarray, stored: ndarray) -> bool:
    """Light that fills every colour to the same level would be a rare magenta."""
    neutral, peak = header.colour.as_shot, runs.max()
    if neutral is None or neutral.min() > 0.85 * neutral.max() or peak < _LOWEST_CLIP:
        return False
    at_peak = runs.min(axis=1) >= peak - _SAME_LEVEL
    return at_peak.mean() > _LEAST_SHARE and len(np.unique(stored)) >= _LEAST_DISTINCT_VALUES
