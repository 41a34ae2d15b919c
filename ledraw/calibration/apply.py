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


def calibrated(frame: Frame, masters: Mapping[str, Master], options: Options) -> Frame:
    for kind, master in masters.items():
        if difference := master.sensor.difference(Sensor.of(frame)):
            raise InputError(
                f"the {kind} frame {master.name} {difference}; give --{kind} frames of its own"
            ).about(kind)
    filled = []
    if dark := masters.get("dark"):
        frame, stuck_sites = _without_dark(frame, dark)
        frame = _noted(_with_filled(frame, stuck_sites), "dark", options.dark)
        filled.append(stuck_sites)
    if flat := masters.get("flat"):
        frame = replace(frame, levels=replace(frame.levels, flat=GainField(flat.values)))
        frame = _noted(_with_filled(frame, flat.stuck_sites), "flat", options.flat)
    if options.hot_pixels:
        from ledraw.calibration.hot_pixels import find_hot_pixels

        hot_pixels = find_hot_pixels(frame)
        frame = _noted(_with_filled(frame, hot_pixels), "hot_pixels", "measured")
        filled.append(hot_pixels)
    if flat and any(map(len, filled)):
        _cancel_own_gains(frame, np.unique(np.vstack(filled), axis=0), flat)
    return replace(frame, site_ranges=site_ranges(row_ranges(frame.samples)))


def _noted(frame: Frame, correction: str, source: str | None) -> Frame:
    return replace(frame, corrections={**frame.corrections, correction: source})


def _with_filled(frame: Frame, sites: ndarray) -> Frame:
    """`sites` has the row, column and plane of each photosite to fill from its neighbours."""
    if not len(sites):
        return frame
    samples = frame.samples if frame.samples.flags.owndata else frame.samples.copy()
    bad = np.zeros(samples.shape, bool)
    bad[tuple(sites.T)] = True
    for plane in range(samples.shape[2]):
        repair.fill(samples[..., plane], frame.levels.colours[..., plane], bad[..., plane])
    return replace(frame, samples=samples)


def _cancel_own_gains(frame: Frame, sites: ndarray, flat: Master) -> None:
    """A filled photosite holds its neighbours' light, so it needs their gain and not its own."""
    levels, gains, (y, x, plane) = frame.levels, flat.as_frame, sites.T
    period = max(levels.colours.shape[:2])
    around = _beside(gains, y, x, plane, period)
    black = levels.black[y % len(levels.black), x % levels.black.shape[1], plane]
    light = (frame.samples[y, x, plane] - black) * around / gains[y, x, plane]
    frame.samples[y, x, plane] = (black + light).clip(None, levels.white[plane])


def _without_dark(frame: Frame, dark: Master) -> tuple[Frame, ndarray]:
    """What is blown stays blown. Also gives the photosites that their own glow saturated."""
    levels, (height, width) = frame.levels, frame.size
    light, glow = levels.as_light(frame.samples), dark.as_frame
    lost = np.zeros(light.shape, bool)
    for top in range(0, height, _BAND):
        band, own = light[top : top + _BAND], glow[top : top + _BAND]
        limits = spread(levels.clip[levels.colours], top + np.arange(len(band)), np.arange(width))
        sound = band < 0.995 * limits
        lost[top : top + _BAND] = (own > _STUCK * limits) | (~sound & (own > _WARM))
        band -= own * sound
    y, x, plane = places = np.nonzero(lost)
    # In an even glow, what saturates is light, and stays.
    is_warm = glow[places] - _beside(glow, y, x, plane, step=1) > _WARM
    stuck_sites = np.transpose(places)[is_warm | (glow[places] > _STUCK * levels.clip.min())]
    warnings = (*frame.warnings, *_other_settings(exposure_of(frame), dark))
    if dark.holds_much_light:
        warnings += (f"the dark frame {dark.name} holds much light; check that the cap was on",)
    return replace(frame, samples=light, levels=levels.levelled(), warnings=warnings), stuck_sites


def _beside(values: ndarray, y: ndarray, x: ndarray, plane: ndarray, step: int) -> ndarray:
    """The median of the four values that lie this far away on the diagonals."""
    last_row, last_column = len(values) - 1, values.shape[1] - 1
    corners = [
        values[(y + down).clip(0, last_row), (x + right).clip(0, last_column), plane]
        for down in (-step, step)
        for right in (-step, step)
    ]
    return np.median(corners, axis=0)


def _other_settings(exposure: list[float | None], dark: Master) -> list[str]:
    warnings = []
    for n, (name, form) in enumerate((("ISO", "{:g}"), ("exposure time", "{:.3g} s"))):
        ours, theirs = exposure[n], [other[n] for other in dark.exposures]
        differing = [one for one in theirs if one and ours and abs(one / ours - 1) > 0.07]
        if differing:
            values = f"{form.format(differing[0])}, not {form.format(ours)}"
            warnings.append(
                f"a dark frame has another {name} ({values}), "
                "so its glow may not match; take darks with the same settings"
            )
    return warnings
