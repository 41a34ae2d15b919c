"""The steps from the photograph to the profile."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

import numpy as np
from numpy import ndarray

from ledraw.charts import fit
from ledraw.charts.cgats import parse_cgats
from ledraw.charts.colorchecker import BLACK, EDITIONS, GREYS, NAMES, WHITE
from ledraw.charts.finding import chart_at, find_chart
from ledraw.charts.grid import Grid, patch_colours
from ledraw.charts.request import Calibrated, ChartRequest
from ledraw.charts.sheet import chart_sheet
from ledraw.colour.difference import from_lab, to_lab
from ledraw.colour.spaces import SRGB
from ledraw.conversion.steps import Masters, prepare_frame, read_developable
from ledraw.errors import InputError, naming
from ledraw.frame.frame import NO_MATRIX, Frame
from ledraw.frame.measurements import Measurements
from ledraw.measuring.measure import stated_neutral
from ledraw.measuring.shoulder import shoulder_for
from ledraw.reading.profiles.user_files import parsed_file
from ledraw.tiff.source import open_source
from ledraw.writing.dcp import dcp_file

_CLIPPED, _MOST_CLIPPED = 0.98, 0.02  # of the clipping level, and of a patch's samples
_NEW_PIGMENTS = datetime(2014, 11, 1)
_WORST_FIT, _WORST_PATCH = 8.0, 11.0  # CIEDE2000
_OUTLYING = 4  # times the median patch's error
_MOST_GLARE = 0.02  # of white, on the black patch
_MOST_UNEVEN, _DIMMEST_WHITE = 0.5, 0.05  # stops, and of the clipping level


def calibrate(request: ChartRequest, masters: Masters, threads: int) -> Calibrated:
    references = _references(request.reference)
    with naming(request.path):
        frame, light, warnings = _camera_channels(request, masters, threads)
        grid = _located(light, frame, request.corners)
        samples = grid.samples(light)
        _refuse_clipping(samples, frame)
        patches = patch_colours(samples)
        _refuse_covered(patches, next(iter(references.values())))
        greys = patches[GREYS].sum(axis=0).clip(1e-6)
        neutral = greys / greys.max()
        channels = patches / neutral
        reference, best = _best_fit(channels, _possible(references, frame))
    lab, colour = references[reference], frame.colour

    before = fit.colour_errors(channels, colour.profile.to_xyz_d50(neutral), lab)
    after, left_out = (
        fit.colour_errors(channels, best.matrix, lab),
        fit.errors_left_out(channels, lab),
    )
    gain = fit.exposure_gain(channels @ best.matrix[1], lab)
    baseline = colour.baseline_exposure - colour.exposure_offset  # as under --profile
    exposure = math.log2(gain) - baseline
    found = fit.as_developed(channels, best.matrix, lab)
    camera = colour.profile.camera_model or frame.metadata.camera
    facts = {
        "camera": camera or None,
        "reference": reference,
        "error_before": _rounded(before.mean()),
        "error_after": _rounded(left_out.mean()),
        "error_fitted": _rounded(after.mean()),
        "uneven_light": _rounded(np.ptp(np.log2(best.light))),
        "white_balance": _rounded(neutral[1] / neutral, 4),
        "exposure": _rounded(exposure),
        "needs_linear": _bends_tones(frame, baseline, exposure),
        "patches": [
            {
                "name": name,
                "position": _rounded(grid.squares()[n].mean(axis=0), 1),
                "target": _rounded(lab[n]),
                "found": _rounded(to_lab(found[n])),
                "error_before": _rounded(before[n]),
                "error_after": _rounded(left_out[n]),
            }
            for n, name in enumerate(NAMES)
        ],
        "warnings": [*warnings, *_doubts(channels, best, lab)],
    }
    return Calibrated(
        dcp_file(request.profile_name, camera, best.matrix, neutral, colour.profile),
        chart_sheet(light, gain * best.matrix / neutral, grid, found, from_lab(lab), after),
        facts,
    )


def _references(name: str) -> dict[str, ndarray]:
    """The colours that the chart may have."""
    if name == "auto":
        return EDITIONS
    if name in EDITIONS:
        return {name: EDITIONS[name]}
    return {name: parsed_file(name, parse_cgats, "reference")[0]}


def _possible(references: dict[str, ndarray], frame: Frame) -> dict[str, ndarray]:
    """An old photograph cannot show a new chart."""
    taken = frame.metadata.taken
    if references is EDITIONS and taken and taken < _NEW_PIGMENTS:
        return {"before-2014": EDITIONS["before-2014"]}
    return references


def _camera_channels(
    request: ChartRequest, masters: Masters, threads: int
) -> tuple[Frame, ndarray, list[str]]:
    """The picture with no white balance, matrix or exposure."""
    with open_source(request.path) as source:
        frame = read_developable(source, request.options, threads, masters)
        if frame.channels != 3:
            raise InputError("its sensor does not have the three colours that a profile describes")
        options = replace(request.options, colorspace="camera", depth=32)
        untouched = Measurements((1.0, 1.0, 1.0), 0.0, 0.0)
        developer = prepare_frame(source, frame, options, untouched, threads).developer
    return frame, developer.picture(threads), [one for one in frame.warnings if one != NO_MATRIX]


def _located(light: ndarray, frame: Frame, corners: tuple[float, ...] | None) -> Grid:
    if corners:
        if grid := chart_at(light, np.reshape(corners, (4, 2))):
            return grid
        raise InputError(
            "there is no ColorChecker between these corners; "
            "count them from the top left of the upright, full-size picture"
        )
    neutral = stated_neutral(frame, "camera", [])
    to_xyz = frame.colour.profile.to_xyz_d50(neutral) / neutral
    if grid := find_chart(light, np.linalg.solve(SRGB.to_xyz_d50, to_xyz)):
        return grid
    raise InputError(
        "found no ColorChecker in it; show all 24 patches, evenly lit and not clipped, "
        "or give the chart's --corners"
    )


def _refuse_clipping(samples: ndarray, frame: Frame) -> None:
    limit = _CLIPPED * min(frame.levels.clip[:3].min(), frame.levels.linear_limit)
    shares = (samples > limit).any(axis=2).mean(axis=1)
    if clipped := [
        name for name, share in zip(NAMES, shares, strict=True) if share > _MOST_CLIPPED
    ]:
        raise InputError(
            f"the chart is clipped ({', '.join(clipped[:4])}); photograph it again, a stop darker"
        )


def _refuse_covered(patches: ndarray, lab: ndarray) -> None:
    """One wrong patch does not move the median of the greys, nor a fit that is made without it."""
    greys = patches[WHITE:BLACK].clip(1e-6) / from_lab(lab)[WHITE:BLACK, 1:2]
    channels = patches / np.median(greys, axis=0)
    errors = fit.errors_in_even_light(channels, lab)
    errors[BLACK] = 0  # glare and noise show most there
    worst = int(errors.argmax())
    if errors[worst] > max(_WORST_PATCH, _OUTLYING * float(np.median(errors))):
        raise InputError(
            f"the {NAMES[worst]} patch is far from its colour; "
            "photograph the chart again, with no finger, shadow or reflection on it"
        )


def _best_fit(channels: ndarray, references: dict[str, ndarray]) -> tuple[str, fit.Fit]:
    fits, errors = {}, {}
    for name, lab in references.items():
        fits[name] = one = fit.fitted(channels, lab)
        errors[name] = fit.colour_errors(channels / one.light[:, None], one.matrix, lab).mean()
    best = min(errors, key=errors.__getitem__)
    if not errors[best] < _WORST_FIT:
        raise InputError(
            "no matrix gives the chart its colours; "
            "photograph it again in even white light, with nothing over its patches"
        )
    return best, fits[best]


def _doubts(channels: ndarray, best: fit.Fit, lab: ndarray) -> Iterator[str]:
    evened = fit.as_developed(channels / best.light[:, None], best.matrix, lab)
    if evened[BLACK, 1] - from_lab(lab)[BLACK, 1] > _MOST_GLARE:
        yield (
            "the chart shows glare, which makes the profile too colourful; "
            "light it from the side, and shade the lens"
        )
    if np.ptp(np.log2(best.light)) > _MOST_UNEVEN:
        yield "the light on the chart is uneven; move the lamps further away, or give --flat"
    if channels[WHITE].min() < _DIMMEST_WHITE:
        yield "the chart is very dark, so its colours are uncertain; give it more exposure"


def _bends_tones(frame: Frame, baseline: float, exposure: float) -> bool:
    """Whether an output for viewing would not keep the patches in proportion."""
    shoulder = shoulder_for(Measurements((), baseline, exposure))
    greys = np.linspace(0, 0.9, 10)
    return frame.colour.gain_table is not None or bool(
        abs(shoulder.apply(greys) - greys).max() > 0.01
    )


def _rounded(numbers: ndarray | float, digits: int = 2) -> object:
    return np.round(numbers, digits).tolist()
