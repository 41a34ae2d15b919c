"""The kinds of file that ledraw writes. Each has its writer in `writing`, under the same name."""

import os
from typing import NamedTuple

from ledraw.errors import UsageError


class Format(NamedTuple):
    title: str
    suffixes: tuple[str, ...]
    """The first is the one that ledraw gives."""
    depths: tuple[int, ...]
    """The first is the default."""
    tone: str = "neutral"
    quality: int = 92
    linear: bool = False
    floating: bool = False
    """At every depth."""
    dithered: bool = False
    for_editor: bool = False
    """It holds the camera's own channels. An editor applies white balance, exposure and colour."""
    hdr: str | None = None
    """How it holds light above white, for a display: as a `gain map`, or as `pq`."""
    megabytes: int = 0
    """What its encoder needs for a whole picture of 24 MP, where that is much."""
    extra: tuple[str, str] | None = None
    """The optional part of ledraw that it needs, and the module that this installs."""


FORMATS = {
    "tiff": Format("TIFF", (".tif", ".tiff"), (16, 8, 32)),
    "jpeg": Format("JPEG", (".jpg", ".jpeg"), (8,), tone="camera", dithered=True, hdr="gain map"),
    "jxl": Format("JPEG XL", (".jxl",), (16, 8), tone="camera", hdr="pq", megabytes=500),
    "avif": Format(
        "AVIF", (".avif",), (10, 8, 12), tone="camera", quality=80, hdr="pq", megabytes=1000
    ),
    "png": Format("PNG", (".png",), (16, 8)),
    "exr": Format("EXR", (".exr",), (16, 32), linear=True, floating=True, extra=("exr", "OpenEXR")),
    "dng": Format("DNG", (".dng",), (16, 32), linear=True, for_editor=True),
}
_OTHER_SUFFIXES = frozenset(
    f".{suffix}"
    for suffix in (
        "webp heic heif hif jp2 j2k jxr jpe jfif gif bmp tga psd psb xcf pdf ppm pgm pnm "
        "pam pfm hdr dpx fit fits xisf qoi mp4 mov avi cr2 cr3 nef arw raf orf rw2 pef"
    ).split()
)
"""Of formats that someone may ask for, and that ledraw does not write."""


def format_of(path: str) -> str | None:
    suffix = os.path.splitext(path)[1].lower()
    return next((name for name, one in FORMATS.items() if suffix in one.suffixes), None)


def refuse_other_format(path: str, option: str, way_out: str = "") -> None:
    """Otherwise `a.webp` would become a folder, or a TIFF named `a.webp.tif`."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in _OTHER_SUFFIXES:
        return
    *others, last = (one.suffixes[0] for one in FORMATS.values())
    advice = ", ".join(filter(None, [f"use {', '.join(others)} or {last}", way_out]))
    raise UsageError(f"{path}: ledraw cannot write {suffix} files; {advice}").about(option)
