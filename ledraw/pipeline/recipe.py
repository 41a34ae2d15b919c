"""All that the stages are built from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray

from ledraw.colour.profile import CameraProfile
from ledraw.colour.spaces import LINEAR, SPACES, SRGB, Curve, OutputSpace
from ledraw.look import Look
from ledraw.options import Options
from ledraw.pipeline.measuring.greens import green_split
from ledraw.pipeline.placement import Placement
from ledraw.reading.frame import Frame


@dataclass(frozen=True)
class Recipe:
    frame: Frame
    options: Options
    look: Look

    @cached_property
    def placement(self) -> Placement:
        return Placement(self.frame, self.options)

    @cached_property
    def gains(self) -> ndarray:
        """The white balance of each channel."""
        return 1 / np.array(self.look.neutral)

    @cached_property
    def limits(self) -> ndarray:
        """Where each channel saturates, once it is balanced."""
        return self.gains * self.frame.levels.clip[: len(self.gains)]

    @cached_property
    def green_split(self) -> float:
        return green_split(self.frame)

    @cached_property
    def camera_to_xyz(self) -> ndarray:
        return self.frame.colour.profile.to_xyz_d50(np.array(self.look.neutral))

    @cached_property
    def passed_on(self) -> tuple[CameraProfile, ndarray]:
        """The profile and neutral of a linear DNG. Other than three channels become ProPhoto."""
        if self.frame.channels == 3:
            return self.frame.colour.profile, np.array(self.look.neutral)
        to_srgb = np.linalg.solve(SRGB.to_xyz_d50, SPACES["prophoto"].to_xyz_d50)
        return CameraProfile.from_srgb_matrix(to_srgb, np.ones(3)), np.ones(3)

    @cached_property
    def space(self) -> OutputSpace:
        options = self.options
        if options.format == "dng":
            profile, neutral = self.passed_on
            return OutputSpace("Sensor", profile.to_xyz_d50(neutral) / neutral, LINEAR)
        if options.colorspace != "camera":
            space = SPACES[options.colorspace].as_output()
        elif self.frame.channels == 3:
            space = OutputSpace("Camera RGB", self.camera_to_xyz, LINEAR)
        else:
            space = SPACES["prophoto"].as_output()._replace(curve=LINEAR)
        if options.gamma == "native" and (space.curve == LINEAR or not options.linear):
            return space
        curve = LINEAR if options.linear else Curve(float(options.gamma))
        return space._replace(name=f"{space.name}, gamma {curve.gamma:g}", curve=curve)
