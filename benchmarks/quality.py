"""Regenerate docs/quality.md from PHOTOS, a folder that holds kodak/, mcmaster/ and training/."""

import subprocess
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
import tifffile
from numpy import ndarray

from benchmarks import tools
from benchmarks.measure import measure
from benchmarks.pages import DOCS, publish, table
from ledraw.colour.spaces import SRGB_CURVE
from ledraw.evaluation.camera import Camera
from ledraw.evaluation.photographs import find_photographs, read_photograph
from ledraw.evaluation.plots import plot
from ledraw.evaluation.scoring import Candidate, Experiment, Score, candidates_for, means

PAGE = "quality.md"
SETS = {"kodak": "Kodak", "mcmaster": "McMaster"}
NAMES = {
    "bilinear": "Bilinear",
    "hqli": "HQLI",
    "ha": "Hamilton-Adams",
    "led": "LED",
    "refined": "LED refined",
    "ahd": "LibRaw AHD",
    "dht": "LibRaw DHT",
}
RAWTHERAPEE = {"rcd": "RawTherapee RCD", "amaze": "RawTherapee AMaZE", "lmmse": "RawTherapee LMMSE"}
PAPER = {  # cPSNR, SSIM and S-CIELAB as printed
    ("kodak", "ha"): ("35.80", "0.971", "1.246"),
    ("kodak", "led"): ("38.31", "0.982", "0.979"),
    ("mcmaster", "hqli"): ("34.34", "", ""),
    ("mcmaster", "ha"): ("33.49", "0.958", "1.622"),
    ("mcmaster", "led"): ("35.23", "0.968", "1.308"),
}
_RAWTHERAPEE_RIM = 4  # it crops this much from every side


@click.command(help=__doc__)
@click.argument("photos", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(photos: Path) -> None:
    tools.require("rawtherapee-cli")
    sets = {name: read_all(photos / name) for name in SETS}
    publish(PAGE, "paper", paper_table(sets))
    publish(PAGE, "camera", camera_table(sets))
    publish(PAGE, "steepness", search_for_k(read_all(photos / "training")))
    sample = DOCS.parent / "sample_raws" / "scene_dng.dng"
    subprocess.run([*tools.LEDRAW, "compare", sample, "-o", DOCS / "comparison.png"], check=True)


def read_all(folder: Path) -> list[ndarray]:
    return [read_photograph(path) for path in find_photographs(folder)]


def mean_scores(
    experiment: Experiment, pictures: list[ndarray], candidates: list[Candidate]
) -> list[Score]:
    return means(score for picture in pictures for score in experiment.run("", picture, candidates))


def paper_table(sets: dict[str, list[ndarray]]) -> str:
    rows = []
    for name, pictures in sets.items():
        for score in mean_scores(Experiment(), pictures, candidates_for(list(NAMES)[:5], [0.05])):
            ours = f"{score.cpsnr:.2f}", f"{score.ssim:.3f}", f"{score.scielab:.3f}"
            beside = zip(ours, PAPER.get((name, score.method), [""] * 3), strict=True)
            rows.append(
                [SETS[name], NAMES[score.method], *(cell for pair in beside for cell in pair)]
            )
    return table(["Set", "Method", "cPSNR", "paper", "SSIM", "paper", "S-CIELAB", "paper"], rows)


def camera_table(sets: dict[str, list[ndarray]]) -> str:
    clean = Experiment("RGGB", shave=8, camera=Camera(), psnr_only=True)
    candidates = candidates_for(["led", "refined", "ahd", "dht"], [0.05])
    columns = {}
    for experiment in clean, replace(clean, noise=True):
        for name, pictures in sets.items():
            column = {
                NAMES[score.method]: score.cpsnr
                for score in mean_scores(experiment, pictures, candidates)
            }
            for method, label in RAWTHERAPEE.items():
                column[label] = rawtherapee_cpsnr(experiment, pictures, method)
            columns[SETS[name] + ", noisy" * experiment.noise] = column
    rows = [[label, *(f"{column[label]:.2f}" for column in columns.values())] for label in column]
    return table(["cPSNR, dB", *columns], rows)


def rawtherapee_cpsnr(experiment: Experiment, pictures: list[ndarray], method: str) -> float:
    assert experiment.camera
    with tools.scratch() as room:
        files = [room / f"{n}.dng" for n in range(len(pictures))]
        for file, picture in zip(files, pictures, strict=True):
            file.write_bytes(experiment.camera.dng(experiment.record(picture)))
        measure(tools.rawtherapee(files, room, tools.demosaicking(method)))
        results = [tifffile.imread(file.with_suffix(".tif")) / 65535 for file in files]
    rim = (slice(_RAWTHERAPEE_RIM, -_RAWTHERAPEE_RIM),) * 2
    cropped = replace(experiment, shave=experiment.shave - _RAWTHERAPEE_RIM)
    scores = (
        cropped.score("", Candidate(method), truth[rim], fitted(result, truth[rim]), 0)
        for truth, result in zip(pictures, results, strict=True)
    )
    return means(scores)[0].cpsnr


def fitted(result: ndarray, truth: ndarray) -> ndarray:
    """Take out exposure and colour handling, by the best matrix between 4 x 4 block means."""

    def blocks(linear: ndarray) -> ndarray:
        height, width = (side // 4 for side in linear.shape[:2])
        return (
            linear[: 4 * height, : 4 * width]
            .reshape(height, 4, width, 4, 3)
            .mean(axis=(1, 3))
            .reshape(-1, 3)
        )

    linear = SRGB_CURVE.decode(result)
    matrix = np.linalg.lstsq(blocks(linear), blocks(SRGB_CURVE.decode(truth / 255)))[0]
    return 255 * SRGB_CURVE.encode(linear @ matrix)


def search_for_k(pictures: list[ndarray]) -> str:
    """The paper's search: 0.01 to 1 in steps of 0.01."""
    candidates = candidates_for(["led", "ha"], [n / 100 for n in range(1, 101)])
    scores = mean_scores(Experiment(psnr_only=True), pictures, candidates)
    (DOCS / "steepness.png").write_bytes(plot(scores, against_k=True, file_format="png"))
    best = max(scores, key=lambda score: score.cpsnr)
    shown = [score for score in scores if score.k in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, best.k)]
    row = ["cPSNR, dB", *(f"{score.cpsnr:.3f}" for score in shown)]
    summary = f"On {len(pictures)} photographs, the best k is {best.k:g}."
    return f"{summary}\n\n{table(['k', *(f'{score.k:g}' for score in shown)], [row])}"


if __name__ == "__main__":
    main()
