"""The kinds of file that ledraw writes. Each has its writer in `writing`, under the same name."""

import os
from typing import NamedTuple


class Format(NamedTuple):
    title: str
    suffixes: tuple[str, ...]
    """The first is the one that ledraw gives."""
    depths: tuple[int, ...]
    """The first is the default."""
    tone: str = "neutral"
    linear: bool = False
    floating: bool = False
    """At every depth."""
    dithered: bool = False


FORMATS = {
    "tiff": Format("TIFF", (".tif", ".tiff"), (16, 8, 32)),
    "jpeg": Format("JPEG", (".jpg", ".jpeg"), (8,), tone="camera", dithered=True),
    "png": Format("PNG", (".png",), (16, 8)),
    "exr": Format("EXR", (".exr",), (16, 32), linear=True, floating=True),
    "dng": Format("DNG", (".dng",), (16,), linear=True),
}


def format_of(path: str) -> str | None:
    suffix = os.path.splitext(path)[1].lower()
    return next((name for name, one in FORMATS.items() if suffix in one.suffixes), None)
