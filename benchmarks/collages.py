"""Frames that are large enough to have a lens's fringes: four photographs each."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

from ledraw.colour.spaces import SRGB_CURVE
from ledraw.conversion.steps import prepare
from ledraw.demosaicking.patterns import mosaic
from ledraw.evaluation.camera import Camera
from ledraw.evaluation.metrics import psnrs
from ledraw.evaluation.photographs import find_photographs, read_photograph
from ledraw.options import Options
from ledraw.tiff.source import Source
from sample_raws.lens import fringed

SHIFTS = 1.5, -1.0  # of red and blue, in pixels at the corners


def collages(kodak: Path) -> list[ndarray]:
    wide = [one for one in map(read_photograph, find_photographs(kodak)) if len(one) < len(one[0])]
    return [
        np.vstack([np.hstack(wide[n : n + 2]), np.hstack(wide[n + 2 : n + 4])])
        for n in range(0, 16, 4)
    ]


def fringed_dng(picture: ndarray, shifts: tuple[float, float]) -> bytes:
    camera = Camera()
    light = fringed(camera.expose(SRGB_CURVE.decode(picture / 255)), *shifts)
    return camera.dng(camera.digitise(mosaic(light, "RGGB")))


def fringed_cpsnr(
    pictures: list[ndarray], shifts: tuple[float, float] = SHIFTS, **options: Any
) -> float:
    settings, scores = Options(exposure=-Camera.exposure, **options), []
    for picture in pictures:
        result = prepare(Source(fringed_dng(picture, shifts)), settings).developer.picture(1) / 257
        scores.append(psnrs(picture[8:-8, 8:-8], result[8:-8, 8:-8])[-1])
    return float(np.mean(scores))
