"""A DNG's colour tags."""

import contextlib
import math
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ledraw.colour.profile import Calibration, CameraProfile
from ledraw.colour.spaces import Chromaticity
from ledraw.colour.temperature import KELVIN_OF_ILLUMINANT, temperature_of, white_of_spectrum
from ledraw.frame.frame import NO_MATRIX, Colour
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag

_OTHER, _IN_KELVINS = 255, 0x8000


def read_colour(first: Directory, channels: int) -> tuple[Colour, list[str]]:
    """A tag that makes no sense counts as absent."""
    offset = stated_stops(first, Tag.BaselineExposureOffset)
    exposure = stated_stops(first, Tag.BaselineExposure) + offset
    if channels == 1:
        return Colour(CameraProfile.assumed(1), np.ones(1), exposure, exposure_offset=offset), []
    stated = stated_profile(first, channels)
    profile = stated or CameraProfile.assumed(channels)
    profile = replace(profile, camera_model=first.text(Tag.UniqueCameraModel))
    neutral = _positive(first, Tag.AsShotNeutral, channels)
    white = _positive(first, Tag.AsShotWhiteXY, 2)
    if neutral is not None:
        neutral = neutral / neutral.max()
    elif white is not None and white.sum() < 1:
        neutral = profile.neutral_of((white[0], white[1]))
    colour = Colour(
        profile, neutral, exposure, knows_daylight=stated is not None, exposure_offset=offset
    )
    return colour, [] if stated else [NO_MATRIX]


def stated_stops(first: Directory, tag: Tag) -> float:
    stops = _array(first, tag, 1)
    if stops is None or abs(stops[0]) > 32:
        return 0
    return float(stops[0])


def stated_profile(first: Directory, channels: int) -> CameraProfile | None:
    balance = _positive(first, Tag.AnalogBalance, channels)
    camera_signature = first.text(Tag.CameraCalibrationSignature)
    profile_signature = first.text(Tag.ProfileCalibrationSignature)
    calibrations = _calibrations(first, channels, balance, camera_signature == profile_signature)
    if not calibrations:
        return None
    return CameraProfile(
        calibrations,
        balance,
        camera_signature=camera_signature,
        profile_signature=profile_signature,
    )


def _calibrations(
    first: Directory, channels: int, balance: ndarray | None, calibrated: bool
) -> list[Calibration]:
    analog = np.eye(channels) if balance is None else np.diag(balance)
    found: dict[object, Calibration] = {}
    for n in 1, 2, 3:
        matrix = _matrix(first, Tag[f"ColorMatrix{n}"], channels, 3)
        if matrix is None:
            continue
        individual = _matrix(first, Tag[f"CameraCalibration{n}"], channels, channels)
        to_individual = analog @ individual if calibrated and individual is not None else analog
        forward = _matrix(first, Tag[f"ForwardMatrix{n}"], 3, channels)
        reduction = None
        if channels > 3:
            reduction = _matrix(first, Tag[f"ReductionMatrix{n}"], 3, channels)
        kelvin, white = _illuminant(first, n)
        if kelvin or n < 3 or not found:
            calibration = Calibration(
                kelvin, matrix, to_individual, forward, reduction, white, individual
            )
            found.setdefault(white or kelvin, calibration)
    calibrations = list(found.values())
    if 0 in found:  # without known illuminants there is nothing to interpolate by
        return calibrations[:1]
    return calibrations


def _illuminant(first: Directory, n: int) -> tuple[float, Chromaticity | None]:
    """Its temperature, or 0, and its colour if that is given by data."""
    code = first.integer(Tag[f"CalibrationIlluminant{n}"])
    if code > _IN_KELVINS + 1500:
        return code - _IN_KELVINS, None
    if code != _OTHER:
        return KELVIN_OF_ILLUMINANT.get(code, 0), None
    data = first.data(Tag[f"IlluminantData{n}"])
    order = first.tiff.order
    spectral = any(data[:2])
    start = 6 if spectral else 2
    with contextlib.suppress(ValueError, IndexError):
        ratios = np.frombuffer(data, order + "u4", max(len(data) - start, 0) // 8 * 2, start)
        values = ratios[::2] / np.maximum(ratios[1::2], 1)
        x, y = values[:2]
        if spectral and values[2:].max() > 0:
            x, y = white_of_spectrum(x + y * np.arange(len(values) - 2), values[2:] + 1e-12)
        if min(x, y) > 0.05 and x + y < 1:
            return temperature_of((x, y)), (float(x), float(y))
    return 0, None


def _array(directory: Directory, tag: Tag, *shape: int) -> ndarray | None:
    numbers = directory.numbers(tag)
    usable = len(numbers) == math.prod(shape) and all(abs(number) < 1e6 for number in numbers)
    return np.array(numbers, float).reshape(shape) if usable else None


def _positive(directory: Directory, tag: Tag, length: int) -> ndarray | None:
    values = _array(directory, tag, length)
    return values if values is not None and values.min() > 1e-3 * abs(values).max() else None


def _matrix(directory: Directory, tag: Tag, rows: int, columns: int) -> ndarray | None:
    matrix = _array(directory, tag, rows, columns)
    return matrix if matrix is not None and np.linalg.cond(matrix) < 1e3 else None
