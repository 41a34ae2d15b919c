"""Overexposed photographs, scored where one or two of the camera's channels clipped."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile
from numpy import ndarray
from PIL import Image

from benchmarks import tools
from benchmarks.measure import Command, measure
from benchmarks.pages import side_by_side, table
from ledraw.colour.spaces import SRGB_CURVE
from ledraw.conversion.steps import prepare
from ledraw.demosaicking.patterns import mosaic
from ledraw.evaluation.camera import Camera
from ledraw.options import Options
from ledraw.tiff.source import Source
from sample_raws.scene import scene

CAMERA = Camera(exposure=1.2, full_well=30_000)
_LEAST_CLIPPED = 0.02  # of a photograph's pixels
_SHAVE = 8  # pixels at the borders, which the fit leaves out
_BLOCK = 4  # pixels, whose means show a peer's exposure and colour handling
_SAFELY_SOUND = 0.8  # of the clipping point
_COLOUR_PROPAGATION = "[Exposure]\nCompensation=-1.5\n[HLRecovery]\nEnabled=true\nMethod=Color\n"


class Shot(NamedTuple):
    photograph: ndarray
    light: ndarray
    """In all three of the camera's channels, where 1 clips."""
    dng: bytes


def overexposed(photographs: Sequence[ndarray], pattern: str = "RGGB") -> list[Shot]:
    """Those with enough clipped pixels."""
    shots = []
    for photograph in photographs:
        light = CAMERA.expose(SRGB_CURVE.decode(photograph / 255))
        if (light >= 1).any(axis=2).mean() > _LEAST_CLIPPED:
            counts = CAMERA.shoot(photograph, pattern, np.random.default_rng(0))
            shots.append(Shot(photograph, light, CAMERA.dng(counts, pattern)))
    return shots


def clipped_cpsnr(shot: Shot, linear: ndarray) -> float:
    """`linear` is sRGB at the photograph's exposure."""
    scored = np.isin((shot.light >= 1).sum(axis=2), (1, 2))
    errors = 255 * SRGB_CURVE.encode(linear[scored].clip(0, 1)) - shot.photograph[scored]
    return float(10 * np.log10(255**2 / np.square(errors).mean()))


def ledraw_cpsnr(shots: Sequence[Shot], **options: Any) -> float:
    settings = Options(exposure=-CAMERA.exposure, gamma="linear", depth=32, **options)
    pictures = (prepare(Source(shot.dng), settings).developer.picture(1) for shot in shots)
    return float(np.mean(list(map(clipped_cpsnr, shots, pictures))))


def highlight_table(sets: dict[str, list[ndarray]]) -> str:
    """`sets` holds the photographs under each column's heading. Every second one is shot."""
    tools.require("dcraw_emu", "darktable-cli", "rawtherapee-cli")
    scorers: dict[str, Callable[[list[Shot]], float]] = {
        "`--highlights clip`": ledraw_cpsnr,
        "`--highlights rebuild`": lambda shots: ledraw_cpsnr(shots, highlights="rebuild"),
        "`--highlights rebuild --method refined`": lambda shots: ledraw_cpsnr(
            shots, highlights="rebuild", method="refined"
        ),
        "LibRaw, mode 5": lambda shots: _peer_cpsnr(shots, _libraw),
        "darktable, default reconstruction": lambda shots: _peer_cpsnr(shots, _darktable),
        "RawTherapee, colour propagation": lambda shots: _peer_cpsnr(shots, _rawtherapee),
    }
    columns = [overexposed(photographs[::2]) for photographs in sets.values()]
    rows = [
        [name, *(f"{score(shots):.2f}" for shots in columns)] for name, score in scorers.items()
    ]
    return table(["cPSNR, dB", *sets], rows)


def _peer_cpsnr(shots: Sequence[Shot], develop: Callable[[Path], ndarray]) -> float:
    scores = []
    with tools.scratch() as room:
        for n, shot in enumerate(shots):
            (file := room / f"{n}.dng").write_bytes(shot.dng)
            linear = develop(file)
            rim = (len(shot.light) - len(linear)) // 2  # RawTherapee crops every side
            linear = np.pad(linear, [(rim, rim), (rim, rim), (0, 0)], "edge")
            scores.append(clipped_cpsnr(shot, _fitted_where_sound(shot, linear)))
    return float(np.mean(scores))


def _fitted_where_sound(shot: Shot, linear: ndarray) -> ndarray:
    """Take out exposure and colour handling, by the best matrix for what did not clip."""

    def blocks(picture: ndarray) -> ndarray:
        inner = picture[_SHAVE:-_SHAVE, _SHAVE:-_SHAVE]
        height, width = (side // _BLOCK for side in inner.shape[:2])
        whole = inner[: _BLOCK * height, : _BLOCK * width]
        return whole.reshape(height, _BLOCK, width, _BLOCK, 3)

    sound = blocks(shot.light).max(axis=(1, 3, 4)) < _SAFELY_SOUND
    truth = SRGB_CURVE.decode(shot.photograph / 255)
    found, wanted = (blocks(one).mean(axis=(1, 3))[sound] for one in (linear, truth))
    return linear @ np.linalg.lstsq(found, wanted)[0]


def _libraw(file: Path) -> ndarray:
    output = file.with_suffix(".tif")
    measure([["dcraw_emu", "-w", "-H", "5", "-4", "-T", "-Z", output, file]], threads=1)
    return tifffile.imread(output) / 65535


def _darktable(file: Path) -> ndarray:
    """In float and with no look of its own, so that nothing above white is lost."""
    output, home = file.with_suffix(".tif"), file.parent / "darktable"
    command: Command = ["darktable-cli", file, output, "--icc-type", "LIN_REC709", "--core"]
    command = [*command, "--configdir", home, "--cachedir", home, "--disable-opencl"]
    for setting in (
        "imageio/format/tiff/bpp=32",
        "darkroom/workflow=none",
        "darkroom/chromatic-adaptation=legacy",
    ):
        command = [*command, "--conf", f"plugins/{setting}"]
    measure([command], threads=1)
    return tifffile.imread(output)


def _rawtherapee(file: Path) -> ndarray:
    measure(tools.rawtherapee([file], file.parent, _COLOUR_PROPAGATION), threads=1)
    return SRGB_CURVE.decode(tifffile.imread(file.with_suffix(".tif")) / 65535)


def highlight_picture() -> Image.Image:
    """The sample scene, overexposed and brought back: clipped, and rebuilt."""
    camera = Camera(exposure=1.2)
    dng = camera.dng(camera.digitise(mosaic(camera.expose(scene()), "RGGB")))
    parts = {}
    for highlights in "clip", "rebuild":
        options = Options(highlights=highlights, exposure=-camera.exposure, depth=8)
        parts[f"--highlights {highlights}"] = prepare(Source(dng), options).developer.picture(1)
    return side_by_side(parts)
