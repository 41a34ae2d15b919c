"""Settle white balance, exposure and tone for one frame."""

import math

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import D65, SRGB, SRGB_CURVE, to_chromaticity
from ledraw.colour.temperature import LIGHTS, white_at
from ledraw.errors import InputError
from ledraw.options import Look, Options
from ledraw.pipeline.measuring import tone
from ledraw.pipeline.measuring.baseline import bend_for
from ledraw.pipeline.measuring.overview import overview, small_srgb
from ledraw.pipeline.placement import Placement
from ledraw.reading.frame import Frame, Header
from ledraw.rectangle import Rectangle

_AUTO_PERCENTILE, _AUTO_LEVEL, _AUTO_RANGE = 99.0, 0.95, 8.0


def choose_look(frame: Frame, options: Options, preview: ndarray | None) -> tuple[Look, list[str]]:
    """Also returns a warning for each thing that had to be assumed."""
    warnings: list[str] = []
    placement = Placement(frame, options)
    neutral = _neutral(frame, options, placement, warnings)
    baseline = frame.colour.baseline_exposure
    look = Look(
        tuple(neutral.tolist()),
        baseline,
        0.0,
        None,
        frame.metadata.camera,
        frame.geometry.orientation,
    )
    if options.exposure == "auto" or options.tone == "camera":
        linear = small_srgb(frame, look, options.for_viewing)
    if options.tone == "camera":
        # Fitted before any exposure, so that this still brightens and darkens.
        picture = SRGB_CURVE.encode(_as_shown(linear, look, options))
        curve = None if preview is None else tone.fit_curve(picture, preview)
        if curve is None:
            warnings.append("it has no usable preview; applied a standard tone curve")
        look = look._replace(tone=curve or tone.standard_curve())
    exposure = options.exposure
    return look._replace(
        exposure=_auto_exposure(linear, look) if isinstance(exposure, str) else exposure
    ), warnings


def _as_shown(linear: ndarray, look: Look, options: Options) -> ndarray:
    return (bend_for(look).apply(linear) if options.for_viewing else linear).clip(0, 1)


def _auto_exposure(linear: ndarray, look: Look) -> float:
    """Puts the brightest part just under white, after the tone curve if there is one."""
    level = _AUTO_LEVEL if look.tone is None else tone.input_for(_AUTO_LEVEL, look.tone)
    bright = max(float(np.percentile(linear.max(axis=2), _AUTO_PERCENTILE)), 1e-9)
    exposure = round(min(math.log2(level / bright), _AUTO_RANGE), 2)
    return max(exposure, min(0.0, -look.baseline))  # darker would only turn blown areas grey


def stated_neutral(header: Header, wb: str, warnings: list[str]) -> ndarray:
    """For the white balances that need no look at the picture."""
    colour = header.colour
    if header.channels == 1:
        return np.ones(1)
    if wb in ("camera", "auto"):
        if colour.as_shot is not None:
            if colour.unbalanced:
                warnings.append(
                    "it was shot with gains of 1, 1, 1; if it is green, try --wb daylight"
                )
            return colour.as_shot
        assumed = "daylight" if colour.knows_daylight else "equal gains"
        warnings.append(f"it states no white balance; assumed {assumed} (try --wb auto)")
    elif not colour.knows_daylight:
        warnings.append("its response to daylight is unknown; assumed equal gains for daylight")
    white = white_at(float(wb[:-1])) if wb.endswith("K") else LIGHTS.get(wb, D65)
    return colour.profile.neutral_of(white)


def _neutral(frame: Frame, options: Options, placement: Placement, warnings: list[str]) -> ndarray:
    colour, wb = frame.colour, options.wb
    if frame.channels == 1:
        return np.ones(1)
    if options.wb_area:
        return _from_grey_area(frame, options.wb_area, placement)
    if isinstance(wb, tuple):
        light = 1 / np.array(wb)
        if frame.channels == 3:
            return light / light.max()
        return colour.profile.neutral_of(to_chromaticity(SRGB.to_xyz @ light))
    if wb == "auto" or (wb == "camera" and colour.measure_white):
        if (measured := _grey_world(frame, frame.geometry.crop)) is not None:
            if wb == "camera":
                warnings.append('its white balance says only "auto"; measured it from the picture')
            return measured
        warnings.append("it is too dark or too bright to measure a white balance from")
    return stated_neutral(frame, wb, warnings)


def _from_grey_area(frame: Frame, area: tuple[int, ...], placement: Placement) -> ndarray:
    left, top, width, height = area
    wanted = Rectangle(top, left, height, width)
    if wanted.intersection(Rectangle(0, 0, placement.height, placement.width)) != wanted:
        raise InputError(
            f"the grey area lies outside its {placement.width} x {placement.height} pixels; "
            "check --wb-area X,Y,WIDTH,HEIGHT"
        )
    neutral = _grey_world(frame, placement.behind(placement.unturned(wanted)))
    if neutral is None:
        raise InputError("the grey area is blown or black; choose another with --wb-area")
    return neutral


def _grey_world(frame: Frame, region: Rectangle) -> ndarray | None:
    """The mean colour of the pixels that are not blown."""
    light = overview(frame, region).reshape(-1, frame.channels)
    sound = light[(light < 0.98 * frame.levels.clip[: frame.channels]).all(axis=1)]
    if len(sound) * 20 < len(light):
        return None
    mean = sound.mean(axis=0, dtype=float)
    return mean / mean.max() if mean.min() > max(2e-4, mean.max() / 100) else None
