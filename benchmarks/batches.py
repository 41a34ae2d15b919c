"""How long batches scale: memory over many files, planning time, and a second worker."""

import subprocess
from pathlib import Path

import click
import psutil

from benchmarks import inputs, tools
from benchmarks.measure import best_of
from benchmarks.pages import publish, table

SAMPLES = Path(__file__).parent.parent / "sample_raws"
Row = tuple[str, str]


@click.command(help=__doc__)
@click.option("--update-docs", is_flag=True, help="Write the results into docs/performance.md.")
def main(update_docs: bool) -> None:
    with tools.scratch() as room:
        rows = [memory(room), planning(room), second_worker(room)]
    publish(
        "performance.md" if update_docs else None,
        "scaling",
        table(["Work", "Measured"], rows),
    )


def memory(room: Path) -> Row:
    for sample in SAMPLES.glob("scene_[dc]*"):  # both readers: DNG, and LibRaw's
        (original := room / sample.name).write_bytes(sample.read_bytes())
        inputs.copies(original, 1000, room / "many" / sample.suffix[1:])
    command = [
        *tools.LEDRAW,
        "convert",
        "-r",
        str(room / "many"),
        "--json",
        "--quiet",
        "--depth",
        "8",
    ]
    megabytes = {}
    with psutil.Popen(command, stdout=subprocess.PIPE) as process:
        for done, _ in enumerate(process.stdout, 1):
            if done in (200, 1990):
                megabytes[done] = (
                    sum(one.memory_info().rss for one in (process, *process.children())) / 1e6
                )
    if process.returncode:
        raise SystemExit("the batch failed")
    return (
        "All processes' memory after 200 files, and near 2,000, MB",
        f"{megabytes[200]:.0f} and {megabytes[1990]:.0f}",
    )


def planning(room: Path) -> Row:
    """Ten cards with the same names into one folder, so that every name clashes."""
    seconds = []
    for files in 10_000, 100_000:
        for card in range(10):
            (folder := room / f"{files}/{card}").mkdir(parents=True)
            for n in range(files // 10):
                (folder / f"{n}.dng").touch()
        cards = (room / str(files)).iterdir()
        seconds.append(
            best_of(2, [*tools.LEDRAW, "convert", *cards, "-o", room / "out", "--dry-run"]).wall
        )
    few, many = seconds
    return (
        "Planning 100,000 files against 10,000, time",
        f"{many / few:.1f} ({many:.1f} s and {few:.1f} s)",
    )


def second_worker(room: Path) -> Row:
    files = inputs.copies(inputs.dng(room / "a.dng"), 32, room / "long")
    one, two = (tools.run_ledraw(files, "-j", workers).wall for workers in (1, 2))
    return "32 DNG, two workers' speed against one's", f"{one / two:.2f}"


if __name__ == "__main__":
    main()
