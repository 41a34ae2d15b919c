"""Photographs behind a soft lens, scored against the sharp ones."""

import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray
from PIL import Image
from scipy.ndimage import gaussian_filter

import ledraw
from benchmarks.pages import side_by_side, table
from benchmarks.peer_scores import mean_cpsnr, rawtherapee_cpsnr
from benchmarks.tools import CAPTURE_SHARPENING, demosaicking
from ledraw.colour.spaces import SRGB_CURVE
from ledraw.conversion.steps import prepare
from ledraw.demosaicking.patterns import mosaic
from ledraw.evaluation.camera import Camera
from ledraw.options import Options
from ledraw.tiff.source import Source
from sample_raws.scene import scene

SIGMA = 0.8
_REGION = 330, 175, 230, 150
CAMERA = Camera(full_well=30_000)
_ROWS: dict[str, dict[str, Any]] = {
    "LED": {},
    "`--method refined`": {"method": "refined"},
    "`--deblur auto`": {"deblur": "auto"},
    "`--deblur auto --method refined`": {"deblur": "auto", "method": "refined"},
    "`--deblur 0.8 --method refined`": {"deblur": SIGMA, "method": "refined"},
    "`--deblur 0.8 --denoise 1`": {"deblur": SIGMA, "denoise": 1},
}


def soft_dng(picture: ndarray, sigma: float = SIGMA) -> bytes:
    light = gaussian_filter(CAMERA.expose(SRGB_CURVE.decode(picture / 255)), (sigma, sigma, 0))
    random = np.random.default_rng(zlib.crc32(picture.tobytes()))
    return CAMERA.dng(CAMERA.digitise(CAMERA.add_noise(mosaic(light, "RGGB"), random)))


def soft_cpsnr(pictures: list[ndarray], sigma: float = SIGMA, **flags: Any) -> float:
    options = Options(exposure=-CAMERA.exposure, **flags)

    def developed(picture: ndarray) -> ndarray:
        return prepare(Source(soft_dng(picture, sigma)), options).developer.picture(1) / 257

    return mean_cpsnr((picture, developed(picture)) for picture in pictures)


def real_gains(path: Path) -> tuple[float, float]:
    """By how much `--deblur auto` multiplies the steepest edges, and the noise in even greys."""
    plain, deblurred = (ledraw.develop(path, deblur=one) / 65535 for one in (0, "auto"))
    steepness = _steepest(deblurred) / _steepest(plain)
    blocks = [_blocks(picture) for picture in (plain, deblurred)]
    colours, scatter = blocks[0].mean(axis=(1, 2)), blocks[0].std(axis=(1, 2)).max(axis=1)
    is_grey = (np.ptp(colours, axis=1) < 0.15 * colours.mean(axis=1)) & (colours.max(axis=1) < 0.95)
    is_even = is_grey & (scatter < np.median(scatter[is_grey]))
    before, after = (np.diff(one[is_even], axis=1).std() for one in blocks)
    return steepness, float(after / before)


def _steepest(picture: ndarray) -> float:
    """The mean slope of the steepest thousandth of the pixels."""
    slopes = np.hypot(*np.gradient(picture.mean(axis=2)))
    return float(slopes[slopes > np.quantile(slopes, 0.999)].mean())


def _blocks(picture: ndarray, side: int = 32) -> ndarray:
    rows, columns = (size // side for size in picture.shape[:2])
    cut = picture[: rows * side, : columns * side].reshape(rows, side, columns, side, 3)
    return cut.swapaxes(1, 2).reshape(-1, side, side, 3)


def soft_picture() -> Image.Image:
    """A part of the sample scene, before and after."""
    content = soft_dng(SRGB_CURVE.encode(scene().clip(0, 1)) * 255)
    parts = {}
    for label, deblur in ("as shot", 0), ("--deblur auto", "auto"):
        options = Options(method="refined", deblur=deblur, exposure=1, depth=8, region=_REGION)
        parts[label] = prepare(Source(content), options).developer.picture(1)
    return side_by_side(parts, zoom=2)


def soft_lens_table(sets: dict[str, list[ndarray]], real_file: Path) -> str:
    chosen = [pictures[::4] for pictures in sets.values()]
    rows = {name: [soft_cpsnr(one, **flags) for one in chosen] for name, flags in _ROWS.items()}
    for method in "AMaZE", "LMMSE":
        settings = demosaicking(method.lower()) + CAPTURE_SHARPENING
        rows[f"RawTherapee {method}, automatic capture sharpening"] = [
            rawtherapee_cpsnr(one, list(map(soft_dng, one)), settings) for one in chosen
        ]
    cells = [[name, *(f"{score:.2f}" for score in scores)] for name, scores in rows.items()]
    steepness, noise = real_gains(real_file)
    return (
        f"{table(['cPSNR, dB', 'Kodak', 'McMaster'], cells)}\n\n"
        f"On a Nikon D2H's file, `--deblur auto` makes edges {steepness:.2f} times as steep, "
        f"and noise {noise:.2f} times as strong."
    )
