"""What the profile of `--profile` does beyond its matrices."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy import ndarray

from ledraw.colour import input_profile, tone_curve
from ledraw.colour.hsv_table import HsvTable
from ledraw.colour.profile import CameraProfile
from ledraw.colour.spaces import SPACES
from ledraw.tiff.field import Field


@dataclass(frozen=True)
class Rendering:
    """Its methods take and give linear ProPhoto RGB, with no negative channel."""

    hue_sat_maps: tuple[HsvTable, ...] = ()
    """One for each of the profile's calibrations, or one for all."""
    look: HsvTable | None = None
    curve: ndarray = field(default_factory=lambda: tone_curve.DEFAULT_CURVE)
    exposure_offset: float = 0.0
    icc: bytes | None = None
    fields: Mapping[int, Field] = field(default_factory=dict)
    """The tags that a linear DNG passes on."""

    @property
    def corrects(self) -> bool:
        return bool(self.hue_sat_maps or self.icc)

    def corrected(self, light: ndarray, profile: CameraProfile, neutral: ndarray) -> ndarray:
        """The true colours, from those that the matrix gave. The sensor's white is at 1."""
        if self.icc:
            to_camera = np.linalg.solve(profile.to_xyz_d50(neutral), SPACES["prophoto"].to_xyz_d50)
            return _through_icc(light, to_camera, self.icc)
        if not self.hue_sat_maps:
            return light
        table = self.hue_sat_maps[0]
        if len(self.hue_sat_maps) > 1:
            weights = profile.weights_under(profile.white_of(neutral))
            entries = np.tensordot(weights, [one.entries for one in self.hue_sat_maps], 1)
            table = table._replace(entries=entries)
        return table.applied(light)

    def toned(self, light: ndarray) -> ndarray:
        """With the profile's look, after any change of exposure."""
        light = light.clip(0, 1)
        return tone_curve.toned(self.look.applied(light) if self.look else light, self.curve)


def _through_icc(light: ndarray, to_camera: ndarray, icc: bytes) -> ndarray:
    """The profile ends at black and white. What lies beyond them goes by the matrix."""
    channels = light @ to_camera.T
    scale = np.maximum(channels.max(axis=-1, keepdims=True), 1)
    below_black = np.minimum(channels, 0) @ np.linalg.inv(to_camera).T
    return input_profile.to_prophoto(channels.clip(0) / scale, icc) * scale + below_black
