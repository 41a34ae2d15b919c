"""A merge in progress: it starts from the reference, and takes the other frames one at a time."""

import math
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ledraw.frame.frame import Frame
from ledraw.frame.levels import Levels, plane_colours
from ledraw.frame.measurements import Noise
from ledraw.frame.merge import Merge
from ledraw.frame.ranges import row_ranges, site_ranges
from ledraw.measuring.measure import measure_light
from ledraw.measuring.noise import noise_of
from ledraw.merging import shading
from ledraw.merging.accumulator import Accumulator, Addition
from ledraw.merging.alignment import aligned
from ledraw.merging.exposure import Exposures
from ledraw.merging.guides import Guide, Tones, guide_of, pyramid_of
from ledraw.merging.layer import Development, Layer
from ledraw.merging.mismatch import PIXEL_SHIFT_DETAIL, USUAL_DETAIL, Tolerance
from ledraw.merging.motion import Motion
from ledraw.merging.survey import SAME_EXPOSURE
from ledraw.merging.weights import interpolation_errors
from ledraw.options import Options
from ledraw.pipeline.developer import method_for

_SAMPLES_IN_GUIDE = 8  # whose noise one pixel at half size averages
_MOST_NOISE = 16.0  # times the model's; frames that differ by more show different things


class Stack:
    def __init__(self, reference: Frame, darkest: bool, options: Options, threads: int) -> None:
        """`darkest` says that no frame has clearly less exposure."""
        self._threads = threads
        self._header = replace(reference, samples=reference.samples[:0].copy())
        self._gains = shading.smooth_gains(reference)
        # The denoiser refines a single frame, but cannot once the mosaic is gone.
        method = "refined" if options.denoise else options.method
        self._development = Development(
            np.array(measure_light(reference, Options(wb=options.wb), None)[0].neutral),
            Options(method=method, steepness=options.steepness),
            shading.undoing(self._gains, reference) if self._gains else None,
        )
        self._method = method_for(reference, self._development.options)
        self._noise = noise_of(reference)
        self._noise_by_iso = {reference.metadata.iso: self._noise}
        self._reference_noise = self._noise_model(reference, 1.0)

        layer = Layer(reference, self._development, darkest)
        first = Addition(layer, Motion.none(), np.ones(reference.channels), self._reference_noise)
        errors = interpolation_errors(reference.levels.colours, self._method == "refined")
        self._merge = Accumulator(first, errors, threads)
        thumbnail = self._guide(reference, 1.0, Tones(layer.white, 0.0)).thumbnail
        self._exposures = Exposures(thumbnail, layer.white)
        # These three follow the darkest frame so far.
        self._range = 1.0
        self._white = layer.white
        self._clips = reference.levels.clip[: reference.channels]

    def add(self, frame: Frame, stops: float, darkest: bool) -> bool:
        """`stops` is a first guess at its exposure over the reference's.

        False if the frame cannot be aligned, which leaves the merge as it was.
        """
        layer = Layer(frame, self._development, darkest)
        if not (addition := self._measured(frame, layer, 2.0**-stops)):
            return False
        scale = float(addition.scales.mean())
        is_darker = scale > self._range * 2**SAME_EXPOSURE
        self._merge.add(addition._replace(fills_blown=is_darker))
        if is_darker:
            self._range, self._white = scale, layer.white * scale
            self._clips = frame.levels.clip[: frame.channels] * addition.scales
        return True

    def finish(self) -> Frame:
        reference, channels = self._header, self._header.channels
        samples, variances = self._merge.finish(self._development.neutral)
        levels = Levels(
            plane_colours(channels),
            black=np.zeros((1, 1, channels)),
            white=np.ones(channels),
            linear_limit=reference.levels.linear_limit * self._range,
            gains=(self._gains,) if self._gains else (),
            late=reference.levels.late,
            clip=np.pad(self._clips, (0, 4 - channels), "edge"),
        )
        typical = float(np.median(variances[::4, ::4]))
        shot, read = (
            tuple(float(f"{value * typical:.3g}") for value in part)
            for part in (self._noise.shot, self._noise.read)
        )
        noise = Noise(shot, read, "merged")
        return replace(
            reference,
            samples=samples,
            site_ranges=site_ranges(row_ranges(samples)),
            pattern=None,
            levels=levels,
            merge=Merge(self._method, math.log2(self._range), noise, variances / typical),
        )

    def _measured(self, frame: Frame, layer: Layer, scale: float) -> Addition | None:
        """The frame's motion and exposure. `scale` is about what leads to the reference's."""
        shot, read = (self._reference_noise + self._noise_model(frame, scale)).mean(axis=1)
        tones = Tones(min(self._white, layer.white * scale), read / shot + 3 * read**0.5)
        ours = pyramid_of(self._merge.light, frame.size, tones, self._threads)
        theirs = self._guide(frame, scale, tones)
        noise = shot / (4 * _SAMPLES_IN_GUIDE)  # under the square root
        if not (found := aligned(ours, theirs.pyramid, noise, frame.size, self._threads)):
            return None
        scales = self._exposures.scales_of(theirs.thumbnail, found.motion, scale, read**0.5)
        if scales is None:
            return None
        tolerance = Tolerance(
            min(max(found.noise, 1.0), _MOST_NOISE),
            PIXEL_SHIFT_DETAIL if found.is_pixel_shift else USUAL_DETAIL,
        )
        return Addition(layer, found.motion, scales, self._noise_model(frame, scales), tolerance)

    def _guide(self, frame: Frame, scale: float, tones: Tones) -> Guide:
        """From a Bayer mosaic itself, unless shading must be put back, and otherwise by LED."""
        quick = self._development._replace(options=Options())
        demosaicked = not frame.is_bayer or self._gains is not None
        layer = Layer(frame, quick, darkest=True, demosaicked=demosaicked)
        return guide_of(layer, scale, tones, self._threads)

    def _noise_model(self, frame: Frame, scales: ndarray | float) -> ndarray:
        """Shot and read x channels, for balanced light times these scales."""
        if (iso := frame.metadata.iso) not in self._noise_by_iso:
            self._noise_by_iso[iso] = noise_of(frame)
        noise, gains = self._noise_by_iso[iso], scales / self._development.neutral
        shot = np.maximum(noise.shot, 1e-7)
        return np.array([shot * gains, np.maximum(noise.read, shot**2) * gains**2])
