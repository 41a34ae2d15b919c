"""Time `--merge` on 24 MP frames, beside converting them one by one, HDRMerge and Hugin."""

from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from scipy.ndimage import affine_transform, gaussian_filter, zoom

from benchmarks import tools
from benchmarks.inputs import SIZE_24MP, TILE
from benchmarks.measure import Cost, measure
from benchmarks.pages import publish, table
from ledraw.demosaicking.patterns import site_colours
from ledraw.evaluation.camera import Camera
from sample_raws import formats
from sample_raws.scene import scene

FRAMES = 8
_MOST_SHIFT, _MOST_TURN = 30, 0.3  # pixels, and degrees


@click.command(help=__doc__)
@click.option("--update-docs", is_flag=True, help="Write the results into docs/performance.md.")
def main(update_docs: bool) -> None:
    tools.require("hdrmerge", "align_image_stack")
    with tools.scratch() as room:
        publish("performance.md" if update_docs else None, "merge", speed_table(burst_files(room)))


def burst_files(folder: Path, size: tuple[int, int] = SIZE_24MP) -> list[Path]:
    """A hand-held burst of the sample scene, with texture that never repeats."""
    random, camera = np.random.default_rng(0), replace(Camera(), exposure=-2, full_well=25_000)
    colours = camera.expose(scene()).astype(np.float32)
    colours = zoom(colours, (*np.divide(size, colours.shape[:2]), 1), order=1)
    grain = random.standard_normal(size, np.float32)
    texture = np.exp(0.25 * sum(gaussian_filter(grain, sigma) * sigma for sigma in (1, 3, 9)))
    planes = [colours[..., channel] * texture for channel in range(3)]
    files = []
    for n in range(FRAMES):
        turn = np.radians(random.uniform(-_MOST_TURN, _MOST_TURN))
        matrix = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
        shift = random.uniform(-_MOST_SHIFT, _MOST_SHIFT, 2)
        light = np.empty(size, np.float32)
        for site, channel in np.ndenumerate(site_colours("RGGB", 2, 2)):
            sampled = light[site[0] :: 2, site[1] :: 2]
            sampled[...] = affine_transform(
                planes[channel],
                2 * matrix,
                matrix @ site + shift,
                sampled.shape,
                order=1,
                mode="mirror",
            )
        counts = camera.digitise(camera.add_noise(light, random))
        tiles = formats.tiles_of(counts, TILE, formats.lossless_jpeg)
        files.append(folder / f"{n}.dng")
        files[-1].write_bytes(formats.tiled_dng(*size, TILE, tiles, camera))
    return files


def speed_table(files: list[Path]) -> str:
    many = [file.with_stem(f"{file.stem}_{n}") for n in range(10) for file in files]
    for link, file in zip(many, files * 10, strict=True):
        link.hardlink_to(file)
    merging(files[:2])  # it compiles the kernels
    one_by_one = tools.median_ledraw(files)
    costs = {
        f"{len(files)} frames, each converted alone": one_by_one,
        f"{len(files)} frames, `--merge all`": sorted(merging(files) for _ in range(3))[1],
        f"{len(many)} frames, `--merge all`": merging(many),
        f"{len(files)} frames, `hdrmerge`": hdrmerge(files),
        f"{len(files)} frames, `align_image_stack`": hugin(files),
    }
    rows = [
        [work, f"{wall:.1f}", f"{cpu:.1f}", f"{megabytes:.0f}", f"{wall / one_by_one.wall:.1f}"]
        for work, (wall, cpu, megabytes) in costs.items()
    ]
    return table(["Work, at 24 MP", "Wall s", "CPU s", "Peak MB", "Wall / the first row's"], rows)


def merging(files: list[Path]) -> Cost:
    with tools.scratch() as out:
        cost = measure([[*tools.LEDRAW, "convert", *files, "--merge", "all", "-o", out]])
        if len(list(out.glob("*.tif"))) != 1:
            raise SystemExit("expected one merged picture")
    return cost


def hdrmerge(files: list[Path]) -> Cost:
    """It writes a mosaic, which is yet to be converted."""
    with tools.scratch() as out:
        return measure([tools.hdrmerge(files, out / "merged.dng")])


def hugin(files: list[Path]) -> Cost:
    """Alignment alone: neither converting the frames first nor averaging them counts."""
    with tools.scratch() as out:
        measure([[*tools.LEDRAW, "convert", *files, "-o", out]])
        return measure([tools.align_image_stack(sorted(out.glob("*.tif")), out / "aligned")])


if __name__ == "__main__":
    main()
