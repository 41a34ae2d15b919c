"""What a camera's channels mean, after "Mapping Camera Color Space to CIE XYZ" in the DNG spec.

A *neutral* is the camera's response to white light, scaled so that its largest channel is 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import D50, SRGB, Chromaticity, adaptation, to_chromaticity, to_xyz
from ledraw.colour.temperature import temperature_of, to_uv, white_at


class Calibration(NamedTuple):
    """The camera under one illuminant."""

    kelvin: float
    colour_matrix: ndarray
    """XYZ to the model's reference camera."""
    to_individual: ndarray
    """Reference camera to this one: AnalogBalance times CameraCalibration."""
    forward_matrix: ndarray | None = None
    """White-balanced reference camera to XYZ under D50."""
    reduction_matrix: ndarray | None = None
    """From four channels to three, where the file prefers that to least squares."""
    white: Chromaticity | None = None
    """Of an illuminant that was given by data, and need not be like a lamp or daylight."""
    camera_calibration: ndarray | None = None
    """As a DNG states it, even where the signatures keep it out of `to_individual`."""


@dataclass(frozen=True)
class CameraProfile:
    calibrations: Sequence[Calibration]
    analog_balance: ndarray | None = None
    """The gains that the camera applied before it stored the samples."""
    camera_model: str = ""
    """A DNG's UniqueCameraModel, by which an editor finds its own profiles."""
    camera_signature: str = ""
    profile_signature: str = ""
    """CameraCalibration counts only under a profile whose signature is the camera's."""

    @classmethod
    def from_srgb_matrix(
        cls, to_srgb: ndarray, daylight: ndarray, analog_balance: ndarray | None = None
    ) -> "CameraProfile":
        """One matrix from balanced channels to sRGB under every light, as LibRaw renders.

        `daylight` is the sensor's response before any `analog_balance`.
        """
        colour_matrix = daylight[:, None] * np.linalg.pinv(SRGB.to_xyz @ to_srgb)
        forward = SRGB.to_xyz_d50 @ to_srgb
        gains = np.ones(len(daylight)) if analog_balance is None else analog_balance
        return cls([Calibration(6504, colour_matrix, np.diag(gains), forward)], analog_balance)

    @classmethod
    def assumed(cls, channels: int) -> "CameraProfile":
        """For a camera of which nothing is known: its channels are sRGB, or else grey."""
        to_srgb = np.eye(3) if channels == 3 else np.full((3, channels), 1 / channels)
        return cls.from_srgb_matrix(to_srgb, np.ones(channels))

    def neutral_of(self, white: Chromaticity) -> ndarray:
        calibration = self._under(white)
        neutral = calibration.to_individual @ calibration.colour_matrix @ to_xyz(white)
        return np.clip(neutral / abs(neutral).max(), 0.001, 1)

    def white_of(self, neutral: ndarray) -> Chromaticity:
        """The matrix depends on the white and the white on the matrix, so iterate."""
        white = D50
        for _ in range(30):
            xyz = np.linalg.pinv(self.xyz_to_camera(white)) @ neutral
            previous, white = white, to_chromaticity(np.maximum(xyz, 1e-3 * abs(xyz).max()))
            if math.dist(previous, white) < 1e-7:
                break
        return white

    def to_xyz_d50(self, neutral: ndarray) -> ndarray:
        """From channels that were divided by `neutral`. All ones give D50 at luminance 1."""
        white = self.white_of(neutral)
        calibration = self._under(white)
        forward, reduction = calibration.forward_matrix, calibration.reduction_matrix
        if forward is None:
            reduction = np.eye(len(neutral)) if reduction is None else reduction
            to_xyz_there = np.linalg.pinv(reduction @ self.xyz_to_camera(white)) @ reduction
            matrix = adaptation(white, D50) @ to_xyz_there
        else:
            to_reference = np.linalg.inv(calibration.to_individual)
            matrix = (forward / (to_reference @ neutral)) @ to_reference
        matrix = matrix * neutral
        # Stored matrices are rounded; grey must still come out exactly grey.
        return matrix * (to_xyz(D50) / matrix.sum(axis=1))[:, None]

    def xyz_to_camera(self, white: Chromaticity) -> ndarray:
        calibration = self._under(white)
        return calibration.to_individual @ calibration.colour_matrix

    def weights_under(self, white: Chromaticity) -> ndarray:
        """How much each calibration counts in this light."""
        order = np.argsort([-one.kelvin for one in self.calibrations], kind="stable")
        weights = np.empty(len(order))
        weights[order] = _weights([self.calibrations[n] for n in order], white)
        return weights

    def _under(self, white: Chromaticity) -> Calibration:
        if len(self.calibrations) == 1:
            return self.calibrations[0]
        known = sorted(self.calibrations, key=lambda calibration: -calibration.kelvin)
        weights = _weights(known, white)

        def blended(matrices: list[ndarray | None]) -> ndarray | None:
            stated = [matrix for matrix in matrices if matrix is not None]
            if len(stated) == len(known):
                return np.tensordot(weights, stated, 1)
            return stated[0] if stated else None

        return Calibration(
            0,
            np.tensordot(weights, [one.colour_matrix for one in known], 1),
            np.tensordot(weights, [one.to_individual for one in known], 1),
            blended([one.forward_matrix for one in known]),
            blended([one.reduction_matrix for one in known]),
        )


def _weights(known: list[Calibration], white: Chromaticity) -> ndarray:
    """Linear in inverse temperature. A third light given by data may differ in tint alone."""
    if len(known) == 3 and any(one.white for one in known):
        lights = np.array([to_uv(one.white or white_at(one.kelvin)) for one in known])
        nearness = 1 / (((lights - to_uv(white)) ** 2).sum(axis=1) + 1e-9)
        return nearness / nearness.sum()
    places = [1 / one.kelvin for one in known]
    place = 1 / temperature_of(white)
    return np.array([np.interp(place, places, one_hot) for one_hot in np.eye(len(known))])
