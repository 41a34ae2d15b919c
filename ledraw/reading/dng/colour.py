"""A DNG's colour tags."""

import contextlib
import math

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
    exposure = sum(
        float(stops[0])
        for tag in (Tag.BaselineExposure, Tag.BaselineExposureOffset)
        if (stops := _array(first, tag, 1)) is not None and abs(stops[0]) <= 32
    )
    if channels == 1:
        return Colour(CameraProfile.assumed(1), np.ones(1), exposure), []
    calibrations = _calibrations(first, channels)
    profile = CameraProfile(calibrations) if calibrations else CameraProfile.assumed(channels)
    neutral, white = (
        _positive(first, Tag.AsShotNeutral, channels),
        _positive(first, Tag.AsShotWhiteXY, 2),
    )
    if neutral is not None:
        neutral = neutral / neutral.max()
    elif white is not None and white.sum() < 1:
        neutral = profile.neutral_of((white[0], white[1]))
    colour = Colour(profile, neutral, exposure, knows_daylight=bool(calibrations))
    return colour, [] if calibrations else [NO_MATRIX]


def _calibrations(first: Directory, channels: int) -> list[Calibration]:
    balance = _positive(first, Tag.AnalogBalance, channels)
    analog = np.eye(channels) if balance is None else np.diag(balance)
    signatures = map(first.text, (Tag.CameraCalibrationSignature, Tag.ProfileCalibrationSignature))
    calibrated = len(set(signatures)) == 1
    found: dict[object, Calibration] = {}
    for n in 1, 2, 3:
        matrix = _matrix(first, Tag[f"ColorMatrix{n}"], channels, 3)
        if matrix is None:
            continue
        individual = _matrix(first, Tag[f"CameraCalibration{n}"], channels, channels)
        to_individual = analog @ individual if calibrated and individual is not None else analog
        forward = _matrix(first, Tag[f"ForwardMatrix{n}"], 3, channels)
        reduction = (
            _matrix(first, Tag[f"ReductionMatrix{n}"], 3, channels) if channels > 3 else None
        )
        kelvin, white = _illuminant(first, n)
        if kelvin or n < 3 or not found:
            calibration = Calibration(kelvin, matrix, to_individual, forward, reduction, white)
            found.setdefault(white or kelvin, calibration)
    # Without known illuminants there is nothing to interpolate by.
    return list(found.values())[: 1 if 0 in found else None]


def _illuminant(first: Directory, n: int) -> tuple[float, Chromaticity | None]:
    """Its temperature, or 0, and its colour if that is given by data."""
    code = first.integer(Tag[f"CalibrationIlluminant{n}"])
    if code != _OTHER:
        return KELVIN_OF_ILLUMINANT.get(
            code, code - _IN_KELVINS if code > _IN_KELVINS + 1500 else 0
        ), None
    data, order = first.data(Tag[f"IlluminantData{n}"]), first.tiff.order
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
