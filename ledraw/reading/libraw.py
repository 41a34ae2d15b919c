"""Open a file with LibRaw, have it interpolate, and put its errors into plain words."""

import contextlib
import io
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import rawpy
from numpy import ndarray

from ledraw.errors import UnsupportedError, damaged
from ledraw.frame.frame import check_size
from ledraw.tiff.source import Source

Outcome = TypeVar("Outcome")
FULL_SCALE = 65535
_LARGEST_FILE = 2**31 - 1  # LibRaw reads no more
_PLAIN = {  # linear, unrotated, and at a brightness that does not depend on content
    "gamma": (1, 1),
    "output_bps": 16,
    "user_flip": 0,
    "no_auto_bright": True,
    "adjust_maximum_thr": 0,
}


def not_raw() -> UnsupportedError:
    return UnsupportedError(
        "it is not a RAW file, or not one that LibRaw knows; "
        "if it comes from a recent camera, convert it with Adobe DNG Converter first"
    )


class _HeaderOnly(rawpy.RawPy):
    """Nearly every property of rawpy's decodes the pixels first, though few depend on them."""

    def unpack(self) -> None:
        pass


@contextlib.contextmanager
def opened(source: Source) -> Iterator[Any]:
    """A rawpy object, which has pixels only after `unpack`.

    Views of its pixels keep it alive after the block.
    """
    if source.size > _LARGEST_FILE:
        raise not_raw()
    recognised = False
    try:
        # From memory: rawpy rejects some file names, and LibRaw would read files beside it.
        raw = _HeaderOnly()
        raw.open_buffer(io.BytesIO(source.whole()))
        recognised = True
        check_size(raw.sizes.raw_height, raw.sizes.raw_width)
        yield raw
    except (rawpy.LibRawFileUnsupportedError, NotImplementedError):
        raise not_raw() from None
    except rawpy.LibRawUnsufficientMemoryError:
        raise MemoryError from None
    except rawpy.LibRawError:
        if not recognised and not _has_raw_signature(source.head(16)):
            raise not_raw() from None
        raise damaged("its data is cut short or corrupt") from None


def _has_raw_signature(head: bytes) -> bool:
    return head.startswith((b"II", b"MM", b"FUJIFILM", b"\0MRM", b"FOVb")) or b"ftypcrx" in head


def unpack(raw: Any) -> None:
    """Decode the pixels, unless that is done already."""
    if not vars(raw).get("unpacked"):
        _apart(lambda: rawpy.RawPy.unpack(raw))
        raw.unpacked = True


def _postprocess(raw: Any, **settings: Any) -> ndarray:
    unpack(raw)
    return _apart(lambda: raw.postprocess(**_PLAIN, **settings))


def _apart(work: Callable[[], Outcome]) -> Outcome:
    """OpenMP keeps helpers for each calling thread, and in a forked child waits for lost ones."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work).result()


def interpolate(raw: Any, **settings: Any) -> tuple[ndarray, ndarray]:
    """Linear camera channels for every pixel, unclipped, and the gains that LibRaw gave them."""
    planes = _postprocess(
        raw,
        output_color=rawpy.ColorSpace.raw,
        highlight_mode=rawpy.HighlightMode.Ignore,
        **settings,
    )
    return planes, np.array(raw.auto_whitebalance[: planes.shape[2]])


def hidden_matrix(raw: Any) -> ndarray:
    """LibRaw's matrix to sRGB, for the cameras where rawpy shows none. Overwrites the pixels.

    Renders random, nearly grey pixels with and without the matrix, and fits one to the other.
    """
    black = max(raw.black_level_per_channel)
    counts = raw.raw_image
    grey = np.random.default_rng(0).uniform(0.3, 0.36, (64, *counts.shape[1:]))
    band = (black + grey * (raw.white_level - black)).astype(np.uint16)
    counts[...] = np.resize(band, counts.shape)
    camera, srgb = (
        _postprocess(raw, output_color=space, half_size=True, user_wb=[1] * 4)[::4, ::4]
        for space in (rawpy.ColorSpace.raw, rawpy.ColorSpace.sRGB)
    )
    usable = ((srgb > 0) & (srgb < FULL_SCALE)).all(axis=2) & (camera > 0).all(axis=2)
    given, wanted = camera[usable].astype(float), srgb[usable, :3]
    for _ in range(3):  # at an X-Trans's borders, the two renderings fill a missing colour unalike
        matrix = np.linalg.lstsq(given, wanted)[0]
        errors = abs(given @ matrix - wanted).max(axis=1)
        kept = errors <= 3 * np.median(errors) + 2
        given, wanted = given[kept], wanted[kept]
    return matrix.T


def thumbnail(source: Source) -> bytes | ndarray | None:
    """The embedded preview, as JPEG data or as pixels."""
    with opened(source) as raw, contextlib.suppress(rawpy.LibRawError):
        return raw.extract_thumb().data
    return None


def rendering(source: Source, algorithm: str) -> ndarray:
    """LibRaw's own picture as linear sRGB on 0..1, demosaicked by AHD or DHT."""
    with opened(source) as raw:
        chosen = rawpy.DemosaicAlgorithm[algorithm.upper()]
        return _postprocess(raw, demosaic_algorithm=chosen, use_camera_wb=True) / FULL_SCALE
