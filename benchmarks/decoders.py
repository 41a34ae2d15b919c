"""Decoding alone, on one thread: from a file in memory to its counts."""

import io
from pathlib import Path

import rawpy

from benchmarks.measure import fastest
from benchmarks.pages import table
from ledraw.reading.files import read_frame
from ledraw.tiff.source import Source


def decoder_table(files: dict[str, Path]) -> str:
    rows = []
    for name, path in files.items():
        ours, theirs = _seconds(path.read_bytes())
        rows.append((name, f"{ours:.3f}", f"{theirs:.3f}", f"{theirs / ours:.1f}"))
    return table(["Format", "ledraw s", "LibRaw s", "Speed against LibRaw"], rows)


def _seconds(content: bytes) -> list[float]:
    return fastest(
        lambda: read_frame(Source(content)), lambda: rawpy.imread(io.BytesIO(content)).unpack()
    )
