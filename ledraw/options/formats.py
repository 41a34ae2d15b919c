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
    for_editor: bool = False
    """It holds the camera's own channels. An editor applies white balance, exposure and colour."""
    extra: tuple[str, str] | None = None
    """The optional part of ledraw that it needs, and the module that this installs."""


FORMATS = {
    "tiff": Format("TIFF", (".tif", ".tiff"), (16, 8, 32)),
    "jpeg": Format("JPEG", (".jpg", ".jpeg"), (8,), tone="camera", dithered=True),
    "png": Format("PNG", (".png",), (16, 8)),
    "exr": Format("EXR", (".exr",), (16, 32), linear=True, floating=True, extra=("exr", "OpenEXR")),
    "dng": Format("DNG", (".dng",), (16,), linear=True, for_editor=True),
}


def format_of(path: str) -> str | None:
    suffix = os.path.splitext(path)[1].lower()
    return next((name for name, one in FORMATS.items() if suffix in one.suffixes), None)
