"""Settle all that is measured from one frame."""

import math

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import D65, SRGB, to_chromaticity
from ledraw.colour.temperature import LIGHTS, white_at
from ledraw.errors import InputError
from ledraw.frame.frame import Frame, Header
from ledraw.frame.measurements import Blur, Measurements, ToneMap
from ledraw.frame.placement import Placement, area_within
from ledraw.frame.preview import Preview
from ledraw.frame.warps import source_of
from ledraw.measuring import distortion_check, tone
from ledraw.measuring.blur import measure_blur
from ledraw.measuring.fringes import measure_fringes
from ledraw.measuring.noise import noise_of
from ledraw.measuring.overview import aligned_overview, overview, small_srgb
from ledraw.measuring.shoulder import shoulder_for
from ledraw.options import Options
from ledraw.rectangle import Rectangle

_AUTO_PERCENTILE, _AUTO_LEVEL, _AUTO_RANGE = 99.0, 0.95, 8.0


def measure_frame(
    frame: Frame, options: Options, preview: Preview | None
) -> tuple[Measurements, list[str]]:
    """Also returns a warning for each thing that had to be assumed."""
    measurements, warnings = measure_light(frame, options, preview)
    if "fringes" in options.lens_parts and frame.channels == 3:
        measurements = measurements._replace(
            fringes=measure_fringes(frame, np.array(measurements.neutral))
        )
    if options.denoise or options.deblur:
        noise = frame.merge.noise if frame.merge else noise_of(frame)
        measurements = measurements._replace(noise=noise)
    if options.deblur:
        measurements = measurements._replace(blur=_blur(frame, options.deblur, warnings))
    if frame.lens.unverified and preview:
        linear = small_srgb(
            frame, aligned_overview(frame, frame.geometry.crop), measurements, False
        )
        if distortion_check.disagrees(frame, linear, preview):
            warnings.append(
                "its corrected distortion disagrees with the camera's preview; look at straight "
                "lines, and try --lens-profile or leave distortion out of --lens"
            )
    return measurements, warnings


def _blur(frame: Frame, radius: float | str, warnings: list[str]) -> Blur:
    if not isinstance(radius, str):
        return Blur(radius, radius)
    if measured := measure_blur(frame):
        return measured
    warnings.append(
        "it was not deblurred, as it has too few sharp edges to measure; "
        "give a radius, such as --deblur 0.7"
    )
    return Blur(0.0, 0.0)


def measure_light(
    frame: Frame, options: Options, preview: Preview | None
) -> tuple[Measurements, list[str]]:
    """White balance, tone and exposure."""
    warnings: list[str] = []
    placement = Placement(frame, options)
    neutral = _neutral(frame, options, placement, warnings)
    baseline = frame.colour.baseline_exposure
    measurements = Measurements(
        tuple(neutral.tolist()),
        baseline,
        0.0,
        None,
        frame.metadata.camera,
        frame.geometry.orientation,
    )
    if options.tone == "camera":
        measurements = measurements._replace(
            tone=_camera_tone(frame, measurements, options, preview, warnings)
        )
    if isinstance(exposure := options.exposure, str):
        exposure = _auto_exposure(
            small_srgb(
                frame, overview(frame, frame.geometry.crop), measurements, options.for_viewing
            ),
            measurements,
        )
    return measurements._replace(exposure=exposure), warnings


def _camera_tone(
    frame: Frame,
    measurements: Measurements,
    options: Options,
    preview: Preview | None,
    warnings: list[str],
) -> ToneMap:
    """Fitted at the camera's own white balance and exposure, so that the user's still count."""
    fitted = None
    if preview:
        as_shot = Options()
        if options.wb != "camera" or options.wb_area:
            measurements = measurements._replace(
                neutral=tuple(_neutral(frame, as_shot, Placement(frame, as_shot), []))
            )
        linear = small_srgb(
            frame, aligned_overview(frame, frame.geometry.crop), measurements, options.for_viewing
        )
        fitted = tone.fit_tone(
            shoulder_for(measurements).apply(linear) if options.for_viewing else linear, preview
        )
    if fitted is None:
        warnings.append(
            "it has no usable preview to copy the camera's look from; applied a standard tone curve"
        )
    elif fitted.monochrome:
        warnings.append(
            "the camera was set to monochrome, so the output is too; "
            "--tone neutral keeps its colours"
        )
    return fitted or tone.standard_tone(measurements.baseline)


def _auto_exposure(linear: ndarray, measurements: Measurements) -> float:
    """Puts the brightest part just under white, after the tone curve if there is one."""
    level = _AUTO_LEVEL
    if measurements.tone:
        level = tone.input_for(level, measurements.tone)
    bright = max(float(np.percentile(linear.max(axis=2), _AUTO_PERCENTILE)), 1e-9)
    exposure = round(min(math.log2(level / bright), _AUTO_RANGE), 2)
    return max(
        exposure, min(0.0, -measurements.baseline)
    )  # darker would only turn blown areas grey


def stated_neutral(header: Header, wb: str, warnings: list[str]) -> ndarray:
    """For the white balances that need no look at the picture."""
    colour = header.colour
    if header.channels == 1:
        return np.ones(1)
    if wb in ("camera", "auto"):
        if colour.as_shot is not None:
            if colour.unbalanced:
                warnings.append(
                    "its white balance has gains of 1, 1, 1; if it looks green, try --wb daylight"
                )
            return colour.as_shot
        assumed = "daylight" if colour.knows_daylight else "equal gains"
        warnings.append(f"it states no white balance; assumed {assumed} (try --wb auto)")
    elif not colour.knows_daylight:
        warnings.append(
            "this camera's response to daylight is unknown; assumed equal gains (try --wb auto)"
        )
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
                warnings.append(
                    'its white balance says only "auto", and gives no values; '
                    "measured it from the picture (set another with --wb)"
                )
            return measured
        warnings.append(
            "it is too dark or too bright to measure a white balance from; set one with --wb"
        )
    return stated_neutral(frame, wb, warnings)


def _from_grey_area(frame: Frame, area: tuple[int, ...], placement: Placement) -> ndarray:
    wanted = area_within(placement.full, area, "the grey area", "--wb-area")
    seen = placement.behind(wanted)
    middle = np.array([seen.top + seen.height / 2, seen.left + seen.width / 2])
    top, left = (round(n) for n in seen[:2] + (source_of(frame.lens.warps, *middle) - middle))
    neutral = _grey_world(
        frame, Rectangle(top, left, *seen[2:]).intersection(placement.crop) or seen
    )
    if neutral is None:
        raise InputError("the grey area is blown or black; choose another with --wb-area").about(
            "wb_area"
        )
    return neutral


def _grey_world(frame: Frame, region: Rectangle) -> ndarray | None:
    """The mean colour of the pixels that are not blown."""
    light = overview(frame, region).reshape(-1, frame.channels)
    sound = light[(light < 0.98 * frame.levels.clip[: frame.channels]).all(axis=1)]
    if len(sound) * 20 < len(light):
        return None
    mean = sound.mean(axis=0, dtype=float)
    return mean / mean.max() if mean.min() > max(2e-4, mean.max() / 100) else None
