"""How each converter is run. Every one writes uncompressed 16-bit TIFFs."""

import contextlib
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from benchmarks.measure import Command, Cost, measure
from ledraw.machine import usable_cores

LEDRAW = [sys.executable, "-P", "-m", "ledraw"]
_SCRIPTS = Path(__file__).with_name("scripts.py")
Peer = Callable[[Sequence[Path], Path], list[Command]]


def dcraw_emu(files: Sequence[Path], out: Path) -> list[Command]:
    return [
        ["dcraw_emu", "-w", "-W", "-6", "-T", "-Z", out / f"{file.name}.tif", file]
        for file in files
    ]


def rawtherapee(files: Sequence[Path], out: Path, profile: Path | None = None) -> list[Command]:
    """Without a profile it uses neutral settings and AMaZE."""
    settings = ["-p", profile] if profile else []
    return [["rawtherapee-cli", "-o", out, *settings, "-t", "-b16", "-Y", "-c", *files]]


def darktable(files: Sequence[Path], out: Path) -> list[Command]:
    home = out / f"{files[0].name}.darktable"  # it locks its settings
    core = ["--core", "--configdir", home, "--cachedir", home, "--disable-opencl"]
    for setting in "format/tiff/bpp=16", "format/tiff/compress=0":
        core += ["--conf", f"plugins/imageio/{setting}"]
    return [["darktable-cli", file, out / f"{file.name}.tif", *core] for file in files]


PEERS: dict[str, Peer] = {
    "floor": lambda files, out: [[sys.executable, "-P", _SCRIPTS, "floor", out, *files]],
    "dcraw_emu": dcraw_emu,
    "rawpy script": lambda files, out: [[sys.executable, "-P", _SCRIPTS, "rawpy", out, *files]],
    "darktable": darktable,
    "RawTherapee": rawtherapee,
}


def require(*programs: str) -> None:
    if missing := [program for program in programs if not shutil.which(program)]:
        raise SystemExit(f"{missing[0]} is missing; install libraw-bin, rawtherapee and darktable")


def rawtherapee_profile(folder: Path, method: str) -> Path:
    path = folder / f"{method}.pp3"
    path.write_text(f"[RAW Bayer]\nMethod={method}\n")
    return path


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    """A folder in memory, so that no disk is measured."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        yield Path(folder)


def run_peer(peer: Peer, files: Sequence[Path]) -> Cost:
    """One single-threaded copy on each core. A single file gets all cores, as threads."""
    lanes = min(usable_cores(), len(files))
    with scratch() as out:
        cost = measure(
            *(peer(files[n::lanes], out) for n in range(lanes)), threads=usable_cores() // lanes
        )
        _expect_tiffs(out, len(files))
    return cost


def run_ledraw(files: Sequence[Path], *flags: object) -> Cost:
    with scratch() as out:
        cost = measure([[*LEDRAW, "convert", *files, "-o", out, *flags]])
        _expect_tiffs(out, len(files))
    return cost


def median_ledraw(files: Sequence[Path], *flags: object) -> Cost:
    return sorted(run_ledraw(files, *flags) for _ in range(3))[1]


def _expect_tiffs(out: Path, count: int) -> None:
    if (written := len(list(out.glob("*.tif")))) != count:
        raise SystemExit(f"expected {count} TIFFs and found {written}")
