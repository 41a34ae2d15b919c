"""All that the stages are built from."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.colour.profile import CameraProfile
from ledraw.colour.spaces import LINEAR, SPACES, SRGB, Curve, OutputSpace
from ledraw.demosaicking.companding import offset_for
from ledraw.frame.frame import Frame
from ledraw.frame.measurements import Measurements
from ledraw.frame.placement import Placement
from ledraw.frame.warps import largest_shift
from ledraw.measuring.greens import green_split
from ledraw.measuring.noise import noise_at_black
from ledraw.options import Options

_MOST_SHIFT = 16  # pixels
_FAR_FROM_CLIPPING = 0.9  # of the limit


class Headroom(NamedTuple):
    white: float
    """The light that is stored as the white level, where the source's white level is 1."""
    hides_clipping: bool = False
    """Whether the sensor may have clipped below it, where an editor cannot tell."""

    @property
    def stops(self) -> float:
        return math.log2(self.white)


class HighlightColours(NamedTuple):
    cell: int
    """The side of a cell, in pixels."""
    sums: ndarray
    """For each sum that `stages.estimate` names, its rows and columns of cells."""


@dataclass(frozen=True)
class Recipe:
    frame: Frame
    options: Options
    measurements: Measurements
    headroom: Headroom = Headroom(1.0)  # noqa: RUF009 (immutable)
    """Of a picture that goes to an editor."""
    highlight_colours: HighlightColours | None = None
    """Where highlights are rebuilt."""

    @cached_property
    def placement(self) -> Placement:
        return Placement(self.frame, self.options)

    @cached_property
    def gains(self) -> ndarray:
        """The white balance of each channel."""
        return 1 / np.array(self.measurements.neutral)

    @cached_property
    def limits(self) -> ndarray:
        """Where each channel saturates, once it is balanced."""
        return self.gains * self.frame.levels.clip[: len(self.gains)]

    @cached_property
    def may_clip(self) -> bool:
        """False only where no sample comes near its limit."""
        levels = self.frame.levels
        if levels.curves or levels.row_black is not None or levels.column_black is not None:
            return True
        brightest = (self.frame.samples.max() - levels.black.min()) / levels.span.min()
        return not brightest < _FAR_FROM_CLIPPING * min(levels.clip.min(), levels.linear_limit)

    @property
    def rebuilds_highlights(self) -> bool:
        """An editor does that itself, unless it cannot tell what clipped."""
        if self.frame.channels != 3:
            return False
        if self.options.file_format.for_editor:
            return self.headroom.hides_clipping and self.may_clip
        return self.options.highlights == "rebuild" and self.may_clip

    @property
    def ceiling(self) -> ndarray:
        """Above this light some channel may be clipped, so no estimate may overshoot."""
        return np.array(np.inf if self.rebuilds_highlights else self.limits.min())

    @property
    def blown_level(self) -> float:
        """Fully blown channels are cut back to the lowest limit, or else rebuilt to the highest."""
        rebuilt = self.options.highlights == "rebuild"
        return float(self.limits.max() if rebuilt else self.limits.min())

    @cached_property
    def sample_ranges(self) -> ndarray:
        """The lowest and highest balanced sample of each colour, to which the paper clips."""
        ranges = self._recorded_ranges()
        if self.rebuilds_highlights:
            ranges[:, 1] = np.inf
        return ranges

    def _recorded_ranges(self) -> ndarray:
        levels = self.frame.levels
        if not (levels.per_site and self.frame.is_bayer):  # take what they cannot pass
            return np.outer(self.gains, (-1, np.inf if levels.shading else 1))
        black = np.broadcast_to(levels.black[:2, :2], (2, 2, 1))
        colours = levels.colours
        by_site = ((self.frame.site_ranges - black) / levels.span[0]).clip(-1, levels.clip[colours])
        found = [(by_site * self.gains[colours])[colours[..., 0] == n] for n in range(3)]
        # Blown samples are cut back to the lowest limit.
        return np.array([(min(one.min(), self.limits.min()), one.max()) for one in found])

    @cached_property
    def companding_offset(self) -> float:
        if self.options.denoise and (noise := self.measurements.noise):
            return offset_for(float((np.sqrt(noise.read) * self.gains).max()))
        return offset_for(noise_at_black(self.frame) * float(self.gains.max()))

    @cached_property
    def fringes(self) -> tuple[float, ...]:
        """What the picture shows goes before what its file says."""
        if self.measurements.fringes is None:
            return self.frame.lens.fringes
        return self.measurements.fringes

    @cached_property
    def fringes_on_mosaic(self) -> bool:
        """Otherwise they are part of the warp."""
        if not self.fringes or not self.frame.pattern:
            return False
        return largest_shift(self.fringes, self.frame.size) < _MOST_SHIFT

    @property
    def warped(self) -> bool:
        fringes_in_warp = bool(self.fringes) and not self.fringes_on_mosaic
        return bool(self.frame.lens.warps) or fringes_in_warp

    @property
    def corrections(self) -> dict[str, str | None]:
        made = dict(self.frame.corrections)
        if self.measurements.fringes:
            made["fringes"] = "measured"
        elif self.measurements.fringes is not None:  # the picture shows none
            made.pop("fringes", None)
        elif "fringes" in self.options.lens_parts and self.frame.channels > 1:
            made.setdefault("fringes", None)
        return made

    @cached_property
    def green_split(self) -> float:
        return green_split(self.frame)

    @cached_property
    def camera_to_xyz(self) -> ndarray:
        return self.frame.colour.profile.to_xyz_d50(np.array(self.measurements.neutral))

    @property
    def applies_profile(self) -> bool:
        """Whether a profile has more to do than its matrices. An editor does that by itself."""
        rendering = self.frame.colour.rendering
        if rendering is None or self.options.file_format.for_editor:
            return False
        return rendering.corrects or self.options.tone == "profile"

    @cached_property
    def passed_on(self) -> tuple[CameraProfile, ndarray]:
        """The profile and neutral of a linear DNG. Other than three channels become ProPhoto."""
        if self.frame.channels == 3:
            return self.frame.colour.profile, np.array(self.measurements.neutral)
        to_srgb = np.linalg.solve(SRGB.to_xyz_d50, SPACES["prophoto"].to_xyz_d50)
        return CameraProfile.from_srgb_matrix(to_srgb, np.ones(3)), np.ones(3)

    @cached_property
    def space(self) -> OutputSpace:
        options = self.options
        if options.file_format.for_editor:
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
