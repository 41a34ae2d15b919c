"""What each option costs beside a plain batch, and beside peers doing the same.

Given WORDS, it runs only the rows whose names hold one of them.
"""

import contextlib
import functools
import shutil
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks import inputs, tools
from benchmarks.pages import publish, table
from benchmarks.profiles import DCPS

FILES = 8
_RESIZE = (
    "[Resize]\nEnabled=true\nMethod=Lanczos\nDataSpecified=3\nWidth=2048\nHeight=2048\n"
    "AppliesTo=Full image\n"
)


class Work(NamedTuple):
    flags: str
    make: Callable[[Path], Path] = inputs.dng
    peers: tuple[tuple[str, tools.Peer], ...] = ()
    kind: str = ""
    """Of input, where it is not the plain DNG."""
    files: int = FILES

    @property
    def name(self) -> str:
        return ", ".join(filter(None, [self.kind, self.flags and f"`{self.flags}`"]))


def _rawtherapee(settings: str, jpeg: bool = False) -> tuple[str, tools.Peer]:
    return "RawTherapee", functools.partial(tools.rawtherapee, settings=settings, jpeg=jpeg)


def _darktable(suffix: str, side: int = 0) -> tuple[str, tools.Peer]:
    return "darktable", functools.partial(tools.darktable, suffix=suffix, side=side)


_DCRAW = (("dcraw_emu", tools.dcraw_emu),)
WORKS = (
    Work("", inputs.gain_map_dng, kind="A GainMap DNG"),
    Work("--highlights rebuild"),
    Work("--deblur auto", inputs.dng, (_rawtherapee(tools.CAPTURE_SHARPENING),)),
    Work("--profile D750.dcp"),
    Work("--profile D750.dcp --tone profile"),
    Work("--lut 33.cube"),
    Work("--depth 32"),
    Work("--compression deflate"),
    Work("--format jpeg", inputs.dng_with_preview, (_rawtherapee("", True), _darktable("jpg"))),
    Work(
        "--format jpeg --size 2048",
        inputs.dng_with_preview,
        (_rawtherapee(_RESIZE, True), _darktable("jpg", 2048)),
    ),
    Work("--format jpeg --hdr", inputs.dng_with_preview),
    Work("--format jxl", inputs.dng_with_preview, files=2),  # darktable-cli 4.2 writes none
    Work("--format avif", inputs.dng_with_preview, files=2),
    # At full size, darktable takes over seven minutes for each.
    Work(
        "--format avif --size 2048", inputs.dng_with_preview, (_darktable("avif", 2048),), files=2
    ),
    Work("--format dng --compression jxl", files=2),
    Work("--lens all", inputs.lens_dng, (_rawtherapee(tools.LENS),)),
    Work("--method refined", peers=(_rawtherapee(tools.demosaicking("lmmse")),), files=2),
    Work("--denoise 1", peers=(_rawtherapee(tools.noise_reduction(30)),), files=2),
    Work("", inputs.x_trans_dng, _DCRAW, "X-Trans", 4),
    Work("--method refined", inputs.x_trans_dng, _DCRAW, "X-Trans", 2),
)


@click.command(help=__doc__)
@click.argument("words", nargs=-1)
@click.option("--peers/--no-peers", default=True, help="The peers take most of the time.")
@click.option("--update-docs", is_flag=True, help="Write the results into docs/performance.md.")
def main(words: tuple[str, ...], peers: bool, update_docs: bool) -> None:
    tools.require("dcraw_emu", "rawtherapee-cli", "darktable-cli")
    chosen = [work for work in WORKS if not words or any(word in work.name for word in words)]
    with tools.scratch() as room, contextlib.chdir(room):
        shutil.copy(DCPS / "NIKON D750.dcp", "D750.dcp")
        inputs.cube(Path("33.cube"))

        @functools.cache
        def batch(make: Callable[[Path], Path]) -> list[Path]:
            return inputs.copies(make(room / f"{make.__name__}.dng"), FILES, room / make.__name__)

        rows = []
        for work in chosen:
            rows.append(row(work, batch(work.make), batch(inputs.dng), peers))
            click.echo("; ".join(rows[-1]), err=True)
    heads = [
        "Work",
        "Files",
        "Time against a plain batch",
        "Peak MB",
        "Peers' time against ledraw's",
    ]
    publish("performance.md" if update_docs else None, "options", table(heads, rows))


def row(work: Work, files: list[Path], plain: list[Path], with_peers: bool) -> list[str]:
    """Each run follows a plain one, and the ratio is the median of three such pairs."""
    flags, files, plain = work.flags.split(), files[: work.files], plain[: work.files]
    tools.run_ledraw(files[:1], *flags)  # compiles
    pairs = [(tools.run_ledraw(plain), tools.run_ledraw(files, *flags)) for _ in range(3)]
    ratio = statistics.median(variant.wall / usual.wall for usual, variant in pairs)
    ours = sorted(variant for _, variant in pairs)[1]
    theirs = (
        f"{name} {tools.run_peer(peer, files).wall / ours.wall:.1f}"
        for name, peer in work.peers * with_peers
    )
    return [work.name, str(work.files), f"{ratio:.2f}", f"{ours.megabytes:.0f}", ", ".join(theirs)]


if __name__ == "__main__":
    main()
