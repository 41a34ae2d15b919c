"""Mosaic a photograph, demosaic it again, and measure what was lost."""

import statistics
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import SRGB_CURVE
from ledraw.conversion.steps import prepare
from ledraw.demosaicking.companding import compand, expand
from ledraw.demosaicking.patterns import mosaic, site_colours
from ledraw.errors import InputError
from ledraw.evaluation import BASELINES, LIBRAW_METHODS, metrics
from ledraw.evaluation.baselines import linear_demosaic
from ledraw.evaluation.camera import Camera
from ledraw.machine import usable_cores
from ledraw.options import Options
from ledraw.pipeline.bare_mosaic import demosaic
from ledraw.reading import libraw
from ledraw.tiff.source import Source

MEAN = "mean"
_SMALLEST_FOR_LIBRAW = 22


class Candidate(NamedTuple):
    method: str
    k: float | None = None


class Score(NamedTuple):
    image: str
    method: str
    k: float | None
    psnr_r: float
    psnr_g: float
    psnr_b: float
    cpsnr: float
    ssim: float | None
    scielab: float | None
    seconds: float


@dataclass(frozen=True)
class Experiment:
    pattern: str = "GRBG"
    shave: int = 4
    camera: Camera | None = None
    noise: bool = False
    psnr_only: bool = False
    denoise: float = 0

    def run(self, name: str, truth: ndarray, candidates: Iterable[Candidate]) -> Iterator[Score]:
        smallest = max(
            2 * self.shave + metrics.SSIM_WINDOW, _SMALLEST_FOR_LIBRAW * bool(self.camera)
        )
        if min(truth.shape[:2]) < smallest:
            raise InputError(
                f"it is under {smallest} pixels on a side; lower --shave, or leave it out"
            )
        samples = self.record(truth)
        for candidate in candidates:
            restore = self._restorer(samples, candidate)
            started = time.perf_counter()
            estimate = restore()
            yield self.score(name, candidate, truth, estimate, time.perf_counter() - started)

    def record(self, truth: ndarray) -> ndarray:
        if self.camera is None:
            return mosaic(truth, self.pattern)
        # Seeded by the picture, so that its noise does not depend on what else is scored.
        random = np.random.default_rng(zlib.crc32(truth.tobytes())) if self.noise else None
        return self.camera.shoot(truth, self.pattern, random)

    def score(
        self, name: str, candidate: Candidate, truth: ndarray, estimate: ndarray, seconds: float
    ) -> Score:
        inner = (slice(self.shave, -self.shave or None),) * 2
        pair = truth[inner], estimate[inner].clip(0, 255)
        ssim = None if self.psnr_only else metrics.ssim(*pair)
        scielab = None if self.psnr_only else metrics.scielab(*pair)
        red, green, blue, together = metrics.psnrs(*pair)
        return Score(name, *candidate, red, green, blue, together, ssim, scielab, seconds)

    def _restorer(self, samples: ndarray, candidate: Candidate) -> Callable[[], ndarray]:
        """The work to be timed: from the samples to sRGB on 0..255."""
        method, camera = candidate.method, self.camera
        k = Options.steepness if candidate.k is None else candidate.k
        if method not in BASELINES + LIBRAW_METHODS:
            demosaic(samples[:2, :2], self.pattern, method)  # loads its kernels outside the timing
        if camera is None:
            if method in BASELINES:
                return lambda: linear_demosaic(samples, self.pattern, method)
            return lambda: demosaic(samples, self.pattern, method, k)
        if method in BASELINES:
            return lambda: self._develop_baseline(samples, camera, method)
        dng = Source(camera.dng(samples, self.pattern))
        if method in LIBRAW_METHODS:
            return lambda: (
                255 * SRGB_CURVE.encode(libraw.rendering(dng, method) / 2**camera.exposure)
            )
        options = Options(
            method=method, steepness=k, denoise=self.denoise, exposure=-camera.exposure
        )
        prepare(dng, options)
        return lambda: prepare(dng, options).developer.picture(usable_cores()) / 257

    def _develop_baseline(self, counts: ndarray, camera: Camera, method: str) -> ndarray:
        """The pipeline's stages, with a linear filter where LED would be."""
        neutral = camera.neutral[site_colours(self.pattern, *counts.shape)]
        balanced = (counts.astype(float) - camera.black) / (camera.white - camera.black) / neutral
        light = expand(linear_demosaic(compand(np.minimum(balanced, 1)), self.pattern, method))
        to_srgb = np.linalg.inv(camera.from_srgb) * camera.neutral / 2**camera.exposure
        return 255 * SRGB_CURVE.encode(light @ to_srgb.T)


def candidates_for(methods: Iterable[str], steepnesses: list[float]) -> list[Candidate]:
    """Each method once, or once for each k if it has one."""
    return [
        Candidate(method, k)
        for method in dict.fromkeys(methods)
        for k in (steepnesses if method in ("led", "refined") else [None])
    ]


def means(scores: Iterable[Score]) -> list[Score]:
    groups = defaultdict(list)
    for score in scores:
        groups[score.method, score.k].append(score[3:])
    return [
        Score._make([MEAN, *candidate, *map(_mean, zip(*rows, strict=True))])
        for candidate, rows in groups.items()
    ]


def _mean(values: tuple[float, ...]) -> float | None:
    return None if values[0] is None else statistics.fmean(values)
