"""Regenerate docs/quality.md from PHOTOS, a folder that holds kodak/, mcmaster/ and training/.

Given SECTIONS, it does only those.
"""

import functools
import itertools
import subprocess
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from numpy import ndarray
from PIL import Image

from benchmarks import tools
from benchmarks.bursts import merge_table
from benchmarks.collages import SHIFTS, collages, fringed_cpsnr, fringed_dng
from benchmarks.highlights import highlight_picture, highlight_table
from benchmarks.pages import DOCS, publish, side_by_side, table
from benchmarks.peer_scores import binned_cpsnr, markesteijn_cpsnr, rawtherapee_cpsnr, shots
from benchmarks.profiles import DCPS, chart_table, rawtherapee_table
from benchmarks.real_burst import burst_table
from benchmarks.soft_lens import soft_lens_table, soft_picture
from ledraw.conversion.steps import prepare
from ledraw.demosaicking.patterns import mosaic, pattern_from
from ledraw.evaluation.camera import Camera
from ledraw.evaluation.photographs import find_photographs, read_photograph
from ledraw.evaluation.plots import plot
from ledraw.evaluation.scoring import Candidate, Experiment, Score, candidates_for, means
from ledraw.options import Options
from ledraw.tiff.source import Source
from sample_raws.scene import scene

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
CLEAN = Experiment("RGGB", shave=8, camera=Camera(), psnr_only=True)
LUMINANCES, DETAILS = (0, 10, 20, 30, 40, 50, 60, 75, 90), (0, 50)
SOFT_CAMERA = "nikon_d2h_lossy_colorchecker.nef"
NOISY_REGION = 290, 100, 300, 300


