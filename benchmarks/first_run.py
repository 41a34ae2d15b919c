"""How long a first run waits for the compiler, beside an earlier commit on the same machine."""

import compileall
import io
import subprocess
import tarfile
from pathlib import Path

from benchmarks import tools
from benchmarks.measure import measure
from benchmarks.pages import table

EARLIER = "93f78da"
CHECKOUT = Path(__file__).parents[1]
_MORE = ["--format", "jpeg", "--denoise", "0.7", "--lens", "all"]
RUNS = {
    "The samples": [],
    "Then with JPEG, denoising and lens corrections": _MORE,
}


def first_run_table() -> str:
    with tools.scratch() as earlier:
        archive = subprocess.check_output(["git", "archive", EARLIER, "ledraw"], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier, filter="data")
        then, now = _seconds(earlier), _seconds(CHECKOUT)
    rows = [
        (name, f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}")
        for name, ours, theirs in zip(RUNS, now, then, strict=True)
    ]
    return table(["First run", "Seconds", f"At `{EARLIER}`", "Ratio"], rows)


def _seconds(source: Path) -> list[float]:
    compileall.compile_dir(source / "ledraw", quiet=1)  # as an installer would
    with tools.scratch() as cache:
        ledraw = ["env", f"NUMBA_CACHE_DIR={cache}", f"PYTHONPATH={source}", *tools.LEDRAW]
        convert = [*ledraw, "convert", CHECKOUT / "sample_raws", "-o", cache]
        return [measure([[*convert, *flags]]).wall for flags in RUNS.values()]


if __name__ == "__main__":
    print(first_run_table())
