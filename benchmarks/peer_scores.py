"""Other ways to develop the simulated camera's files, and their mean cPSNR."""

from collections.abc import Iterable

import numpy as np
import tifffile
from numpy import ndarray
from PIL import Image

from benchmarks import tools
from benchmarks.measure import measure
from ledraw.colour.spaces import SRGB_CURVE
from ledraw.conversion.steps import prepare
from ledraw.evaluation.metrics import psnrs
from ledraw.evaluation.scoring import Experiment
from ledraw.options import Options
from ledraw.reading import libraw
from ledraw.tiff.source import Source

SHAVE = 8
_RAWTHERAPEE_RIM = 4  # it crops this much from every side
_SMALLEST_X_TRANS = 528  # for LibRaw


def shots(experiment: Experiment, pictures: list[ndarray]) -> list[bytes]:
    assert experiment.camera
    return [experiment.camera.dng(experiment.record(one), experiment.pattern) for one in pictures]


def mean_cpsnr(pairs: Iterable[tuple[ndarray, ndarray]], shave: int = SHAVE) -> float:
    inner = (slice(shave, -shave),) * 2
    return float(
        np.mean([psnrs(truth[inner], result[inner].clip(0, 255))[-1] for truth, result in pairs])
    )


def rawtherapee_cpsnr(pictures: list[ndarray], dngs: list[bytes], settings: str) -> float:
    with tools.scratch() as room:
        files = [room / f"{n}.dng" for n in range(len(dngs))]
        for file, content in zip(files, dngs, strict=True):
            file.write_bytes(content)
        measure(tools.rawtherapee(files, room, settings), threads=1)
        results = [tifffile.imread(file.with_suffix(".tif")) / 65535 for file in files]
    truths = [
        one[_RAWTHERAPEE_RIM:-_RAWTHERAPEE_RIM, _RAWTHERAPEE_RIM:-_RAWTHERAPEE_RIM]
        for one in pictures
    ]
    linear = map(SRGB_CURVE.decode, results)
    return mean_cpsnr(
        zip(truths, map(fitted, linear, truths), strict=True), SHAVE - _RAWTHERAPEE_RIM
    )


def markesteijn_cpsnr(experiment: Experiment, pictures: list[ndarray]) -> float:
    def developed(truth: ndarray) -> ndarray:
        padding = [(0, max(_SMALLEST_X_TRANS - side, 0)) for side in truth.shape[:2]]
        (dng,) = shots(experiment, [np.pad(truth, [*padding, (0, 0)], "reflect")])
        linear = libraw.rendering(Source(dng), "ahd")  # which on X-Trans asks for three passes
        return fitted(linear[: len(truth), : truth.shape[1]], truth)

    return mean_cpsnr((truth, developed(truth)) for truth in pictures)


def binned_cpsnr(experiment: Experiment, pictures: list[ndarray]) -> float:
    """As a phone makes its usual picture, enlarged again with Lanczos."""
    camera = experiment.camera
    assert camera

    def developed(truth: ndarray) -> ndarray:
        counts = experiment.record(truth)
        binned = np.rint(counts.reshape(len(counts) // 2, 2, -1, 2).mean(axis=(1, 3))).astype(
            np.uint16
        )
        small = prepare(
            Source(camera.dng(binned)), Options(exposure=-camera.exposure)
        ).developer.picture(1)
        planes = (Image.fromarray(plane / np.float32(257)) for plane in small.transpose(2, 0, 1))
        return np.dstack(
            [np.asarray(one.resize(counts.shape[::-1], Image.Resampling.LANCZOS)) for one in planes]
        )

    return mean_cpsnr((truth, developed(truth)) for truth in pictures)


def fitted(linear: ndarray, truth: ndarray) -> ndarray:
    """Take out exposure and colour handling, by the best matrix between 4 x 4 block means."""

    def blocks(picture: ndarray) -> ndarray:
        height, width = (side // 4 for side in picture.shape[:2])
        whole = picture[: 4 * height, : 4 * width]
        return whole.reshape(height, 4, width, 4, 3).mean(axis=(1, 3)).reshape(-1, 3)

    matrix = np.linalg.lstsq(blocks(linear), blocks(SRGB_CURVE.decode(truth / 255)))[0]
    return 255 * SRGB_CURVE.encode(linear @ matrix)
