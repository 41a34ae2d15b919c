"""Time ledraw beside the converters that people use, on generated files or on a FOLDER of yours."""

import compileall
import functools
import json
import re
import subprocess
import sys
import zlib
from pathlib import Path

import click
import numpy as np
import tifffile
from matplotlib.figure import Figure

import ledraw
from benchmarks import inputs, tools
from benchmarks.decoders import decoder_table
from benchmarks.first_run import first_run_table
from benchmarks.measure import Cost, best_of
from benchmarks.pages import DOCS, publish, table
from ledraw.batch.finding.inputs import find_inputs
from ledraw.machine import usable_cores

FILES = 16
INPUTS = {
    "DNG": inputs.dng,
    "CR2": inputs.cr2,
    "lossless NEF": inputs.nef,
    "lossy NEF": inputs.lossy_nef,
    "lossless ARW": inputs.lossless_arw,
    "compressed ARW": inputs.compressed_arw,
}
Race = dict[str, Cost]
Row = tuple[str, str]


@click.command(help=__doc__)
@click.argument("folder", required=False, type=click.Path(exists=True, file_okay=False))
@click.option("--update-docs", is_flag=True, help="Write the results into docs/performance.md.")
def main(folder: str | None, update_docs: bool) -> None:
    tools.require("dcraw_emu", "rawtherapee-cli", "darktable-cli")
    compileall.compile_dir(Path(ledraw.__file__).parent, quiet=1)  # as an installer would
    if folder:
        files = [Path(one.path) for one in find_inputs([folder], recursive=False)]
        publish(None, "batches", race_table({f"{len(files)} files": race(files)}))
        publish(None, "stages", stage_table({files[0].name: stages(files[0])}))
        return
    page = "performance.md" if update_docs else None
    publish(page, "machine", machine())
    with tools.scratch() as room:
        made = {
            name: make(room / f"{n}.{name[-3:].lower()}")
            for n, (name, make) in enumerate(INPUTS.items())
        }
        dng, cr2, nef = made["DNG"], made["CR2"], made["lossless NEF"]
        publish(page, "decoders", decoder_table(made))
        dngs, cr2s, nefs = (
            inputs.copies(one, FILES, room / one.suffix[1:]) for one in (dng, cr2, nef)
        )
        races = {"16 CR2, 18 MP": race(cr2s), "16 DNG, 24 MP": race(dngs)}
        brief = {"16 lossless NEF, 24 MP": race(nefs, "dcraw_emu")}
        publish(page, "batches", race_table(races | brief))
        publish(page, "stages", stage_table({"DNG": stages(dng), "CR2": stages(cr2)}))
        rows = [*single_file(dng), *info_cost(cr2), *size_cost(dng)]
        rows.append(("Deflate's size against zlib's default", f"{size_against_zlib(dng):.3f}"))
        publish(page, "costs", table(["Work", "Measured"], rows))
    publish(page, "first", first_run_table())
    if update_docs:
        chart(races).savefig(DOCS / "speed.png", dpi=110)


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    packages = [
        "dpkg-query",
        "-W",
        "-f",
        "${Package} ${Version}, ",
        "libraw-bin",
        "rawtherapee",
        "darktable",
    ]
    versions = (
        subprocess.run(packages, capture_output=True, text=True).stdout
        if Path("/var/lib/dpkg").exists()
        else ""
    )
    processor = f"{model[1] if model else 'Unknown processor'}, {usable_cores()} cores"
    return f"{processor}; {versions}Python {sys.version.split()[0]}."


def race(files: list[Path], *peers: str) -> Race:
    tools.run_ledraw(files[:1])  # compiles
    costs = {"ledraw": tools.median_ledraw(files)}
    return costs | {name: tools.run_peer(tools.PEERS[name], files) for name in peers or tools.PEERS}


def race_table(races: dict[str, Race]) -> str:
    rows = [
        (
            work,
            name,
            f"{cost.wall:.1f}",
            f"{cost.cpu:.1f}",
            f"{cost.megabytes:.0f}",
            f"{cost.wall / costs['ledraw'].wall:.2f}",
        )
        for work, costs in races.items()
        for name, cost in costs.items()
    ]
    return table(["Work", "Tool", "Wall s", "CPU s", "Peak MB", "Wall / ledraw's"], rows)


def stages(path: Path) -> dict[str, float]:
    return json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks.stages", path]))


def stage_table(columns: dict[str, dict[str, float]]) -> str:
    names = next(iter(columns.values()))
    rows = [[name, *(f"{seconds[name]:.3f}" for seconds in columns.values())] for name in names]
    return table(["Seconds on one thread", *columns], rows)


def single_file(dng: Path) -> list[Row]:
    lmmse = functools.partial(tools.rawtherapee, settings=tools.demosaicking("lmmse"))
    led, refined = (tools.median_ledraw([dng], "--method", method) for method in ("led", "refined"))
    dcraw, rawtherapee = (
        sorted(tools.run_peer(peer, [dng]) for _ in range(3))[1]
        for peer in (tools.dcraw_emu, lmmse)
    )
    return [
        ("One DNG, speed against dcraw_emu", f"{dcraw.wall / led.wall:.1f}"),
        (
            "One DNG, `refined`, speed against RawTherapee's LMMSE",
            f"{rawtherapee.wall / refined.wall:.1f}",
        ),
        ("One DNG, `refined`, peak memory, MB", f"{refined.megabytes:.0f}"),
        ("`ledraw --help`, s", f"{best_of(10, [*tools.LEDRAW, '--help']).wall:.2f}"),
    ]


def info_cost(cr2: Path) -> list[Row]:
    files = inputs.copies(cr2, 100, cr2.with_name("card"))
    converting = sum(tools.run_ledraw(half).wall for half in (files[:50], files[50:]))  # for room
    share = best_of(3, [*tools.LEDRAW, "info", *files]).wall / converting
    return [("`ledraw info` on 100 CR2, time against converting them", f"{share:.2f}")]


def size_cost(dng: Path) -> list[Row]:
    huge = inputs.dng(dng.with_name("huge.dng"), inputs.SIZE_240MP)
    small, large = tools.run_ledraw([dng]), tools.run_ledraw([huge])
    return [
        ("240 MP against 24 MP, time", f"{large.wall / small.wall:.1f}"),
        ("240 MP against 24 MP, memory", f"{large.megabytes / small.megabytes:.1f}"),
    ]


def size_against_zlib(dng: Path) -> float:
    """The same strips, with the same predictor."""
    with tools.scratch() as out:
        (result,) = ledraw.convert(dng, output=out, compression="deflate")
        with tifffile.TiffFile(result.output) as tiff:
            page = tiff.pages[0]
            strips = [
                data
                for data, _ in tiff.filehandle.read_segments(page.dataoffsets, page.databytecounts)
            ]
    return float(
        np.divide(
            sum(map(len, strips)),
            sum(len(zlib.compress(zlib.decompress(strip))) for strip in strips),
        )
    )


def chart(races: dict[str, Race]) -> Figure:
    figure = Figure(figsize=(8, 3), layout="constrained")
    for axes, (work, costs) in zip(
        figure.subplots(1, len(races), sharey=True), races.items(), strict=True
    ):
        names = list(costs)[::-1]
        colours = ["C1" if name == "ledraw" else "0.65" for name in names]
        axes.bar_label(
            axes.barh(names, [costs[name].wall for name in names], color=colours), fmt=" %.1f"
        )
        axes.set(title=work, xlabel="seconds; shorter is better", xmargin=0.15)
    return figure


if __name__ == "__main__":
    main()
