"""Ordinary RGB pictures to score on."""

import logging
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from numpy import ndarray

from ledraw.errors import InputError, UsageError

_SUFFIXES = (".png", ".tif", ".tiff")


def find_photographs(name: str | Path) -> list[Path]:
    folder = Path(name)
    try:
        paths = [folder] if folder.is_file() else sorted(folder.iterdir())
    except OSError as fault:
        raise UsageError(f"{folder} cannot be read ({fault.strerror}); check the name") from None
    found = [path for path in paths if path.suffix.lower() in _SUFFIXES and path.name[:2] != "._"]
    if not found:
        raise UsageError(f"no PNG or TIFF pictures in {folder.absolute()}; check the path")
    return found


def read_photograph(path: Path) -> ndarray:
    """float32 H x W x 3 on 0..255. An alpha channel is dropped."""
    for library in "tifffile", "imagecodecs":
        logging.getLogger(library).setLevel(logging.CRITICAL)
    try:
        is_png = path.suffix.lower() == ".png"
        pixels = imagecodecs.png_decode(path.read_bytes()) if is_png else _tiff(path)
    except Exception as fault:  # each decoder has its own
        raise InputError("it is not a readable PNG or TIFF; save it again") from fault
    if (
        pixels.ndim != 3
        or pixels.shape[2] not in (3, 4)
        or pixels.dtype not in (np.uint8, np.uint16)
    ):
        raise InputError("it is not 8-bit or 16-bit RGB; convert it to that")
    return pixels[..., :3].astype(np.float32) / (1 if pixels.dtype == np.uint8 else 257)


def _tiff(path: Path) -> ndarray:
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages[0]
        if page.photometric != tifffile.PHOTOMETRIC.RGB:
            return np.empty(0)
        return np.moveaxis(page.asarray(), page.axes.index("S"), 2)
