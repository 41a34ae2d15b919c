"""A merge in progress: it starts from the reference, and takes the other frames one at a time."""

import math
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ledraw.compiled.scratch import Scratch
from ledraw.frame.frame import Frame
from ledraw.frame.levels import Levels, plane_colours
from ledraw.frame.measurements import Noise
from ledraw.frame.merge import Merge
from ledraw.frame.ranges import row_ranges, site_ranges
from ledraw.measuring.measure import measure_light
from ledraw.measuring.noise import noise_of
from ledraw.merging import shading
from ledraw.merging.accumulator import Accumulator, Addition, shade
from ledraw.merging.alignment import aligned
from ledraw.merging.exposure import moved_thumbnail, remaining_scales
from ledraw.merging.guides import Guide, Tones, guide_of
from ledraw.merging.layer import Layer
from ledraw.merging.motion import Motion
from ledraw.merging.survey import SAME_EXPOSURE
from ledraw.options import Options
from ledraw.pipeline.developer import method_for
from ledraw.rectangle import Rectangle

_SAMPLES_IN_GUIDE = 8  # whose noise one pixel at half size averages
_MOST_ALLOWANCE = 16
_NOISE_TOLD = 0.6


class Stack:
    def __init__(self, reference: Frame, darkest: bool, options: Options, threads: int) -> None:
        """`darkest` says that no frame has clearly less exposure."""
        self._threads = threads
        # The denoiser refines a single frame, but cannot once the mosaic is gone.
        method = "refined" if options.denoise else options.method
        self._options = Options(method=method, steepness=options.steepness)
        self._method = method_for(reference, self._options)
        self._neutral = np.array(measure_light(reference, Options(wb=options.wb), None)[0].neutral)
        self._noise = noise_of(reference)
        self._noise_by_iso = {reference.metadata.iso: self._noise}
        self._gains = shading.smooth_gains(reference)
        self._shading = self._gains and shading.undoing(self._gains, reference)
        layer, unscaled = self._layer(reference, darkest), np.ones(reference.channels)
        first = Addition(layer, Motion.none(), unscaled, self._noise_model(reference, unscaled))
        self._merge = Accumulator(first, reference.levels.colours, self._shading, threads)
        self._reference_noise = first.noise
        self._white = layer.white
        """Up to here, the merge holds every channel."""
        self._clips = reference.levels.clip[: reference.channels]
        self._range = 1.0
        """Of the darkest frame so far, over the reference's."""
        self._thumbnails = {1.0: self._guide(reference, 1.0, Tones(1.0, 0.0)).thumbnail}
        self._header = replace(reference, samples=reference.samples[:0].copy())

    def add(self, frame: Frame, stops: float, darkest: bool) -> bool:
        """`stops` is a first guess at its exposure over the reference's.

        False if the frame cannot be aligned, which leaves the merge as it was.
        """
        layer = self._layer(frame, darkest)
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
        reference, channels = self._header, len(self._neutral)
        samples, variances = self._merge.finish(self._neutral)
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
            tuple(float(f"{value * typical * _NOISE_TOLD:.3g}") for value in part)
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

    def _layer(self, frame: Frame, darkest: bool) -> Layer:
        return Layer(frame, self._neutral, self._options, darkest)

    def _noise_model(self, frame: Frame, scales: ndarray) -> ndarray:
        """Shot and read x channels, for balanced light times these scales."""
        if (iso := frame.metadata.iso) not in self._noise_by_iso:
            self._noise_by_iso[iso] = noise_of(frame)
        noise, gains = self._noise_by_iso[iso], scales / self._neutral
        shot = np.maximum(noise.shot, 1e-7)
        return np.array([shot * gains, np.maximum(noise.read, shot**2) * gains**2])

    def _guide(self, frame: Frame, scale: float, tones: Tones) -> Guide:
        rough = Layer(frame, self._neutral, Options(), darkest=True)

        def light(area: Rectangle, scratch: Scratch) -> ndarray:
            planes = rough.light(area, scratch)
            shade(self._shading, planes, area, frame.size, scratch)
            return planes

        return guide_of(light, self._merge.shape, scale, tones, self._threads)

    def _measured(self, frame: Frame, layer: Layer, scale: float) -> Addition | None:
        """The frame's motion and exposure."""
        both = self._reference_noise + self._noise_model(frame, np.array(scale))
        shot, read = both.mean(axis=1)
        tones = Tones(min(self._white, layer.white * scale), read / shot + 3 * read**0.5)
        ours = guide_of(self._merge.light, self._merge.shape, 1.0, tones, self._threads)
        theirs = self._guide(frame, scale, tones)
        noise = shot / (4 * _SAMPLES_IN_GUIDE)
        found = aligned(ours.pyramid, theirs.pyramid, noise, frame.size, self._threads)
        if not found:
            return None
        thumbnail = moved_thumbnail(theirs.thumbnail, found.motion)
        nearest = min(self._thumbnails, key=lambda known: abs(math.log(known / scale)))
        scales = remaining_scales(
            self._thumbnails[nearest], thumbnail, layer.white * min(scale, nearest)
        )
        if abs(math.log2(nearest / scale)) > SAME_EXPOSURE:
            thumbnail[:-1] *= scales[:, None, None]
            self._thumbnails[scale] = thumbnail
        scales *= scale
        allowance = min(max(found.noise, 1), _MOST_ALLOWANCE)
        return Addition(layer, found.motion, scales, self._noise_model(frame, scales), allowance)