@click.command(help=__doc__)
@click.argument("photos", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("sections", nargs=-1)
def main(photos: Path, sections: tuple[str, ...]) -> None:
    tools.require("rawtherapee-cli", "darktable-cli", "dcraw_emu")
    sets = {name: read_all(photos / name) for name in SETS}
    tables = {
        "paper": lambda: paper_table(sets),
        "camera": lambda: camera_table(sets),
        "noise": lambda: noise_table(sets, read_all(photos / "training")[::8]),
        "burst": lambda: burst_table(photos.parent / "bursts" / "handheld"),
        "fringes": lambda: fringe_table(collages(photos / "kodak")),
        "soft": lambda: soft_lens_table(sets, photos.parent / "raws" / SOFT_CAMERA),
        "merge": lambda: merge_table(sets),
        "profiles": lambda: rawtherapee_table(sorted(DCPS.glob("*.dcp"))[::2]),
        "charts": lambda: chart_table(photos.parent / "raws"),
        "highlights": lambda: highlight_table({SETS[name]: one for name, one in sets.items()}),
        "mosaics": lambda: mosaic_table(sets),
        "steepness": lambda: search_for_k(read_all(photos / "training")),
    }
    for name in sections or tables:
        publish(PAGE, name, tables[name]())
    noisy_picture().save(DOCS / "denoise.png", optimize=True)
    soft_picture().save(DOCS / "deblur.png", optimize=True)
    highlight_picture().save(DOCS / "highlights.png", optimize=True)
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
    candidates = candidates_for(["led", "refined", "ahd", "dht"], [0.05])
    columns = {}
    for experiment in CLEAN, replace(CLEAN, noise=True):
        for name, pictures in sets.items():
            column = {
                NAMES[score.method]: score.cpsnr
                for score in mean_scores(experiment, pictures, candidates)
            }
            for method, label in RAWTHERAPEE.items():
                column[label] = rawtherapee_cpsnr(
                    pictures, shots(experiment, pictures), tools.demosaicking(method)
                )
            columns[SETS[name] + ", noisy" * experiment.noise] = column
    rows = [[label, *(f"{column[label]:.2f}" for column in columns.values())] for label in column]
    return table(["cPSNR, dB", *columns], rows)


def noise_table(sets: dict[str, list[ndarray]], trial: list[ndarray]) -> str:
    """RawTherapee's luminance settings are chosen for each full well on a few `trial` pictures."""
    rows, trial = [], [picture[:384, :384] for picture in trial]
    for full_well in None, 10_000, 1000, 250:
        experiment = replace(CLEAN, camera=Camera(full_well=full_well or 1), noise=bool(full_well))
        amounts = itertools.product(LUMINANCES, DETAILS) if full_well else ()
        choices = [tools.demosaicking("lmmse"), *itertools.starmap(tools.noise_reduction, amounts)]
        best = max(
            choices, key=functools.partial(rawtherapee_cpsnr, trial, shots(experiment, trial))
        )
        columns = [
            (
                *(
                    one.cpsnr
                    for one in mean_scores(
                        experiment, pictures, candidates_for(["led", "refined"], [0.05])
                    )
                ),
                rawtherapee_cpsnr(pictures, shots(experiment, pictures), best),
                mean_scores(replace(experiment, denoise=1), pictures, [Candidate("led")])[0].cpsnr,
            )
            for pictures in sets.values()
        ]
        rows.append([f"{full_well:,}" if full_well else "no noise", *map(in_pairs, *columns)])
    return table(["Full well", "LED", "refined", "RawTherapee", "`--denoise 1`"], rows)


def in_pairs(*scores: float) -> str:
    return " / ".join(f"{score:.2f}" for score in scores)


def fringe_table(pictures: list[ndarray]) -> str:
    rows = []
    for shifts, lens in itertools.product(((0, 0), SHIFTS), ("off", "fringes")):
        files, settings = (
            [fringed_dng(picture, shifts) for picture in pictures],
            tools.FRINGES * (lens != "off"),
        )
        scores = [
            fringed_cpsnr(pictures, shifts, lens=lens, method=one) for one in ("led", "refined")
        ]
        scores += [
            rawtherapee_cpsnr(pictures, files, tools.demosaicking(one) + settings)
            for one in ("amaze", "lmmse")
        ]
        name = ("With it" if any(shifts) else "None") + ", corrected" * (lens != "off")
        rows.append([name, *map(in_pairs, scores)])
    return table(["cPSNR, dB", "LED", "refined", "RawTherapee AMaZE", "RawTherapee LMMSE"], rows)


def mosaic_table(sets: dict[str, list[ndarray]]) -> str:
    rows = []
    for name, peer, peers_score in (
        ("X-Trans", "LibRaw's three-pass Markesteijn", markesteijn_cpsnr),
        ("Quad-Bayer", "Binned, LED, and enlarged", binned_cpsnr),
    ):
        clean = replace(CLEAN, pattern=pattern_from(name))
        noisy = replace(clean, camera=Camera(full_well=1000), noise=True)
        rows.append([name, peer, *(in_pairs(peers_score(clean, one)) for one in sets.values())])
        for label, experiment, method in (
            ("LED", clean, "led"),
            ("LED refined", clean, "refined"),
            ("LED, at 1,000 electrons", noisy, "led"),
            ("`--denoise 1`, at 1,000 electrons", replace(noisy, denoise=1), "led"),
        ):
            scores = (mean_scores(experiment, one, [Candidate(method)])[0] for one in sets.values())
            rows.append([name, label, *(in_pairs(score.cpsnr) for score in scores)])
    return table(["Mosaic", "cPSNR, dB", *SETS.values()], rows)


def noisy_picture() -> Image.Image:
    """The sample scene at 250 electrons: plain, and at two strengths."""
    camera = Camera(exposure=0, full_well=250)
    counts = camera.digitise(
        camera.add_noise(mosaic(camera.expose(scene()) / 2, "RGGB"), np.random.default_rng(0))
    )
    parts = {}
    for strength in 0, 0.7, 1:
        options = Options(denoise=strength, exposure=1, depth=8, region=NOISY_REGION)
        label = f"--denoise {strength}" if strength else "as shot"
        parts[label] = prepare(Source(camera.dng(counts)), options).developer.picture(1)
    return side_by_side(parts)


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
