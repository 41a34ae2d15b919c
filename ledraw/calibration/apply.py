"""Calibrate one frame. All that is measured from it afterwards sees the result."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ledraw.calibration.masters import Master, Sensor, exposure_of
from ledraw.errors import InputError
from ledraw.frame import repair
from ledraw.frame.corrections import GainField, spread
from ledraw.frame.frame import Frame
from ledraw.frame.ranges import row_ranges, site_ranges
from ledraw.options import Options

_BAND = 64  # rows
_STUCK, _WARM = 0.7, 0.03  # a site's light in the dark frame
_EVEN_GLOW = 0.02  # a dark frame's median; above it, it is more likely a photograph


def calibrated(frame: Frame, masters: Mapping[str, Master], options: Options) -> Frame:
    for kind, master in masters.items():
        if difference := master.sensor.difference(Sensor.of(frame)):
            raise InputError(
                f"the {kind} frame {master.name} {difference}; give --{kind} frames of its own"
            )
        frame = _without_dark(frame, master) if kind == "dark" else _flattened(frame, master)
        frame = _noted(frame, kind, getattr(options, kind))
    if options.hot_pixels:
        from ledraw.calibration.hot_pixels import without_hot_pixels

        frame = _noted(without_hot_pixels(frame), "hot_pixels", "measured")
    return replace(frame, site_ranges=site_ranges(row_ranges(frame.samples)))


def _noted(frame: Frame, correction: str, source: str) -> Frame:
    return replace(frame, corrections={**frame.corrections, correction: source})


def _flattened(frame: Frame, flat: Master) -> Frame:
    return replace(frame, levels=replace(frame.levels, flat=GainField(flat.values)))


def _without_dark(frame: Frame, dark: Master) -> Frame:
    """What is blown stays blown. A site that its own glow helped to saturate is filled instead."""
    levels, (height, width) = frame.levels, frame.size
    light, glow = levels.as_light(frame.samples), dark.values[:, :height, :width].transpose(1, 2, 0)
    lost = np.zeros(light.shape, bool)
    for top in range(0, height, _BAND):
        band, own = light[top : top + _BAND], glow[top : top + _BAND]
        limits = spread(levels.clip[levels.colours], top + np.arange(len(band)), np.arange(width))
        sound = band < 0.995 * limits
        lost[top : top + _BAND] = (own > _STUCK * limits) | (~sound & (own > _WARM))
        band -= own * sound
    places = np.nonzero(lost)
    lost[places] = _stands_alone(glow, *places) | (glow[places] > _STUCK * levels.clip.min())
    for plane in range(light.shape[2]):
        repair.fill(light[..., plane], levels.colours[..., plane], lost[..., plane])
    warnings = (*frame.warnings, *_unlike(exposure_of(frame), dark))
    if np.median(glow[::31, ::31]) > _EVEN_GLOW:
        warnings += (f"the dark frame {dark.name} holds much light; check that the cap was on",)
    return replace(frame, samples=light, levels=levels.levelled(), warnings=warnings)


def _stands_alone(glow: ndarray, y: ndarray, x: ndarray, plane: ndarray) -> ndarray:
    """Whether these are warm sites. In an even glow, what saturates is light."""
    beside = [
        glow[(y + down).clip(0, len(glow) - 1), (x + right).clip(0, glow.shape[1] - 1), plane]
        for down, right in ((-1, -1), (-1, 1), (1, -1), (1, 1))
    ]
    return glow[y, x, plane] - np.median(beside, axis=0) > _WARM


def _unlike(exposure: list[float | None], dark: Master) -> list[str]:
    warnings = []
    for n, (name, form) in enumerate((("ISO", "{:g}"), ("exposure time", "{:.3g} s"))):
        ours, theirs = exposure[n], [other[n] for other in dark.exposures]
        if ours and (
            other := next((one for one in theirs if one and abs(one / ours - 1) > 0.07), 0)
        ):
            warnings.append(
                f"a dark frame has another {name} ({form.format(other)}, not {form.format(ours)}), "
                "so its glow may not match; take darks with the same settings"
            )
    return warnings
