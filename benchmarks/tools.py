"""How each converter is run. Unless told otherwise, each writes uncompressed 16-bit TIFFs."""

import contextlib
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from benchmarks.measure import Command, Cost, measure
from ledraw.machine import usable_cores
from ledraw.options import Options
from ledraw.options.formats import format_of

LEDRAW = [sys.executable, "-P", "-m", "ledraw"]
_SCRIPTS = Path(__file__).with_name("scripts.py")
_QUALITY = Options().quality
_DARKTABLE_FORMATS = (
    "tiff/bpp=16",
    "tiff/compress=0",
    f"jpeg/quality={_QUALITY}",
    "avif/bpp=10",
    "avif/compression_type=1",  # lossy
    f"avif/quality={Options(format='avif').quality}",
)
Peer = Callable[[Sequence[Path], Path], list[Command]]


def dcraw_emu(files: Sequence[Path], out: Path) -> list[Command]:
    return [
        ["dcraw_emu", "-w", "-W", "-6", "-T", "-Z", out / f"{file.name}.tif", file]
        for file in files
    ]


CAPTURE_SHARPENING = "[PostDemosaicSharpening]\nEnabled=true\nAutoContrast=true\nAutoRadius=true\n"
FRINGES = "[RAW]\nCA=true\nCAAutoIterations=1\nCAAvoidColourshift=false\n"
LENS = f"{FRINGES}[LensProfile]\nLcMode=lfauto\nUseDistortion=true\nUseVignette=true\nUseCA=false\n"
"""Parts of RawTherapee's settings."""


def rawtherapee(
    files: Sequence[Path], out: Path, settings: str = "", jpeg: bool = False
) -> list[Command]:
    """Without `settings`, the text of a profile, it uses neutral ones and AMaZE."""
    (profile := out / "settings.pp3").write_text(f"[Version]\nVersion=349\n{settings}")
    written = [f"-j{_QUALITY}", "-js3"] if jpeg else ["-t", "-b16"]
    return [["rawtherapee-cli", "-o", out, "-p", profile, *written, "-Y", "-c", *files]]


def darktable(
    files: Sequence[Path], out: Path, suffix: str = "tif", side: int = 0
) -> list[Command]:
    home = out / f"{files[0].name}.darktable"  # it locks its settings
    flags = ["--width", side, "--height", side]
    flags += ["--core", "--configdir", home, "--cachedir", home, "--disable-opencl"]
    for setting in _DARKTABLE_FORMATS:
        flags += ["--conf", f"plugins/imageio/format/{setting}"]
    return [["darktable-cli", file, out / f"{file.name}.{suffix}", *flags] for file in files]


def hdrmerge(files: Sequence[Path], merged: Path) -> Command:
    """It writes a floating-point mosaic, of the frames' own size."""
    headless = "env", "QT_QPA_PLATFORM=offscreen"
    return [*headless, "hdrmerge", "--no-crop", "-b", 32, "-o", merged, *files]


def align_image_stack(pictures: Sequence[Path], prefix: Path) -> Command:
    """Hugin's. It writes each TIFF again, aligned to the first."""
    return ["align_image_stack", "-a", prefix, *pictures]


PEERS: dict[str, Peer] = {
    "floor": lambda files, out: [[sys.executable, "-P", _SCRIPTS, "floor", out, *files]],
    "dcraw_emu": dcraw_emu,
    "rawpy script": lambda files, out: [[sys.executable, "-P", _SCRIPTS, "rawpy", out, *files]],
    "darktable": darktable,
    "RawTherapee": rawtherapee,
}


def require(*programs: str) -> None:
    if missing := [program for program in programs if not shutil.which(program)]:
        packages = "libraw-bin, rawtherapee, darktable, hdrmerge and hugin-tools"
        raise SystemExit(f"{missing[0]} is missing; install {packages}")


def demosaicking(method: str) -> str:
    """A part of RawTherapee's settings."""
    return f"[RAW Bayer]\nMethod={method}\n"


def noise_reduction(luminance: int, detail: int = 0) -> str:
    """Likewise, with LMMSE and automatic chroma."""
    amounts = f"Enabled=true\nLuma={luminance}\nLdetail={detail}\nMethod=Lab\nC2Method=AUTO\n"
    return f"{demosaicking('lmmse')}[Directional Pyramid Denoising]\n{amounts}"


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
        _expect_pictures(out, len(files))
    return cost


def run_ledraw(files: Sequence[Path], *flags: object) -> Cost:
    with scratch() as out:
        cost = measure([[*LEDRAW, "convert", *files, "-o", out, *flags]])
        _expect_pictures(out, len(files))
    return cost


def median_ledraw(files: Sequence[Path], *flags: object) -> Cost:
    return sorted(run_ledraw(files, *flags) for _ in range(3))[1]


def _expect_pictures(out: Path, count: int) -> None:
    if (written := sum(format_of(path.name) is not None for path in out.iterdir())) != count:
        raise SystemExit(f"expected {count} pictures and found {written}")
